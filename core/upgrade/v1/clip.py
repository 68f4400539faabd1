"""Frozen. Turns bare channels into the `Motion` that version 1 saw."""

from dataclasses import replace

import numpy as np

from ...analysis.gait import sole_paths
from ...analysis.loops import find_seam
from ...kinematics.channels import Channels
from ...kinematics.forward_kinematics import forward_kinematics
from ...kinematics.skeleton import Skeleton
from ...math import rotations
from ...math.arrays import norm
from ...model.motion import Motion
from .body import find_anatomy
from .contact_detection import find_contacts, moves_in_place
from .limbs import BodyTree
from .rate import guess_frame_rate, typical_swing
from .treadmill_contacts import treadmill_contacts

_MIN_T_POSE_JUMP = 0.02  # as a fraction of the body's longest path
_T_POSE_PERCENTILE = 66  # of the joints' jumps


def analyse(
    skeleton: Skeleton, channels: Channels, first_frame: int, scene_fps: float, known_fps: float | None
) -> Motion:
    if _starts_with_t_pose(skeleton, channels):
        channels, first_frame = channels.take(slice(1, None)), first_frame + 1
    body = find_anatomy(skeleton, channels)
    character = body.as_character(skeleton)
    motion = Motion(skeleton, channels, first_frame, known_fps or scene_fps, character, body.leg_length, body.floor)
    if not character.legs:
        return motion

    soles = sole_paths(motion)
    heels = np.array([sole.positions for sole in soles if sole.is_leg and sole.part == "heel"])
    swing_speed, swing_frames = typical_swing(heels)
    motion = replace(motion, fps=known_fps or guess_frame_rate(swing_frames, scene_fps), seam=find_seam(motion))
    if moves_in_place(motion, soles):
        return replace(motion, contacts=treadmill_contacts(motion))
    contacts = find_contacts(soles, body.floor / body.leg_length, swing_speed, motion.fps, first_frame)
    return replace(motion, contacts=tuple(contacts))


def _starts_with_t_pose(skeleton: Skeleton, channels: Channels) -> bool:
    if len(channels) < 4 or len(skeleton) < 2:
        return False
    opening = channels.take(slice(8))
    heads = forward_kinematics(skeleton, opening).heads
    tree = BodyTree(skeleton, heads[1:])
    joints = skeleton.with_ancestors(branch.joints[-1] for branch in tree.branches())[1:] or range(1, len(skeleton))
    jump, _, *later = np.percentile(norm(np.diff(heads[:, joints], 2, axis=0)), _T_POSE_PERCENTILE, axis=1)
    if jump < max(_MIN_T_POSE_JUMP * tree.size, 3 * np.median(later or [0.0])):
        return False
    first_angle, second_angle = norm(rotations.to_vector(opening.rotations[:2, 1:])).mean(axis=1)
    return bool(first_angle < second_angle)
