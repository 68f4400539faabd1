"""Points at given positions."""

from collections.abc import Iterable

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm
from ..goals import Goal, Miss, Sampling
from .floating import FloatingTerm
from .term import Term

_MAX_OFFSET = 4.0  # leg lengths; the cost of a farther goal would swamp the rest of the merit function


class PositionTerm(Term):
    """p(t) = target(t), with `targets` (samples, points, 3) in world space and leg lengths."""

    points: tuple[Point, ...]
    targets: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        return (pose.positions(self.points, self.samples) - self.targets).reshape(len(self.samples), -1)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        return pose.jacobian(self.points, samples).reshape(len(samples), 3 * len(self.points), -1)


class PointGoal(Goal):
    """Moves one point from its `source` path to `targets`. Both are (frames, 3)."""

    source: Floats
    targets: Floats

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        offsets = (self.targets - self.source)[rows]
        targets = self.source[rows] + offsets * (_MAX_OFFSET / np.maximum(norm(offsets), _MAX_OFFSET))[:, None]
        return [PositionTerm(samples=samples, stiffness=stiffness, points=self.points, targets=targets[:, None])]

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        samples, rows, _ = sampling.within(self.frames)
        return Miss(sampling.frames[samples], norm(pose.positions(self.points, samples)[:, 0] - self.targets[rows]))


class MeetingGoal(Goal):
    """One point on the first frame and one on the last, which go to `positions` (2, 3) plus a shared, free offset."""

    positions: Floats

    anchors = 1

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        terms: list[Term] = []
        for point, frame, position in zip(self.points, self.frames, self.positions, strict=True):
            samples, _, stiffness = sampling.within((frame, frame))
            fixed = PositionTerm(samples=samples, stiffness=stiffness, points=(point,), targets=position[None, None])
            terms.append(FloatingTerm.of(fixed, np.array([first_anchor]), np.ones((len(sampling.frames), 1))))
        return terms

    def driven_points(self) -> Iterable[tuple[Point, tuple[int, int]]]:
        return ((point, (frame, frame)) for point, frame in zip(self.points, self.frames, strict=True))

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        ends = pose.positions(self.points, np.searchsorted(sampling.frames, self.frames))[[0, 1], [0, 1]]
        return Miss(np.array(self.frames), np.repeat(norm(np.diff(ends - self.positions, axis=0)), 2))
