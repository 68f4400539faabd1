"""Frozen. The hierarchy of a control rig's deforming bones, inferred from its rest pose."""

import numpy as np

from ...kinematics.skeleton import OBJECT, Skeleton
from ...math.arrays import norm

_COINCIDENT = 0.02  # of a bone's length; nearer points count as one


def infer_parents(rig: Skeleton, deforming: list[int]) -> dict[int, int]:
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
