"""The stack, through the operators and properties that the panel shows."""

import json

import bpy
import numpy as np
import pytest

import motion_sculpt
from motion_sculpt.core.edits.constraints.dragging import pick_or_add
from motion_sculpt.core.edits.constraints.points import Position
from motion_sculpt.core.edits.recipe import load_recipe
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.editing.drag import GoalDrag
from motion_sculpt.scene.stack import stored_stack

from support import ROOT, blender
from support.blender import assert_same_but_for_rounding, hand, keys, pull, refused, stack

ops = bpy.ops.motion_sculpt
FIXTURES = ROOT / "tests" / "fixtures"


def test_an_empty_stack_changes_no_key(walker):
    source = keys(walker)
    ops.start()
    assert keys(walker) == source
    ops.add_edit(type="constraints")
    ops.drag(bone="RightHand", frame=60)
    assert keys(walker) == source


def test_no_armature_no_action_and_one_frame_get_plain_messages(walker):
    walker.animation_data.action = None
    refused(ops.start, "has no action")
    walker.pose.bones["Hips"].keyframe_insert("location", frame=3)
    refused(ops.start, "only one frame")
    bpy.context.view_layer.objects.active = None
    refused(ops.start, "Select an animated armature")
    assert not any(action.motion_sculpt.format_version for action in bpy.data.actions)


def test_two_frames_are_enough(walker):
    action = walker.animation_data.action
    action.use_frame_range, action.frame_start, action.frame_end = True, 60, 61
    before = hand(walker)
    blender.sculpt(walker, pull())
    np.testing.assert_allclose(hand(walker) - before, (0, -0.2, 0.2), atol=1e-3)


def test_the_mesh_stands_for_its_armature(walker):
    bpy.context.view_layer.objects.active = walker.children[0]
    ops.start()
    assert stack(walker).source.name == "Walk"


def test_mute_influence_and_delete(walker):
    source, before = keys(walker), hand(walker)
    blender.sculpt(walker, pull())
    settings = stack(walker).edits[0].constraints
    settings.influence = 0.5
    np.testing.assert_allclose(hand(walker) - before, (0, -0.1, 0.1), atol=1e-3)
    settings.enabled = False
    assert keys(walker) == source
    settings.enabled = True
    assert keys(walker) != source
    ops.delete_item(path=settings.path_from_id("constraints"))
    assert keys(walker) == source
    ops.delete_edit()
    assert not stack(walker).edits
    refused(ops.delete_edit, "No edit is selected")


def test_order_matters_and_can_be_changed(walker):
    target = hand(walker) + 0.1
    pin = {"type": "position", "bone": "RightHand", "frame": 60, "target": target.tolist()}
    blender.sculpt(walker, pull(offset=(0, 0, 0.2)), {"type": "constraints", "constraints": [pin]})
    np.testing.assert_allclose(hand(walker), target, atol=1e-3)
    ops.move_edit(direction="UP")
    np.testing.assert_allclose(hand(walker) - target, (0, 0, 0.2), atol=1e-3)
    assert stack(walker).selected_edit == 0


def test_drags_gather_in_the_selected_edit_without_a_jump(walker):
    ops.start()
    ops.drag(bone="RightHand", frame=60, offset=(0, 0, 0.2))
    ops.drag(bone="RightHand", frame=60, offset=(0, -0.1, 0))
    stack(walker).edits[0].constraints.influence = 0.5
    nearby = hand(walker, 70)
    ops.drag(bone="RightHand", frame=70, offset=(-0.05, 0, 0))
    (edit,) = stored_stack.read_recipe(stack(walker)).edits
    assert [goal.frame for goal in edit.constraints] == [60, 70]
    assert edit.constraints[0].offset == (0, -0.1, 0.2)
    np.testing.assert_allclose(hand(walker, 70) - nearby, (-0.05, 0, 0), atol=1e-3)


def test_a_drag_is_live_and_cancel_restores_every_key(walker):
    blender.sculpt(walker, pull(frame=40))
    before, place = keys(walker), hand(walker)
    drag = GoalDrag(bpy.context, walker, lambda *where: pick_or_add(*where, Position(bone="RightHand", frame=60)))
    for height in (0.05, 0.1):
        drag.delta = np.array([0, 0, height])
        drag.show(bpy.context, walker)
        np.testing.assert_allclose(hand(walker) - place, (0, 0, height), atol=0.1 * height)
    drag.cancel(bpy.context, walker)
    assert_same_but_for_rounding(keys(walker), before)
    assert len(stack(walker).edits[0].constraints.constraints) == 1


