"""A point that stays between two distances from a centre."""

import numpy as np

from ...kinematics.jacobian import DisplacedPose
from ...kinematics.skeleton import Point
from ...math.arrays import Floats, Ints, norm, unit
from .term import Inequality


class ReachTerm(Inequality):
    """nearest(t) <= |p(t) - centre(t)| <= farthest(t), in world space and leg lengths."""

    point: Point
    centres: Floats  # (samples, 3)
    nearest: Floats  # (samples,)
    farthest: Floats  # (samples,)

    def error(self, pose: DisplacedPose) -> Floats:
        distances = norm(pose.positions([self.point], self.samples)[:, 0] - self.centres)
        return np.stack([distances - self.nearest, self.farthest - distances], axis=1)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        centres = self.centres[np.searchsorted(self.samples, samples)]
        outward = unit(pose.positions([self.point], samples) - centres[:, None])
        return np.asarray(np.concatenate([outward, -outward], axis=1) @ pose.jacobian([self.point], samples)[:, 0])
