"""The signal processing edits in Blender, and on real clips."""

import json

import bpy
import numpy as np
import pytest
from mathutils import Quaternion
from scipy.ndimage import gaussian_filter1d

from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.scene.action.slots import Channelbag, playing
from motion_sculpt.scene.formats.importing import open_clip
from motion_sculpt.scene.stack import curve_widget, stored_stack

from support import blender, clip_path, edits
from support.blender import keys, stack
from support.command import apply_recipe
from support.quality import CMU_LEGS, Measured, assert_meets_the_bar, pops_if_generated

ops = bpy.ops.motion_sculpt


def assert_plays(rig, motion):
    names = [joint.name for joint in motion.skeleton.joints[1:]]
    assert playing(rig).frame_range()[1] == motion.last_frame
    played = blender.heads(rig, range(motion.first_frame, motion.last_frame + 1), names)
    np.testing.assert_allclose(played, edits.heads(motion), atol=1e-4 * motion.leg_length)


def skate_and_speed(rig):
    measured = Measured(rig, 2, playing(rig).frame_range()[1], 120)
    hips = measured.track.heads["Hips"]
    return measured.check.skate(measured.track, blender.FEET), np.linalg.norm(hips[-1] - hips[0]) / len(hips)


def arm_swing(heads):
    """The standard deviation of the left hand's lead over the hips, along the direction of travel."""
    forward = gaussian_filter1d(heads["Hips"][:, :2], 30, axis=0, order=1, mode="nearest")
    forward /= np.linalg.norm(forward, axis=1, keepdims=True)
    return np.std(((heads["LeftHand"] - heads["Hips"])[:, :2] * forward).sum(axis=1)[10:])


@pytest.mark.parametrize("kind", ["eq", "waveshape", "displacement", "retime"])
def test_a_new_edit_changes_no_key(walker, kind):
    source = keys(walker)
    ops.start()
    ops.add_edit(type=kind)
    assert keys(walker) == source


def test_a_change_of_length_moves_every_curve_and_the_scenes_end(walker, scene):
    for frame, mood in ((1, 0.0), (67, 1.0), (133, 0.0)):
        walker["mood"] = mood
        walker.keyframe_insert('["mood"]', frame=frame)
    source = keys(walker)
    assert_plays(walker, blender.sculpt(walker, {"type": "retime", "speed": 2}).stack.result)
    assert [key.co.x for key in blender.fcurve(walker, '["mood"]').keyframe_points] == [1, 34, 67]
    assert scene.frame_end == 67
    ops.drag(bone="RightHand", frame=30, offset=(0, 0, 0.1))
    ops.recompute()
    assert len(bpy.data.actions) == 2, "nothing was taken for a change by hand"
    for item in stack(walker).edits:
        getattr(item, item.type).enabled = False
    assert (keys(walker), scene.frame_end) == (source, 133)


def test_a_drag_after_a_retime_counts_in_the_frames_on_screen(walker):
    blender.sculpt(walker, blender.pull(), {"type": "retime", "speed": 0.5})
    stack(walker).selected_edit = 0
    before = blender.heads(walker, [200], ["LeftHand"])
    ops.drag(bone="LeftHand", frame=200, offset=(0, 0, 0.1))
    np.testing.assert_allclose((blender.heads(walker, [200], ["LeftHand"]) - before)[0, 0], (0, 0, 0.1), atol=1e-3)


def test_the_curve_widget_holds_the_waveshapes_curve(walker):
    blender.sculpt(walker, {"type": "waveshape", "curve": [[-1, -0.5], [0.2, 0], [1, 1.5]]})
    mapping = curve_widget.node_of(stack(walker).edits[0].waveshape.curve).mapping
    assert mapping.evaluate(mapping.curves[0], 1.0) == pytest.approx(1.5, abs=0.01)
    mapping.curves[0].points[1].location = (0.1, 0.3)
    assert stored_stack.read_recipe(stack(walker)).edits[0].curve == ((-1, -0.5), (0.1, 0.3), (1, 1.5))


