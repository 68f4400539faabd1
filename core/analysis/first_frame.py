"""Notices the T-pose that converters put in front of a capture."""

import numpy as np

from .. import rotations
from ..arrays import norm
from ..kinematics import Channels, forward_kinematics
from ..skeleton import Skeleton
from .limbs import BodyTree

_LEAST_JUMP = 0.02  # the mean move of a joint, as a share of the body's longest path


def starts_with_t_pose(skeleton: Skeleton, channels: Channels) -> bool:
    """Whether the body jumps after the first frame, away from something like its rest pose."""
    if len(channels) < 4:
        return False
    opening = channels.take(slice(8))
    heads = forward_kinematics(skeleton, opening).heads
    jump, *later = norm(np.diff(heads[:, 1:], axis=0)).mean(axis=1)
    if jump < max(_LEAST_JUMP * BodyTree(skeleton, heads[1:]).size, 3 * np.median(later)):
        return False
    first, second = norm(rotations.to_vector(opening.rotations[:2, 1:])).mean(axis=1)
    return bool(first < second)