def test_a_drag_equals_its_exported_recipe(walker, tmp_path):
    ops.start()
    drag = GoalDrag(bpy.context, walker, lambda *where: pick_or_add(*where, Position(bone="RightHand", frame=60)))
    for delta in np.random.default_rng(0).normal(size=(4, 3)) / 5:
        drag.delta = delta
        drag.show(bpy.context, walker)
    drafted = keys(walker)
    drag.commit(bpy.context, walker)
    dragged = keys(walker)
    assert blender.key_difference(drafted, dragged) > 10 * blender.ROUNDING
    ops.export_recipe(filepath=str(tmp_path / "drag.json"))
    ops.revert()
    ops.import_recipe(filepath=str(tmp_path / "drag.json"))
    assert_same_but_for_rounding(keys(walker), dragged)


def test_a_recipe_comes_out_as_it_went_in(walker, tmp_path):
    ops.import_recipe(filepath=str(FIXTURES / "recipe_v1.json"))
    ops.export_recipe(filepath=str(tmp_path / "out.json"))
    assert json.loads((tmp_path / "out.json").read_bytes()) == json.loads((FIXTURES / "recipe_v1.json").read_bytes())


def test_a_bad_recipe_changes_nothing(walker, tmp_path):
    (tmp_path / "bad.json").write_text(json.dumps(blender.recipe(pull(influence=7))))
    refused(ops.import_recipe, "influence", filepath=str(tmp_path / "bad.json"))
    assert list(bpy.data.actions.keys()) == ["Walk"]


def test_an_edit_that_fails_is_skipped_and_says_why(walker):
    before = hand(walker)
    session = blender.sculpt(walker, pull(bone="Wing"), pull())
    assert session.edit_notes[0].startswith('Edit 1: The rig has no bone "Wing"')
    np.testing.assert_allclose(hand(walker) - before, (0, -0.2, 0.2), atol=1e-3)


def test_use_selected_bones(walker):
    blender.sculpt(walker, pull())
    for bone in walker.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in ("RightArm", "RightForeArm")
    ops.use_selected_bones()
    assert stored_stack.read_recipe(stack(walker)).edits[0].bones == ("RightArm", "RightForeArm")


def test_revert_brings_back_the_source(walker):
    source = keys(walker)
    blender.sculpt(walker, pull())
    ops.revert()
    assert list(bpy.data.actions.keys()) == ["Walk"]
    assert keys(walker) == source


def test_bake_leaves_an_ordinary_action_and_keeps_the_source(walker, tmp_path):
    blender.sculpt(walker, pull())
    edited = keys(walker)
    ops.bake()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "baked.blend"))
    assert keys(bpy.context.object) == edited
    assert stored_stack.stack_of(bpy.context.object) is None
    assert "Walk" in bpy.data.actions


def test_the_stack_belongs_to_the_action_and_survives_saving(walker, tmp_path):
    blender.sculpt(walker, pull())
    edited = keys(walker)
    walker.animation_data.action = bpy.data.actions["Walk"]
    assert stored_stack.stack_of(walker) is None
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    rig = bpy.context.object
    rig.animation_data.action = bpy.data.actions["Walk Sculpted"]
    ops.recompute()
    assert_same_but_for_rounding(keys(rig), edited)
    assert len(bpy.data.actions) == 2


@pytest.mark.parametrize("name", ["v1", "v1_path"])
def test_a_version_1_file_opens_whole(name):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / f"stack_{name}.blend"))
    rig = bpy.context.object
    assert stored_stack.read_recipe(stack(rig)) == load_recipe(FIXTURES / f"recipe_{name}.json")
    edited = keys(rig)
    for item in stack(rig).edits:
        getattr(item, item.type).enabled = False
    assert keys(rig) == keys(rig, stack(rig).source) != edited


def test_a_change_to_the_source_is_picked_up(walker):
    blender.sculpt(walker, pull())
    result = playing(walker)
    walker.animation_data.action = bpy.data.actions["Walk"]
    for key in blender.fcurve(walker, 'pose.bones["Hips"].location').keyframe_points:
        key.co.y += 1
    before = hand(walker)
    result.assign_to(walker)
    ops.recompute()
    np.testing.assert_allclose(hand(walker) - before, (0, -0.2, 0.2), atol=1e-3)


def test_edits_turn_and_scale_with_the_armature(walker):
    blender.sculpt(walker, pull())
    walker.rotation_euler.z, walker.scale = np.pi, (0.01, 0.01, 0.01)
    before = blender.heads(walker)
    ops.recompute()
    np.testing.assert_allclose(blender.heads(walker), before, atol=1e-5)
    (goal,) = stored_stack.read_recipe(stack(walker)).edits[0].constraints
    assert goal.offset == pytest.approx((0, 0.002, 0.002), abs=1e-8)