@pytest.mark.parametrize("keyed", [True, False])
def test_poses_become_keys_that_can_be_moved_and_deleted(walker, scene, keyed):
    for curve in [curve for curve in playing(walker) if "RightArm" in curve.data_path and not keyed]:
        playing(walker).remove_fcurve(curve)
    source, ends, posed = keys(walker), blender.heads(walker, [1, 133]), {}
    ops.start()
    for frame, bone in ((40, "RightArm"), (90, "Chest"), (40, "RightArm")):
        scene.frame_set(frame)
        walker.pose.bones[bone].rotation_quaternion @= Quaternion((1, 0, 0), 0.5)
        bpy.context.view_layer.update()
        posed[frame] = [tuple(bone.head) for bone in walker.pose.bones]
        ops.key_pose()
    np.testing.assert_allclose(blender.heads(walker, [40]), [posed[40]], atol=1e-4)
    np.testing.assert_allclose(blender.heads(walker, [1, 133]), ends, atol=1e-5)
    settings = stack(walker).edits[0].displacement
    assert [item.pose_key.frame for item in settings.pose_keys] == [40, 90]
    settings.pose_keys[0].pose_key.frame = 55
    assert np.abs(blender.heads(walker, [40]) - posed[40]).max() > 0.01
    for _ in range(2):
        ops.delete_item(path=settings.path_from_id("pose_keys"))
    assert keys(walker) == source
    scene.frame_set(41)
    with pytest.raises(RuntimeError, match="Move or turn some bones"):
        ops.key_pose()


def test_lists_grow_at_the_current_frame(walker, scene):
    blender.sculpt(walker, {"type": "retime"})
    ops.add_item(path=stack(walker).edits[0].retime.path_from_id("pins"))
    (pin,) = stored_stack.read_recipe(stack(walker)).edits[0].pins
    assert pin.frame == pin.to == scene.frame_current


@pytest.mark.parametrize("suffix", [".blend", ".bvh", ".fbx", ".glb"])
def test_a_clip_from_a_file_stays_in_the_blend_and_leaves_no_trace(walker, tmp_path, suffix):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "walk.blend"))
    (tmp_path / "slow.json").write_text(json.dumps(blender.recipe({"type": "retime", "speed": 0.8})))
    assert not apply_recipe(
        tmp_path / "slow.json", tmp_path / "walk.blend", tmp_path / "clips" / f"slow{suffix}", None, None
    )["error"]
    recipe = blender.recipe({"type": "timewarp", "reference": {"file": f"clips/slow{suffix}"}})
    (tmp_path / "warp.json").write_text(json.dumps(recipe))
    assert not apply_recipe(tmp_path / "warp.json", tmp_path / "walk.blend", tmp_path / "out.blend", None, None)[
        "error"
    ]

    (tmp_path / "clips" / f"slow{suffix}").unlink()
    rig, _ = open_clip(tmp_path / "out.blend")
    assert (len(bpy.data.scenes), len(bpy.context.scene.objects), len(bpy.data.meshes)) == (1, 2, 1)
    assert (bpy.context.scene.render.fps, bpy.context.scene.frame_end) == (30, 166)
    stack(rig).edits[0].timewarp.amount = 0.4
    assert playing(rig).frame_range() == (1, 146)
    stack(rig).edits[0].timewarp.amount = 1
    ops.export_recipe(filepath=str(tmp_path / "again.json"))
    assert json.loads((tmp_path / "again.json").read_text()) == recipe


def test_another_action_is_followed_through_renaming_change_and_deletion(walker):
    blender.sculpt(walker, {"type": "retime", "speed": 2})
    ops.bake()
    fast, walker.animation_data.action = walker.animation_data.action, bpy.data.actions["Walk"]
    blender.sculpt(walker, {"type": "timewarp", "reference": {"action": fast.name}})
    fast.name = "Fast"
    ops.recompute()
    assert playing(walker).frame_range() == (1, 67)
    bpy.data.actions.remove(fast)
    assert "No other clip is chosen" in blender.sculpt(walker).edit_notes[0]


def test_an_action_for_other_bones_is_named(walker):
    other = walker.animation_data.action.copy()
    next(iter(Channelbag(other, playing(walker).slot))).data_path = 'pose.bones["Tail \\"1\\""].location'
    notes = blender.sculpt(walker, {"type": "blend", "other": {"action": other.name}}).edit_notes
    assert 'this rig has no Tail "1"' in notes[0]


def test_a_missing_clip_is_named_and_changes_nothing(walker, tmp_path):
    for other, message in (
        ({"action": "walk"}, 'Did you mean "Walk"'),
        ({"file": "none.bvh"}, "none.bvh cannot be read"),
    ):
        (tmp_path / "r.json").write_text(json.dumps(blender.recipe({"type": "blend", "other": other})))
        with pytest.raises(RuntimeError, match=message):
            ops.import_recipe(filepath=str(tmp_path / "r.json"))
    assert stored_stack.stack_of(walker) is None


