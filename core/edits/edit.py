"""What every edit is: frozen parameters, and a function from `Motion` to `Motion`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..arrays import Vector
from ..motion import Motion
from ..parameters import BoneNames, Declared, Flag, FrameRange, Number, parameter
from ..skeleton import Point

_Kept = TypeVar("_Kept")


@dataclass(frozen=True)
class Marker:
    """Where an edit was asked to put a point, and how far short it fell, in world units."""

    point: Point
    frame: int
    target: Vector
    distance: float
    met: bool


@dataclass(frozen=True)
class Outcome:
    """An edit's result, with a marker for each of its constraints and notes for the user."""

    motion: Motion
    markers: tuple[Marker, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass
class Workspace:
    """What an edit may keep from one evaluation to the next. It must only save time.

    While `draft` is set the mouse is moving, and an edit may trade exactness for speed.
    """

    draft: bool = False
    _kept: dict[type, Any] = field(default_factory=dict)

    def keep(self, kind: type[_Kept]) -> _Kept:
        """The workspace's one instance of a class, made on first use."""
        if kind not in self._kept:
            self._kept[kind] = kind()
        kept: _Kept = self._kept[kind]
        return kept


@dataclass(frozen=True, kw_only=True)
class Edit(Declared, ABC):
    enabled: bool = parameter(Flag(), "Enabled", "Apply this edit. Turn it off to mute it", True)
    influence: float = parameter(Number(0, 1), "Influence", "How much of this edit to apply", 1.0)
    bones: tuple[str, ...] | None = parameter(BoneNames(), "Only These Bones", "Change only these bones", None)
    range: tuple[int, int] | None = parameter(FrameRange(), "Frame Range", "Change only these frames", None)
    keep_contacts: bool = parameter(Flag(), "Keep Feet Planted", "Hold the feet where the clip has them", True)

    @abstractmethod
    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        """The edited motion. It is not called while the edit is muted or has no influence."""

    @property
    def active(self) -> bool:
        return self.enabled and self.influence > 0
