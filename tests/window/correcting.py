"""The Character panel, with the mouse. This file runs inside Blender."""

import json
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import head, keys, keys_match, rig, stack


def correction():
    return json.loads(rig().motion_sculpt_correction or "{}")


def fields():
    return bpy.context.scene.motion_sculpt_fields


def click(at, **modifiers):
    yield from ui.hover(at)
    yield from ui.press("LEFTMOUSE", at, **modifiers)
    yield from ui.settle()


def undo(**modifiers):
    yield from ui.hover((400, 400))
    yield from ui.press("Z", (400, 400), ctrl=True, **modifiers)
    yield from ui.settle()


def type_into(at, text):
    yield from click(at)
    for letter in text:
        yield from ui.send(letter.upper(), "PRESS", at, unicode=letter)
    yield from ui.press("RET", at)
    yield from ui.settle()


def open_only_the_character_panel():
    """A header is no button, so click upwards from the empty foot of the sidebar until the panel is drawn."""
    draws, sidebar = ui.calls_of(ui.ours("panels.character"), "shown_character"), ui.region("UI")
    yield from ui.settle()
    for y in range(sidebar.y + 20, sidebar.y + sidebar.height, 17):
        yield from click((sidebar.x + 0.4 * sidebar.width, y))
        if draws:
            yield from click((sidebar.x + 0.4 * sidebar.width, y), ctrl=True)  # closes the others
            return
    raise AssertionError("The sidebar has no Character panel")


def pick_bones():
    tail = yield from ui.find_property("fields.tail")
    yield from type_into(tail, "LeftFoot")
    assert correction() == {} and fields().tail == ""
    yield from ui.photograph("character-refusal")

    at = yield from ui.find_property("fields.head")
    yield from type_into(at, "Neck")
    assert correction()["roles"] == {"head": "Neck"}
    yield from undo()
    assert correction() == {} and fields().head == "Head"
    yield from undo(shift=True)
    assert fields().head == "Neck"
    yield from ui.click_button("motion_sculpt.reset_role", 0.82)
    assert correction() == {}

    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.ed.undo_push()
    at = yield from ui.find_property("fields.head")
    icon = (ui.region("UI").x + 0.74 * ui.region("UI").width, at[1])
    yield from click(icon)  # clears the field, and then becomes the eyedropper
    assert correction()["roles"] == {"head": None}
    yield from ui.photograph("character-cleared")
    rig().data.bones.active = rig().data.bones["Head"]
    yield from click(icon)  # the button for the active bone has moved here, to make room for the mark
    assert correction()["roles"] == {"head": "Head"}
    bpy.ops.object.mode_set(mode="OBJECT")


def change_the_rig():
    rig().data.bones["Head"].name = "Skull"
    yield from ui.settle()
    assert fields().head == "Skull"
    bpy.ops.object.mode_set(mode="EDIT")
    yield from ui.settle()
    rig().data.edit_bones.remove(rig().data.edit_bones["Skull"])
    bpy.ops.object.mode_set(mode="OBJECT")
    yield from ui.settle()
    assert "no longer fits" in ui.ours("scene.editing.character_status").shown_character(bpy.context).error
    yield from ui.photograph("character-misfit")
    yield from ui.click_button("motion_sculpt.reset_character", 0.7)
    assert correction() == {} and fields().head not in ("Head", "Skull")


def resize_a_capsule():
    bpy.ops.motion_sculpt.foot_lock()
    bpy.ops.ed.undo_push()
    sidebar, before = ui.region("UI"), keys()
    margin = (sidebar.x + 30, sidebar.y + 200)
    yield from ui.settle()
    yield from ui.hover(margin)
    for _ in range(3):
        yield from ui.press("PAGE_DOWN", margin)
    slider = yield from ui.find_property("fields.radius")
    yield from click(slider + np.array([0, 80]))
    assert bpy.context.window_manager.motion_sculpt_capsule >= 0

    # Time stands still for the pause that ends a slider's move, however slowly this machine draws.
    handlers, solves = ui.ours("scene.session.handlers"), ui.calls_of(ui.ours("scene.session.session").Session, "show")
    is_dragging, handlers.is_dragging = handlers.is_dragging, lambda _context: True
    yield from ui.pull(slider, slider + np.array([60, 0]))
    assert fields().radius > 1.1 and not solves
    yield from ui.photograph("character-capsule")
    yield from ui.send("LEFTMOUSE", "RELEASE", slider + np.array([60, 0]))
    handlers.is_dragging = is_dragging
    yield from ui.settle()
    assert len(solves) == 1 and stack().written != "draft"
    resized = correction()
    yield from undo()
    assert correction() == {} and keys_match(before)
    yield from undo(shift=True)
    assert correction() == resized and stack().written != "draft"


def scenario():
    yield from ui.open_sidebar()
    bpy.data.batch_remove(bpy.data.objects)
    bpy.ops.motion_sculpt.add_demo()
    bpy.context.scene.frame_set(48)
    bpy.ops.ed.undo_push()
    yield from ui.look(head("Hips"), 3.5, (80, 0, -35))
    yield from open_only_the_character_panel()
    drawn = ui.calls_of(ui.ours("gizmos.overlay"), "character_strokes")
    toggle = yield from ui.find_property("motion_sculpt_show_character", 0.3)
    assert fields().left_foot == "LeftFoot" and not drawn
    yield from click(toggle)
    assert drawn
    yield from ui.photograph("character")

    reads = ui.calls_of(ui.ours("scene.editing.character_status"), "check")
    for _ in range(10):
        ui.viewport().tag_redraw()
        yield from ui.settle()
    assert not reads

    yield from ui.click_button("motion_sculpt.swap_sides")
    assert fields().left_foot == "RightFoot"
    yield from undo()
    assert fields().left_foot == "LeftFoot"
    yield from pick_bones()
    yield from change_the_rig()
    yield from resize_a_capsule()


ui.run(scenario())
