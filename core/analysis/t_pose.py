"""Detects the T-pose that converters put in front of a capture."""

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import Skeleton
from ..math import rotations
from ..math.arrays import norm
from ..model.character import Character
from .scale import leg_length_and_floor

_MIN_JUMP = 0.05  # leg lengths
_JOINT_PERCENTILE = 66  # a third of the joints must jump, since one limb alone is a capture glitch


def starts_with_t_pose(skeleton: Skeleton, channels: Channels, character: Character) -> bool:
    """Whether the body jumps after the first frame, and that frame is nearer the rest pose than the second."""
    if len(channels) < 4 or len(skeleton) < 2:
        return False
    opening = channels.take(slice(8))
    heads = forward_kinematics(skeleton, opening).heads
    # Only each hand's longest finger counts, or the fingers would outvote the rest.
    joints = skeleton.with_ancestors(limb.joints[-1] for limb in character.limbs)[1:] or range(1, len(skeleton))
    jump, _, *later = np.percentile(norm(np.diff(heads[:, joints], 2, axis=0)), _JOINT_PERCENTILE, axis=1)
    if jump < max(_MIN_JUMP * leg_length_and_floor(skeleton, opening, character)[0], 3 * np.median(later or [0.0])):
        return False
    first_angle, second_angle = norm(rotations.to_vector(opening.rotations[:2, 1:])).mean(axis=1)
    return bool(first_angle < second_angle)
