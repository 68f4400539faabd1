"""Three points on each foot or hand, which fix its position and orientation."""

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point, Skeleton
from ..math.arrays import Floats, as_vector, cross, norm, unit
from .motion import Motion

_FOOT_SIZE = 0.12  # of the limb's length at rest


def foot_points(skeleton: Skeleton, limb: Limb) -> tuple[Point, Point, Point]:
    """Heel, toe and a point to one side: with only the first two, a foot could still roll over."""
    rest = skeleton.rest_to_armature
    size = _FOOT_SIZE * float(norm(np.diff(rest[[limb.upper, limb.middle, limb.foot], :3, 3], axis=0)).sum())
    toe = limb.toe or Point(limb.foot, (0.0, size, 0.0))
    along = unit(np.linalg.solve(rest[limb.foot], rest[toe.joint] @ (*toe.local, 1.0))[:3])
    aside = size * unit(cross(along, np.eye(3)[np.argmin(np.abs(along))]))
    return Point(limb.foot), toe, Point(limb.foot, as_vector(aside))


def foot_positions(motion: Motion) -> Floats:
    """(frames, limbs, points, 3), in world space."""
    points = [point for limb in motion.character.limbs for point in foot_points(motion.skeleton, limb)]
    return motion.track(points).reshape(len(motion), len(motion.character.limbs), 3, 3)
