"""How far knees and elbows are bent, and how much further they may go."""

from collections.abc import Sequence

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.limb import Limb
from ..math.arrays import Floats, Ints, cross, determinants, dot, unit
from .motion import Motion

# A limb snaps as it locks straight, so an edit stops short of that. Where the source goes past
# either limit, the source is the limit.
_STRAIGHTEST, _MOST_FOLDED = np.radians(8), np.radians(145)


def bend_margins(bends: Floats) -> tuple[Floats, Floats]:
    """The least and the most that may be added to these angles."""
    return np.minimum(_STRAIGHTEST - bends, 0), np.maximum(_MOST_FOLDED - bends, 0)


def bend_angles(motion: Motion, limbs: Sequence[Limb], rows: Ints | slice = slice(None)) -> Floats:
    """(rows, limbs): radians about each hinge, zero when straight and negative when bent backwards."""
    kept = motion.skeleton.with_ancestors(limb.end for limb in limbs)
    pose = forward_kinematics(motion.skeleton.part(kept), motion.channels.take(rows, kept))
    joints = np.searchsorted(kept, [(limb.upper, limb.middle, limb.end) for limb in limbs]).reshape(-1, 3).T
    upper, middle, end = (pose.heads[:, row] for row in joints)
    spaces, hinges = pose.rotation_axes(joints[1].tolist()), np.array([limb.hinge for limb in limbs]).reshape(-1, 3)
    handedness = np.sign(determinants(spaces))
    axes = unit(np.einsum("flij,lj->fli", spaces, hinges)) * handedness[..., None]
    above, below = cross(axes, middle - upper), cross(axes, end - middle)
    return np.asarray(np.arctan2(dot(axes, cross(above, below)), dot(above, below)))
