"""Measures a character in one clip: its size in the world, and the floor that it stands on."""

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math.arrays import determinants, norm
from ..model.character import Character

_MAX_FRAMES = 400  # a longer clip is subsampled
_FLOOR_PERCENTILE = 10


def leg_length_and_floor(skeleton: Skeleton, channels: Channels, character: Character) -> tuple[float, float]:
    """In world units. An object with no bones has no size of its own, so the extent of its path stands in."""
    pose = forward_kinematics(skeleton, channels.take(slice(None, None, -(-len(channels) // _MAX_FRAMES))))
    if len(skeleton) == 1:
        extent = np.ptp(pose.heads[:, OBJECT], axis=0)
        return max(float(extent[2]), 0.1 * float(norm(extent))) or 1.0, float(pose.heads[..., 2].min())
    scales = np.cbrt(np.abs(determinants(pose.bone_to_world[:, character.root, :3, :3])))
    leg_length = character.leg_length * float(np.median(scales) or scales.max() or 1.0)
    if not character.legs:
        return leg_length, float(pose.heads[:, 1:, 2].min())
    lowest = pose.locate([point for leg in character.legs for point in leg.sole.values()])[..., 2].min(axis=1)
    return leg_length, float(np.percentile(lowest, _FLOOR_PERCENTILE))
