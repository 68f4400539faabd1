"""What an animator does without thinking: I, auto-key, G, R, and clicking on bones. This file runs inside Blender."""

import sys
from pathlib import Path

import bpy
import numpy as np
from mathutils import Quaternion

sys.path.insert(0, str(Path(__file__).parent))
import driver as ui
from mannequin import LEG, axes, degrees_between, edit_types, head, keys, keys_match, rig, stack

ASIDE = np.array([300, 700])


def go_to(frame):
    bpy.context.scene.frame_set(frame)
    yield from ui.wait()


def handles():
    with ui.in_viewport():
        session = ui.ours("scene.session.sessions").status(rig())
        return ui.ours("gizmos.handles").placed_handles(bpy.context, session)


def disc(bone):
    found = [h for h in handles() if h.properties["bone"] == bone and h.is_upright]
    return ui.on_screen(found[0].shape_to_world.translation) if found else None


def turn_with_blender(degrees):
    """R, a typed angle, and Enter."""
    yield from ui.hover(ASIDE)
    yield from ui.press("R", ASIDE)
    for digit in str(degrees):
        ui.window().event_simulate(f"NUMPAD_{digit}", "PRESS", unicode=digit, x=300, y=700)
    yield from ui.press("RET", ASIDE)


def pose_keys():
    return [key.pose_key.frame for edit in stack().edits for key in edit.displacement.pose_keys]


def click_selects():
    for bone in ("LeftHand", "Head"):
        yield from ui.click(disc(bone))
        assert ui.ours("scene.rig.armature").selected_bones(rig()) == [bone] and rig().data.bones.active.name == bone
    assert not stack().edits


def press_i():
    before = axes("Head")
    yield from turn_with_blender(40)
    posed = axes("Head")
    assert abs(degrees_between(before, posed) - 40) < 0.1
    yield from ui.press("I", ASIDE)
    yield from ui.until(lambda: stack().edits, "the pose key")
    yield from ui.settle()
    assert edit_types() == ["displacement"] and pose_keys() == [54] and disc("RightHand") is not None
    yield from go_to(54)
    assert degrees_between(axes("Head"), posed) < 0.1
    yield from ui.photograph("keyed")
    keyed = keys()
    yield from ui.press("Z", ASIDE, ctrl=True)
    yield from ui.settle()
    assert not stack().edits, "one undo takes the key back"
    yield from ui.press("Z", ASIDE, ctrl=True, shift=True)
    yield from ui.settle()
    assert pose_keys() == [54] and keys_match(keyed)


def auto_key():
    yield from go_to(80)
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = True
    yield from turn_with_blender(15)
    posed = axes("Head")
    yield from ui.until(lambda: pose_keys() == [54, 80], "the second pose key")
    bpy.context.scene.tool_settings.use_keyframe_insert_auto = False
    yield from go_to(80)
    assert degrees_between(axes("Head"), posed) < 0.1


def drag_keeps_an_unkeyed_pose():
    yield from go_to(40)
    yield from turn_with_blender(30)
    posed, start = rig().pose.bones["Head"].rotation_quaternion.copy(), disc("RightHand")
    yield from ui.pull(start, start + 30, moves=2)
    yield from ui.press("ESC", start + 30)
    yield from ui.send("LEFTMOUSE", "RELEASE", start + 30)
    assert rig().pose.bones["Head"].rotation_quaternion == posed and pose_keys() == [54, 80]
    yield from ui.drag(start, start + np.array([10, 25]))
    assert pose_keys() == [40, 54, 80] and edit_types() == ["displacement", "constraints"]
    assert degrees_between(rig().pose.bones["Head"].rotation_quaternion, posed) < 8, "but for the pull's own share"


def r_turns_a_hand():
    yield from go_to(60)
    before, place, start = axes("LeftHand"), head("LeftHand"), disc("LeftHand")
    yield from ui.hover(start)
    yield from ui.send("LEFTMOUSE", "PRESS", start)
    yield from ui.press("R", start)
    yield from ui.press("X", start)
    yield from ui.send("MOUSEMOVE", "NOTHING", start - np.array([75, 0]))
    yield from ui.send("LEFTMOUSE", "RELEASE", start - np.array([75, 0]))
    turned = axes("LeftHand")
    assert min(degrees_between(turned, Quaternion((x, 0, 0), np.radians(30)) @ before) for x in (1, -1)) < 0.5
    assert np.linalg.norm(head("LeftHand") - place) < 0.001 * LEG


