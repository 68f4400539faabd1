"""The trunk's own axes, which say what bending forwards, bending sideways and twisting are."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints, cross, unit
from .character import Character
from .motion import Motion


def girdles(character: Character) -> tuple[list[Point], list[Point]] | None:
    """The left and right hip, and the two shoulders or else the head twice. None if the body lacks those."""
    hind, front = (
        [Point(limb.upper) for side in ("left", "right") if (limb := character.limb(side, pair))] for pair in (0, 1)
    )
    front = front if len(front) == 2 or character.head is None else [Point(character.head)] * 2
    return (hind, front) if len(hind) == len(front) == 2 and character.legs else None


def trunk_axes(motion: Motion, rows: Ints) -> Floats:
    """(rows, 3, 3): in world space, the unit vectors to the left, out of the belly, and along the spine."""
    found = girdles(motion.character)
    if found is None:
        return np.broadcast_to(np.eye(3), (len(rows), 3, 3))
    hips, shoulders = (motion.track(points, rows) for points in found)
    along = unit(shoulders.mean(axis=1) - hips.mean(axis=1))
    ventral = unit(cross(hips[:, 0] - hips[:, 1], along))
    return np.stack([cross(along, ventral), ventral, along], axis=1)
