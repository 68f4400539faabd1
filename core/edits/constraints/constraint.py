"""The base class of constraints, its mixins, and the parameters that several constraints share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self, cast

import numpy as np

from ...math.arrays import Floats, Ints, Vector, as_vector
from ...model.motion import Motion
from ...schema.kinds import BoneName, FrameRange, Number, Triple
from ...schema.parameters import Declared, parameter
from ...schema.portable_values import parse_portable
from ...solver.constraints.term import LEVER
from ...solver.goals import Goal, SolveScope
from ..edit import Workspace

NO_LINES = np.empty((0, 2, 3))
ZERO = (0.0, 0.0, 0.0)


class ConstraintContext(NamedTuple):
    motion: Motion  # the edit's input
    influence: float
    workspace: Workspace

    def rows(self, frames: tuple[int, int]) -> Ints:
        return np.arange(self.motion.row(frames[0]), self.motion.row(frames[1]) + 1)

    def anchor_and_span(self, frame: int, frames: tuple[int, int] | None) -> tuple[int, tuple[int, int]]:
        """The frame whose pose sets a constraint's target, and the frames on which it holds, cut to the clip."""
        if frames is None:
            return frame, (frame, frame)
        span = self.motion.span(frames)
        return span[0] if frame == frames[0] else frame, span

    def faded(self, source: Floats, target: Floats | float) -> Floats:
        """Apply the influence to a target. Applying it to the solved motion instead would slide the feet."""
        return source + self.influence * (target - source)


class Constraint(Declared, ABC):
    """`goal` arguments are typed `Any` because each subclass takes the type of goal that its `goal` method returns."""

    @abstractmethod
    def goal(self, context: ConstraintContext) -> Goal: ...

    @abstractmethod
    def handle_positions(self, goal: Any, result: Motion) -> Floats:
        """(3,), or (frames, 3) over the goal's range: the position of the handle, in world units."""

    @abstractmethod
    def dragged(self, move: Floats, angle: float, goal: Any, result: Motion) -> Self:
        """A copy with the handle moved in world space and rotated by `angle` radians, from where `result` shows it."""

    def subject(self: Any) -> str:
        """What a message calls the constraint. One that has no `bone` must override this."""
        return f'"{self.bone}"'

    def outline(self, goal: Any, result: Motion, frame: int) -> Floats:
        """(segments, 2, 3): the lines that draw the constraint on one of its frames, in world units."""
        return NO_LINES

    def shown_frames(self, goal: Any) -> tuple[int, int]:
        return cast(tuple[int, int], goal.frames)

    def finished(self, goal: Any, result: Motion, scope: SolveScope) -> Motion:
        """The solved motion with any change that needs no solve, such as closing the fingers."""
        return result

    def remedy(self, goal: Any, frame: int) -> str | None:
        """What to do about a miss on this frame, or None for the edit's general advice."""
        return None

    def shortfall(self, distance: float, leg_length: float) -> str:
        """A message's text for a miss of `distance` leg lengths."""
        return f"{distance * leg_length:.3g} units ({distance:.1%} of a leg)"


class OffsetDrag:
    """Mixin for a constraint whose handle changes `offset`, and `turn` if it has one."""

    offset: Vector

    def dragged(self: Any, move: Floats, angle: float, goal: Goal, result: Motion) -> Any:
        moved = replace(self, offset=as_vector(self.offset + move))
        if angle and hasattr(self, "turn"):
            return replace(moved, turn=round((self.turn + np.degrees(angle) + 180) % 360 - 180, 4))
        return moved


class AngularShortfall:
    """Mixin for a constraint on angles, which reports a miss in degrees."""

    def shortfall(self, distance: float, leg_length: float) -> str:
        return f"{float(f'{np.degrees(distance / LEVER):.2g}'):g}°"


def bone_parameter(tooltip: str) -> Any:
    return parameter(BoneName(), "Bone", tooltip)


def at_parameter() -> Any:
    return parameter(Number(0, 1), "Along Bone", "Which point of the bone: 0 is its head, 1 its tail", 0.0)


def offset_parameter(tooltip: str = "How far it is moved") -> Any:
    return parameter(Triple(), "Offset", tooltip, ZERO)


def range_parameter(tooltip: str = "The frames on which it holds. If unset, all") -> Any:
    return parameter(FrameRange(), "Over a Range", tooltip, None)


def turn_parameter(tooltip: str) -> Any:
    return parameter(Number(-180, 180, "degrees"), "Turn", tooltip, 0.0)


def with_default_frame(data: Mapping[str, object]) -> Mapping[str, object]:
    """Recipe data in which a missing "frame" defaults to the start of the "range"."""
    span: Any = data.get("range")
    if FrameRange().parse(span) is None and parse_portable(FrameRange(), span) is None:
        return data
    return {"frame": f"start of {span}" if isinstance(span, str) else span[0], **data}
