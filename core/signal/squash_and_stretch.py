"""Aims and stretches bones to follow filtered joint positions (section 2.1.2, figure 4)."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import Pose, forward_kinematics
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Skeleton
from ..math import rotations
from ..math.arrays import Floats, norm
from ..math.rotations import rotation_between

_MAX_STRETCH = 2.0
_MIN_CHILD_OFFSET = 0.2  # of a bone's length; a nearer child gives no direction to aim in


def squash_and_stretch(
    skeleton: Skeleton, channels: Channels, heads: Floats, joints: Collection[int], legs: Sequence[Limb]
) -> Channels:
    """Rotate and scale each of `joints` to span from its head to its child's in `heads` (frames, joints, 3; world).

    Bones keep their volume, except the ancestors of a foot: those scale uniformly, so that bending a knee changes no
    length. A foot, or a bone with several children, only cancels the stretch that it inherits.
    """
    original_scales = _accumulated_scales(forward_kinematics(skeleton, channels))
    uniform = {joint for leg in legs for joint in skeleton.lineage(leg.foot)}
    feet = {joint for leg in legs for joint in leg.joints if joint >= leg.foot}
    depths = {joint: len(skeleton.lineage(joint)) for joint in joints}
    for depth in sorted(set(depths.values())):
        pose = forward_kinematics(skeleton, channels)
        quaternions, scales = channels.rotations.copy(), channels.scales.copy()
        for joint in (joint for joint in joints if depths[joint] == depth):
            children = skeleton.children[joint]
            offset = skeleton[children[0]].rest_to_parent[:3, 3] if len(children) == 1 else np.zeros(3)
            if norm(offset) <= _MIN_CHILD_OFFSET * skeleton[joint].length or joint in feet:
                scales[:, joint] *= original_scales[:, joint] / _accumulated_scales(pose)[:, joint]
                continue
            world_to_local = np.linalg.pinv(pose.rotation_axes([joint])[:, 0])
            current = np.einsum("fij,fj->fi", world_to_local, pose.heads[:, children[0]] - pose.heads[:, joint])
            target = np.einsum("fij,fj->fi", world_to_local, heads[:, children[0]] - heads[:, joint])
            quaternions[:, joint] = rotations.multiply(rotation_between(current, target), quaternions[:, joint])
            stretch = np.clip(norm(target) / np.maximum(norm(current), 1e-12), 1 / _MAX_STRETCH, _MAX_STRETCH)
            lengthwise = np.arange(3) == np.argmax(np.abs(offset))
            scales[:, joint] *= stretch[:, None] ** np.where(lengthwise | (joint in uniform), 1, -0.5)
        channels = replace(channels, rotations=quaternions, scales=scales)
    return channels


def _accumulated_scales(pose: Pose) -> Floats:
    return np.maximum(norm(pose.bone_to_armature[..., :3, :3].swapaxes(-1, -2)), 1e-12)
