"""Tells whether a repeating action makes a longer shot, which one of its cycles cannot stand for."""

import numpy as np
from bpy.types import Object, Scene

from ...core.kinematics.skeleton import OBJECT, Skeleton
from ...core.math.arrays import norm
from ..action.cycles import is_repeating
from ..action.slots import edited_strip, playing
from ..rig.armature import deforming_joints, evaluated_pose, evaluated_world_pose, step_through_frames

_SAMPLES = 12
_TOLERANCE = 5e-3  # of the body's size


def goes_on_differently(scene: Scene, rig: Object, skeleton: Skeleton, *, in_world: bool) -> bool:
    """Whether Cycles modifiers keep the rig moving up to the scene's end, in laps that are not all alike.

    Laps are alike if one rigid transform takes each to the next, as along a line or a circle at a steady speed.
    They are not if a parent takes the cycle round a bend, or if only some of the curves repeat.
    """
    channelbag = playing(rig)
    first, last = channelbag.frame_range()
    if scene.frame_end <= last or edited_strip(rig) or not any(map(is_repeating, channelbag)):
        return False
    frames = np.unique(np.linspace(first, scene.frame_end - (last - first), _SAMPLES).round())
    pose_of, joints = evaluated_world_pose if in_world else evaluated_pose, deforming_joints(rig, skeleton) or [OBJECT]
    earlier, later = (
        np.array([pose_of(rig, skeleton)[joints] for _ in step_through_frames(scene, times.tolist())])
        for times in (frames, frames + last - first)
    )
    lap = later[0, 0] @ np.linalg.pinv(earlier[0, 0])
    size = np.ptp(earlier[0, :, :3, 3], axis=0).max() or 1.0
    return bool(norm((lap @ earlier - later)[..., :3, 3]).max() > _TOLERANCE * size)