@pytest.mark.parametrize("clip", ["05_02", "49_06"])
def test_windings_and_signs_change_no_result(clip):
    def results():
        motion = blender.motion_of(rig)
        shaped = [
            edits.run(motion, "eq", gains=[0, 1, 1, 1.5, 1.5, 0.5], keep_contacts=False),
            edits.run(motion, "waveshape", shape="snappy", keep_contacts=False),
        ]
        return np.concatenate(
            [edits.heads(outcome.motion) for outcome in (*shaped, edits.run(motion, "retime", speed=0.7))]
        )

    def spoil(name, change):
        for curve in (curve for curve in playing(rig) if name in curve.data_path):
            co = np.empty((len(curve.keyframe_points), 2), "f")
            curve.keyframe_points.foreach_get("co", co.ravel())
            co[::7, 1] = change(co[::7, 1])
            curve.keyframe_points.foreach_set("co", co.ravel())

    rig = blender.load(clip)
    expected = results()
    spoil("rotation_euler", lambda values: values + 2 * np.pi)
    np.testing.assert_allclose(results(), expected, atol=2e-3)
    bpy.ops.import_anim.bvh(filepath=str(clip_path(clip)), rotate_mode="QUATERNION")
    rig = bpy.context.object
    spoil("rotation_quaternion", np.negative)
    np.testing.assert_allclose(results(), expected, atol=2e-3)


@pytest.mark.parametrize(
    ("clip", "true_rate"),
    [("16_15", True), ("16_15", False), ("02_01", True), pytest.param("16_19", True, marks=pops_if_generated("16_19"))],
)
@pytest.mark.parametrize("settings", [{"preset": "exaggerate"}, {"gains": [1.3] * 8}], ids=["preset", "gains"])
def test_an_exaggerated_walk_meets_the_bar(clip, true_rate, settings):
    rig = blender.load(clip, true_rate=true_rate)
    span = (2, playing(rig).frame_range()[1], bpy.context.scene.render.fps)
    before = Measured(rig, *span)
    blender.sculpt(rig, {"type": "eq", **settings})
    after = Measured(rig, *span)
    least_gain = 1.15 if clip == "16_19" else 1.2  # on a corner, part of the hand's lead is not swing
    assert arm_swing(after.track.heads) > least_gain * arm_swing(before.track.heads)
    assert_meets_the_bar(before, after, CMU_LEGS, blender.FEET, gain=1.3)


@pytest.mark.parametrize("clip", ["127_25", "49_06"])
def test_contacts_are_restored_through_hard_landings_and_on_the_hands(clip):
    assert edits.run(blender.motion_of(blender.load(clip)), "eq", preset="exaggerate").notes == ()


@pytest.mark.parametrize("clip", ["16_15", "16_05", "05_02"])
def test_a_known_warp_of_a_real_clip_is_recovered_within_a_frame(clip):
    motion = blender.motion_of(blender.load(clip))
    even = np.linspace(0, 1, round(len(motion) * 0.9))
    rows = (len(motion) - 1) * (even + 0.04 * np.sin(2 * np.pi * even) + 0.01 * np.sin(6 * np.pi * even))
    assert np.abs(edits.run(motion, "timewarp", reference=resample_motion(motion, rows)).motion.timing - rows).max() < 1


@pytest.mark.parametrize(("clip", "other"), [("16_15", "16_21"), ("16_21", "16_15"), ("02_01", "16_23")])
def test_an_even_blend_of_two_real_walks(clip, other):
    theirs = skate_and_speed(blender.load(other))
    rig = blender.load(clip)
    skates, speeds = zip(skate_and_speed(rig), theirs, strict=True)
    session = blender.sculpt(rig, {"type": "blend", "other": {"file": str(clip_path(other))}, "weight": 0.5})
    skate, speed = skate_and_speed(rig)
    assert min(speeds) < speed < max(speeds)
    assert skate <= 1.3 * max(skates)
    assert session.edit_notes == []
    assert_plays(rig, session.stack.result)


@pytest.mark.parametrize("clip", ["16_15", "02_01", "09_01"])
def test_a_real_loops_seam_has_no_more_acceleration_than_the_rest(clip):
    rig = blender.load(clip)
    blender.sculpt(rig, {"type": "loop"})
    cycle = blender.heads(rig)[1:]
    twice = np.concatenate([cycle, cycle[1:] + cycle[-1, 0] - cycle[0, 0]])
    for step in (1, 4):
        bends = np.linalg.norm(twice[2 * step :] - 2 * twice[step:-step] + twice[: -2 * step], axis=-1).max(axis=1)
        assert bends[len(cycle) - 1 - step] <= bends[: len(cycle) - 2 * step].max()


def test_a_clip_of_an_unlike_body_is_refused():
    rig = blender.load("16_15")
    session = blender.sculpt(rig, {"type": "blend", "other": {"file": str(clip_path("gltf/Fox.glb"))}})
    assert "has 4 legs, and this character has 2 legs and 2 arms" in session.edit_notes[0]
