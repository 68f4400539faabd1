"""What a solve is asked for. Frames are Blender frames, and lengths are in leg lengths."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from .constraints.term import Term

GOAL_STIFFNESS = 1e4
_MOMENT_SECONDS = 0.1  # a goal over a range pulls like one on a single frame this often


class Sampling(NamedTuple):
    """The frames at which constraints are sampled, and the time that each stands for."""

    frames: Ints
    seconds: Floats

    def within(self, frames: tuple[int, int]) -> tuple[Ints, Ints, Floats]:
        """The samples in a range, how far into it each is, and their stiffnesses."""
        samples = np.flatnonzero((self.frames >= frames[0]) & (self.frames <= frames[1]))
        shares = self.seconds[samples] / min(_MOMENT_SECONDS, self.seconds[samples].sum())
        return samples, self.frames[samples] - frames[0], GOAL_STIFFNESS * shares


class Miss(NamedTuple):
    """How far a goal is from being met on some frames."""

    frames: Ints
    distances: Floats
    anchors: Floats | None = None  # where they ended up, if the goal wants to know


@dataclass(frozen=True, eq=False, kw_only=True)
class Goal:
    """Something that is to hold from one frame to another. Its arrays have a row for each of those frames."""

    frames: tuple[int, int]
    points: tuple[Point, ...] = ()

    anchors = 0  # how many free places its terms share

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        """`anchor` is the number of its first anchor."""
        return []

    def pulls(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        """The points that it takes hold of, and when. A foot's own path gives way to these."""
        return ((point, self.frames) for point in self.points)

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        distances = np.zeros(len(sampling.frames))
        for term in self.terms(sampling, 0):
            distances[term.samples] = np.maximum(distances[term.samples], term.misses(term.error(state)))
        inside = sampling.within(self.frames)[0]
        return Miss(sampling.frames[inside], distances[inside])

    @property
    def wishes(self) -> bool:
        """Whether it wants a change even where it is met."""
        return False

    @property
    def shape(self) -> object:
        """What a drag leaves the same."""
        return type(self), self.frames, self.points

    def same_as(self, other: "Goal") -> bool:
        pairs = ((getattr(self, own.name), getattr(other, own.name)) for own in fields(self))
        return self.shape == other.shape and all(
            np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs
        )


@dataclass(frozen=True)
class SolveScope:
    """What a solve may change. `falloff` is in seconds either side of a goal."""

    falloff: float
    frames: tuple[int, int] | None = None
    joints: frozenset[int] | None = None
    keep_contacts: bool = True
    floating: bool = False  # whether every footplant may move as a whole
    knot_seconds: float = 0.125
    curve: str = "bspline"
    body_stiffness: float = 1.0  # scales the cost of all but the legs
    stiffness: Mapping[int, float] = field(default_factory=dict)  # scales that of some joints
