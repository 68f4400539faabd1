"""Re-expresses a motion under the transform that really carries the armature."""

from dataclasses import replace

import numpy as np

from ..kinematics.poser import Poser
from ..kinematics.skeleton import OBJECT
from ..math.arrays import Floats
from .motion import Motion

_ROUNDING = 1e-5  # of the matrices' largest entry; Blender's have 32 bits


def under_parent(motion: Motion, parent_to_world: Floats) -> Motion:
    """The same motion in the world, with this parent transform (frames, 4, 4). The topmost bones make up for it.

    An edit that changes time moves the parent's motion along with the rest, but cannot change the parent's keys.
    """
    carried = replace(motion, channels=replace(motion.channels, parent_to_world=parent_to_world))
    if np.abs(parent_to_world - motion.channels.parent_to_world).max() < _ROUNDING * np.abs(parent_to_world).max():
        return carried
    topmost = [index for index, joint in enumerate(motion.skeleton.joints) if joint.parent == OBJECT] or [OBJECT]
    wanted, poser = Poser(motion, topmost), Poser(carried, topmost)
    for joint in topmost:
        poser.place(joint, wanted.heads([joint])[:, 0], wanted.axes([joint])[:, 0])
    return replace(motion, channels=poser.channels)
