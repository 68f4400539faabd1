"""The demo character, as the window scenarios see it. This file runs inside Blender."""

import bpy
import numpy as np

FEET = ("LeftFoot", "LeftToeBase", "RightFoot", "RightToeBase")
LEG = 0.84
ROUNDING = 1e-5  # how far two solves of one problem may differ


def rig():
    return bpy.data.objects["Mannequin"]


def stack():
    return rig().animation_data.action.motion_sculpt


def head(bone):
    return np.array(rig().matrix_world @ rig().pose.bones[bone].head)


def axes(bone):
    return (rig().matrix_world @ rig().pose.bones[bone].matrix).to_quaternion()


def degrees_between(first, second):
    return np.degrees(2 * np.arccos(min(abs(first.dot(second)), 1)))


def edit_types():
    return [edit.type for edit in stack().edits]


def played(bones):
    """(frames, bones, 3), as Blender evaluates them."""
    scene, poses = bpy.context.scene, []
    now = scene.frame_current
    for frame in range(scene.frame_start, scene.frame_end + 1):
        scene.frame_set(frame)
        poses.append([head(bone) for bone in bones])
    scene.frame_set(now)
    return np.array(poses)


def keys(action=None):
    action = action or rig().animation_data.action
    holder = action.layers[0].strips[0].channelbags[0] if bpy.app.version >= (4, 4) else action
    return {(c.data_path, c.array_index): [tuple(key.co) for key in c.keyframe_points] for c in holder.fcurves}


def keys_match(expected):
    """Whether the action's keys equal `expected`, to within rounding."""
    found = keys()
    return found.keys() == expected.keys() and all(
        len(points) == len(expected[channel]) and np.allclose(points, expected[channel], rtol=0, atol=ROUNDING)
        for channel, points in found.items()
    )
