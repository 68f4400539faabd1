"""Body segment masses, and the centre of mass as a weighted mean of joints."""

from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import Floats
from .character import Character

# Dempster's fractions of an adult's mass. A limb's are for its upper segment, lower segment, and foot or hand.
LEG_MASSES = (0.1, 0.0465, 0.0145)
ARM_MASSES = (0.028, 0.016, 0.006)
TRUNK_MASS = 0.497  # includes the pelvis
PELVIS_MASS = 0.142
HEAD_MASS = 0.081


class Masses(NamedTuple):
    """Fractions of a body's mass."""

    trunk: float  # with the neck and any tails
    head: float
    limbs: dict[Limb, tuple[float, float, float]]  # upper segment, lower segment, and all beyond them


def body_masses(character: Character) -> Masses:
    def on(*joints: int | None) -> float:
        return sum(capsule.mass for capsule in character.capsules if capsule.joint in joints)

    limbs = {limb: (on(limb.upper), on(limb.middle), on(limb.end, limb.foot)) for limb in character.limbs}
    return Masses(
        on(*(c.joint for c in character.capsules if not c.side)) - on(character.head), on(character.head), limbs
    )


def mass_points(character: Character) -> tuple[tuple[Point, ...], Floats]:
    """Joint heads and weights (points,). Their weighted mean is the centre of mass. The body must have limbs."""
    body = body_masses(character)
    masses = {} if character.head is None else {character.head: body.head}
    for limb, (upper, lower, end) in body.limbs.items():
        # A segment's centre is 43% of the way down it. The trunk lies between the hips and the shoulders.
        masses[limb.upper] = body.trunk / len(character.limbs) + 0.57 * upper
        masses[limb.middle] = 0.43 * upper + 0.57 * lower
        masses[limb.end] = 0.43 * lower + end
    weights = np.array(list(masses.values()))
    return tuple(map(Point, masses)), weights / weights.sum()
