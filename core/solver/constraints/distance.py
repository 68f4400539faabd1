"""Two points a given distance apart."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm, unit
from ..goals import Goal, Sampling
from .term import Term


class DistanceTerm(Term):
    """|p(t) - q(t)| = length(t), with `lengths` (samples,) in leg lengths."""

    points: tuple[Point, ...]
    lengths: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        return norm(np.diff(pose.positions(self.points, self.samples), axis=1)) - self.lengths[:, None]

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        direction = unit(np.diff(pose.positions(self.points, samples), axis=1))
        return np.asarray(direction @ np.diff(pose.jacobian(self.points, samples), axis=1)[:, 0])


class DistanceGoal(Goal):
    lengths: Floats

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, rows, stiffness = sampling.within(self.frames)
        return [DistanceTerm(samples=samples, stiffness=stiffness, points=self.points, lengths=self.lengths[rows])]
