"""Body segment masses, and the centre of mass as a weighted mean of joints."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats
from .anatomy import Anatomy

# Dempster's fractions of an adult's mass. A limb's are for its upper segment, lower segment, and foot or hand.
LEG_MASSES = (0.1, 0.0465, 0.0145)
ARM_MASSES = (0.028, 0.016, 0.006)
TRUNK_MASS = 0.497  # includes the pelvis
PELVIS_MASS = 0.142
HEAD_MASS = 0.081


def mass_points(anatomy: Anatomy) -> tuple[tuple[Point, ...], Floats]:
    """Joint heads and weights (points,). Their weighted mean is the centre of mass. The body must have limbs."""
    masses = {} if anatomy.head is None else {anatomy.head: HEAD_MASS}
    for limb in anatomy.limbs:
        upper, lower, end = LEG_MASSES if limb.is_leg else ARM_MASSES
        # A segment's centre is 43% of the way down it. The trunk lies between the hips and the shoulders.
        masses[limb.upper] = TRUNK_MASS / len(anatomy.limbs) + 0.57 * upper
        masses[limb.middle] = 0.43 * upper + 0.57 * lower
        masses[limb.end] = 0.43 * lower + end
    weights = np.array(list(masses.values()))
    return tuple(map(Point, masses)), weights / weights.sum()
