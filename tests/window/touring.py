"""The toolbar, the menus and the dialogs, as a new user meets them. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import head, rig, stack


def use_tool(name):
    with ui.in_viewport():
        bpy.ops.wm.tool_set_by_id(name=name)
    yield from ui.settle()


def pull_with_the_tool():
    yield from use_tool("motion_sculpt.pull")
    before = head("RightForeArm")
    end = ui.on_screen(before + np.array([0, 0, 0.15]))
    yield from ui.pull(ui.on_screen(before), end)
    yield from ui.photograph("pull-tool")
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    assert stack().edits[0].constraints.constraints[0].position.bone == "RightForeArm"
    assert head("RightForeArm")[2] > before[2] + 0.1


def apply_to_another_action():
    stack().source.copy().name = "Stroll"
    revert = yield from ui.find_button(bpy.ops.ui.copy_python_command_button, "motion_sculpt.revert(", 0.45)
    yield from ui.click(menu := revert + np.array([70, 0]))
    yield from ui.photograph("recipe-menu")
    yield from ui.press("A", menu)
    yield from ui.photograph("apply-to-actions")
    yield from ui.press("RET", (800, 500))
    yield from ui.until(lambda: "Stroll Sculpted" in bpy.data.actions, "the other action to be sculpted")


def look_at_the_menus():
    at = ui.on_screen((0, 2, 1.9))
    for name in ("VIEW3D_MT_pose", "MOTION_SCULPT_MT_tools"):
        yield from ui.hover(at)
        with ui.in_viewport():
            bpy.ops.wm.call_menu(name=name)
        yield from ui.photograph(name)
        yield from ui.press("ESC", at)


def scenario():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.open_sidebar()
    yield from ui.photograph("first-sight")
    yield from ui.click_button("motion_sculpt.add_demo")
    yield from ui.look((0, 0.3, 0.8), 4.6)
    with ui.in_viewport():
        bpy.ops.object.mode_set(mode="POSE")
    yield from pull_with_the_tool()
    yield from apply_to_another_action()
    yield from look_at_the_menus()
    yield from use_tool("motion_sculpt.path")
    yield from ui.look((0, 0, 0.6), 8)
    yield from ui.hover(at := ui.on_screen((0, 2, 2)))
    yield from ui.press("LEFTMOUSE", at)
    yield from ui.until(lambda: stack().edits[-1].type == "path", "the path edit")
    bpy.context.preferences.view.ui_scale = 1.3
    bpy.context.preferences.themes[0].user_interface.gizmo_primary = 1, 0.3, 1
    yield from ui.photograph("scaled-and-themed")
    assert rig().mode == "POSE"


ui.run(scenario())
