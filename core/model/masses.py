"""Where a body's weight is."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats
from .anatomy import Anatomy

# Dempster's shares of an adult's mass: the upper segment, the lower one, and the foot or hand.
LEG, ARM = (0.1, 0.0465, 0.0145), (0.028, 0.016, 0.006)
TRUNK, PELVIS, HEAD = 0.497, 0.142, 0.081  # the trunk includes the pelvis


def mass_points(anatomy: Anatomy) -> tuple[tuple[Point, ...], Floats]:
    """Joints, and the shares (points,) that average them to the centre of mass. It needs some limbs."""
    masses = {} if anatomy.head is None else {anatomy.head: HEAD}
    for limb in anatomy.limbs:
        upper, lower, end = LEG if limb.is_leg else ARM
        # A segment's centre is 43% of the way down it. The trunk lies between the hips and the shoulders.
        masses[limb.upper] = TRUNK / len(anatomy.limbs) + 0.57 * upper
        masses[limb.middle] = 0.43 * upper + 0.57 * lower
        masses[limb.end] = 0.43 * lower + end
    shares = np.array(list(masses.values()))
    return tuple(map(Point, masses)), shares / shares.sum()
