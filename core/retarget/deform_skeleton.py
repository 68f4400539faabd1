"""A control rig's deforming bones as a plain skeleton, posed by its channels alone."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import OBJECT, Joint, Skeleton
from ..math import rotations
from ..math.arrays import Floats, dot, norm, unit

_COINCIDENT = 0.02  # of a bone's length; nearer points count as one


class DeformingBody:
    """`joints` maps each joint of `skeleton` to the rig's joint."""

    def __init__(self, rig: Skeleton, deforming: Collection[int]) -> None:
        parents = _infer_parents(rig, sorted(deforming))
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


def _infer_parents(rig: Skeleton, deforming: list[int]) -> dict[int, int]:
    """Each deforming bone's parent in the body. Generated rigs parent them to helpers, so the rest pose decides.

    The first choice is a bone whose tail is at this one's head, and the second one that coincides with an ancestor.
    """
    heads, directions = rig.rest_to_armature[:, :3, 3], rig.rest_to_armature[:, :3, 1]
    lengths = np.array([joint.length for joint in rig.joints])
    tails, candidates = heads + directions * lengths[:, None], np.array(deforming)
    parents = {joint: rig[joint].parent for joint in deforming if rig[joint].parent in deforming}

    def lineage(joint: int) -> list[int]:
        return [joint, *lineage(parents[joint])] if joint in parents else [joint]

    for joint in (joint for joint in deforming if joint not in parents):
        on_ancestors: list[int] = []
        for ancestor in reversed(rig.lineage(joint)[1:-1]):
            same_head = norm(heads[candidates] - heads[ancestor]) < _COINCIDENT * lengths[ancestor]
            parallel = directions[candidates] @ directions[ancestor] > 0.99
            on_ancestors += [ancestor] if ancestor in deforming else candidates[same_head & parallel].tolist()
        ends_here = candidates[norm(tails[candidates] - heads[joint]) < _COINCIDENT * lengths[joint]].tolist()
        ends_here.sort(key=lambda other: other not in on_ancestors)
        parents[joint] = next((other for other in (*ends_here, *on_ancestors) if joint not in lineage(other)), OBJECT)
    return parents
