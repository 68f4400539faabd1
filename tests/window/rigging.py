"""A rig with IK legs, a baked copy and root motion, with the mouse. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import FEET, LEG, head, played, rig, stack


def dragged(bone, offset):
    start = ui.on_screen(head(bone))
    end = ui.on_screen(head(bone) + offset)
    yield from ui.pull(start, end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    yield from ui.settle()


def with_ik_legs():
    """Each foot follows a new control, which is keyed where the foot was."""
    sides, scene = ("Left", "Right"), bpy.context.scene
    paths = played([f"{side}Foot" for side in sides])
    bpy.ops.object.mode_set(mode="EDIT")
    for side in sides:
        rig().data.edit_bones.new(f"{side}Target").tail = (0, 0.2, 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    for side, path in zip(sides, paths.swapaxes(0, 1), strict=True):
        control = rig().pose.bones[f"{side}Target"]
        for frame, place in enumerate(path, scene.frame_start):
            control.location = place
            control.keyframe_insert("location", frame=frame)
        solver = rig().pose.bones[f"{side}Leg"].constraints.new("IK")
        solver.target, solver.subtarget, solver.chain_count = rig(), control.name, 2


def scenario():
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.motion_sculpt.add_demo()
    with_ik_legs()
    bpy.context.scene.frame_set(48)
    yield from ui.look(head("Hips"), 4, (76, 0, -35))
    yield from ui.click_button("motion_sculpt.start")
    assert stack().through_controls

    feet, hips = played(FEET), head("Hips")
    yield from dragged("Hips", (0, 0, -0.1))
    standing = feet[..., 2] < feet[..., 2].min(axis=0) + 0.002
    assert head("Hips")[2] < hips[2] - 0.08 and np.abs(played(FEET) - feet)[standing].max() < 2e-3 * LEG
    yield from ui.photograph("control-rig")

    rig().pose.bones["RightArm"].constraints.new("LIMIT_ROTATION").use_limit_x = True
    yield from ui.settle()
    yield from dragged("RightHand", (0, -0.2, 0.3))
    yield from ui.photograph("misfit")
    yield from ui.click_button("motion_sculpt.baked_copy")
    assert bpy.context.object.name == "Mannequin Baked"
    yield from ui.photograph("baked-copy")

    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.motion_sculpt.add_demo()
    bpy.ops.motion_sculpt.start()
    bpy.ops.motion_sculpt.add_edit(type="root_motion")
    yield from ui.look((0, 0, 0.8), 5)
    menu = yield from ui.find_property("root_motion.mode")
    yield from ui.send("WHEELDOWNMOUSE", "PRESS", menu, ctrl=True)
    yield from ui.settle()
    assert stack().edits[0].root_motion.mode == "remove" and np.ptp(played(["Hips"]), axis=0).max() < 0.2 * LEG
    yield from ui.look(head("Hips"), 4)
    yield from ui.photograph("root-motion")


ui.run(scenario())
