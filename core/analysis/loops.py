"""Detects whether a clip loops."""

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats, norm, rotate_z
from ..model.motion import Motion
from ..model.root_trajectory import heading_change

_FEWEST_FRAMES, _PROBES = 6, 16
_ALIKE, _ALIVE = 1e-3, 3e-3  # leg lengths


def find_seam(motion: Motion) -> int | None:
    """The frames from the last to where the first pose comes round again: 0, 1, or None if it is no loop."""
    if len(motion) < _FEWEST_FRAMES or not motion.anatomy.legs:
        return None
    rows = np.concatenate([[0, 1, -2, -1], np.linspace(0, len(motion) - 1, _PROBES).astype(int)])
    pose = forward_kinematics(motion.skeleton, motion.channels.take(rows))
    root, limbs = motion.anatomy.root, [joint for limb in motion.anatomy.limbs for joint in limb.joints]
    shapes = (pose.heads[:, limbs] - pose.heads[:, root, None]) / motion.anatomy.leg_length
    shapes[2:4] = rotate_z(shapes[2:4], np.full(2, -heading_change(*pose.bone_to_world[[0, 3], root, :3, :3])))
    first, second, before_last, last = shapes[:4]

    def size(moves: Floats) -> float:
        return float(np.sqrt(np.mean(moves**2) * 3))

    gap, step = size(first - last), (second - first + last - before_last) / 2
    if norm(shapes[4:] - first).max() < _ALIVE:
        return None
    if gap < max(_ALIKE, 0.2 * size(step)):
        return 0
    return 1 if size(first - last - step) < 0.35 * size(step) else None
