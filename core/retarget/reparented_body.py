"""A rig whose detached parts and copies hang from the bones that carry them, so that an edit moves them too."""

from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.inheritance import inherit
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math import rotations
from ..math.arrays import TINY, Floats, determinants, inverses, norm
from ..model.character import Character

_ROUNDING = 1e-9


def body_parents(rig: Skeleton, character: Character) -> list[int]:
    """Each of the rig's joints' parent in the body."""
    carriers = dict((*character.detached, *character.copies))
    return [carriers.get(index, joint.parent) for index, joint in enumerate(rig.joints)]


class ReparentedBody:
    """`skeleton` has all of the rig's bones. `joints` maps each of its joints to the rig's joint."""

    def __init__(self, rig: Skeleton, character: Character) -> None:
        self.rig, parents, rest = rig, body_parents(rig, character), rig.rest_to_armature
        self._moved = [joint for joint, parent in enumerate(parents) if parent != rig[joint].parent]
        self.joints = [OBJECT]
        for joint in self.joints:  # breadth first: the list grows as it is read
            self.joints += [child for child, parent in enumerate(parents) if parent == joint]
        self._in_body = np.argsort(self.joints).tolist()
        joints = [rig[OBJECT]]
        for joint in self.joints[1:]:
            joints.append(replace(rig[joint], parent=self._in_body[parents[joint]]))
            if joint in self._moved:
                to_parent = np.linalg.solve(rest[parents[joint]], rest[joint])
                # It inherits no scale: a carrier that stretches would shear it, which no channel can hold.
                joints[-1] = replace(
                    joints[-1],
                    rest_to_parent=to_parent,
                    inherit_scale="NONE",
                    inherit_rotation=True,
                    local_location=True,
                    connected=False,
                    limits=None,
                )
        self.skeleton = replace(rig, joints=tuple(joints))

    def to_body(self, keyed: Channels) -> Channels:
        """The body's channels for the pose that the rig's channels give."""
        poses = forward_kinematics(self.rig, keyed).bone_to_armature[:, self.joints]
        moved = [self._in_body[joint] for joint in self._moved]
        return _posed(self.skeleton, keyed.take(slice(None), self.joints), moved, poses)

    def to_rig(self, channels: Channels, near: Channels | None = None) -> Channels:
        """The inverse of `to_body`. Values that differ from `near` by rounding alone are taken from it."""
        poses = forward_kinematics(self.skeleton, channels).bone_to_armature[:, self._in_body]
        keyed = _posed(self.rig, channels.take(slice(None), self._in_body), self._moved, poses)
        if near is None:
            return keyed
        signs = np.where(np.einsum("fja,fja->fj", keyed.rotations, near.rotations) < 0, -1.0, 1.0)[..., None]
        pairs = (
            (keyed.locations, near.locations),
            (signs * keyed.rotations, near.rotations),
            (keyed.scales, near.scales),
        )
        locations, quaternions, scales = (np.where(np.abs(new - old) < _ROUNDING, old, new) for new, old in pairs)
        return Channels(locations, quaternions, scales, keyed.parent_to_world)


def _posed(skeleton: Skeleton, channels: Channels, joints: list[int], poses: Floats) -> Channels:
    """`channels`, with those of `joints` solved for the bone-to-armature `poses` (frames, all joints, 4, 4)."""
    locations, quaternions, scales = channels.locations.copy(), channels.rotations.copy(), channels.scales.copy()
    for joint in joints:
        parent, pose = skeleton[joint].parent, poses[:, joint, :3]
        spaces = inherit(skeleton[joint], poses[:, parent], skeleton.rest_to_armature[parent])
        axes = (
            inverses(spaces.rotation_space[:, :3, :3]) @ pose[..., :3] / np.maximum(spaces.extra_scale, TINY)[:, None]
        )
        offsets = pose[..., 3] - spaces.location_space[:, :3, 3]
        locations[:, joint] = np.einsum("fab,fb->fa", inverses(spaces.location_space[:, :3, :3]), offsets)
        locations[:, joint] *= skeleton.movable[joint]
        solved = rotations.from_matrix(axes)
        quaternions[:, joint] = rotations.continuous_signs(solved, quaternions[0, joint])
        scales[:, joint] = norm(axes.swapaxes(1, 2)) * np.where(determinants(axes) < 0, -1, 1)[:, None]
    return Channels(locations, quaternions, scales, channels.parent_to_world)
