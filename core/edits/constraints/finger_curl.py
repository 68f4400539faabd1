"""Closes a hand's fingers on a prop: from the rest pose, each joint in turn bends until the finger touches."""

from dataclasses import dataclass

import numpy as np

from ...kinematics.skeleton import Skeleton
from ...math import rotations
from ...math.arrays import Floats, cross, edge_means, unit
from ...math.triangle_mesh import TriangleMesh
from ...model.palm import Palm


@dataclass(frozen=True)
class CurlTuning:
    finger_range: tuple[float, float] = (-30.0, 70.0)  # degrees from the rest pose, for each joint
    thumb_range: tuple[float, float] = (-50.0, 25.0)
    steps: int = 51
    radius: float = 0.5  # a finger's, as a fraction of the palm's depth
    tip_length: float = 0.8  # of the segment before it; an imported bone's own length is only a guess


TUNING = CurlTuning()


def curl_fingers(
    skeleton: Skeleton, palm: Palm, mesh: TriangleMesh, point: Floats, axes: Floats, palm_length: float
) -> dict[int, Floats]:
    """A quaternion for each finger joint. In the mesh's space, the palm is at `point` with these `axes` and length."""
    scale = palm_length / palm.length

    def distance(points: Floats) -> Floats:
        """From points (count, 3) to the mesh, in the hand's space. Beyond an open sheet it is negative."""
        distances, gradients = mesh.signed_distance(point + scale * (points - palm.centre) @ palm.axes.T @ axes)
        return np.asarray(distances / scale * (1 if mesh.has_inside else np.where(gradients @ axes[1] > 0.5, -1, 1)))

    rest_to_hand, curled = np.linalg.inv(skeleton.rest_to_armature[palm.joint]) @ skeleton.rest_to_armature, {}
    for name, joints in palm.fingers:
        chain = rest_to_hand[list(joints), :3, 3]
        chain = np.vstack([chain, chain[-1] + TUNING.tip_length * (chain[-1] - chain[-2])])
        axis = unit(cross(chain[-1] - chain[0], palm.axes[1]))
        angles = np.radians(np.linspace(*TUNING.thumb_range if name == "thumb" else TUNING.finger_range, TUNING.steps))
        matrices = rotations.to_matrix(rotations.from_vector(angles[:, None] * axis))
        for index, joint in enumerate(joints):
            swept = chain[index] + np.einsum("aij,pj->pai", matrices, chain[index:] - chain[index])
            probes = np.concatenate([swept[1:], edge_means(swept)])
            gaps = distance(probes.reshape(-1, 3)).reshape(len(probes), -1).min(axis=0)
            step = _last_clear(gaps - TUNING.radius * palm.depth)
            chain[index:] = swept[:, step]
            curled[joint] = rotations.from_vector(angles[step] * unit(axis @ rest_to_hand[joint, :3, :3]))
    return curled


def _last_clear(gaps: Floats) -> int:
    """The last step of the first run without overlap, or else the step with the least overlap."""
    clear = gaps >= min(0.0, gaps.max() - 1e-9)
    first = int(np.argmax(clear))
    return first + int(np.argmin(np.append(clear[first:], False))) - 1
