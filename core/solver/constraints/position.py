"""Points at given places."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm
from ..goals import Goal, Miss, Sampling
from .floating import FloatingTerm
from .term import Term

_FARTHEST = 4.0  # the cost of a goal that was any farther would drown all else in the merit


@dataclass(frozen=True, eq=False, kw_only=True)
class PositionTerm(Term):
    """p(t) = target(t), with `targets` (samples, points, 3) in world space and leg lengths."""

    points: tuple[Point, ...]
    targets: Floats

    def error(self, state: DisplacedPose) -> Floats:
        return (state.positions(self.points, self.samples) - self.targets).reshape(len(self.samples), -1)

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        return state.jacobian(self.points, samples).reshape(len(samples), 3 * len(self.points), -1)


@dataclass(frozen=True, eq=False, kw_only=True)
class PointGoal(Goal):
    """One point, taken from its `source` path to `targets`."""

    source: Floats
    targets: Floats

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        offsets = (self.targets - self.source)[rows]
        targets = self.source[rows] + offsets * (_FARTHEST / np.maximum(norm(offsets), _FARTHEST))[:, None]
        return [PositionTerm(samples=samples, stiffness=stiffness, points=self.points, targets=targets[:, None])]

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        samples, rows, _ = sampling.within(self.frames)
        return Miss(sampling.frames[samples], norm(state.positions(self.points, samples)[:, 0] - self.targets[rows]))


@dataclass(frozen=True, eq=False, kw_only=True)
class MeetingGoal(Goal):
    """Two points at the two ends of `frames`, which go to `places` (2, 3) moved by any one amount."""

    places: Floats

    anchors = 1

    def terms(self, sampling: Sampling, anchor: int) -> list[Term]:
        terms: list[Term] = []
        for point, frame, place in zip(self.points, self.frames, self.places, strict=True):
            samples, _, stiffness = sampling.within((frame, frame))
            held = PositionTerm(samples=samples, stiffness=stiffness, points=(point,), targets=place[None, None])
            terms.append(FloatingTerm.of(held, np.array([anchor]), np.ones((len(sampling.frames), 1))))
        return terms

    def pulls(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ((point, (frame, frame)) for point, frame in zip(self.points, self.frames, strict=True))

    def miss(self, state: DisplacedPose, sampling: Sampling) -> Miss:
        ends = state.positions(self.points, np.searchsorted(sampling.frames, self.frames))[[0, 1], [0, 1]]
        return Miss(np.array(self.frames), np.repeat(norm(np.diff(ends - self.places, axis=0)), 2))
