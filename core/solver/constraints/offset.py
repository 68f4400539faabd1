"""Weighted sums of points, each measured along one direction."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, dot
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
