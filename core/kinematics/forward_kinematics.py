"""Forward kinematics, batched over frames."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ..math import rotations
from ..math.arrays import Floats
from .channels import Channels
from .inheritance import inherit, inherits_everything
from .skeleton import OBJECT, Point, Skeleton


class Pose:
    """Every joint's transform on every frame, as Blender evaluates the channels on a rig without constraints.

    A joint's rotation space is the space that its rotation channels act in: its rest pose under its posed parent.
    """

    def __init__(self, skeleton: Skeleton, channels: Channels) -> None:
        self._skeleton = skeleton
        # Joints are the first axis, so that each step down the tree works on one block of memory.
        self._local, self._bone_to_world, self._space_to_world = np.empty((3, len(skeleton), len(channels), 4, 4))
        self.update(channels, range(len(skeleton)))

    def update(self, channels: Channels, joints: Collection[int]) -> None:
        """Recompute `joints` and their descendants. The other joints' channels must not have changed."""
        skeleton, local = self._skeleton, self._local
        bone_to_world, space_to_world = self._bone_to_world, self._space_to_world
        changed = slice(None) if len(joints) == len(skeleton) else list(joints)
        local[changed, :, :3, :3] = rotations.to_matrix(channels.rotations[:, changed].swapaxes(0, 1))
        if (scales := channels.scales[:, changed].swapaxes(0, 1)).min(initial=1.0) < 1 or scales.max(initial=1.0) > 1:
            local[changed, :, :3, :3] *= scales[..., None, :]
        local[changed, :, :3, 3] = channels.locations[:, changed].swapaxes(0, 1) * skeleton.movable[changed, None, None]
        local[changed, :, 3] = 0.0, 0.0, 0.0, 1.0
        self.__dict__.pop("bone_to_armature", None)

        if OBJECT in joints:
            deltas = skeleton[OBJECT].rest_to_parent
            object_to_parent = deltas @ local[OBJECT] * np.array([*skeleton.delta_scale, 1.0])
            object_to_parent[:, :3, 3] = deltas[:3, 3] + channels.locations[:, OBJECT]
            bone_to_world[OBJECT] = channels.parent_to_world @ object_to_parent
            space_to_world[OBJECT] = channels.parent_to_world @ deltas
        if all(map(inherits_everything, skeleton.joints)):
            self._propagate(bone_to_world, space_to_world, set(joints))
        else:  # inheritance settings act in armature space: every bone inherits the object's transform in full
            self.__dict__["bone_to_armature"], space_to_armature = self._armature_transforms()
            bone_to_world[1:] = bone_to_world[OBJECT] @ self.bone_to_armature.swapaxes(0, 1)[1:]
            space_to_world[1:] = bone_to_world[OBJECT] @ space_to_armature[1:]

    @property
    def bone_to_world(self) -> Floats:
        """(frames, joints, 4, 4)."""
        return self._bone_to_world.swapaxes(0, 1)

    @cached_property
    def bone_to_armature(self) -> Floats:
        """(frames, joints, 4, 4)."""
        return self._armature_transforms()[0]

    @property
    def heads(self) -> Floats:
        """(frames, joints, 3), in world space."""
        return self.bone_to_world[..., :3, 3]

    def locate(self, points: Sequence[Point]) -> Floats:
        """(frames, points, 3), in world space."""
        positions = self.heads[:, [point.joint for point in points]]
        for column, point in enumerate(points):
            if any(point.local):
                positions[:, column] += self._bone_to_world[point.joint, :, :3, :3] @ point.local
        return positions

    def rotation_axes(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3, 3): the world axes of these joints' rotation spaces, scale included."""
        return self._space_to_world[list(joints), :, :3, :3].swapaxes(0, 1)

    def _armature_transforms(self) -> tuple[Floats, Floats]:
        poses, spaces = np.empty((2, *self._local.shape))
        poses[OBJECT] = np.eye(4)
        self._propagate(poses, spaces, {OBJECT})
        return poses.swapaxes(0, 1), spaces

    def _propagate(self, poses: Floats, spaces: Floats, changed: set[int]) -> None:
        """Fill in the bones' poses and rotation spaces, parents first, for `changed` and their descendants."""
        skeleton, local = self._skeleton, self._local
        for index, joint in enumerate(skeleton.joints[1:], 1):
            if index not in changed and joint.parent not in changed:
                continue
            changed.add(index)
            if inherits_everything(joint):
                np.dot(poses[joint.parent].reshape(-1, 4), joint.rest_to_parent, out=spaces[index].reshape(-1, 4))
                np.matmul(spaces[index], local[index], out=poses[index])
            else:
                inherited = inherit(joint, poses[joint.parent], skeleton.rest_to_armature[joint.parent])
                spaces[index] = inherited.rotation_space
                poses[index] = inherited.rotation_space @ local[index]
                poses[index, :, :, :3] *= inherited.extra_scale[:, None]
                poses[index, :, :, 3:] = inherited.location_space @ local[index, :, :, 3:]


def forward_kinematics(skeleton: Skeleton, channels: Channels) -> Pose:
    return Pose(skeleton, channels)


def location_axes(skeleton: Skeleton, channels: Channels, pose: Pose, joint: int) -> Floats:
    """(frames, 3, 3): the derivative of a joint's world position by its location channels."""
    if joint == OBJECT:
        return channels.parent_to_world[:, :3, :3]
    if inherits_everything(skeleton[joint]):
        return pose.rotation_axes([joint])[:, 0]
    parent = skeleton[joint].parent
    inherited = inherit(skeleton[joint], pose.bone_to_armature[:, parent], skeleton.rest_to_armature[parent])
    return np.asarray(pose.bone_to_world[:, OBJECT, :3, :3] @ inherited.location_space[:, :3, :3])
