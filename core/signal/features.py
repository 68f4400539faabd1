"""Describes each frame by numbers whose squared distance says how unlike two frames are."""

from functools import lru_cache

import numpy as np

from ..analysis.support import contact_flags
from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats, rotate_z
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.root_trajectory import RootTrajectory, root_trajectory
from .rotation_signals import RotationSignals

_NOISE_SECONDS = 1 / 60
_VELOCITY_SECONDS = 0.12  # a velocity counts as the distance that it covers in this time
_CONTACT = 0.15  # a foot planted in only one clip counts as this many leg lengths
_SHAPE_SECONDS = 1 / 30


def frame_features(own: Motion, other: Motion, cost: str) -> tuple[Floats, Floats]:
    """(frames, features) for two clips of one skeleton. Where they are and face plays no part."""
    if cost == "shape":
        return _shape_features(own, other)
    upright, ours = _own_features(own)
    return ours, ours if other is own else _pose_features(other, root_trajectory(other, upright))


def _body(motion: Motion) -> list[int]:
    """Trunk and limbs. Fingers and a face would outvote them."""
    anatomy = motion.anatomy
    ends = [limb.toe.joint if limb.toe else limb.end for limb in anatomy.limbs] or range(len(motion.skeleton))
    return motion.skeleton.with_ancestors([anatomy.root, *ends])


@lru_cache(maxsize=1)
def _own_features(motion: Motion) -> tuple[Floats, Floats]:
    """One clip is compared with another many times over."""
    trajectory = root_trajectory(motion)
    return trajectory.upright, _pose_features(motion, trajectory)


def _pose_features(motion: Motion, trajectory: RootTrajectory) -> Floats:
    """The joints' places and velocities as seen from the root, and the contacts."""
    kept = _body(motion)
    heads = forward_kinematics(motion.skeleton.part(kept), motion.channels.take(slice(None), kept)).heads
    heads = heads[:, kept.index(motion.anatomy.root) :]
    places = rotate_z(heads - trajectory.positions[:, None], -trajectory.heading) / motion.anatomy.leg_length
    places[:, 0, 2] = trajectory.positions[:, 2] / motion.anatomy.leg_length
    places = gaussian_smooth(places.reshape(len(motion), -1), _NOISE_SECONDS * motion.fps)
    velocities = np.gradient(places, axis=0) * motion.fps * _VELOCITY_SECONDS
    places[:, 2] = 0.0  # the root's height depends on the ground, but its rise and fall do not
    contacts = gaussian_smooth(contact_flags(motion).reshape(len(motion), -1), 2 * _NOISE_SECONDS * motion.fps)
    return np.concatenate([places, velocities, _CONTACT * contacts], axis=1)


def _shape_features(own: Motion, other: Motion) -> tuple[Floats, Floats]:
    """The paper's cost: the work of stretching and bending one joint angle's graph into the other's.

    Stretch is the difference in the lengths of segments, and bend that in the angles between them.
    Both are signed, which does what the paper's test for a peak against a trough does.
    """
    joints = [joint for joint in _body(own) if joint > own.anatomy.root]
    angles = RotationSignals(
        np.concatenate([own.channels.rotations[:, joints], other.channels.rotations[:, joints]])
    ).signals
    step = max(1.0, _SHAPE_SECONDS * own.fps)
    rises = [
        np.gradient(gaussian_smooth(part.reshape(len(part), -1), step), axis=0) for part in np.split(angles, [len(own)])
    ]
    # Time and angle are drawn to one scale: that at which a busy joint's graph rises at 45 degrees.
    usual = max(float(np.sqrt((np.concatenate(rises) ** 2).mean(axis=0)).max(initial=0.0)), 1e-9)
    features = []
    for slopes in (rise / usual for rise in rises):
        stretch = np.sign(slopes) * (np.hypot(1, slopes) - 1)
        bend = np.gradient(np.arctan(slopes), axis=0) * step
        features.append(np.concatenate([stretch, bend], axis=1))
    return features[0], features[1]
