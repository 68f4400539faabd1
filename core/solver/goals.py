"""What a solve is asked for. Frames are Blender frames, and lengths are in leg lengths."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from .constraints.term import Record, Term

GOAL_STIFFNESS = 1e4
_SECONDS_PER_GOAL = 0.1  # this much of a goal's range is as stiff as a goal on a single frame


class Sampling(NamedTuple):
    """The frames at which constraints are sampled, and the time that each sample stands for."""

    frames: Ints
    seconds: Floats

    def within(self, frames: tuple[int, int]) -> tuple[Ints, Ints, Floats]:
        """The indices of the samples in a goal's range, their rows in the goal's arrays, and their stiffnesses."""
        samples = np.flatnonzero((self.frames >= frames[0]) & (self.frames <= frames[1]))
        weights = self.seconds[samples] / min(_SECONDS_PER_GOAL, self.seconds[samples].sum())
        return samples, self.frames[samples] - frames[0], GOAL_STIFFNESS * weights


class Miss(NamedTuple):
    """How far a goal is from being met on some frames."""

    frames: Ints
    distances: Floats
    anchors: Floats | None = None  # the solved anchors, for a goal that reports them


class Goal(Record):
    """A constraint over a range of frames, before it is sampled. Its arrays have a row for each of those frames."""

    frames: tuple[int, int]
    points: tuple[Point, ...] = ()
    anchors = 0  # how many further 3-vectors of unknowns its terms need

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        return []

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        """The points that it positions, each with its frames. There, a foot is not kept on its source path."""
        return ((point, self.frames) for point in self.points)

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        distances = np.zeros(len(sampling.frames))
        for term in self.terms(sampling, 0):
            distances[term.samples] = np.maximum(distances[term.samples], term.residual(pose).violations())
        inside = sampling.within(self.frames)[0]
        return Miss(sampling.frames[inside], distances[inside])

    @property
    def has_objective(self) -> bool:
        """Whether it may change the motion even where it is met."""
        return False

    @property
    def structure(self) -> object:
        """The part that a drag does not change. Goals of equal structure can share a window."""
        return type(self), self.frames, self.points

    def same_as(self, other: "Goal") -> bool:
        pairs = ((getattr(self, item.name), getattr(other, item.name)) for item in fields(self))
        return self.structure == other.structure and all(
            np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs
        )


@dataclass(frozen=True)
class SolveScope:
    """What a solve may change, and how readily."""

    falloff: float  # seconds either side of a goal
    frames: tuple[int, int] | None = None
    joints: frozenset[int] | None = None
    keep_contacts: bool = True
    floating: bool = False  # whether every footplant may move as a whole
    knot_seconds: float = 0.125
    tolerated_miss: float = 5e-4  # where a goal is missed by more, knots are added
    curve: str = "bspline"
    natural: bool = False  # whether a reach keeps to a natural posture
    avoid_body: bool = False  # whether it then also keeps the body out of itself and the floor
    limb_only: bool = False  # whether it then leaves the trunk alone, if its goals are all on arms or legs
    body_stiffness: float = 1.0  # scales the cost of the root's and the trunk's DOFs
    stiffness: Mapping[int, float] = field(default_factory=dict)  # scales the cost of these joints' DOFs
