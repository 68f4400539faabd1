"""Retargeting with the mouse, from another armature and from a file. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui


def position(rig, bone):
    return np.array(rig.matrix_world @ rig.pose.bones[bone].head)


def scenario():
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    yield from ui.click_button("motion_sculpt.add_demo")
    walker = bpy.context.object
    yield from ui.click_button("motion_sculpt.add_retarget_demo")
    troll = bpy.context.object
    yield from ui.look((0.8, 0, 0.9), 5, (80, 0, -25))
    button = yield from ui.find_button(bpy.ops.ui.copy_python_command_button, "MOTION_SCULPT_MT_retarget", 0.3)
    yield from ui.press("LEFTMOUSE", button)
    yield from ui.photograph("retarget-menu")
    yield from ui.press("ONE", button)  # the menu's first entry
    yield from ui.settle()
    record = ui.ours("scene.retarget.record").record_of(troll)
    assert record.armature == walker and position(troll, "hand.L")[2] < 0.8
    yield from ui.photograph("bone-match")

    box = yield from ui.find_property("keep_footprints", 0.2)
    yield from ui.press("LEFTMOUSE", box)
    yield from ui.settle()
    assert record.keep_footprints and abs(position(troll, "pelvis")[0]) < 0.2
    bpy.ops.ed.undo()
    yield from ui.settle()
    troll = bpy.data.objects["Troll"]
    assert abs(position(troll, "pelvis")[0] - 1.5) < 0.2

    field = yield from ui.find_property("pairs[4].source", 0.6)
    yield from ui.hover(field)
    yield from ui.press("BACK_SPACE", field)
    yield from ui.settle()
    pair = ui.ours("scene.retarget.record").record_of(troll).pairs[4]
    assert (pair.name, pair.is_stated, pair.used) == ("skull", True, "")

    clip = ui.OUT / "clips" / "stroll.bvh"
    ui.ours("api").save_clip(clip, bpy.data.objects["Mannequin"])
    bpy.data.batch_remove([bpy.data.objects["Mannequin"], bpy.data.objects["Mannequin Body"]])
    bpy.context.view_layer.objects.active = troll
    bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
    yield from ui.click_button("motion_sculpt.retarget")
    browser = next(area for area in ui.window().screen.areas if area.type == "FILE_BROWSER")
    browser.spaces[0].params.directory, browser.spaces[0].params.filename = bytes(clip.parent), clip.name
    yield from ui.photograph("retarget-file")
    middle = (browser.x + browser.width / 2, browser.y + browser.height / 2)
    yield from ui.hover(middle)
    yield from ui.press("RET", middle)
    yield from ui.until(lambda: troll.animation_data.action.name == "stroll Sculpted", "the file's clip")


ui.run(scenario())