def test_switching_actions_puts_unkeyed_bones_back(walker):
    for curve in [curve for curve in playing(walker) if "Spine" in curve.data_path]:
        playing(walker).remove_fcurve(curve)
    before = hand(walker)
    blender.sculpt(walker, pull())
    bpy.context.view_layer.update()
    walker.animation_data.action = bpy.data.actions["Walk"]
    bpy.context.view_layer.update()
    np.testing.assert_allclose(hand(walker), before, atol=1e-6)


def test_a_limit_that_only_the_edit_meets_is_reported(walker, scene):
    raised = pull(offset=(0, -0.15, 0.85), body=0)
    assert blender.sculpt(walker, raised).edit_notes == []
    ops.revert()
    limit = walker.pose.bones["RightArm"].constraints.new("LIMIT_ROTATION")
    limit.owner_space = "LOCAL"
    for axis in "xyz":
        for name, value in (("use_limit", True), ("min", -0.32), ("max", 0.32)):
            setattr(limit, f"{name}_{axis}", value)
    scene.frame_set(1)
    (note,) = blender.sculpt(walker, raised).edit_notes
    assert '"RightHand" stops' in note and "short of its goal at frame 60" in note


def test_an_exported_recipe_states_a_guessed_rate(tmp_path):
    blender.load("16_15", true_rate=False)
    ops.start()
    assert bpy.context.scene.frame_current == 2, "off the T-pose"
    ops.export_recipe(filepath=str(tmp_path / "out.json"))
    assert load_recipe(tmp_path / "out.json").clip_rate == 120


def test_a_snapping_knee_is_reported():
    rig = blender.load("16_01", real=True)
    assert "A knee snaps" in blender.sculpt(rig, pull("Hips", 150, (0, 0, 6))).edit_notes[0]


@pytest.fixture
def by_hand(walker):
    blender.sculpt(walker, pull())
    key = blender.fcurve(walker, 'pose.bones["Head"].rotation_quaternion', 1).keyframe_points[9]
    key.co.x += 0.2  # no pose key can hold a key that was moved in time
    return keys(walker)


def test_keys_changed_by_hand_are_never_overwritten(walker, by_hand):
    stack(walker).edits[0].constraints.influence = 0.5
    refused(ops.drag, "changed by hand", bone="LeftHand", offset=(0, 0, 0.1))
    refused(ops.delete_edit, "changed by hand")
    assert keys(walker) == by_hand
    ops.revert()
    assert keys(walker, bpy.data.actions["Walk Sculpted"]) == by_hand


def test_keep_my_keys_starts_again_from_them(walker, by_hand):
    ops.keep_keys()
    assert keys(walker) == keys(walker, stack(walker).source) == by_hand
    assert not stack(walker).edits


def test_recompute_saves_a_copy(walker, by_hand):
    ops.recompute()
    assert keys(walker, bpy.data.actions["Walk Sculpted by Hand"]) == by_hand
    assert blender.key_difference(keys(walker), by_hand) > 0.01


def test_a_newer_format_or_a_lost_source_is_refused(walker):
    blender.sculpt(walker, pull())
    edited = keys(walker)
    stack(walker).format_version = stored_stack.FORMAT_VERSION + 1
    refused(ops.revert, "newer Motion Sculpt")
    stack(walker).edits[0].constraints.influence = 0.5
    stack(walker).format_version = stored_stack.FORMAT_VERSION
    bpy.data.actions.remove(stack(walker).source)
    refused(ops.recompute, "source action has been deleted")
    ops.bake()
    assert keys(walker) == edited


def test_a_constraint_added_later_is_reported(walker):
    ops.start()
    walker.pose.bones["LeftUpLeg"].constraints.new("LIMIT_ROTATION").use_limit_x = True
    (note,) = blender.sculpt(walker, pull()).edit_notes
    assert "cannot account for the constraints, drivers or NLA strips that move LeftLeg" in note


def test_playback_is_checked_on_a_rig_with_no_constraints(walker):
    ops.start()
    bpy.context.scene.render.frame_map_new = 50
    (note,) = blender.sculpt(walker, pull()).edit_notes
    assert "Blender plays another pose" in note


def test_disabling_leaves_nothing_behind(walker):
    blender.sculpt(walker, pull())
    motion_sculpt.unregister()
    try:
        assert not hasattr(bpy.types.Action, "motion_sculpt")
        assert not [name for name in dir(bpy.types) if name.startswith("MOTION_SCULPT")]
        handlers = [handler for kind in bpy.app.handlers if isinstance(kind, list) for handler in kind]
        assert not [handler for handler in handlers if handler.__module__.startswith("motion_sculpt")]
    finally:
        motion_sculpt.register()
    assert len(stack(walker).edits) == 1
