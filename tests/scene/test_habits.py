"""Keys put on a result, unkeyed poses, turning a bone, and the buttons beside a warning."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from mathutils import Matrix, Quaternion

from motion_sculpt import api
from motion_sculpt.core.graph.examples import EXAMPLES
from motion_sculpt.core.kinematics.poser import Poser
from motion_sculpt.core.wording import frame_in
from motion_sculpt.gizmos.footprints import shown_footprints
from motion_sculpt.gizmos.handle import traced_points
from motion_sculpt.panels.base import shown_step
from motion_sculpt.scene.display.labels import for_animator
from motion_sculpt.scene.editing.time_drag import BarDrag
from motion_sculpt.scene.session import sessions

from support import blender
from support.blender import FEET, WALKER_LEG, hand, heads, keys, matrices, pull, refused
from support.retargeting import add_troll

ops = bpy.ops.motion_sculpt


def key_turned(rig, name, frame, angle=0.5):
    """Turn a bone and key all of it, as I does. Returns the pose that Blender then shows."""
    bpy.context.scene.frame_set(frame)
    bone = rig.pose.bones[name]
    bone.matrix_basis = bone.matrix_basis @ Matrix.Rotation(angle, 4, "X")
    rotation = "rotation_quaternion" if bone.rotation_mode == "QUATERNION" else "rotation_euler"
    for path in ("location", rotation, "scale"):
        bone.keyframe_insert(path, frame=frame)
    return matrices(rig, [frame], [name])


def types(rig):
    return [edit["type"] for edit in api.recipe_of(rig)["edits"]]


@pytest.mark.parametrize(
    "first", [pull(), {"type": "retime", "speed": 0.8}, {"type": "mirror"}], ids=lambda e: e["type"]
)
@pytest.mark.parametrize("reopen", [False, True])
def test_keys_on_the_result_become_pose_keys(walker, tmp_path, first, reopen):
    source = keys(walker)
    blender.sculpt(walker, first)
    rig = blender.reopened(tmp_path / "a.blend") if reopen else walker
    feet = heads(rig, bones=FEET)
    posed = {(name, frame): key_turned(rig, name, frame, -0.5) for name, frame in (("Head", 30), ("LeftForeArm", 70))}
    assert types(rig) == [first["type"], "displacement"]
    for (name, frame), pose in posed.items():
        np.testing.assert_allclose(matrices(rig, [frame], [name]), pose, atol=1e-4)
    np.testing.assert_allclose(heads(rig, bones=FEET), feet, atol=1e-3 * WALKER_LEG)
    blender.assert_pulled(rig)
    api.revert(rig)
    assert keys(rig) == source


@pytest.mark.parametrize(("clip", "bone"), [("game/knight.glb", "head"), ("blend/m2m_human_run_anime.blend", None)])
def test_a_key_on_a_hand_keyed_or_control_rig_is_taken_in(scene, clip, bone):
    rig = blender.load(clip, real=True)
    session = blender.sculpt(rig)
    motion = session.clip.motion
    joint, frame = motion.character.head, motion.first_frame + len(motion) // 2
    controls = [name for name, moved in motion.skeleton.aliases.items() if moved == joint]
    key_turned(rig, bone or controls[0], frame, 0.3)
    posed = matrices(rig, [frame], [motion.skeleton[joint].name])
    assert types(rig) == ["displacement"]
    np.testing.assert_allclose(matrices(rig, [frame], [motion.skeleton[joint].name]), posed, atol=5e-3)


def test_a_key_on_a_channel_that_had_none_fades_like_any_other(walker, tmp_path):
    blender.sculpt(walker, pull())
    walker.pose.bones["Head"].scale = 1.5, 1.5, 1.5
    walker.pose.bones["Head"].keyframe_insert("scale", frame=50)
    rig = blender.reopened(tmp_path / "saved.blend")
    assert types(rig) == ["constraints", "displacement"]
    sizes = np.linalg.norm(matrices(rig, [1, 50], ["Head"])[:, 0, :3, 0], axis=1)
    np.testing.assert_allclose(sizes, [1, 1.5], atol=1e-4)
    api.revert(rig)
    assert rig.pose.bones["Head"].scale[:] == (1, 1, 1)


def test_a_curve_of_a_custom_property_stays_as_it_is(walker):
    blender.sculpt(walker, pull())
    for frame, value in ((10, 0.0), (40, 1.0)):
        walker.pose.bones["Head"]["blink"] = value
        walker.pose.bones["Head"].keyframe_insert('["blink"]', frame=frame)
        blender.assert_pulled(walker, frame + 20)
    assert [key[:2] for key in keys(walker)['pose.bones["Head"]["blink"]', 0]] == [(10, 0), (40, 1)]


@pytest.mark.parametrize("change", ["outside", "object", "between frames"])
def test_what_no_pose_key_can_hold_is_left_for_the_user(walker, change):
    blender.sculpt(walker, pull())
    owner = walker if change == "object" else walker.pose.bones["Head"]
    owner.keyframe_insert("location", frame={"outside": 500, "object": 20, "between frames": 20.5}[change])
    by_hand = keys(walker)
    refused(ops.delete_edit, "changed by hand")
    assert keys(walker) == by_hand and types(walker) == ["constraints"]


def test_a_key_that_loses_to_a_footplant_says_so_and_can_win(walker):
    motion = blender.sculpt(walker).clip.motion
    plant = motion.footplants[3]
    thigh = motion.skeleton[motion.character.limbs[plant.limb].upper].name
    posed = key_turned(walker, thigh, plant.middle)
    (note,) = blender.sculpt(walker).edit_notes
    assert "is planted" in note and frame_in(note) == plant.middle
    ops.fix_warning(edit=0, note=0)
    np.testing.assert_allclose(matrices(walker, [plant.middle], [thigh]), posed, atol=1e-4)


def test_a_key_that_bends_an_elbow_backwards_says_that_it_is_limited(walker):
    ops.start()
    key_turned(walker, "LeftForeArm", 70, 0.8)
    assert "not as posed at frame 70" in blender.sculpt(walker).edit_notes[0]


def test_taking_a_key_in_keeps_another_bones_unkeyed_pose(walker):
    blender.sculpt(walker, pull())
    key_turned(walker, "Head", 30)
    arm = walker.pose.bones["LeftArm"]
    arm.rotation_quaternion = posed = arm.rotation_quaternion @ Quaternion((1, 0, 0), 0.4)
    assert types(walker) == ["constraints", "displacement"] and arm.rotation_quaternion == posed


@pytest.mark.parametrize("bone", ["RightHand", "Head"])
def test_a_drag_turns_a_bone_about_its_head_and_again(walker, bone):
    ops.start()
    (before,), far = matrices(walker, [60], [bone])[0:1, 0], matrices(walker, [10], [bone])
    for _ in range(2):
        ops.drag(bone=bone, frame=60, angle=0.15, axis=(0, 0, 2))
    after = matrices(walker, [60], [bone])[0, 0]
    np.testing.assert_allclose(after[:3, :3], np.array(Matrix.Rotation(0.3, 3, "Z")) @ before[:3, :3], atol=0.01)
    np.testing.assert_allclose(after[:3, 3], before[:3, 3], atol=1e-3)
    np.testing.assert_allclose(matrices(walker, [10], [bone]), far, atol=1e-5)
    assert [item["type"] for item in api.recipe_of(walker)["edits"][0]["constraints"]] == ["position", "orientation"]


@pytest.mark.parametrize("offset", [(0, 0, 2), (2, 0, 0), (0, -2, 0)])
def test_one_press_brings_a_missed_goal_within_reach(walker, offset):
    before = hand(walker)
    assert "short of its goal" in blender.sculpt(walker, pull(offset=offset)).edit_notes[0]
    ops.fix_warning(edit=0, note=0)
    assert sessions.status(walker).edit_notes == [] and (hand(walker) - before) @ offset / 2 > 0.3


def test_the_sidebar_speaks_in_the_scenes_units_and_drops_prefixes(walker, scene):
    for bone in walker.data.bones:
        bone.name = f"mixamorig:{bone.name}"
    ops.start()
    message = '"mixamorig:RightHand" stops 0.00812 units (1.0% of a leg) short, and slips by 10.0% of a leg.'
    assert for_animator(bpy.context, message) == '"RightHand" stops 8.1 mm short, and slips by 8.4 cm.'
    bpy.context.scene.unit_settings.scale_length = 10
    assert "stops 8.1 cm short" in for_animator(bpy.context, message)


def test_in_place_a_footprint_stays_under_its_foot(walker):
    motion = blender.sculpt(walker, {"type": "root_motion", "mode": "remove"}).stack.result
    plant = motion.footplants[3]
    foot = motion.skeleton[motion.character.limbs[plant.limb].foot].name
    for frame in (plant.start, plant.end):
        place = dict(shown_footprints(motion, frame))[plant].translation
        np.testing.assert_allclose(place[:2], heads(walker, [frame], [foot])[0, 0, :2], atol=1e-4)


@pytest.mark.parametrize("example", EXAMPLES)
def test_each_example_of_function_boxes_works(walker, example):
    blender.sculpt(walker, {"type": "physics" if EXAMPLES[example].needs_forces else "constraints"})
    before = heads(walker)
    ops.edit_graph(example=example)
    assert sessions.status(walker).edit_notes == [] and np.abs(heads(walker) - before).max() > 1e-3


def test_a_sliding_clip_that_travels_shows_every_footprint(walker):
    motion = blender.sculpt(walker).stack.result
    poser = Poser(motion, [motion.character.root])
    poser.translate(motion.character.root, np.arange(len(motion))[:, None] * (0, -0.008, 0))
    sliding = replace(motion, channels=poser.channels)
    assert len(shown_footprints(sliding, 40)) == len(motion.footplants)


def test_a_dragged_footplant_moves_its_bar_and_leaves_the_body_and_the_list_as_they_are(walker):
    session = blender.sculpt(walker, {"type": "foot_lock"})
    before, plant = heads(walker), session.stack.result.footplants[3]
    drag = BarDrag(bpy.context, walker, -1, "footplants", 3, "END")
    drag.frames = 5
    drag.show(bpy.context, walker)
    assert session.stack.result.footplants[3].end == plant.end + 5
    assert shown_step(bpy.context, 0).outcome.facts and shown_step(bpy.context, 1) is None
    np.testing.assert_allclose(heads(walker), before, atol=1e-5)
    drag.commit(bpy.context, walker)
    assert types(walker) == ["contacts", "foot_lock"]


def test_a_look_at_a_prop_ends_as_it_is_passed(walker):
    bpy.context.collection.objects.link(prop := bpy.data.objects.new("Mug", None))
    prop.location = heads(walker, [60], ["Head"])[0, 0] + (0.6, -0.3, -0.2)
    ops.add_constraint(type="look_at", object="Mug", frame=60)  # which starts sculpting
    session, look = sessions.status(walker), blender.stack(walker).edits[0].constraints.constraints[0].look_at
    first, last = look.range
    assert session.edit_notes == [] and first < 50 and 60 < last < 75
    motion, (marker,) = session.stack.result, session.stack.steps[0].outcome.overlay.markers
    assert [point.joint for point in traced_points(marker, motion)] == [motion.character.head]
    look.range = first, 100
    assert "short of its goal" in blender.sculpt(walker).edit_notes[0]
    ops.fix_warning(edit=0, note=0)
    assert sessions.status(walker).edit_notes == []


def test_a_baked_retarget_leaves_no_other_action_to_export(walker, tmp_path):
    api.save_clip(tmp_path / "stroll.bvh", walker)
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
    add_troll()
    ops.retarget(filepath=str(tmp_path / "stroll.bvh"))
    ops.bake(replace_source=True)
    assert bpy.data.actions.keys() == ["stroll"] and all(item.users_scene for item in bpy.data.objects)
