"""Pairs of capsules that stay apart."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm, unit
from ...math.segments import separations
from ...optimize.residual import ResidualKind
from ..goals import Goal, Sampling
from .ground import GroundTerm
from .position import PositionTerm
from .term import Inequality, Term

_END_STIFFNESS = 1.0  # per second


class CapsuleTerm(Inequality):
    """The distance between two segments >= distance(t). `points` are the two ends of each segment in turn."""

    points: tuple[Point, ...]
    pairs: Ints  # (pairs, 2)
    distances: Floats  # (samples, pairs)

    def error(self, pose: DisplacedPose) -> Floats:
        return norm(self._separations(pose, self.samples, self.pairs)[0]) - self.distances

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        return self.jacobian_rows(pose, samples, np.arange(len(self.pairs)))

    def jacobian_rows(self, pose: DisplacedPose, samples: Ints, rows: Ints) -> Floats:
        # The distance is least at the nearest points, so their sliding along the segments does not change it.
        vectors, first, second = self._separations(pose, samples, self.pairs[rows])
        ends = [self.points[2 * segment + end] for segment in self.pairs[rows].ravel() for end in (0, 1)]
        weights = np.stack([1 - first, first, second - 1, -second], axis=-1)[..., None] * unit(vectors)[:, :, None]
        by_end = pose.jacobian(ends, samples).reshape(*first.shape, 12, -1)
        return np.asarray(weights.reshape(*first.shape, 1, 12) @ by_end)[:, :, 0]

    def _separations(self, pose: DisplacedPose, samples: Ints, pairs: Ints) -> tuple[Floats, Floats, Floats]:
        segments = pose.positions(self.points, samples).reshape(len(samples), -1, 2, 3)
        return separations(segments[:, pairs[:, 0]], segments[:, pairs[:, 1]])


class SeparationGoal(Goal):
    """Moves capsules apart, and the `grounded` points above the floor. Its last points are the limbs' ends.

    Those would rather stay where they are, so that an elbow swings out and a hand slides to the surface.
    """

    pairs: Ints
    distances: Floats  # (frames, pairs)
    grounded: tuple[Point, ...]
    heights: Floats  # (frames, grounded)
    ends: Floats  # (frames, limbs, 3): where the wrists or the ankles are

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        segments, ends = self.points[: -self.ends.shape[1]], self.points[-self.ends.shape[1] :]
        return [
            CapsuleTerm(
                samples=samples, stiffness=stiffness, points=segments, pairs=self.pairs, distances=self.distances[rows]
            ),
            GroundTerm(samples=samples, stiffness=stiffness, points=self.grounded, heights=self.heights[rows]),
            PositionTerm(
                samples=samples,
                stiffness=_END_STIFFNESS * sampling.seconds[samples],
                kind=ResidualKind.OBJECTIVE,
                points=ends,
                targets=self.ends[rows],
            ),
        ]

    def driven_points(self) -> list[tuple[Point, tuple[int, int]]]:
        return [(end, self.frames) for end in self.points[-self.ends.shape[1] :]]


class PointsOutsideGoal(Goal):
    """The first two of `points` are a capsule's ends, and the others stay outside it."""

    radius: float

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        (samples, _, stiffness), count = sampling.within(self.frames), len(self.points) - 2
        segments = (*self.points[:2], *(point for point in self.points[2:] for _ in range(2)))
        pairs, distances = (
            np.c_[1 + np.arange(count), np.zeros(count, int)],
            np.full((len(samples), count), self.radius),
        )
        return [CapsuleTerm(samples=samples, stiffness=stiffness, points=segments, pairs=pairs, distances=distances)]

    def driven_points(self) -> list[tuple[Point, tuple[int, int]]]:
        return []
