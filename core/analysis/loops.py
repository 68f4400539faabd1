"""Detects whether a clip loops."""

from dataclasses import dataclass

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats, norm, rotate_z
from ..model.motion import Motion
from ..model.root_trajectory import heading_change


@dataclass(frozen=True)
class LoopDetectionTuning:
    min_frames: int = 6
    sampled_frames: int = 16  # to see whether the clip moves at all
    min_movement: float = 3e-3  # leg lengths; a stiller clip is a pose, not a loop
    same_pose_distance: float = 1e-3  # leg lengths, RMS over the limbs' joints
    same_pose_fraction: float = 0.2  # of one frame's movement; the larger of these two tolerances applies
    next_pose_fraction: float = 0.35  # of one frame's movement; the error allowed in extrapolating the last frame


TUNING = LoopDetectionTuning()


def find_seam(motion: Motion) -> int | None:
    """0 if the last frame repeats the first pose, 1 if the frame after it would, and None if the clip is no loop."""
    if len(motion) < TUNING.min_frames or not motion.character.legs:
        return None
    rows = np.concatenate([[0, 1, -2, -1], np.linspace(0, len(motion) - 1, TUNING.sampled_frames).astype(int)])
    pose = forward_kinematics(motion.skeleton, motion.channels.take(rows))
    root, joints = motion.character.root, [joint for limb in motion.character.limbs for joint in limb.joints]
    offsets = (pose.heads[:, joints] - pose.heads[:, root, None]) / motion.leg_length
    offsets[2:4] = rotate_z(offsets[2:4], np.full(2, -heading_change(*pose.bone_to_world[[0, 3], root, :3, :3])))
    first, second, before_last, last = offsets[:4]
    if norm(offsets[4:] - first).max() < TUNING.min_movement:
        return None
    velocity = (second - first + last - before_last) / 2
    if _rms(first - last) < max(TUNING.same_pose_distance, TUNING.same_pose_fraction * _rms(velocity)):
        return 0
    return 1 if _rms(first - last - velocity) < TUNING.next_pose_fraction * _rms(velocity) else None


def _rms(vectors: Floats) -> float:
    return float(np.sqrt(np.mean(vectors**2) * 3))
