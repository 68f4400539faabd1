"""An animator's first minutes, with the mouse. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import FEET, LEG, head, keys, keys_match, played, rig, stack


def constraints():
    return stack().edits[0].constraints.constraints


def begin():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.open_sidebar()
    yield from ui.photograph("nothing_selected")
    yield from ui.click_button("motion_sculpt.add_demo")
    yield from ui.look((0, -0.3, 0.8), 5.2)
    yield from ui.click_button("motion_sculpt.start")
    assert stack().source.name == "Walk"
    yield from ui.photograph("started")


def pull_hand(source):
    feet, hips = played(FEET), head("Hips")
    start = ui.on_screen(head("RightHand"))
    end = start + np.array([130, 130])
    yield from ui.pull(start, end)
    assert not keys_match(source), "the action changes while the mouse is still down"
    assert not stack().edits
    yield from ui.photograph("dragging")
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    assert constraints()[0].position.bone == "RightHand"
    assert np.linalg.norm(ui.on_screen(head("RightHand")) - end) < 2, "the hand is under the mouse"
    assert np.linalg.norm(head("Hips") - hips) > 0.005 * LEG, "the body follows"
    assert np.linalg.norm(played(FEET) - feet, axis=-1)[feet[..., 2] < 0.1].max() < 0.002 * LEG
    yield from ui.photograph("released")


def cancel(key):
    before, offset = keys(), constraints()[0].position.offset.copy()
    start = ui.on_screen(head("RightHand"))
    end = start + np.array([330, 60])
    yield from ui.pull(start, end)
    assert not keys_match(before)
    yield from ui.photograph("out_of_reach")
    yield from ui.press("Z", end, ctrl=True)  # an undo in mid-drag is ignored
    yield from ui.press(key, end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    assert keys_match(before)
    assert len(constraints()) == 1
    assert constraints()[0].position.offset == offset


def undo_and_redo(source):
    edited, at = keys(), ui.on_screen((0, 2, 1.5))
    yield from ui.hover(at)
    yield from ui.press("Z", at, ctrl=True)
    assert keys() == source
    assert not stack().edits
    yield from ui.photograph("undone")
    yield from ui.press("Z", at, ctrl=True, shift=True)
    assert keys() == edited
    assert len(constraints()) == 1


def move_footprint():
    toes = played(["RightToeBase"])[:, 0]
    frame = bpy.context.scene.frame_current + 17
    place = toes[frame - 1] * (1, 1, 0)
    assert toes[frame - 1, 2] < 0.03, "that foot is planted"
    end = ui.on_screen(place + np.array([-0.15, -0.05, 0]))
    yield from ui.pull(ui.on_screen(place), end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    assert constraints()[1].type == "footplant"
    moved = played(["RightToeBase"])[:, 0] - toes
    np.testing.assert_allclose(moved[frame - 4 : frame + 3], [(-0.15, -0.05, 0)] * 7, atol=0.02)
    yield from ui.photograph("footprint_moved")


def click_without_dragging():
    before, at = keys(), ui.on_screen(head("LeftHand"))
    yield from ui.pull(at, at + 1, moves=1)
    yield from ui.send("LEFTMOUSE", "RELEASE", at + 1)
    assert keys_match(before)


def lock_axis():
    before = head("LeftHand")
    start = ui.on_screen(before)
    end = start + np.array([40, 50])
    yield from ui.pull(start, end, moves=2)
    yield from ui.press("Z", end)
    yield from ui.send("WHEELUPMOUSE", "PRESS", end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    moved = head("LeftHand") - before
    assert moved[2] > 0.1
    assert np.abs(moved[:2]).max() < 0.001 * LEG
    assert stack().edits[0].constraints.falloff > 1.1


def save_and_reopen():
    edited, path = keys(), str(ui.OUT / "saved.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.open_mainfile(filepath=path)
    yield from ui.settle()
    assert keys() == edited
    assert len(constraints()) == 3
    start = ui.on_screen(head("RightHand"))
    yield from ui.pull(start, start - 40, moves=3)
    yield from ui.send("LEFTMOUSE", "RELEASE", start - 40)
    assert len(constraints()) == 3, "the goal that was there has moved"
    assert np.linalg.norm(ui.on_screen(head("RightHand")) - (start - 40)) < 2
    yield from ui.photograph("reopened")


def edit_by_hand():
    rig().pose.bones["Head"].keyframe_delete("rotation_quaternion")
    yield from ui.settle()
    yield from ui.photograph("changed_by_hand")
    yield from ui.click_button("motion_sculpt.recompute")
    assert "Walk Sculpted by Hand" in bpy.data.actions


def scenario():
    yield from begin()
    source = keys(bpy.data.actions["Walk"])
    assert keys() == source
    yield from pull_hand(source)
    yield from cancel("ESC")
    yield from cancel("RIGHTMOUSE")
    yield from undo_and_redo(source)
    yield from move_footprint()
    yield from click_without_dragging()
    yield from lock_axis()
    yield from save_and_reopen()
    yield from edit_by_hand()
    yield from ui.click_button("motion_sculpt.revert", across=0.45)
    assert rig().animation_data.action.name == "Walk"
    assert keys() == source


ui.run(scenario())
