"""Aims and stretches bones to follow filtered joint positions (figure 4's squash and stretch)."""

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

_MOST_STRETCH = 2.0


def stretched_to(
    skeleton: Skeleton, channels: Channels, heads: Floats, joints: Collection[int], legs: Sequence[Limb]
) -> Channels:
    """Channels in which each of `joints` spans from its head to its child's in `heads`.

    `heads` is (frames, joints, 3), in world space. Bones keep their volume, except on the way to a
    foot: those grow evenly, so that a knee can still bend without a change of length. A foot, or a bone
    with several children, only undoes the stretch that it inherits.
    """
    sizes = _sizes(forward_kinematics(skeleton, channels))
    evenly = {above for leg in legs for above in skeleton.lineage(leg.foot)}
    feet = {joint for leg in legs for joint in leg.joints if joint >= leg.foot}
    depths = {joint: len(skeleton.lineage(joint)) for joint in joints}
    for depth in sorted(set(depths.values())):
        pose = forward_kinematics(skeleton, channels)
        quaternions, scales = channels.rotations.copy(), channels.scales.copy()
        for joint in (joint for joint in joints if depths[joint] == depth):
            offsets = {child: skeleton[child].rest_to_parent[:3, 3] for child in skeleton.children[joint]}
            apart = [child for child, offset in offsets.items() if norm(offset) > 0.2 * skeleton[joint].length]
            if len(offsets) != 1 or not apart or joint in feet:
                scales[:, joint] *= sizes[:, joint] / _sizes(pose)[:, joint]
                continue
            to_space = np.linalg.pinv(pose.rotation_axes([joint])[:, 0])
            now, wanted = (
                np.einsum("fij,fj->fi", to_space, at[:, apart[0]] - at[:, joint]) for at in (pose.heads, heads)
            )
            quaternions[:, joint] = rotations.multiply(rotation_between(now, wanted), quaternions[:, joint])
            stretch = np.clip(norm(wanted) / np.maximum(norm(now), 1e-12), 1 / _MOST_STRETCH, _MOST_STRETCH)
            lengthwise = np.arange(3) == np.argmax(np.abs(offsets[apart[0]]))
            scales[:, joint] *= stretch[:, None] ** np.where(lengthwise | (joint in evenly), 1, -0.5)
        channels = replace(channels, rotations=quaternions, scales=scales)
    return channels


def _sizes(pose: Pose) -> Floats:
    return np.maximum(norm(pose.bone_to_armature[..., :3, :3].swapaxes(-1, -2)), 1e-12)
