"""What every constraint is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...math.arrays import Floats, Ints, Vector, as_vector
from ...model.motion import Motion
from ...schema.kinds import BoneName, FrameRange, Number, Triple
from ...schema.parameters import Declared, parameter
from ...schema.portable_values import parse_portable
from ...solver.constraints.term import LEVER
from ...solver.goals import Goal
from ..edit import Workspace

NO_LINES = np.empty((0, 2, 3))
ZERO = (0.0, 0.0, 0.0)


class ConstraintContext(NamedTuple):
    """What a constraint is applied to."""

    motion: Motion
    influence: float
    workspace: Workspace

    def rows(self, frames: tuple[int, int]) -> Ints:
        return np.arange(self.motion.row(frames[0]), self.motion.row(frames[1]) + 1)

    def held(self, frame: int, frames: tuple[int, int] | None) -> tuple[int, tuple[int, int]]:
        """The frame that sets a constraint, and those on which it holds. A range's first may be before the clip."""
        if frames is None:
            return frame, (frame, frame)
        span = self.motion.span(frames)
        return span[0] if frame == frames[0] else frame, span

    def faded(self, source: Floats, wanted: Floats | float) -> Floats:
        """Influence asks for less. Blending the result with the input would slide the feet."""
        return source + self.influence * (wanted - source)


class Constraint(Declared, ABC):
    """Each works with the kind of goal that it makes, which the type checker cannot follow."""

    @abstractmethod
    def goal(self, given: ConstraintContext) -> Goal: ...

    @abstractmethod
    def places(self, goal: Any, after: Motion) -> Floats:
        """(3,), or (frames, 3) over the goal's range: where its handle is, in world units."""

    @abstractmethod
    def dragged(self, move: Floats, turn: float, goal: Any, after: Motion) -> Self:
        """With its handle moved in the world, or turned by some radians, from where `goal` and `after` have it."""

    @abstractmethod
    def subject(self) -> str:
        """What it acts on, to begin a sentence."""

    def outline(self, goal: Any, after: Motion, frame: int) -> Floats:
        """(segments, 2, 3): lines that show it on a frame of its range."""
        return NO_LINES

    def shown_frames(self, goal: Any) -> tuple[int, int]:
        frames: tuple[int, int] = goal.frames
        return frames

    def shortfall(self, distance: float, leg: float) -> str:
        """Words for a miss of `distance` leg lengths."""
        return f"{distance * leg:.3g} units ({distance:.1%} of a leg)"


class ByOffset:
    """For a constraint that a drag moves by its `offset`."""

    offset: Vector

    def dragged(self: Any, move: Floats, turn: float, goal: Goal, after: Motion) -> Any:
        turned = (
            {"turn": round((self.turn + np.degrees(turn) + 180) % 360 - 180, 4)}
            if turn and hasattr(self, "turn")
            else {}
        )
        return replace(self, offset=as_vector(self.offset + move), **turned)


class InDegrees:
    """For a constraint on angles."""

    def shortfall(self, distance: float, leg: float) -> str:
        return f"{np.degrees(distance / LEVER):.2g}°"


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


def with_frame(data: Mapping[str, object]) -> Mapping[str, object]:
    """Recipe data whose frame, if it is left out, is the first of its range."""
    held: Any = data.get("range")
    if FrameRange().parse(held) is None and parse_portable(FrameRange(), held) is None:
        return data
    return {"frame": f"start of {held}" if isinstance(held, str) else held[0], **data}
