"""The Character panel's operators and fields, and the lines that show the character on the body."""

import json

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.math.wireframes import capsule_outlines, capsule_rings
from motion_sculpt.gizmos.overlay import shown_character_strokes
from motion_sculpt.panels.character import summary
from motion_sculpt.panels.character_roles import role_sections
from motion_sculpt.scene.editing import character_status
from motion_sculpt.scene.session import sessions

from support import blender
from support.rigify import open_rigify_walker

ops = bpy.ops.motion_sculpt
FRONT = np.array([0.0, -1.0, 0.0])


@pytest.fixture
def still(walker):
    """The demo character with no action."""
    action = walker.animation_data.action
    walker.animation_data_clear()
    bpy.data.actions.remove(action)
    return walker


def shown():
    character_status.check(bpy.context, bpy.context.object)
    return character_status.shown_character(bpy.context)


def roles():
    return api.inspect()["roles"]


def correction():
    return json.loads(bpy.context.object.motion_sculpt_correction or "{}")


def fields():
    return bpy.context.scene.motion_sculpt_fields


def select_capsule(name):
    names = [capsule.name for capsule in shown().character.capsules]
    bpy.context.window_manager.motion_sculpt_capsule = names.index(name)


def lines(colour):
    shown()
    return [stroke.ends for stroke in shown_character_strokes(bpy.context, FRONT) if stroke.colour_name == colour]


def distance(colour, point):
    return np.linalg.norm(np.concatenate(lines(colour)) - np.array(point), axis=-1).min()


def delete_bone(rig, name):
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones.remove(rig.data.edit_bones[name])
    bpy.ops.object.mode_set(mode="OBJECT")


def test_a_role_is_set_cleared_and_put_back_with_no_action(still):
    found = roles()
    ops.set_role(role="Left Toe", bone="")
    assert "left toe" not in roles()
    still.data.bones.active = still.data.bones["Neck"]
    ops.set_role(role="head")
    assert roles()["head"] == "Neck" and correction()["roles"] == {"left toe": None, "head": "Neck"}
    ops.reset_role(role="head")
    ops.reset_role(role="left toe")
    assert roles() == found and correction() == {}


@pytest.mark.parametrize(
    ("operator", "arguments", "message"),
    [
        ("set_role", {"role": "head", "bone": "LeftFoot"}, "is no head"),
        ("set_role", {"role": "head", "bone": "Haed"}, "has no bone"),
        ("set_role", {"role": "haed", "bone": "Head"}, "no role"),
        ("set_role", {"role": "hips", "bone": ""}, "cannot be cleared"),
        ("reset_role", {"role": "haed"}, "no role"),
        ("resize_capsule", {"name": "fin", "radius": 2}, "no capsule"),
        ("resize_capsule", {"name": "head", "radius": 0}, "must be a number from"),
        ("import_character", {"filepath": "missing.json"}, "missing.json"),
    ],
)
def test_a_refusal_changes_nothing(walker, operator, arguments, message):
    ops.swap_sides()
    before = walker.motion_sculpt_character, walker.motion_sculpt_correction
    blender.refused(getattr(ops, operator), message, **arguments)
    assert (walker.motion_sculpt_character, walker.motion_sculpt_correction) == before


@pytest.mark.parametrize(("operator", "forward"), [("swap_sides", FRONT), ("turn_around", -FRONT)])
def test_sides_are_exchanged_and_changed_back(still, operator, forward):
    getattr(ops, operator)()
    assert roles()["left foot"] == "RightFoot"
    np.testing.assert_allclose(shown().character.forward, forward, atol=0.05)
    getattr(ops, operator)()
    assert roles()["left foot"] == "LeftFoot" and correction() == {}


def test_a_correction_goes_through_a_file(walker, tmp_path):
    ops.resize_capsule(name="head", radius=1.3)
    ops.resize_capsule(name="head", length=0.8)
    ops.set_role(role="head", bone="Head")
    walker.data.bones["Head"].name = "頭"
    ops.export_character(filepath=str(path := tmp_path / "body.json"))
    expected = {"version": 1, "roles": {"head": "頭"}, "capsules": {"head": {"radius": 1.3, "length": 0.8}}}
    assert json.loads(path.read_text("utf-8")) == expected
    ops.reset_character()
    assert correction() == {}
    ops.import_character(filepath=str(path))
    assert correction() == expected


@pytest.mark.parametrize("remedy", ["reset_character", "reset_role"])
def test_a_correction_that_no_longer_fits_can_be_dropped(still, remedy):
    ops.set_role(role="left toe", bone="LeftToeBase")
    delete_bone(still, "LeftToeBase")
    assert "no longer fits" in shown().error and lines("left") == []
    blender.refused(ops.find_character, "has no bone")
    assert shown().character is not None
    getattr(ops, remedy)(**({"role": "left toe"} if remedy == "reset_role" else {}))
    assert shown().error is None and correction() == {}


def test_a_correction_from_a_later_release_can_be_dropped(still):
    still.motion_sculpt_correction = '{"version": 2}'
    assert "Update Motion Sculpt" in shown().error
    ops.reset_character()
    assert shown().error is None


def test_find_again_sees_a_reshaped_mesh_and_keeps_the_correction(still):
    ops.swap_sides()
    before = shown().character
    for vertex in (vertex for mesh in still.children for vertex in mesh.data.vertices):
        vertex.co.y *= 2
    assert shown().character == before
    ops.find_character()
    assert shown().character.capsules != before.capsules and correction()["swap_sides"]


