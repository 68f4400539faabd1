"""How far knees and elbows are bent, and how much further they may go."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..kinematics.joint_ranges import JointRanges
from ..kinematics.limb import Limb
from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import Floats, Ints, cross, dot
from .motion import Motion


def bend_margins(bends: Floats, ranges: JointRanges) -> tuple[Floats, Floats]:
    """Lower and upper bounds on the change to these bend angles. An angle beyond a limit may stay there."""
    min_bend, max_bend = ranges.bend
    return np.minimum(min_bend - bends, 0), np.maximum(max_bend - bends, 0)


def bend_angles(motion: Motion, limbs: Sequence[Limb], rows: Ints | slice = slice(None)) -> Floats:
    """(rows, limbs): radians about each hinge, zero when straight and negative when bent backwards."""
    uppers, middles, ends = ([getattr(limb, joint) for limb in limbs] for joint in ("upper", "middle", "end"))
    poser = Poser(replace(motion, channels=motion.channels.take(rows)), ends)
    hip, knee, ankle = map(poser.heads, (uppers, middles, ends))
    axes = poser.axes_to_world(middles, np.array([limb.hinge for limb in limbs]).reshape(-1, 3))
    thigh, shin = cross(axes, knee - hip), cross(axes, ankle - knee)  # in the hinge's plane, both rotated alike
    return np.asarray(np.arctan2(dot(axes, cross(thigh, shin)), dot(thigh, shin)))


def without_backward_bends(before: Motion, after: Motion) -> Floats:
    """The rotations of `after`, with knees and elbows clamped to the limits that the solver keeps."""
    limbs, quaternions = [limb for limb in before.character.limbs if limb.hinge], after.channels.rotations.copy()
    joints, bends = [limb.middle for limb in limbs], _source_bends(before)
    change = rotations.wrap(bend_angles(after, limbs) - bends)
    excess = change - np.clip(change, *bend_margins(bends, before.character.joint_ranges))
    hinges = np.array([limb.hinge for limb in limbs]).reshape(-1, 3)
    # Rounding alone must not rewrite a joint that the edit left alone.
    correction = np.where(np.abs(excess) > 1e-9, -excess, 0.0)[..., None] * hinges
    quaternions[:, joints] = rotations.rotate_by(quaternions[:, joints], correction)
    return quaternions


@lru_cache(maxsize=1)
def _source_bends(motion: Motion) -> Floats:
    return bend_angles(motion, [limb for limb in motion.character.limbs if limb.hinge])
