"""The base classes of edits. An edit is frozen parameters and a function from `Motion` to `Motion`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from ..dynamics.synthesis_run import Solutions
from ..errors import SculptError
from ..kinematics.skeleton import OBJECT, Point
from ..math.arrays import Floats, smoothstep
from ..model.held_prop import HeldProp
from ..model.motion import Motion
from ..model.scenery import MovingObject
from ..schema.kinds import BoneNames, ClipName, Flag, FrameRange, Number, ObjectName
from ..schema.parameters import Declared, parameter
from .overlay import Overlay

GOAL_TOLERANCE = 1e-3  # leg lengths within which a goal counts as met
_EASE_SECONDS = 0.3  # the fade at each end of a frame range
_LESS = 0.7  # of an edit's influence, when it asks too much
_T = TypeVar("_T")

Inputs: TypeAlias = Mapping[ClipName | ObjectName, object]
"""The `Motion` or scene object read for each name, or the `SculptError` that reading it raised."""


class Fix(NamedTuple):
    """A warning's remedy as a button, and the change that it makes to the edit."""

    label: str
    change: Callable[[Any], "Edit"]

    @classmethod
    def setting(cls, label: str, **values: object) -> "Fix":
        return cls(label, lambda edit: replace(edit, **values))


@dataclass(frozen=True)
class Outcome:
    """An edit's result."""

    motion: Motion
    notes: tuple[str, ...] = ()  # warnings to the user
    fixes: Mapping[str, Fix] = field(default_factory=dict)  # for those of the warnings that have one
    facts: tuple[str, ...] = ()  # information for the user, such as a value that was chosen automatically
    slide: float = 0.0  # the largest distance of a planted foot from its target, in leg lengths
    changed: slice = field(default_factory=lambda: slice(None))  # the rows that may differ from the edit's last run
    progress: float = 1.0  # from 0 to 1, for an edit that is solved step by step
    speed_up: float = 1.0  # how much faster the body is meant to move, besides by a change of timing
    solution: str = ""  # the key of what a synthesis has put in `Workspace.solutions`
    warp: Floats | None = None  # the input's row for each of the result's, if the edit only warps time
    overlay: Overlay = field(default_factory=Overlay)


@dataclass
class Workspace:
    """An edit's other clips and scene objects, and its cache. The cache may save time, but never change a result."""

    draft: bool = False  # the mouse is moving, so the edit may trade exactness for speed
    inputs: Inputs = field(default_factory=dict)
    source: Motion | None = None  # the clip before any edit
    goals_above: Sequence[
        tuple[Point, tuple[int, int]]
    ] = ()  # points that earlier edits placed, with their frames here
    solutions: Solutions = field(default_factory=dict)  # of syntheses, which the stack shares and a file keeps
    carrying: Motion | None = None  # the motion that any props are carried by
    _cache: dict[object, Any] = field(default_factory=dict)

    def cached(self, function: Callable[..., _T], *arguments: object) -> _T:
        """`function(*arguments)`, with the latest result of each function cached."""
        if function not in self._cache or self._cache[function][0] != arguments:
            self._cache[function] = arguments, function(*arguments)
        return cast(_T, self._cache[function][1])

    def clip(self, name: ClipName | None) -> Motion:
        if name is None:
            raise SculptError("No other clip is chosen. Choose an action, or name a file in the recipe.")
        return cast(Motion, self.input(name))

    def clips_of(self, edit: Declared) -> list[Motion]:
        """The other clips that an edit refers to."""
        return [clip for name in edit.references() if isinstance(clip := self.inputs[name], Motion)]

    def input(self, name: ClipName | ObjectName) -> Any:
        found = self.inputs[name]
        if isinstance(found, SculptError):
            raise SculptError(str(found))
        is_prop = isinstance(found, MovingObject) and found.is_prop
        return HeldProp(cast(MovingObject, found), self.carrying) if is_prop and self.carrying else found


class Edit(Declared, ABC):
    offers: ClassVar[frozenset[str]] = frozenset()  # quantities besides the pose that its graph can read
    ignores: ClassVar[frozenset[str]] = frozenset()  # the flags below that have no effect on this edit
    is_checked: ClassVar[bool] = True  # whether the result should be as good as the input, by the quality check

    enabled: bool = parameter(Flag(), "Enabled", "Apply this edit. Turn it off to mute it", True)
    keep_contacts: bool = parameter(
        Flag(), "Keep Feet Planted", "Hold the feet where the clip has them", True, advanced=True
    )
    keep_loop: bool = parameter(
        Flag(), "Keep Looping", "If the clip is a loop, a change goes on across its ends", True, advanced=True
    )

    @abstractmethod
    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        """Edit the motion. Called only while the edit is `active`."""

    @property
    def active(self) -> bool:
        return self.enabled

    @property
    def remedy(self) -> str:
        """What the user can do about a result that fails the quality check."""
        return "Ask for less."

    @property
    def fix(self) -> Fix | None:
        """A button for that remedy."""
        influence = round(_LESS * getattr(self, "influence", 0), 2)
        return Fix.setting("Lower the Influence", influence=influence) if influence else None


class PartialEdit(Edit):
    """An edit that can be faded, and limited to some bones or frames."""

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
        """The joints that the edit may change. The armature object is one only if it is the character's root."""
        if self.bones is None:
            return [joint for joint in range(len(motion.skeleton)) if joint != OBJECT or joint == motion.character.root]
        return sorted(set(map(motion.skeleton.bone, self.bones)))

    def envelope(self, motion: Motion) -> Floats:
        """(frames,): the influence, eased in and out inside the range. A clip's own ends are not eased."""
        motion.span(self.range, min_frames=2)  # raises if the range misses the clip
        start, end = self.range or (motion.first_frame, motion.last_frame)
        ease = min(_EASE_SECONDS * motion.fps, (end - start) / 2)
        rising = smoothstep((motion.frames - start) / ease) if start > motion.first_frame else 1.0
        falling = smoothstep((end - motion.frames) / ease) if end < motion.last_frame else 1.0
        return np.full(len(motion), self.influence) * rising * falling
