"""What every edit is: frozen parameters, and a function from `Motion` to `Motion`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from ..errors import SculptError
from ..kinematics.skeleton import OBJECT
from ..math.arrays import Floats, smoothstep
from ..model.motion import Motion
from ..schema.kinds import BoneNames, ClipName, Flag, FrameRange, Number, ObjectName
from ..schema.parameters import Declared, parameter
from .overlay import Overlay

MET = 1e-3  # leg lengths within which a goal counts as met
_EASE_SECONDS = 0.3
_Kept = TypeVar("_Kept")

Inputs: TypeAlias = Mapping[ClipName | ObjectName, object]
"""What was read for each name: a `Motion`, some scenery, or the `SculptError` that reading raised."""


@dataclass(frozen=True)
class Outcome:
    """An edit's result."""

    motion: Motion
    notes: tuple[str, ...] = ()  # warnings: what fell short
    facts: tuple[str, ...] = ()  # what was chosen for the user
    slide: float = 0.0  # the farthest that a planted foot is from its target, in leg lengths
    changed: slice = field(default_factory=lambda: slice(None))  # no other rows are new since the edit last ran
    progress: float = 1.0  # from 0 to 1, for an edit that is solved step by step
    overlay: Overlay = field(default_factory=Overlay)


@dataclass
class Workspace:
    """What an edit may use besides its input: other clips, scenery, and whatever it kept last time.

    What is kept must only save time. While `draft` is set the mouse is moving, and an edit may
    trade exactness for speed.
    """

    draft: bool = False
    inputs: Inputs = field(default_factory=dict)
    source: Motion | None = None  # the clip before any edit
    _kept: dict[object, Any] = field(default_factory=dict)

    def keep(self, kind: type[_Kept]) -> _Kept:
        """The workspace's one instance of a class, made on first use."""
        if kind not in self._kept:
            self._kept[kind] = kind()
        kept: _Kept = self._kept[kind]
        return kept

    def remembered(self, function: Callable[..., _Kept], *arguments: object) -> _Kept:
        """The function's result, which is kept until it is next called with other arguments."""
        if function not in self._kept or self._kept[function][0] != arguments:
            self._kept[function] = arguments, function(*arguments)
        result: _Kept = self._kept[function][1]
        return result

    def clip(self, name: ClipName | None) -> Motion:
        if name is None:
            raise SculptError("No other clip is chosen. Choose an action, or name a file in the recipe.")
        found: Motion = self.input(name)
        return found

    def input(self, name: ClipName | ObjectName) -> Any:
        found = self.inputs[name]
        if isinstance(found, SculptError):
            raise SculptError(str(found))
        return found


class Edit(Declared, ABC):
    offers: ClassVar[frozenset[str]] = frozenset()  # what its graph can read besides the pose, if it takes one
    ignores: ClassVar[frozenset[str]] = frozenset()  # those of the switches below that mean nothing to it

    enabled: bool = parameter(Flag(), "Enabled", "Apply this edit. Turn it off to mute it", True)
    keep_contacts: bool = parameter(
        Flag(), "Keep Feet Planted", "Hold the feet where the clip has them", True, advanced=True
    )
    keep_loop: bool = parameter(
        Flag(), "Keep Looping", "If the clip is a loop, a change goes on across its ends", True, advanced=True
    )

    @abstractmethod
    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        """The edited motion. It is not called unless the edit is `active`."""

    @property
    def active(self) -> bool:
        return self.enabled


class PartialEdit(Edit):
    """An edit that can be faded, and kept to some bones or frames."""

    influence: float = parameter(Number(0, 1), "Influence", "How much of this edit to apply", 1.0)
    bones: tuple[str, ...] | None = parameter(
        BoneNames(), "Only These Bones", "Change only these bones", None, advanced=True
    )
    range: tuple[int, int] | None = parameter(
        FrameRange(), "Frame Range", "Change only these frames", None, advanced=True
    )

    @property
    def active(self) -> bool:
        return self.enabled and self.influence > 0

    def joints(self, motion: Motion) -> list[int]:
        if self.bones is None:
            return [joint for joint in range(len(motion.skeleton)) if joint != OBJECT or joint == motion.anatomy.root]
        return sorted(set(map(motion.skeleton.bone, self.bones)))

    def envelope(self, motion: Motion) -> Floats:
        """(frames,): the influence, eased in and out inside the range. A clip's own ends are not eased."""
        motion.span(self.range, fewest=2)
        frames, (start, end) = motion.frames, self.range or (motion.first_frame, motion.last_frame)
        ease = min(_EASE_SECONDS * motion.fps, (end - start) / 2)
        rising = smoothstep((frames - start) / ease) if start > motion.first_frame else 1.0
        falling = smoothstep((end - frames) / ease) if end < motion.last_frame else 1.0
        return np.full(len(motion), self.influence) * rising * falling
