"""Forward kinematics, batched over frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from . import rotations
from .arrays import Floats, Ints
from .inheritance import inherit, inherits_everything
from .skeleton import OBJECT, Point, Skeleton


@dataclass(frozen=True, eq=False)
class Channels:
    """What an animator keys, as (frames, joints, ...) arrays in each joint's own space.

    `parent_to_world` (frames, 4, 4) is whatever carries the armature object.
    """

    locations: Floats
    rotations: Floats
    scales: Floats
    parent_to_world: Floats

    def __post_init__(self) -> None:
        for array in (self.locations, self.rotations, self.scales, self.parent_to_world):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.locations)

    def take(self, rows: slice | Ints, joints: slice | list[int] = slice(None)) -> "Channels":
        return Channels(
            self.locations[rows][:, joints],
            self.rotations[rows][:, joints],
            self.scales[rows][:, joints],
            self.parent_to_world[rows],
        )

    def with_joints(self, joints: list[int], other: "Channels") -> "Channels":
        """A copy in which these joints are as `other` has them."""
        taken = np.isin(np.arange(self.locations.shape[1]), joints)[:, None]
        return Channels(
            np.where(taken, other.locations, self.locations),
            np.where(taken, other.rotations, self.rotations),
            np.where(taken, other.scales, self.scales),
            self.parent_to_world,
        )

    def with_parts(self, parts: Sequence[tuple[int, "Channels"]]) -> "Channels":
        """A copy in which each part replaces the locations and rotations from its row on."""
        locations, quaternions = self.locations.copy(), self.rotations.copy()
        for row, part in parts:
            locations[row : row + len(part)], quaternions[row : row + len(part)] = part.locations, part.rotations
        return Channels(locations, quaternions, self.scales, self.parent_to_world)


@dataclass(frozen=True, eq=False)
class Pose:
    """Where every joint is on every frame. All are (frames, joints, 4, 4).

    `rotation_spaces` are the spaces in which the joints' rotations act: in armature space for
    the bones, and in world space for the object.
    """

    bone_to_armature: Floats
    bone_to_world: Floats
    rotation_spaces: Floats

    @property
    def heads(self) -> Floats:
        """(frames, joints, 3), in world space."""
        return self.bone_to_world[..., :3, 3]

    def locate(self, points: Sequence[Point]) -> Floats:
        """(frames, points, 3), in world space."""
        transforms = self.bone_to_world[:, [point.joint for point in points], :3]
        local = np.array([(*point.local, 1.0) for point in points]).reshape(-1, 4)
        return np.asarray(np.einsum("fpij,pj->fpi", transforms, local))

    def rotation_axes(self, joints: Sequence[int]) -> Floats:
        """(frames, joints, 3, 3): the spaces in which these joints' rotations act, in the world."""
        spaces = self.rotation_spaces[:, joints, :3, :3]
        axes = self.bone_to_world[:, OBJECT, None, :3, :3] @ spaces
        is_object = np.equal(joints, OBJECT)
        axes[:, is_object] = spaces[:, is_object]
        return np.asarray(axes)


def forward_kinematics(skeleton: Skeleton, channels: Channels) -> Pose:
    """The pose that Blender evaluates from these channels, on a rig without constraints."""
    # Joints come first here, so that each step of the loop works on one block of memory.
    own = _own_transforms(skeleton, channels).swapaxes(0, 1)
    poses, spaces = np.empty(own.shape), np.empty(own.shape)
    poses[OBJECT] = np.eye(4)
    for index in range(1, len(skeleton)):
        joint = skeleton[index]
        if inherits_everything(joint):
            np.matmul(poses[joint.parent].reshape(-1, 4), joint.rest_to_parent, out=spaces[index].reshape(-1, 4))
            np.matmul(spaces[index], own[index], out=poses[index])
        else:
            inherited = inherit(joint, poses[joint.parent], skeleton.rest_to_armature[joint.parent])
            spaces[index] = inherited.rotation_space
            poses[index] = inherited.rotation_space @ own[index]
            poses[index, :, :, :3] *= inherited.extra_scale[:, None]
            poses[index, :, :, 3:] = inherited.location_space @ own[index, :, :, 3:]

    deltas = skeleton[OBJECT].rest_to_parent
    object_to_parent = deltas @ own[OBJECT] * np.array([*skeleton.delta_scale, 1.0])
    object_to_parent[:, :3, 3] = deltas[:3, 3] + channels.locations[:, OBJECT]
    object_to_world = channels.parent_to_world @ object_to_parent
    spaces[OBJECT] = channels.parent_to_world @ deltas
    return Pose(poses.swapaxes(0, 1), (object_to_world @ poses).swapaxes(0, 1), spaces.swapaxes(0, 1))


def location_axes(skeleton: Skeleton, channels: Channels, pose: Pose, joint: int) -> Floats:
    """(frames, 3, 3): where a unit of each of a joint's location channels moves it in the world."""
    if joint == OBJECT:
        return channels.parent_to_world[:, :3, :3]
    parent = skeleton[joint].parent
    space = inherit(skeleton[joint], pose.bone_to_armature[:, parent], skeleton.rest_to_armature[parent])
    return np.asarray(pose.bone_to_world[:, OBJECT, :3, :3] @ space.location_space[:, :3, :3])


def _own_transforms(skeleton: Skeleton, channels: Channels) -> Floats:
    own = np.zeros((len(channels), len(skeleton), 4, 4))
    own[..., :3, :3] = rotations.to_matrix(channels.rotations) * channels.scales[..., None, :]
    own[..., :3, 3] = channels.locations * [[not joint.connected] for joint in skeleton.joints]
    own[..., 3, 3] = 1.0
    return own
