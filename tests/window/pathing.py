"""Path editing, with the mouse. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import keys, keys_match, played, rig, stack

HANDLES = [1, 13, 29, 46, 62, 79, 95, 112, 128, 133]


def moves():
    return {item.move.handle: np.array(item.move.offset) for item in stack().edits[0].path.moves}


def click(place, **modifiers):
    at = ui.on_screen(place)
    yield from ui.hover(at)
    yield from ui.press("LEFTMOUSE", at, **modifiers)


def drag_a_handle(places, source):
    goal = places[4] + (0.5, 0, 0)
    yield from ui.pull(ui.on_screen(places[4]), ui.on_screen(goal))
    assert not keys_match(source), "the action changes while the mouse is still down"
    yield from ui.send("LEFTMOUSE", "RELEASE", ui.on_screen(goal))
    np.testing.assert_allclose(moves()[4], (0.5, 0, 0), atol=0.02)
    assert np.linalg.norm(played(["Hips"])[:, 0, :2] - goal[:2], axis=1).min() < 0.03
    assert bpy.context.scene.frame_end == rig().animation_data.action.frame_range[1] != 133
    yield from ui.photograph("path_dragged")
    yield from ui.press("Z", ui.on_screen(goal), ctrl=True)
    assert keys() == source
    assert bpy.context.scene.frame_end == 133


def lock_snap_and_cancel(places, source):
    start, end = ui.on_screen(places[2]), ui.on_screen(places[2] + (0.33, 0.2, 0))
    yield from ui.pull(start, end, moves=2)
    yield from ui.press("ESC", end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    assert (keys(), bpy.context.scene.frame_end) == (source, 133)

    yield from ui.pull(start, end, moves=2)
    yield from ui.press("Y", end, shift=True)
    yield from ui.press("X", end)
    yield from ui.send("MOUSEMOVE", "NOTHING", end + 1, ctrl=True)
    yield from ui.send("LEFTMOUSE", "RELEASE", end + 1, ctrl=True)
    assert moves()[2][0] > 0.1
    np.testing.assert_allclose(moves()[2], (round(moves()[2][0], 1), 0, 0), atol=1e-6)
    yield from ui.click_button("motion_sculpt.reset_path", across=0.75)
    assert keys() == source


def turn_the_second_half(places):
    yield from click(places[5], ctrl=True)
    yield from click(places[4], shift=True)
    start, end = ui.on_screen(places[7]), ui.on_screen(places[4] + (2, 0, 0))
    yield from ui.pull(start, (start + end) / 2, moves=2)
    yield from ui.press("R", (start + end) / 2)
    yield from ui.send("MOUSEMOVE", "NOTHING", end, ctrl=True)
    yield from ui.send("LEFTMOUSE", "RELEASE", end, ctrl=True)
    assert sorted(moves()) == [-1, 4, 5, 6, 7, 8]
    reach = np.linalg.norm((places[9] - places[4])[:2])
    np.testing.assert_allclose(played(["Hips"])[-1, 0, :2], places[4, :2] + (reach, 0), atol=0.05)
    yield from ui.photograph("path")


def follow_a_curve():
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()):
        bpy.ops.curve.primitive_bezier_circle_add(radius=2)
    circle, bpy.context.view_layer.objects.active = bpy.context.view_layer.objects.active, rig()
    rig().select_set(True)
    yield from ui.wait()
    yield from ui.click_button("motion_sculpt.follow_curve", across=0.7)
    assert np.abs(np.linalg.norm(played(["Hips"])[:, 0, :2], axis=1) - 2).max() < 0.06
    before, circle.scale = keys(), (1.3, 0.8, 1)
    yield from ui.until(lambda: not keys_match(before), "the walk to follow the changed curve")
    assert abs(played(["Hips"])[:, 0, 0].max() - 2.6) < 0.06
    yield from ui.photograph("curve")
    bpy.data.batch_remove([circle, *rig().children, rig()])


def raise_a_bounce():
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()):
        bpy.ops.mesh.primitive_uv_sphere_add(radius=0.2)
    ball, row = bpy.context.view_layer.objects.active, 0
    for frames in (30, 24, 18):
        for t in range(frames + 1):
            ball.location = (0, 2 - 0.06 * (row + t), 0.2 + 0.005 * t * (frames - t))
            ball.keyframe_insert("location", frame=row + t + 1)
        row += frames
    yield from ui.look((0, -0.6, 0.9), 7, turn=(80, 0, -80))
    yield from ui.click_button("motion_sculpt.edit_path")
    top = np.array([0, 2 - 0.06 * 42, 0.92])
    end = ui.on_screen(top + np.array([0, 0, 0.72]))
    yield from ui.pull(ui.on_screen(top), end)
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    (flight,) = ball.animation_data.action.motion_sculpt.edits[0].path.flights
    assert (flight.flight.flight, round(flight.flight.height, 1)) == (1, 2.0)
    yield from ui.photograph("bounces")


def scenario():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    bpy.context.scene.render.fps = 30
    yield from ui.open_sidebar()
    yield from ui.click_button("motion_sculpt.add_demo")
    yield from ui.look((0.9, 0.2, 0.5), 8, turn=(52, 0, -50))
    source, places = keys(), played(["Hips"])[np.array(HANDLES) - 1, 0]
    yield from ui.click_button("motion_sculpt.edit_path")
    yield from drag_a_handle(places, source)
    yield from lock_snap_and_cancel(places, source)
    yield from turn_the_second_half(places)
    yield from follow_a_curve()
    yield from raise_a_bounce()


ui.run(scenario())