def test_a_correction_recomputes_the_stack(walker):
    blender.sculpt(walker, blender.pull("LeftFoot", offset=(0, 0, 0.1)), {"type": "foot_lock"})
    before = blender.keys(walker)
    ops.set_role(role="right foot", bone="")
    assert blender.keys(walker) != before
    ops.reset_character()
    blender.assert_same_but_for_rounding(blender.keys(walker), before)


def test_keys_changed_by_hand_are_never_overwritten(walker):
    blender.sculpt(walker, blender.pull())
    walker.pose.bones["Head"].keyframe_delete("rotation_quaternion", frame=7)
    keys = blender.keys(walker)
    select_capsule("head")
    fields().radius = 2
    fields().left_toe = ""
    for operator in (ops.swap_sides, ops.find_character, ops.reset_character):
        operator()
    assert blender.keys(walker) == keys and isinstance(sessions.status(walker), sessions.HandEdited)


def test_the_fields_store_only_the_correction(still, tmp_path):
    select_capsule("left shin")
    assert (fields().left_foot, fields().tail, fields().radius) == ("LeftFoot", "", 1)
    fields().left_foot, fields().head = "LeftFoot", "LeftFoot"  # as it was, and refused
    assert correction() == {}
    fields().radius, fields().front_limbs, fields().confirmed, fields().left_toe = 1.1, "WING", True, ""
    assert correction() == {
        "version": 1,
        "roles": {"left toe": None},
        "front_limbs": "wing",
        "capsules": {"left shin": {"radius": 1.1}},
        "confirmed": True,
    }
    blender.reopened(tmp_path / "corrected.blend")
    assert fields().front_limbs == "WING" and not fields().keys()
    assert summary(shown().character) == "Two legs, two wings"


def test_a_slider_leaves_the_stack_to_be_computed_once(walker, monkeypatch, tmp_path):
    blender.sculpt(walker, blender.pull())
    select_capsule("head")
    updates, update = [], sessions.Session.update
    monkeypatch.setattr(sessions.Session, "update", lambda *arguments: updates.append(update(*arguments)))
    for radius in (1.1, 1.2, 1.3):
        fields().radius = radius
    assert not updates
    rig = blender.reopened(tmp_path / "resized.blend")
    assert len(updates) == 1
    blender.assert_pulled(rig, 90)


def test_roles_that_were_not_found_are_listed(still):
    status = shown()
    sections = {section.title: section.roles for section in role_sections(status.character, status.correction)}
    assert list(sections) == ["Trunk", "Legs", "Arms", "Fingers", "More Legs"]
    assert {*roles(), "tail", "left thumb", "right foot 2"} <= {role for listed in sections.values() for role in listed}


def test_drawing_reads_and_writes_nothing(walker):
    assert character_status.shown_character(bpy.context).character is None
    assert list(shown_character_strokes(bpy.context, FRONT)) == [] and not walker.motion_sculpt_character
    shown()
    walker.data.bones["Head"].name = "Skull"
    assert list(shown_character_strokes(bpy.context, FRONT)) == []
    assert lines("centre") and fields().head == "Skull"


@pytest.mark.parametrize("view", [(0, 1, 0), (0, 0, 1), (0.6, 0, 0.8)])
def test_a_capsules_lines_are_on_its_surface(view):
    ends, radii = np.array([[(0, 0, 0), (0, 0, 2.0)], [(0, 0, 1), (0, 0, 1)]]), np.array([0.5, 0.2])
    for wires in (capsule_outlines(ends, radii, np.array(view, float)), capsule_rings(ends, radii)):
        for points, (start, end), radius in zip(wires.reshape(2, -1, 3), ends, radii, strict=True):
            np.testing.assert_allclose(np.linalg.norm(points - np.clip(points, start, end), axis=1), radius)


def test_the_lines_follow_the_pose_and_the_object(walker, scene):
    select_capsule("head")
    scene.frame_set(40)
    before = {colour: np.concatenate(lines(colour)) for colour in ("left", "right", "centre", "forward", "highlight")}
    for side in ("Left", "Right"):
        assert distance(side.lower(), walker.pose.bones[f"{side}Hand"].head) < 1e-5
    assert distance("highlight", walker.pose.bones["Head"].head) < 0.15
    start, tip = before["forward"][0]
    assert (tip - start) @ FRONT > 0.95 * np.linalg.norm(tip - start)

    walker.location, walker.scale = (1, 2, 3), (2, 2, 2)
    bpy.context.view_layer.update()
    for colour, ends in before.items():
        np.testing.assert_allclose(np.concatenate(lines(colour)), 2 * ends + (1, 2, 3), atol=1e-4)


def test_a_control_rig_is_shown_as_blender_poses_it_and_keeps_an_unkeyed_pose():
    rig = open_rigify_walker("IK")
    bpy.context.scene.frame_set(20)
    control = rig.pose.bones["foot_ik.L"]
    control.location.z += 0.2
    raised = control.location.copy()
    status = shown()
    assert control.location == raised
    foot = rig.pose.bones[status.bones[status.character.roles["left foot"]]]
    assert foot.head.z > 0.2 and distance("left", rig.matrix_world @ foot.head) < 1e-5
