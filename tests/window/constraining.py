"""Constraints, footplants and Foot Lock, with the mouse. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import FEET, LEG, head, keys, keys_match, played, stack

sculpt = bpy.ops.motion_sculpt


def pull():
    return stack().edits[stack().selected_edit].constraints


def add(kind, *places):
    """Add a constraint of this kind as the menu does, and click on these places."""
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport(), region=ui.region()):
        sculpt.add_constraint("INVOKE_DEFAULT", True, type=kind)
    for place in places:
        yield from ui.hover(ui.on_screen(place))
        yield from ui.press("LEFTMOUSE", ui.on_screen(place))
    yield from ui.wait()


def drag(start, end):
    yield from ui.pull(ui.on_screen(start), ui.on_screen(end), moves=3)
    yield from ui.send("LEFTMOUSE", "RELEASE", ui.on_screen(end))


def clear():
    with bpy.context.temp_override(window=ui.window(), area=ui.viewport()):
        sculpt.delete_edit("EXEC_DEFAULT", True)
    yield from ui.wait()


def move_and_turn_a_footplant():
    toes = played(["LeftFoot", "LeftToeBase"])[69]
    start, end = ui.on_screen(toes[1] * (1, 1, 0)), ui.on_screen(toes[1] * (1, 1, 0) + (0.15, 0, 0))
    yield from ui.pull(start, end, moves=3)
    yield from ui.press("R", end)
    yield from ui.send("MOUSEMOVE", "NOTHING", end - (75, 0), ctrl=True)
    yield from ui.send("WHEELUPMOUSE", "PRESS", end - (75, 0), shift=True)
    yield from ui.send("LEFTMOUSE", "RELEASE", end - (75, 0))
    moved = played(["LeftFoot", "LeftToeBase"])[69]
    np.testing.assert_allclose(moved.mean(axis=0) - toes.mean(axis=0), (0.15, 0, 0), atol=0.02)
    along = np.diff(moved, axis=0)[0]
    assert round(np.degrees(np.arctan2(along[0], -along[1]))) == 30
    assert pull().knot_spacing > 0.14 and pull().falloff == 1
    yield from ui.photograph("footplant_turned")
    yield from clear()


def hold_a_hand():
    bpy.context.scene.frame_set(60)
    hand = head("LeftHand")
    yield from add("handhold", hand)
    assert pull().constraints[0].position.bone == "LeftHand"
    yield from drag(hand, hand + np.array([0, 0, 0.25]))
    path = played(["LeftHand"])[53:66, 0]
    assert np.ptp(path, axis=0).max() < 1e-3 * LEG and path[0, 2] > hand[2] + 0.2
    yield from ui.photograph("handhold")
    yield from clear()


def keep_hands_apart_over_a_hurdle():
    yield from add("distance", head("LeftHand"), head("RightHand"))
    assert [entry.bone for entry in pull().constraints[0].distance.bones] == ["LeftHand", "RightHand"]
    yield from add("orientation", head("Head"))
    yield from add("joint_limit", head("RightLeg"))
    yield from add("balance")
    yield from ui.photograph("constraints")
    yield from clear()
    yield from add("obstacle", (0.6, 0.3, 0))
    yield from drag((0.6, 0.3, 0.075 * LEG), (0.0, 0.3, 0.075 * LEG))
    toes = played(["LeftToeBase", "RightToeBase"]).reshape(-1, 3)
    assert toes[np.abs(toes[:, 1] - 0.3) < 0.06, 2].min() > 0.15 * LEG
    yield from add("sphere", (0, -1.2, 0))
    yield from ui.photograph("obstacle")
    yield from clear()


def look_at_a_prop_and_grab_it():
    bpy.context.scene.frame_set(60)
    rig, place = bpy.context.object, head("LeftHand") + np.array([0.08, -0.3, 0.25])
    bpy.ops.mesh.primitive_uv_sphere_add(segments=16, ring_count=8, radius=0.08, location=place)
    prop, bpy.context.view_layer.objects.active = bpy.context.object, rig
    prop.select_set(False)
    rig.select_set(True)
    yield from ui.wait()
    yield from add("look_at", place)
    assert pull().constraints[0].look_at.object == prop
    yield from ui.photograph("look_at")
    yield from add("grab", head("LeftHand"), place)
    assert (pull().constraints[1].grab.bone, pull().constraints[1].grab.object) == ("LeftHand", prop)
    assert 0.08 < np.linalg.norm(head("LeftHand") - place) < 0.2
    yield from ui.photograph("grab")
    yield from clear()
    yield from add("box", place)
    assert pull().constraints[0].region.object == prop
    yield from ui.photograph("mesh_region")
    yield from clear()
    bpy.data.objects.remove(prop)


def drag_while_it_plays():
    scene, before = bpy.context.scene, keys()
    place = played(["LeftToeBase"])[69, 0] * (1, 1, 0) + (0, 0.06, 0)
    start, end = ui.on_screen(place), ui.on_screen(place + np.array([0.15, 0, 0]))
    yield from ui.hover(start)
    scene.frame_set(1)
    yield from ui.press("SPACE", start)
    assert ui.window().screen.is_animation_playing
    yield from ui.pull(start, end, moves=2)
    frame = scene.frame_current
    yield from ui.until(lambda: scene.frame_current != frame, "the clip to play on")
    assert not keys_match(before)
    yield from ui.photograph("playing")
    yield from ui.send("LEFTMOUSE", "RELEASE", end)
    yield from ui.press("SPACE", end)
    assert [constraint.type for constraint in pull().constraints] == ["footplant"]
    for _ in range(1 + (bpy.app.version >= (5,))):  # from Blender 5, pausing is an undo step too
        yield from ui.press("Z", end, ctrl=True)
    assert keys() == before


def lock_and_correct_the_feet():
    yield from ui.click_button("motion_sculpt.foot_lock")
    bpy.context.scene.frame_set(70)
    assert np.ptp(played(FEET)[66:72, :2], axis=0).max() < 1e-4 * LEG
    with ui.in_viewport():
        bpy.ops.motion_sculpt.mark_footplant(action="SPLIT", bone="LeftFoot")
        bpy.ops.motion_sculpt.show_rows()
    yield from ui.settle()
    assert [edit.type for edit in stack().edits] == ["contacts", "foot_lock"]
    yield from ui.photograph("foot-lock")


def scenario():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    bpy.context.scene.render.fps = 30
    yield from ui.open_sidebar()
    yield from ui.click_button("motion_sculpt.add_demo")
    yield from ui.look((0.2, -0.5, 0.8), 4.8, turn=(66, 0, 58))
    yield from ui.click_button("motion_sculpt.start")
    yield from move_and_turn_a_footplant()
    yield from hold_a_hand()
    yield from keep_hands_apart_over_a_hurdle()
    yield from drag_while_it_plays()
    yield from look_at_a_prop_and_grab_it()
    yield from lock_and_correct_the_feet()


ui.run(scenario())
