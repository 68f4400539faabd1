"""The panels of the signal processing edits, with the mouse. This file runs inside Blender."""

import json
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from driver import ours
from mannequin import FEET, LEG, head, keys, keys_match, played, rig, stack

sculpt = bpy.ops.motion_sculpt


def settings():
    item = stack().edits[stack().selected_edit]
    return getattr(item, item.type)


def only(edit):
    """Replace the stack by one edit."""
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()):
        while stack().edits:
            sculpt.delete_edit()
        (ui.OUT / "edit.json").write_text(json.dumps({"version": 1, "edits": [edit]}))
        sculpt.import_recipe(filepath=str(ui.OUT / "edit.json"))
        bpy.ops.ed.undo_push()
    yield from ui.settle()


def move_eq_slider(source):
    feet = played(FEET)
    yield from only({"type": "eq"})
    start = yield from ui.find_property("gains[3]", 0.62)
    end = start + np.array([30, 0])
    drafts = ui.calls_of(ours("scene.action.result").ResultAction, "write_draft")
    yield from ui.pull(start, end, moves=3)
    assert drafts and not keys_match(source), "the action changes while the mouse is still down"
    yield from ui.send("LEFTMOUSE", "RELEASE", end, ticks=1)
    yield from ui.until(lambda: stack().written != "draft", "the exact result")
    exact = keys()
    yield from stays_idle()
    assert settings().gains[3] > 1.3
    assert np.linalg.norm(played(FEET) - feet, axis=-1)[feet[..., 2] < 0.0245].max() < 0.002 * LEG
    yield from ui.photograph("eq")
    away = ui.on_screen((0, 2, 1.5))
    yield from ui.hover(away)
    yield from ui.press("Z", away, ctrl=True)
    assert keys() == source
    yield from ui.press("Z", away, ctrl=True, shift=True)
    yield from ui.until(lambda: keys_match(exact), "the exact result after a redo")


def stays_idle():
    yield from ui.settle()
    work = [ui.calls_of(ours("core.edits.stack").Stack, "run"), ui.calls_of(ours("scene.action.reading"), "read_keys")]
    for frame in range(40, 55):
        bpy.context.scene.frame_current = frame
        yield
    assert work == [[], []], "drawing and changing frame neither solve nor read curves"


def bend_waveshape_curve(source):
    yield from only({"type": "waveshape"})
    below = yield from ui.find_property("limits", across=0.2)
    at = np.array([ui.region("UI").x + 0.4 * ui.region("UI").width, below[1] + 150])
    yield from ui.hover(at)
    yield from ui.press("LEFTMOUSE", at, ctrl=True)  # adds a point
    yield from ui.until(lambda: not keys_match(source), "the curve to take effect")
    yield from ui.photograph("waveshape")


def key_a_pose():
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()):
        sculpt.delete_edit()
        bpy.ops.object.mode_set(mode="POSE")
    for bone in rig().pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name == "RightArm"
    at, before = ui.on_screen((0, 2, 1.5)), head("RightHand")
    yield from ui.hover(at)
    for key, text in (("R", None), ("X", None), ("MINUS", "-"), ("NINE", "9"), ("ZERO", "0"), ("RET", None)):
        yield from ui.send(key, "PRESS", at, **({"unicode": text} if text else {}))
        yield from ui.send(key, "RELEASE", at)
    yield from ui.settle()
    posed = head("RightHand")
    assert np.linalg.norm(posed - before) > 0.4
    yield from ui.press("D", at, shift=True, alt=True)
    assert [key.pose_key.frame for key in settings().pose_keys] == [bpy.context.scene.frame_current]
    np.testing.assert_allclose(played(["RightHand"])[bpy.context.scene.frame_current - 1, 0], posed, atol=1e-3)
    yield from ui.photograph("displacement")
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()):
        bpy.ops.object.mode_set(mode="OBJECT")


def use_other_clips(source):
    yield from only({"type": "retime", "speed": 1.2, "pins": [{"frame": 35, "to": 55}]})
    assert bpy.context.scene.frame_end == 89
    yield from ui.photograph("retime")
    bpy.ops.wm.save_as_mainfile(filepath=str(ui.OUT / "Hurried.blend"), copy=True)
    other = {"file": "Hurried.blend"}
    yield from only({"type": "timewarp", "reference": other})
    assert not keys_match(source) and bpy.context.scene.frame_end == 89
    yield from ui.photograph("timewarp")
    for edit in (
        {"type": "blend", "other": other},
        {"type": "join", "other": other},
        {"type": "loop"},
    ):
        yield from only(edit)
        assert not keys_match(source)
        yield from ui.photograph(edit["type"])


def scenario():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.open_sidebar()
    yield from ui.click_button("motion_sculpt.add_demo")
    yield from ui.look((0, 0.3, 0.8), 4.6)
    yield from ui.click_button("motion_sculpt.start")
    source = keys()
    yield from move_eq_slider(source)
    yield from bend_waveshape_curve(source)
    yield from key_a_pose()
    yield from use_other_clips(source)


ui.run(scenario())
