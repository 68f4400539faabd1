"""The deforming bones as a skeleton of their own, which its channels alone pose."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import OBJECT, Joint, Skeleton
from ..math import rotations
from ..math.arrays import Floats, dot, norm, unit

_TOUCHING = 0.02  # of a bone's length


class DeformingBody:
    """`joints` gives the rig's joint for each of `skeleton`'s."""

    def __init__(self, rig: Skeleton, deforming: Collection[int]) -> None:
        parents = _parents(rig, sorted(deforming))
        self.joints = [OBJECT]
        for joint in self.joints:
            self.joints += [child for child, parent in parents.items() if parent == joint]
        rest, joints = rig.rest_to_armature, [rig[OBJECT]]
        for joint in self.joints[1:]:
            to_parent = np.linalg.solve(rest[parents[joint]], rest[joint])
            joints.append(Joint(rig[joint].name, self.joints.index(parents[joint]), to_parent, rig[joint].length))
        self.skeleton = replace(rig, joints=tuple(joints))

    def channels(self, matrices: Floats, own: Channels) -> Channels:
        """The channels that give this evaluated pose, without any stretch. The object's are the rig's `own`."""
        poses = rigid(matrices[:, self.joints])
        parents = poses[:, [max(joint.parent, OBJECT) for joint in self.skeleton.joints]]
        local = np.linalg.solve(parents @ np.array([joint.rest_to_parent for joint in self.skeleton.joints]), poses)
        quaternions = rotations.from_axes(local[..., :3, :3].reshape(-1, 3, 3)).reshape(*local.shape[:2], 4)
        locations, scales = local[..., :3, 3], np.ones((*local.shape[:2], 3))
        for array, source in ((locations, own.locations), (quaternions, own.rotations), (scales, own.scales)):
            array[:, OBJECT] = source[:, OBJECT]
        return Channels(locations, rotations.continuous_signs(quaternions, quaternions[0]), scales, own.parent_to_world)


def rigid(matrices: Floats) -> Floats:
    """The same transforms with square axes of length 1. Y, along the bone, keeps its direction."""
    along = unit(matrices[..., :3, 1])
    across = unit(matrices[..., :3, 0] - along * dot(matrices[..., :3, 0], along)[..., None])
    result = matrices.copy()
    result[..., :3, :3] = np.stack([across, along, np.cross(across, along)], axis=-1)
    return result


def _parents(rig: Skeleton, deforming: list[int]) -> dict[int, int]:
    """Generated rigs hang deforming bones from helpers, so the body's own tree is found from where they lie."""
    heads, along = rig.rest_to_armature[:, :3, 3], rig.rest_to_armature[:, :3, 1]
    lengths = np.array([joint.length for joint in rig.joints])
    tails, candidates = heads + along * lengths[:, None], np.array(deforming)
    parents = {joint: rig[joint].parent for joint in deforming if rig[joint].parent in deforming}

    def above(joint: int) -> list[int]:
        return [joint, *above(parents[joint])] if joint in parents else [joint]

    for joint in (joint for joint in deforming if joint not in parents):
        options: list[int] = []
        for ancestor in reversed(rig.lineage(joint)[1:-1]):
            alike = (norm(heads[candidates] - heads[ancestor]) < _TOUCHING * lengths[ancestor]) & (
                along[candidates] @ along[ancestor] > 0.99
            )
            options += [ancestor] if ancestor in deforming else candidates[alike].tolist()
        ends_here = candidates[norm(tails[candidates] - heads[joint]) < _TOUCHING * lengths[joint]].tolist()
        ends_here.sort(key=lambda other: other not in options)
        parents[joint] = next((other for other in (*ends_here, *options) if joint not in above(other)), OBJECT)
    return parents
