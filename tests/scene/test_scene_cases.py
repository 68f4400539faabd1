"""Actions as animators have them: shared, repeating, linked, and with more than bones in them."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import HAS_SLOTS, Channelbag, playing, playing_or_none
from motion_sculpt.scene.formats.importing import empty_file

from support import blender
from support.blender import assert_pulled, hand, pull, refused, stack

ops = bpy.ops.motion_sculpt
SLOWER = {"type": "retime", "speed": 0.5}


def test_another_rig_that_shares_the_action_is_left_alone(walker, scene):
    twin = walker.copy()
    scene.collection.objects.link(twin)
    before = blender.heads(twin)
    assert_pulled(walker)
    np.testing.assert_array_equal(blender.heads(twin), before)
    bpy.context.view_layer.objects.active = twin
    blender.sculpt(twin, pull(offset=(0, 0, 0.1)))
    assert stack(twin).source == stack(walker).source and playing(twin).action != playing(walker).action


@pytest.mark.parametrize("shift", [-200, -60])
def test_negative_frames_and_a_fractional_rate(walker, scene, shift):
    scene.render.fps_base = 1.001
    for fcurve in playing(walker):
        for key in fcurve.keyframe_points:
            key.co_ui.x += shift
    assert_pulled(walker, 60 + shift)
    assert blender.sculpt(walker, SLOWER).clip.motion.fps == pytest.approx(29.97, abs=1e-3)
    assert playing(walker).frame_range() == (1 + shift, 265 + shift)


def test_what_a_modifier_adds_is_kept_and_not_added_twice(walker):
    blender.fcurve(walker, 'pose.bones["RightArm"].rotation_quaternion', 1).modifiers.new("NOISE").strength = 0.1
    before = hand(walker, 125)
    assert_pulled(walker)
    np.testing.assert_allclose(hand(walker, 125), before, atol=1e-5)


def test_an_action_that_repeats_goes_on_repeating(walker):
    blender.sculpt(walker, {"type": "loop"}, {"type": "root_motion", "mode": "remove"})
    ops.bake()
    for fcurve in list(playing(walker)):
        playing(walker).remove_fcurve(fcurve) if "Spine" in fcurve.data_path else fcurve.modifiers.new("CYCLES")
    first, last = playing(walker).frame_range()
    blender.sculpt(walker, pull(frame=first + 2), {"type": "root_motion"})
    laps = [blender.heads(walker, np.arange(first, last) + lap * (last - first)) for lap in (0, 1)]
    travel = laps[1] - laps[0]
    assert np.abs(travel[0, 0, 1]) > 1 and np.ptp(travel, axis=(0, 1)).max() < 1e-3


@pytest.fixture
def blinking(walker):
    """The skin's shape keys, which blink on frame 31. A custom property does the same."""
    skin = walker.children[0]
    skin.shape_key_add(name="Basis")
    blink, head = skin.shape_key_add(name='Bl"ink'), walker.pose.bones["Head"]
    for frame, value in ((21, 0.0), (31, 1.0), (41, 0.0)):
        blink.value = head["blink"] = value
        blink.keyframe_insert("value", frame=frame)
        head.keyframe_insert('["blink"]', frame=frame)
    return skin.data.shape_keys


def blinks(walker, shapes, frame):
    bpy.context.scene.frame_set(frame)
    return shapes.key_blocks[1].value, walker.pose.bones["Head"]["blink"]


def test_shape_keys_and_custom_properties_are_retimed_with_the_body(walker, blinking):
    channelbag, actions = playing_or_none(blinking), set(bpy.data.actions)
    source = blender.keys_in(channelbag)
    blender.sculpt(walker, SLOWER)
    assert blinks(walker, blinking, 61) == (1, 1) and blinks(walker, blinking, 31) == (0, 0)
    stack(walker).edits[0].retime.enabled = False
    assert playing_or_none(blinking) == channelbag and blinks(walker, blinking, 31) == (1, 1)
    stack(walker).edits[0].retime.enabled = True
    ops.revert()
    assert (
        playing_or_none(blinking) == channelbag
        and blender.keys_in(channelbag) == source
        and set(bpy.data.actions) == actions
    )


