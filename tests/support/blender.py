"""Setting up rigs, and asking Blender itself what they do."""

import json

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.scene.action.slots import Channelbag, playing
from motion_sculpt.scene.clip.source import read_playing
from motion_sculpt.scene.formats.importing import empty_file, open_clip
from motion_sculpt.scene.session import lifecycle

from . import clip_path

FEET = ["LeftFoot", "LeftToeBase", "RightFoot", "RightToeBase"]
WALKER_LEG = 0.84
ROUNDING = 1e-5
"""How far two solves of one problem may differ, in metres or radians. Edits are judged at 1e-3."""
_KEY_PROPERTIES = ("interpolation", "handle_left_type", "handle_right_type", "type", "easing")


def add_walker():
    bpy.ops.motion_sculpt.add_demo()
    return bpy.context.object


def load(name, *, true_rate=True, real=False):
    """The clip at `clip_path`. Without `true_rate` it is imported as the BVH importer's defaults have it."""
    if true_rate:
        rig, _ = open_clip(clip_path(name, real=real))
        bpy.context.view_layer.objects.active = rig
        return rig
    empty_file()
    bpy.ops.import_anim.bvh(filepath=str(clip_path(name, real=real)))
    return bpy.context.object


def clip_of(rig):
    bpy.context.view_layer.update()
    return read_playing(bpy.context, rig, None)


def motion_of(rig):
    return clip_of(rig).motion


def pull(bone="RightHand", frame=60, offset=(0, -0.2, 0.2), **settings):
    """One constraints edit, as recipe data."""
    goal = {"type": "position", "bone": bone, "frame": frame, "offset": [float(part) for part in offset]}
    return {"type": "constraints", "constraints": [goal], **settings}


def recipe(*edits):
    return {"version": 1, "edits": list(edits)}


def sculpt(rig, *edits):
    bpy.context.view_layer.update()
    return lifecycle.append_recipe(bpy.context, rig, parse_recipe(recipe(*edits)))


def saved_recipe(folder, *edits):
    (folder / "recipe.json").write_text(json.dumps(recipe(*edits)))
    return folder / "recipe.json"


def hand(rig, frame=60):
    return heads(rig, [frame], ["RightHand"])[0, 0]


def assert_pulled(rig, frame=60):
    """That one more pull of the hand works."""
    before = hand(rig, frame)
    assert sculpt(rig, pull(frame=frame)).edit_notes == []
    np.testing.assert_allclose(hand(rig, frame) - before, (0, -0.2, 0.2), atol=1e-3)


def refused(operator, message, **arguments):
    with pytest.raises(RuntimeError, match=message):
        operator(**arguments)


def reopened(path):
    """The active object, after saving the file and opening it again."""
    bpy.ops.wm.save_as_mainfile(filepath=str(path))
    bpy.ops.wm.open_mainfile(filepath=str(path))
    return bpy.context.view_layer.objects.active


def assert_saved_and_portable(rig, folder):
    """That the result is the same when the stack is reopened, and when its portable recipe is run afresh."""
    result, portable = heads(rig), api.recipe_of(rig, portable=True)
    rig = reopened(folder / "saved.blend")
    bpy.ops.motion_sculpt.recompute()
    np.testing.assert_allclose(heads(rig), result, atol=1e-5)
    api.revert(rig)
    sculpt(rig, *portable["edits"])
    np.testing.assert_allclose(heads(rig), result, atol=1e-3)


def stack(rig):
    return rig.animation_data.action.motion_sculpt


def matrices(rig, times, bones=None):
    """(times, bones, 4, 4): bone to world, as Blender evaluates it."""
    poses, flat = [], np.empty((len(rig.pose.bones), 4, 4), np.float32)
    picked = [rig.pose.bones.keys().index(name) for name in bones] if bones else slice(None)
    for time in times:
        bpy.context.scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        rig.pose.bones.foreach_get("matrix", flat.ravel())
        poses.append(np.array(rig.matrix_world) @ flat[picked].swapaxes(1, 2))
    return np.array(poses)


def heads(rig, times=None, bones=None):
    """(times, bones, 3). With no times, every frame of the action."""
    if times is None:
        first, last = playing(rig).frame_range()
        times = range(first, last + 1)
    return matrices(rig, times, bones)[..., :3, 3]


def keys(rig, action=None):
    return keys_in(Channelbag(action, playing(rig).slot) if action else playing(rig))


def keys_in(channelbag):
    """Everything about every key, read one at a time."""
    return {
        (fcurve.data_path, fcurve.array_index): [
            (*key.co, *key.handle_left, *key.handle_right, *(getattr(key, name) for name in _KEY_PROPERTIES))
            for key in fcurve.keyframe_points
        ]
        for fcurve in channelbag
    }


def key_difference(found, expected):
    """The largest difference between two sets of `keys`, in any key or handle.

    It is infinite if they differ in their curves, or in the number or the kind of their keys.
    """
    kinds = [{channel: [key[6:] for key in curve] for channel, curve in side.items()} for side in (found, expected)]
    if kinds[0] != kinds[1]:
        return np.inf
    numbers = [np.array([key[:6] for channel in found for key in side[channel]]) for side in (found, expected)]
    # Blender stores 32-bit floats, so above 1 the difference is relative.
    return (np.abs(numbers[0] - numbers[1]) / np.maximum(np.abs(numbers[1]), 1)).max()


def assert_same_but_for_rounding(found, expected):
    """For the `keys` of two solves, whose last bits depend on the BLAS kernel and on where arrays lie in memory."""
    difference = key_difference(found, expected)
    assert difference < ROUNDING, f"the keys differ by {difference:.2g}"


def fcurve(rig, path, index=0):
    return next(curve for curve in playing(rig) if (curve.data_path, curve.array_index) == (path, index))


def set_rotation_mode(rig, mode):
    """Key the same motion again in another rotation mode."""
    first, last = playing(rig).frame_range()
    poses = []
    for frame in range(first, last + 1):
        bpy.context.scene.frame_set(frame)
        poses.append([bone.matrix_basis.to_quaternion() for bone in rig.pose.bones])
    for curve in [curve for curve in playing(rig) if "rotation" in curve.data_path]:
        playing(rig).remove_fcurve(curve)
    for bone, turns in zip(rig.pose.bones, zip(*poses, strict=True), strict=True):
        bone.rotation_mode = mode
        for frame, turn in enumerate(turns, first):
            if mode == "AXIS_ANGLE":
                axis, angle = turn.to_axis_angle()
                bone.rotation_axis_angle = (angle, *axis)
            else:
                bone.rotation_euler = turn.to_euler(mode, bone.rotation_euler)
            bone.keyframe_insert("rotation_axis_angle" if mode == "AXIS_ANGLE" else "rotation_euler", frame=frame)
