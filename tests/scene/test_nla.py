"""Sculpting in the NLA: all that plays, or one strip. Every pose is Blender's own."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.batch.cli import main
from motion_sculpt.gizmos.handles import find_handles
from motion_sculpt.scene.action.slots import HAS_SLOTS, playing
from motion_sculpt.scene.action.strips import timing_of
from motion_sculpt.scene.session import sessions

from support import blender, rigify, shots
from support.blender import FEET, hand, heads, pull, recipe, refused

ops = bpy.ops.motion_sculpt
SHOT = range(1, 134)
OFFSET = (0, -0.2, 0.2)
SLOWER = {"type": "retime", "speed": 0.5}


def layered(rig):
    shots.push_down(rig)
    shots.add_lean(rig)


def faded_layer(rig):
    layered(rig)
    rig.animation_data.action_influence = 0.5


def tweaked_layer(rig):
    layered(rig)
    shots.push_down(rig).blend_type = "COMBINE"
    rig.animation_data.use_tweak_mode = True


def repeated_under_keyed_object(rig):
    shots.push_down(shots.as_cycle(rig)).repeat = 4
    shots.key(rig, "location", {1: (0, 0, 0), 133: (0, -4 * shots.STRIDE, 0)})


def solo(rig):
    layered(rig)
    rig.animation_data.nla_tracks[0].is_solo = True


@pytest.mark.parametrize(
    "build", [shots.push_down, layered, faded_layer, tweaked_layer, repeated_under_keyed_object, solo]
)
def test_all_that_plays_is_sculpted_on_a_top_track(walker, build):
    build(walker)
    walker.animation_data.use_tweak_mode = build is tweaked_layer
    layout, actions = shots.nla_layout(walker), set(bpy.data.actions)
    before, feet, reach = heads(walker, SHOT), heads(walker, SHOT, FEET), hand(walker)
    assert api.inspect(walker)["frame_range"] == [1, 133] and shots.nla_layout(walker) == layout
    assert api.apply(recipe(pull()), walker)["warnings"] == []
    np.testing.assert_allclose(hand(walker) - reach, OFFSET, atol=1e-3)
    np.testing.assert_allclose(heads(walker, SHOT, FEET), feet, atol=5e-3)

    walker.animation_data.use_tweak_mode = False
    np.testing.assert_allclose(hand(walker) - reach, OFFSET, atol=1e-3)
    if build is not solo:
        walker.animation_data.nla_tracks[-1].mute = True
        np.testing.assert_allclose(heads(walker, SHOT), before, atol=1e-5)
        walker.animation_data.nla_tracks[-1].mute = False
    api.revert(walker)
    np.testing.assert_allclose(heads(walker, SHOT), before, atol=1e-5)
    assert set(bpy.data.actions) == actions
    assert build is tweaked_layer or shots.nla_layout(walker) == layout


def test_a_failed_recipe_leaves_the_nla_as_it_was(walker):
    layered(walker)
    layout, actions = shots.nla_layout(walker), set(bpy.data.actions)
    with pytest.raises(api.SculptError, match="no bone"):
        api.apply(recipe(pull("Wing")), walker)
    assert shots.nla_layout(walker) == layout and set(bpy.data.actions) == actions


def test_an_active_action_that_hides_the_strips_is_edited_as_it_is(walker):
    channelbag = playing(walker)
    shots.push_down(walker, 20)
    channelbag.assign_to(walker)
    blender.assert_pulled(walker)
    assert len(walker.animation_data.nla_tracks) == 1 and not walker.animation_data.use_tweak_mode


def test_the_top_track_catches_up_with_the_strips_under_it(walker, tmp_path):
    strip = shots.push_down(walker)
    api.apply(recipe(pull()), walker)
    walker.animation_data.use_tweak_mode = False
    strip.frame_start_ui = 11
    walker.animation_data.nla_tracks[-1].mute = True
    moved = heads(walker, range(11, 144), ["RightHand", *FEET])
    walker.animation_data.nla_tracks[-1].mute = False
    rig = blender.reopened(tmp_path / "shot.blend")
    ops.recompute()
    change = heads(rig, range(11, 144), ["RightHand", *FEET]) - moved
    np.testing.assert_allclose(change[49, 0], OFFSET, atol=1e-3)
    assert np.abs(change[:, 1:]).max() < 5e-3


@pytest.mark.parametrize("how", ["tweaked", "selected", "by name"])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_strip_plays_its_sculpted_action(walker, how, reverse):
    source = playing(walker)
    keys, strip = blender.keys_in(source), shots.push_down(walker, 40)
    strip.scale, strip.repeat, strip.use_reverse = 2, 2, reverse
    layout, times = shots.nla_layout(walker), np.array([0, 264]) + 40 + 2 * (73 if reverse else 59)
    before = heads(walker, times, ["RightHand"])
    if how == "by name":
        (report,) = api.apply_to_actions(recipe(pull()), walker, ["Walk"])
    else:
        walker.animation_data.use_tweak_mode = how == "tweaked"
        ops.start(scope="AUTO" if how == "tweaked" else "STRIP")
        report = api.apply(recipe(pull()), walker)
    assert report["warnings"] == [] and strip.action.name == "Walk Sculpted"
    assert walker.animation_data.use_tweak_mode == (how == "tweaked")
    np.testing.assert_allclose(heads(walker, times, ["RightHand"]) - before, [[OFFSET]] * 2, atol=1e-3)
    api.revert(walker)
    walker.animation_data.use_tweak_mode = False
    assert shots.nla_layout(walker) == layout and blender.keys_in(source) == keys


def test_handles_and_drags_are_on_the_frame_that_the_strip_shows(walker, scene):
    strip = shots.push_down(shots.as_cycle(walker), 11)
    strip.repeat = 4
    shots.key(walker, "location", {11: (0, 0, 0), 143: (0, -4 * shots.STRIDE, 0)})
    before = hand(walker, 11 + 2 * 33 + 9)
    ops.start(scope="STRIP")
    handles = find_handles(bpy.context, sessions.status(walker))
    assert {handle.properties["frame"] for handle in handles if handle.outline == "disc"} == {10}
    prints = np.array([handle.shape_to_world.translation for handle in handles if handle.outline == "sole"])
    assert len(prints) >= 2 and np.linalg.norm((prints - before)[:, :2], axis=1).max() < shots.STRIDE
    ops.drag(bone="RightHand", offset=OFFSET)
    np.testing.assert_allclose(hand(walker, scene.frame_current) - before, OFFSET, atol=1e-3)
    assert shots.skate(walker, range(11, 144)) < 3


def test_strip_timing_is_the_inverse_of_what_blender_plays(scene):
    item, rng = shots.add_empty("Clock"), np.random.default_rng(3)
    shots.key(item, "location", {0: (0, 0, 0), 100: (100, 0, 0)})
    strip = shots.push_down(item, 7)
    for reverse in (False, True) * 4:
        strip.action_frame_start, strip.action_frame_end = rng.integers(0, 40), rng.integers(60, 100)
        strip.scale, strip.repeat, strip.use_reverse = rng.uniform(0.5, 2), rng.uniform(1, 3), reverse
        if reverse:
            strip.repeat = round(strip.repeat)
        frames = rng.integers(0, strip.frame_end + 10, 12).tolist()
        found = [timing_of(strip).to_action(frame) for frame in frames]
        np.testing.assert_allclose(found, shots.places(item, frames)[:, 0, 3], atol=1e-2)


def test_a_retimed_strip_grows_and_takes_the_later_strips_along(walker):
    first = shots.push_down(walker)
    second = walker.animation_data.nla_tracks[0].strips.new("Next", 133, first.action.copy())
    second.select = False
    layout, before = shots.nla_layout(walker), heads(walker, [61, 133 + 20])
    ops.start(scope="STRIP")
    assert blender.sculpt(walker, SLOWER).edit_notes == []
    np.testing.assert_allclose(heads(walker, [121, 265 + 20]), before, atol=2e-3)
    ops.revert()
    assert shots.nla_layout(walker) == layout


def test_a_strip_that_another_layer_changes_says_so(walker):
    layered(walker)
    ops.start(scope="STRIP")
    assert "Blender plays another pose" in blender.sculpt(walker, pull()).edit_notes[0]


def test_a_strip_that_only_adds_to_others_cannot_be_sculpted_alone(walker):
    tweaked_layer(walker)
    refused(ops.start, "Sculpt all that plays", scope="STRIP")


@pytest.mark.parametrize("build", [lambda rig: None, layered])
@pytest.mark.parametrize("edit", [pull(), SLOWER])
def test_bake_can_keep_the_change_alone(walker, build, edit):
    walker.location.x, walker.pose.bones["Head"]["blink"] = 2, 0.0
    for frame, value in ((21, 0.0), (31, 1.0), (41, 0.0)):
        walker.pose.bones["Head"]["blink"] = value
        walker.pose.bones["Head"].keyframe_insert('["blink"]', frame=frame)
    build(walker)
    source = heads(walker, SHOT)
    frames = blender.sculpt(walker, edit).stack.result.frames
    result = heads(walker, frames)
    api.bake(walker, as_layer=True)
    top = walker.animation_data.nla_tracks[-1]
    assert top.strips[0].blend_type == "COMBINE" and not [a for a in bpy.data.actions if a.motion_sculpt.format_version]
    # Blender combines quaternions through a 32-bit arc cosine, which loses turns of under 0.001 radians.
    np.testing.assert_allclose(heads(walker, frames), result, atol=1e-3)
    bpy.context.scene.frame_set(61 if edit is SLOWER else 31)
    assert walker.pose.bones["Head"]["blink"] == pytest.approx(1)
    top.mute = True
    np.testing.assert_allclose(heads(walker, SHOT), source, atol=1e-4)


def test_a_control_rig_is_sculpted_in_a_strip():
    rig = rigify.open_rigify_walker("IK")
    shots.push_down(rig, 21)
    before = heads(rig, [54], ["DEF-hand.R"])
    ops.start(scope="STRIP")
    assert blender.sculpt(rig, pull("DEF-hand.R", 34, (0, -0.1, 0.1))).edit_notes == []
    np.testing.assert_allclose((heads(rig, [54], ["DEF-hand.R"]) - before)[0, 0], (0, -0.1, 0.1), atol=1e-3)


@pytest.mark.parametrize("suffix", [".blend", ".fbx", ".glb", ".bvh"])
def test_the_command_line_edits_all_that_plays(walker, tmp_path, suffix):
    layered(walker)
    before = hand(walker) - heads(walker, [60], ["LeftFoot"])[0, 0]
    bpy.ops.wm.save_as_mainfile(filepath=str(shot := tmp_path / "shot.blend"))
    out = tmp_path / f"out{suffix}"
    assert main(["apply", str(blender.saved_recipe(tmp_path, pull())), str(shot), "--out", str(out)]) == 0
    rig = api.open_clip(out)
    frame = playing(rig).frame_range()[0] + 59
    np.testing.assert_allclose(hand(rig, frame) - heads(rig, [frame], ["LeftFoot"])[0, 0] - before, OFFSET, atol=2e-3)


@pytest.mark.skipif(not HAS_SLOTS, reason="slots came in Blender 4.4")
def test_a_lone_slot_need_not_be_assigned(walker):
    before = hand(walker)
    walker.animation_data.action_slot = None
    api.apply(recipe(pull()), walker)
    np.testing.assert_allclose(hand(walker) - before, OFFSET, atol=1e-3)


@pytest.mark.skipif(not HAS_SLOTS, reason="slots came in Blender 4.4")
def test_the_stack_outlives_a_rename_of_its_slot(walker):
    source = playing(walker).action
    source.slots.new("KEY", "Face")
    before = hand(walker)
    blender.sculpt(walker, pull())
    walker.animation_data.action_slot.name_display, source.slots[0].name_display = "Hero", "Old Hero"
    blender.assert_pulled(walker, 100)
    assert len(blender.stack(walker).edits) == 2
    ops.revert()
    np.testing.assert_allclose(hand(walker), before, atol=1e-6)
