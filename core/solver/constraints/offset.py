"""Weighted sums of points, each measured along one direction."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, dot, norm
from ...optimize.residual import ResidualKind
from ..goals import Goal, Miss, Sampling
from .term import Term


class OffsetTerm(Term):
    """Each row's error is direction(t) . sum(weight * p(t)) - target(t)."""

    points: tuple[Point, ...]
    weights: Floats  # (rows, points)
    directions: Floats  # (samples, rows, 3); a longer one makes its row stiffer
    targets: Floats  # (samples, rows)

    def error(self, pose: DisplacedPose) -> Floats:
        return dot(self.directions, self.weights @ pose.positions(self.points, self.samples)) - self.targets

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        by_point, directions = (
            pose.jacobian(self.points, samples),
            self.directions[np.searchsorted(self.samples, samples)],
        )
        combined = (self.weights[..., None] * directions[:, :, None]).reshape(len(samples), len(self.weights), -1)
        return np.asarray(combined @ by_point.reshape(len(samples), 3 * len(self.points), -1))


class OffsetGoal(Goal):
    """A soft `OffsetTerm`: sum(weight * p(t)) = target(t), along the world's `axes`. It gives way to any constraint."""

    weights: Floats  # (points,)
    targets: Floats  # (frames, 3)
    stiffness: Floats  # (frames,), per second
    huber_delta: float
    axes: tuple[int, ...] = (0, 1, 2)

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        (samples, rows, _), axes = sampling.within(self.frames), list(self.axes)
        term = OffsetTerm(
            samples=samples,
            stiffness=self.stiffness[rows] * sampling.seconds[samples],
            kind=ResidualKind.OBJECTIVE,
            huber_delta=self.huber_delta,
            points=self.points,
            weights=np.tile(self.weights, (len(axes), 1)),
            directions=np.tile(np.eye(3)[axes], (len(samples), 1, 1)),
            targets=self.targets[rows][:, axes],
        )
        return [term]

    def miss(self, pose: DisplacedPose, sampling: Sampling) -> Miss:
        """Scaled by the stiffness, so that it is no miss to be far off while the goal eases in."""
        (term,), (samples, rows, _) = self.terms(sampling, 0), sampling.within(self.frames)
        return Miss(sampling.frames[samples], norm(term.error(pose)) * self.stiffness[rows] / self.stiffness.max())

    def driven_points(self) -> list[tuple[Point, tuple[int, int]]]:
        return []