@pytest.mark.skipif(not HAS_SLOTS, reason="slots came in Blender 4.4")
def test_shape_keys_in_another_slot_of_the_same_action(walker, blinking):
    action, old = playing(walker).action, playing_or_none(blinking)
    slot = action.slots.new("KEY", "Face")
    action.layers[0].strips[0].channelbags.new(slot)
    channelbag = Channelbag(action, slot.identifier)
    fcurve = channelbag.new_fcurve(next(iter(old)).data_path, 0, "Face")
    for key in next(iter(old)).keyframe_points:
        fcurve.keyframe_points.insert(*key.co)
    channelbag.assign_to(blinking)
    blender.sculpt(walker, SLOWER)
    ops.bake()
    assert blinks(walker, blinking, 61) == (1, 1) and fcurve.evaluate(31) == 1


def test_retimed_shape_keys_that_were_changed_by_hand_are_kept(walker, blinking):
    blender.sculpt(walker, SLOWER)
    next(iter(playing_or_none(blinking))).keyframe_points[1].co.y = 0.5
    by_hand = playing_or_none(blinking).action
    assert "changed by hand" in blender.sculpt(walker, SLOWER).edit_notes[0]
    ops.revert()
    assert playing_or_none(blinking).action == by_hand and blinks(walker, blinking, 61)[0] == 0.5


def linked(path):
    bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    empty_file()
    with bpy.data.libraries.load(str(path), link=True) as (_, wanted):
        wanted.objects = ["Mannequin"]
    bpy.context.scene.render.fps = 30
    bpy.context.scene.collection.objects.link(rig := wanted.objects[0])
    bpy.context.view_layer.objects.active = rig
    return rig


def overridden(rig):
    rig = rig.override_hierarchy_create(bpy.context.scene, bpy.context.view_layer, do_fully_editable=True)
    bpy.context.view_layer.objects.active = rig
    return rig


def test_a_linked_rig_is_edited_through_an_override(walker, tmp_path):
    rig = linked(tmp_path / "library.blend")
    refused(ops.start, "library override")
    assert_pulled(rig := overridden(rig))
    edited = blender.heads(rig)
    rig = blender.reopened(tmp_path / "shot.blend")
    np.testing.assert_allclose(blender.heads(rig), edited, atol=1e-6)
    assert_pulled(rig, 100)
    ops.revert()
    assert playing(rig).action.library


def test_a_linked_result_is_refused_until_it_is_made_local(walker, tmp_path):
    blender.sculpt(walker, pull())
    rig = overridden(linked(tmp_path / "library.blend"))
    for operator in (ops.recompute, ops.bake, ops.revert):
        refused(operator, "Make it local")
    Channelbag(playing(rig).action.make_local(), playing(rig).slot).assign_to(rig)
    assert_pulled(rig, 100)


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER", "CONSTANT"])
def test_a_cut_through_a_sparse_curve_keeps_its_values(walker, blinking, interpolation):
    for curve in (*playing_or_none(blinking), blender.fcurve(walker, 'pose.bones["Head"]["blink"]')):
        for key in curve.keyframe_points:
            key.interpolation = interpolation
    before = np.array([[curve.evaluate(frame)] * 2 for frame in range(1, 134)])
    for frames in ([25, 58], [3, 36]):
        rows = blender.sculpt(walker, {"type": "loop", "range": frames}).stack.result.source_rows
        after = [blinks(walker, blinking, frame) for frame in range(1, len(rows) + 1)]
        np.testing.assert_allclose(after, before[rows.round().astype(int)], atol=0.02)
        ops.revert()


def test_retiming_another_action_leaves_the_skin_with_the_one_that_plays(walker, blinking):
    other = playing(walker).action.copy()
    assert api.apply_to_actions(blender.recipe(SLOWER), actions=[other.name])[0]["error"] is None
    assert blinks(walker, blinking, 31) == (1, 1)


def test_recompute_sees_a_new_constraint_on_what_is_followed(walker, scene):
    scene.collection.objects.link(cup := bpy.data.objects.new("Cup", None))
    cup.location = hand(walker)
    height = cup.location.z
    lift = cup.constraints.new("LIMIT_LOCATION")
    lift.use_min_z, lift.min_z = True, height + 0.05
    follow = {"type": "follow", "bone": "RightHand", "object": "Cup", "range": [60, 61]}
    blender.sculpt(walker, {"type": "constraints", "constraints": [follow]})
    lift.min_z = height + 0.15
    ops.recompute()
    assert hand(walker)[2] == pytest.approx(height + 0.15, abs=1e-3)
