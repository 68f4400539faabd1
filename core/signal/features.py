"""The cost functions of DTW, as a feature vector for each frame. The cost is the squared distance between two."""

from functools import lru_cache

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats, rotate_z
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.root_trajectory import RootTrajectory, root_trajectory
from .rotation_signals import RotationSignals
from .tuning import TUNING


def frame_features(motion: Motion, other: Motion, cost: str) -> tuple[Floats, Floats]:
    """(frames, features) for two clips of one skeleton, whatever their position and heading."""
    if cost == "shape":
        return _shape_features(motion, other)
    upright, features = _upright_and_features(motion)
    return features, features if other is motion else _pose_features(other, root_trajectory(other, upright))


def _body_joints(motion: Motion) -> list[int]:
    """The trunk and limbs. Fingers and a face are left out, since their many joints would dominate the cost."""
    ends = [limb.toe.joint if limb.toe else limb.end for limb in motion.character.limbs] or range(len(motion.skeleton))
    return motion.skeleton.with_ancestors([motion.character.root, *ends])


@lru_cache(maxsize=1)  # refinement compares one clip with many retimings of the other
def _upright_and_features(motion: Motion) -> tuple[Floats, Floats]:
    trajectory = root_trajectory(motion)
    return trajectory.upright, _pose_features(motion, trajectory)


def _pose_features(motion: Motion, trajectory: RootTrajectory) -> Floats:
    """The joints' positions and velocities relative to the root and its heading, in leg lengths, and the contacts."""
    joints, smoothing = _body_joints(motion), TUNING.pose_smoothing_seconds * motion.fps
    heads = forward_kinematics(motion.skeleton.part(joints), motion.channels.take(slice(None), joints)).heads
    heads = heads[:, joints.index(motion.character.root) :]
    positions = rotate_z(heads - trajectory.positions[:, None], -trajectory.heading) / motion.leg_length
    positions[:, 0, 2] = trajectory.positions[:, 2] / motion.leg_length
    positions = gaussian_smooth(positions.reshape(len(motion), -1), smoothing)
    velocities = np.gradient(positions, axis=0) * motion.fps * TUNING.velocity_seconds
    positions[:, 2] = 0.0  # the root's height depends on the ground, so only its vertical velocity counts
    contacts = gaussian_smooth(contact_flags(motion).reshape(len(motion), -1), 2 * smoothing)
    return np.concatenate([positions, velocities, TUNING.contact_weight * contacts], axis=1)


def _shape_features(motion: Motion, other: Motion) -> tuple[Floats, Floats]:
    """Section 3.2.1's cost, after Sederberg: the work of deforming each joint angle's graph into the other clip's."""
    joints = [joint for joint in _body_joints(motion) if joint > motion.character.root]
    quaternions = np.concatenate([motion.channels.rotations[:, joints], other.channels.rotations[:, joints]])
    angles = np.split(RotationSignals(quaternions).signals, [len(motion)])
    smoothing = max(1.0, TUNING.shape_smoothing_seconds * motion.fps)
    first, second = (np.gradient(gaussian_smooth(part.reshape(len(part), -1), smoothing), axis=0) for part in angles)
    # Angle is scaled against time so that the busiest joint's graph has a root-mean-square gradient of 1.
    scale = max(float(np.sqrt((np.concatenate([first, second]) ** 2).mean(axis=0)).max(initial=0.0)), 1e-9)
    return _stretching_and_bending(first / scale, smoothing), _stretching_and_bending(second / scale, smoothing)


def _stretching_and_bending(gradients: Floats, span: float) -> Floats:
    """Figure 10's terms: the lengths of a graph's segments, and the angles through which it turns in `span` frames.

    Both are signed, which replaces the paper's check for a maximum matched with a minimum.
    """
    stretching = np.sign(gradients) * (np.hypot(1, gradients) - 1)
    bending = np.gradient(np.arctan(gradients), axis=0) * span
    return np.concatenate([stretching, bending], axis=1)
