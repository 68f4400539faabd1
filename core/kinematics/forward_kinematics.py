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
    """Where every joint is on every frame, as Blender evaluates these channels on a rig without constraints."""

    def __init__(self, skeleton: Skeleton, channels: Channels) -> None:
        self._skeleton = skeleton
        # Joints come first in these, so that each step down the tree works on one block of memory.
        self._own, self._poses, self._spaces = np.empty((3, len(skeleton), len(channels), 4, 4))
        self.change(channels, range(len(skeleton)))

    def change(self, channels: Channels, joints: Collection[int]) -> None:
        """Take on channels that differ only for these joints. What hangs from none of them is not worked out again."""
        skeleton, own, poses, spaces = self._skeleton, self._own, self._poses, self._spaces
        picked = slice(None) if len(joints) == len(skeleton) else list(joints)
        own[picked, :, :3, :3] = rotations.to_matrix(channels.rotations[:, picked].swapaxes(0, 1))
        if (scales := channels.scales[:, picked].swapaxes(0, 1)).min(initial=1.0) < 1 or scales.max(initial=1.0) > 1:
            own[picked, :, :3, :3] *= scales[..., None, :]
        own[picked, :, :3, 3] = channels.locations[:, picked].swapaxes(0, 1) * skeleton.sliding[picked, None, None]
        own[picked, :, 3] = 0.0, 0.0, 0.0, 1.0
        self.__dict__.pop("bone_to_armature", None)

        if OBJECT in joints:
            deltas = skeleton[OBJECT].rest_to_parent
            object_to_parent = deltas @ own[OBJECT] * np.array([*skeleton.delta_scale, 1.0])
            object_to_parent[:, :3, 3] = deltas[:3, 3] + channels.locations[:, OBJECT]
            poses[OBJECT], spaces[OBJECT] = (
                channels.parent_to_world @ object_to_parent,
                channels.parent_to_world @ deltas,
            )
        if all(map(inherits_everything, skeleton.joints)):
            self._descend(poses, spaces, set(joints))
        else:  # what a bone refuses to inherit, it still takes from the object
            self.__dict__["bone_to_armature"], in_armature = self._in_armature()
            poses[1:] = poses[OBJECT] @ self.bone_to_armature.swapaxes(0, 1)[1:]
            spaces[1:] = poses[OBJECT] @ in_armature[1:]

    @property
    def bone_to_world(self) -> Floats:
        """(frames, joints, 4, 4)."""
        return self._poses.swapaxes(0, 1)

    @cached_property
    def bone_to_armature(self) -> Floats:
        """(frames, joints, 4, 4)."""
        return self._in_armature()[0]

    @property
    def heads(self) -> Floats:
        """(frames, joints, 3), in world space."""
        return self.bone_to_world[..., :3, 3]

    def locate(self, points: Sequence[Point]) -> Floats:
        """(frames, points, 3), in world space."""
        places = self.heads[:, [point.joint for point in points]]
        for column, point in enumerate(points):
            if any(point.local):
                places[:, column] += self._poses[point.joint, :, :3, :3] @ point.local
        return places

    def rotation_axes(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3, 3): the spaces in which these joints' rotations act, in the world."""
        return self._spaces[list(joints), :, :3, :3].swapaxes(0, 1)

    def _in_armature(self) -> tuple[Floats, Floats]:
        poses, spaces = np.empty((2, *self._own.shape))
        poses[OBJECT] = np.eye(4)
        self._descend(poses, spaces, {OBJECT})
        return poses.swapaxes(0, 1), spaces

    def _descend(self, poses: Floats, spaces: Floats, moved: set[int]) -> None:
        skeleton, own = self._skeleton, self._own
        for index, joint in enumerate(skeleton.joints[1:], 1):
            if index not in moved and joint.parent not in moved:
                continue
            moved.add(index)
            if inherits_everything(joint):
                np.dot(poses[joint.parent].reshape(-1, 4), joint.rest_to_parent, out=spaces[index].reshape(-1, 4))
                np.matmul(spaces[index], own[index], out=poses[index])
            else:
                inherited = inherit(joint, poses[joint.parent], skeleton.rest_to_armature[joint.parent])
                spaces[index] = inherited.rotation_space
                poses[index] = inherited.rotation_space @ own[index]
                poses[index, :, :, :3] *= inherited.extra_scale[:, None]
                poses[index, :, :, 3:] = inherited.location_space @ own[index, :, :, 3:]


def forward_kinematics(skeleton: Skeleton, channels: Channels) -> Pose:
    return Pose(skeleton, channels)


def location_axes(skeleton: Skeleton, channels: Channels, pose: Pose, joint: int) -> Floats:
    """(frames, 3, 3): where a unit of each of a joint's location channels moves it in the world."""
    if joint == OBJECT:
        return channels.parent_to_world[:, :3, :3]
    if inherits_everything(skeleton[joint]):
        return pose.rotation_axes([joint])[:, 0]
    parent = skeleton[joint].parent
    space = inherit(skeleton[joint], pose.bone_to_armature[:, parent], skeleton.rest_to_armature[parent])
    return np.asarray(pose.bone_to_world[:, OBJECT, :3, :3] @ space.location_space[:, :3, :3])
