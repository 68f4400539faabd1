"""Points that stay above the ground."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from ..goals import Goal, Sampling
from .term import Inequality, Term


class GroundTerm(Inequality):
    """z(t) >= height(t), with `heights` (samples, points) in world space and leg lengths."""

    points: tuple[Point, ...]
    heights: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        return pose.positions(self.points, self.samples)[..., 2] - self.heights

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        return pose.jacobian(self.points, samples)[:, :, 2]

    def jacobian_rows(self, pose: DisplacedPose, samples: Ints, rows: Ints) -> Floats:
        return pose.jacobian([self.points[row] for row in rows], samples)[:, :, 2]


class GroundGoal(Goal):
    heights: Floats  # (points,)

    def terms(self, sampling: Sampling, first_anchor: int) -> list[Term]:
        samples, _, stiffness = sampling.within(self.frames)
        heights = np.tile(self.heights, (len(samples), 1))
        return [GroundTerm(samples=samples, stiffness=stiffness, points=self.points, heights=heights)]

    def driven_points(self) -> list[tuple[Point, tuple[int, int]]]:
        return []
