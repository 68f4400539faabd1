"""Detects the T-pose that converters put in front of a capture."""

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import Skeleton
from ..math import rotations
from ..math.arrays import norm
from ..model.character import Character

_MIN_JUMP = 0.025  # of the body's size
_JOINT_PERCENTILE = 66  # a third of the joints must jump, since one limb alone is a capture glitch


def starts_with_t_pose(skeleton: Skeleton, channels: Channels, character: Character) -> bool:
    """Whether the body jumps after the first frame, and that frame is far nearer the rest pose than the second."""
    if len(channels) < 4 or len(skeleton) < 2:
        return False
    opening = channels.take(slice(8))
    heads = forward_kinematics(skeleton, opening).heads
    # Only each hand's longest finger counts, or the fingers would outvote the rest.
    joints = skeleton.with_ancestors(limb.joints[-1] for limb in character.limbs)[1:] or range(1, len(skeleton))
    jump, _, *later = np.percentile(norm(np.diff(heads[:, joints], 2, axis=0)), _JOINT_PERCENTILE, axis=1)
    if jump < max(_MIN_JUMP * norm(np.ptp(heads[1, joints], axis=0)), 3 * np.median(later or [0.0])):
        return False
    first_angle, second_angle = np.median(norm(rotations.to_vector(opening.rotations[:2, joints])), axis=1)
    # A hand-keyed move may also start with a snap, but from a pose that is about as far from rest as the next.
    return bool(first_angle < second_angle / 4)
