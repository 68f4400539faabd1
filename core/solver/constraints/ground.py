"""Points that stay above the ground."""

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints
from .term import Inequality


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