def shortcuts():
    yield from go_to(20)
    yield from ui.click(disc("Head"))
    pivot, before = ui.on_screen(head("Head")), axes("Head")
    towards_viewer = ui.viewport().spaces[0].region_3d.view_rotation.to_matrix().col[2]
    start, end = (pivot + 150 * np.array([np.cos(angle), np.sin(angle)]) for angle in np.radians([180, 200]))
    yield from ui.hover(start)
    yield from ui.press("R", start, shift=True, alt=True)
    yield from ui.send("MOUSEMOVE", "NOTHING", end)
    yield from ui.press("LEFTMOUSE", end)
    assert degrees_between(axes("Head"), Quaternion(towards_viewer, np.radians(20)) @ before) < 1, "as Blender's R"

    yield from ui.click(disc("RightHand"))
    was = ui.on_screen(head("RightHand"))
    yield from ui.hover(ASIDE)
    yield from ui.press("G", ASIDE, shift=True, alt=True)
    yield from ui.send("MOUSEMOVE", "NOTHING", ASIDE + 25)
    yield from ui.press("LEFTMOUSE", ASIDE + 25)
    assert np.linalg.norm(ui.on_screen(head("RightHand")) - was - 25) < 2


def move_gizmo_is_clear():
    yield from go_to(20)
    yield from ui.click(disc("RightHand"))
    with ui.in_viewport():
        bpy.ops.wm.tool_set_by_id(name="builtin.move")
    yield from ui.wait()
    at, before = ui.on_screen(head("RightHand")), keys()
    assert all(np.linalg.norm(ui.on_screen(h.shape_to_world.translation) - at) > 75 for h in handles())
    yield from ui.photograph("move_gizmo")
    yield from ui.drag(at + 5, at + 35)
    assert keys() == before
    assert (last := bpy.context.window_manager.operators[-1].bl_idname).startswith("TRANSFORM_OT"), last
    yield from go_to(20)


def tool_shows_its_joint():
    shown = []
    labels = ui.ours("scene.display.labels")
    label, labels.bone_label = labels.bone_label, lambda context, name: shown.append(name) or label(context, name)
    with ui.in_viewport():
        bpy.ops.wm.tool_set_by_id(name="motion_sculpt.pull")
    yield from ui.hover(ui.on_screen(head("RightLeg")) + np.array([-8, 4]))
    yield from ui.photograph("pull_tool")
    assert "RightLeg" in shown
    with ui.in_viewport():
        bpy.ops.wm.tool_set_by_id(name="builtin.select_box")


def held_key_shows_the_source():
    edited, hand, count = keys(), head("RightHand"), len(stack().edits)
    yield from ui.hover(ASIDE)
    yield from ui.send("B", "PRESS", ASIDE, shift=True, alt=True)
    session = ui.ours("scene.session.sessions").status(rig())
    source = session.clip.motion
    np.testing.assert_allclose(
        head("RightHand"), source.position(source.skeleton.point(source.skeleton.bone("RightHand")), 20), atol=1e-4
    )
    assert np.linalg.norm(head("RightHand") - hand) > 0.05
    yield from ui.send("B", "RELEASE", ASIDE)
    assert keys_match(edited) and len(stack().edits) == count


def discs_stay_apart():
    yield from ui.look((0, head("Hips")[1], 0.9), 9, turn=(90, 0, 90))
    places = np.array([ui.on_screen(h.shape_to_world.translation) for h in handles() if h.is_upright])
    distances = np.linalg.norm(places[:, None] - places, axis=2) + 100 * np.eye(len(places))
    assert distances.min() > 18
    looks = [(h.outline, h.colour_name) for h in handles() if h.is_upright and h.properties["bone"]]
    assert len(set(looks)) == len(looks)


def follow_the_drawn_spline():
    bpy.ops.object.mode_set(mode="OBJECT")
    yield from ui.click_button("motion_sculpt.revert", across=0.45)
    bpy.context.scene.frame_end = 250
    curve = bpy.data.objects.new("Path", bpy.data.curves.new("Path", "CURVE"))
    bpy.context.collection.objects.link(curve)
    for points in ([(-1, 0), (1, 0)], [(0, 2), (0, -2), (2, -5)]):
        spline = curve.data.splines.new("POLY")
        spline.points.add(len(points) - 1)
        for point, (x, y) in zip(spline.points, points, strict=True):
            point.co = x, y, 0, 1
    yield from ui.click_button("motion_sculpt.follow_curve", across=0.7)
    assert bpy.context.scene.frame_end != 250
    yield from go_to(bpy.context.scene.frame_end)
    assert np.linalg.norm(head("Hips")[:2] - (2, -5)) < 0.1
    yield from ui.click_button("motion_sculpt.revert", across=0.45)
    assert bpy.context.scene.frame_end == 250


def scenario():
    bpy.data.objects.remove(bpy.data.objects["Cube"])
    yield from ui.open_sidebar()
    with ui.in_viewport():
        bpy.ops.motion_sculpt.add_demo()
        bpy.ops.motion_sculpt.start()
        bpy.ops.object.mode_set(mode="POSE")
        bpy.ops.ed.undo_push()
    yield from ui.look((0, 0.3, 0.9), 5.5)
    yield from click_selects()
    yield from press_i()
    yield from auto_key()
    yield from drag_keeps_an_unkeyed_pose()
    yield from r_turns_a_hand()
    yield from move_gizmo_is_clear()
    yield from tool_shows_its_joint()
    yield from shortcuts()
    yield from held_key_shows_the_source()
    yield from discs_stay_apart()
    yield from follow_the_drawn_spline()


ui.run(scenario())
