"""A control rig's deforming bones as a plain skeleton, posed by its channels alone."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import OBJECT, Joint, Skeleton
from ..math import rotations
from ..math.arrays import Floats, dot, unit
from ..model.character import Character
from .reparented_body import body_parents


class DeformingBody:
    """`joints` maps each joint of `skeleton` to the rig's joint."""

    def __init__(self, rig: Skeleton, parents: Mapping[int, int]) -> None:
        """`parents` gives the parent in the body of each of the rig's joints that is kept."""
        self.joints = [OBJECT]
        for joint in self.joints:  # breadth first: the list grows as it is read
            self.joints += [child for child, parent in parents.items() if parent == joint]
        joints = [rig[OBJECT]]
        for joint in self.joints[1:]:
            rest_to_parent = np.linalg.solve(rig.rest_to_armature[parents[joint]], rig.rest_to_armature[joint])
            joints.append(Joint(rig[joint].name, self.joints.index(parents[joint]), rest_to_parent, rig[joint].length))
        self.skeleton = replace(rig, joints=tuple(joints))

    def channels(self, bone_to_armature: Floats, keyed: Channels) -> Channels:
        """The channels that give the rig's evaluated pose, without stretch. The object's are copied from `keyed`."""
        poses = orthonormalize(bone_to_armature[:, self.joints])
        parents = poses[:, [max(joint.parent, OBJECT) for joint in self.skeleton.joints]]
        local = np.linalg.solve(parents @ np.array([joint.rest_to_parent for joint in self.skeleton.joints]), poses)
        quaternions = rotations.from_matrix(local[..., :3, :3].reshape(-1, 3, 3)).reshape(*local.shape[:2], 4)
        locations, scales = local[..., :3, 3], np.ones((*local.shape[:2], 3))
        for array, source in ((locations, keyed.locations), (quaternions, keyed.rotations), (scales, keyed.scales)):
            array[:, OBJECT] = source[:, OBJECT]
        quaternions = rotations.continuous_signs(quaternions, quaternions[0])
        return Channels(locations, quaternions, scales, keyed.parent_to_world)


def orthonormalize(matrices: Floats) -> Floats:
    """Gram-Schmidt on the axes of transforms (..., 4, 4). Y, along the bone, keeps its direction."""
    y = unit(matrices[..., :3, 1])
    x = unit(matrices[..., :3, 0] - y * dot(matrices[..., :3, 0], y)[..., None])
    result = matrices.copy()
    result[..., :3, :3] = np.stack([x, y, np.cross(x, y)], axis=-1)
    return result


def kept_parents(rig: Skeleton, deforming: Collection[int], character: Character) -> dict[int, int]:
    """For each bone that deforms or has a role in the character, the nearest such bone above it, or the object."""
    parents = body_parents(rig, character)
    kept = {
        OBJECT,
        character.root,
        character.root_bone or OBJECT,
        *deforming,
        *(capsule.joint for capsule in character.capsules),
    }
    kept.update(character.spine, character.neck, *(limb.joints for limb in character.limbs))

    def nearest(joint: int) -> int:
        return joint if joint in kept else nearest(parents[joint])

    return {joint: nearest(parents[joint]) for joint in sorted(kept - {OBJECT})}
