"""A clip on another character, judged on Blender's own poses and meshes."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix
from numpy.linalg import norm

from motion_sculpt import api
from motion_sculpt.scene.action.slots import playing

from support import blender, bodies, clip_path, families, rigify
from support.retargeting import add_troll, aligned, assert_well_retargeted, by_role, compare, lowest_skin


def pose_arms(rig, **hands):
    """Holds the walker at rest on frames 1 to 40, but for its hands, which are pulled to these places."""
    for fcurve in playing(rig):
        while len(fcurve.keyframe_points) > 40:
            fcurve.keyframe_points.remove(fcurve.keyframe_points[-1], fast=True)
        for key in fcurve.keyframe_points:
            key.co.y = fcurve.data_path.endswith("quaternion") and fcurve.array_index == 0
    arms = [side + part for side in ("Left", "Right") for part in ("Arm", "ForeArm", "Hand")]
    goals = [{"type": "position", "bone": bone, "frame": 20, "at": 0.5, "target": at} for bone, at in hands.items()]
    blender.sculpt(rig, {"type": "constraints", "constraints": goals, "bones": arms})
    api.bake(rig)
    for fcurve in playing(rig):
        held = fcurve.evaluate(20)
        for key in fcurve.keyframe_points:
            key.co.y = held


def centre(rig, bone):
    bpy.context.scene.frame_set(20)
    return np.array(rig.matrix_world @ rig.pose.bones[bone].center)


def test_the_walk_goes_onto_a_body_of_another_build(walker):
    source, troll = by_role(walker), add_troll()
    report = api.retarget(walker, troll)
    assert report["warnings"] == [] and report["match"]["shin.L"] == "LeftLeg"
    assert_well_retargeted(source, troll, arms=20)
    assert np.abs(lowest_skin(troll)).max() < 1
    result = by_role(troll)
    travel = [np.ptp(track.heads["hips"][:, 1]) for track in (source, result)]
    assert travel[1] == pytest.approx(travel[0], rel=0.02)
    assert result.heads["hips"][:, 0].mean() * api.inspect(troll)["leg_length"] == pytest.approx(1.5, abs=0.02)
    assert api.inspect(troll)["loop"] and blender.stack(troll).source.name == report["action"]
    assert api.apply(blender.recipe(blender.pull("hand.R", offset=(-0.1, -0.2, 0.2))), troll)["warnings"] == []


@pytest.mark.parametrize("family", families.FAMILIES)
def test_every_kind_of_rig_gives_a_clip_and_takes_one(family):
    rig, _ = families.build(family)
    source, human = by_role(rig), bodies.build(bodies.human(leg=0.7, trunk=0.6), yaw=np.pi / 2)
    assert api.retarget(rig, human)["warnings"] == []
    assert_well_retargeted(source, human)
    source = by_role(walker := blender.add_walker())
    assert api.retarget(walker, rig)["warnings"] == []
    assert_well_retargeted(source, rig)
    assert "Slow" in bpy.data.actions


@pytest.mark.parametrize("seed", range(3))
def test_rolls_scale_and_placement_make_no_difference(walker, seed):
    random, plain, odd = (
        np.random.default_rng(seed),
        bodies.build(bodies.human()),
        bodies.build(bodies.human(), size=40),
    )
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in odd.data.edit_bones:
        bone.roll = random.uniform(-3, 3)
    bpy.ops.object.mode_set(mode="OBJECT")
    place = Matrix.Translation(random.uniform(-3, 3, 3)) @ Matrix.Rotation(random.uniform(-3, 3), 4, "Z")
    odd.matrix_world = place @ Matrix.Scale(1 / 40, 4)
    for rig in (plain, odd):
        api.retarget(walker, rig)
    expected = blender.heads(plain) @ np.array(place)[:3, :3].T + place.translation
    assert norm(blender.heads(odd) - expected, axis=-1).max() < 0.002


def test_a_mirrored_armature_keeps_left_on_the_left(walker):
    source, rig = by_role(walker), bodies.build(bodies.human())
    rig.scale.x = -1
    api.retarget(walker, rig)
    assert_well_retargeted(source, rig)


@pytest.mark.parametrize("name", ["16_11", "fbx/pab_walk.fbx", "game/knight.glb", "quadruped/dog_quad_walkrun_007.bvh"])
def test_a_clip_on_its_own_skeleton_is_unchanged(name):
    rig = blender.load(name)
    found = api.inspect(rig)
    frames = range(found["frame_range"][0], found["frame_range"][1] + 1, 5)
    before = blender.heads(rig, frames)
    api.retarget(clip_path(name), rig)
    assert norm(blender.heads(rig, frames) - before, axis=-1).max() < 1e-4 * found["leg_length"]


def test_there_and_back_again(walker):
    before, other = by_role(walker), bodies.build(bodies.human(leg=0.95, trunk=0.45, arm=0.6))
    api.retarget(walker, other)
    api.retarget(other, walker)
    after = by_role(walker)
    assert max(norm(after.heads[role] - before.heads[role], axis=1).max() for role in before.heads) < 0.02


def test_a_capture_comes_back_to_its_own_floor():
    before, other = by_role(rig := blender.load("16_21")), bodies.build(bodies.human())
    api.retarget(rig, other)
    api.retarget(other, rig)
    after = aligned(before, by_role(rig))
    assert playing(rig).frame_range()[0] == 1
    assert np.mean([norm(after.heads[role] - before.heads[role], axis=1) for role in before.heads]) < 0.02


@pytest.mark.parametrize("clip", ["16_05", "cmu_daz/10_03_daz.bvh", "fbx/pab_walk.fbx"])
@pytest.mark.parametrize("character", ["characters/female.glb", "game/knight.glb"])
def test_real_clips_on_real_characters(clip, character):
    source, fps = by_role(blender.load(clip)), bpy.context.scene.render.fps
    rig = blender.load(character)
    bpy.context.scene.render.fps = fps
    api.retarget(clip_path(clip), rig)
    assert_well_retargeted(source, rig, arms=10 if "female" in character else 60)  # the knight is as wide as he is tall
    assert lowest_skin(rig).min() > -1


def test_a_jump_stays_in_the_air_and_takes_the_scenes_rate(walker):
    troll, rate = add_troll(), 120 / 30
    api.retarget(clip_path("16_05"), troll)
    heights, (flight,), first = lowest_skin(troll), api.inspect(troll)["flights"], playing(troll).frame_range()[0]
    assert heights[flight["start"] - first : flight["end"] - first].max() > 5 and heights.min() > -1
    hips = by_role(troll).heads["hips"][flight["start"] - first + 1 : flight["end"] - first, 2]
    assert np.diff(hips, 2).max() < 0
    source = api.inspect(blender.load("16_05"))
    assert len(heights) == pytest.approx(np.ptp(source["frame_range"]) / rate + 1, abs=1)


def test_four_legs_go_onto_four_legs_and_not_onto_two():
    dog = blender.load("characters/dog.glb")
    report = api.retarget(clip_path("game/horse.glb"), dog, action="Trot")
    assert report["slide"] < 2e-3 and report["match"]["Back_Leg_Lower_L"] == "back_leg_lower_l"
    assert len({contact["bone"] for contact in api.inspect(dog)["contacts"]}) >= 4 and lowest_skin(dog).min() > -1


def test_a_pair_that_makes_no_sense_is_refused_and_changes_nothing(walker):
    dog = bodies.build(bodies.quadruped())
    with pytest.raises(api.SculptError, match="has 2 legs and 2 arms, and this character has 4 legs"):
        api.retarget(walker, dog)
    with pytest.raises(api.SculptError, match="has 2 legs and 2 arms"):
        api.retarget(clip_path("16_21"), dog)
    assert bpy.data.actions.keys() == ["Walk"] and len(bpy.data.objects) == 3 and not dog.animation_data.action


def test_hands_that_met_still_meet(walker):
    pose_arms(walker, LeftHand=[0.03, -0.35, 1.2], RightHand=[-0.03, -0.35, 1.2])
    wide = bodies.build(bodies.human(shoulder=0.35, fingers=False))
    api.retarget(walker, wide)
    assert norm(centre(wide, "hand_L") - centre(wide, "hand_R")) < 0.15


def test_a_hand_on_the_face_stays_there(walker):
    pose_arms(walker, RightHand=[-0.04, -0.15, 1.64])
    long = bodies.build(bodies.human(arm=0.9, shoulder=0.3, fingers=False))
    api.retarget(walker, long)
    assert norm(centre(long, "hand_R") - centre(long, "head") - (0, 0, 0.08)) < 0.22


def test_twist_bones_take_a_share_of_the_hands_twist(walker):
    bones = bodies.human()
    bones |= {
        f"fore_twist_{side}": (f"fore_{side}", (bones[f"fore_{side}"][1] + bones[f"hand_{side}"][1]) / 2)
        for side in "LR"
    }
    rig, twists = bodies.build(bones), []
    for degrees in (0, 60):
        for fcurve in (curve for curve in playing(walker) if "LeftHand" in curve.data_path):
            value = (np.cos(np.radians(degrees / 2)), 0, np.sin(np.radians(degrees / 2)), 0)[fcurve.array_index]
            fcurve.keyframe_points.foreach_set("co", np.ravel([(key.co.x, value) for key in fcurve.keyframe_points]))
        api.retarget(walker, rig)
        bpy.context.scene.frame_set(20)
        twists.append(rig.pose.bones["fore_twist_L"].matrix_basis.to_euler().y)
    assert np.degrees(twists[1] - twists[0]) == pytest.approx(30, abs=1)


def test_fingers_go_across_and_a_bone_with_no_match_stays_at_rest(walker):
    bones = bodies.human(leg=0.7) | bodies.cape()
    rename = bodies.scrambler(bones, 0)
    first, second = bodies.build(bodies.human()), bodies.build(bones, rename)
    api.retarget(walker, first)
    api.bake(first)
    bodies.key_turn(first, "index1_L", (0, 1, 0), 70, 60)
    api.retarget(first, second)
    bpy.context.scene.frame_set(60)
    posed = [second.pose.bones[rename(name)] for name in ("index1_L", "index1_R", "cape2_L")]
    np.testing.assert_allclose(
        [np.degrees(bone.matrix_basis.to_quaternion().angle) for bone in posed], (70, 0, 0), atol=2
    )


def test_footprints_can_stay_where_they_are(walker):
    rig = bodies.build(bodies.human(leg=0.95))
    rig.location.x = 4
    source = blender.heads(walker, None, ["LeftFoot", "LeftToeBase"]).mean(axis=1)
    assert api.retarget(walker, rig, keep_footprints=True)["warnings"] == []
    down = source[:, 2] < source[:, 2].min() + 0.002
    assert norm((blender.heads(rig, None, ["foot_L", "toe_L"]).mean(axis=1) - source)[down, :2], axis=1).max() < 0.01
    with pytest.raises(api.SculptError, match="times the size"):
        api.retarget(walker, bodies.build(bodies.human(), size=10), keep_footprints=True)


def test_travel_on_a_root_bone_goes_onto_the_root_bone():
    rig, _ = families.build("unreal")
    api.retarget(rig, troll := add_troll())
    root, hips = blender.heads(troll, None, ["root", "pelvis"]).swapaxes(0, 1)
    assert np.ptp(root[:, 1]) > 1 and norm((root - hips)[:, :2], axis=1).max() < 0.15


@pytest.mark.parametrize("limbs", ["IK", "FK", "poles"])
def test_rigify_gets_keys_on_its_controls_and_stays_editable(limbs):
    rig = rigify.open_rigify_walker(limbs)
    bpy.context.scene.render.fps = 15
    rig.animation_data.action = None
    source = by_role(walker := blender.add_walker())
    assert api.retarget(walker, rig)["warnings"] == []
    assert_well_retargeted(source, rig)
    keyed = {fcurve.group.name for fcurve in playing(rig)}
    assert {"torso", "foot_fk.L" if limbs == "FK" else "foot_ik.L"} <= keyed and not any(
        "DEF" in name for name in keyed
    )
    assert blender.sculpt(rig, blender.pull("torso", 34, (0.04, 0, -0.08))).edit_notes == []


def test_a_real_control_rig_takes_a_clip_and_gives_one():
    source = by_role(blender.load("fbx/pab_walk.fbx"))
    rig = blender.load(name := "blend/m2m_human_run_anime.blend")
    own, bpy.context.scene.render.fps = by_role(rig), 30
    assert api.retarget(clip_path("fbx/pab_walk.fbx"), rig)["warnings"] == []
    assert_well_retargeted(source, rig)
    api.retarget(clip_path(name), rig := blender.load("characters/male.glb"))
    assert compare(own, by_role(rig)).legs < 10


@pytest.mark.parametrize(
    "edit",
    [
        {"type": "join", "other": None},
        {"type": "blend", "other": None, "weight": 1},
        {"type": "timewarp", "reference": None},
    ],
)
def test_another_clip_may_be_of_any_skeleton(walker, edit):
    other = {"file": str(clip_path("16_21"))}
    before, edit = (
        api.inspect(walker)["frame_range"],
        {key: other if value is None else value for key, value in edit.items()},
    )
    report = api.apply(blender.recipe(edit), walker)
    assert report["warnings"] == [] and api.inspect(walker)["frame_range"] != before
    assert np.abs(lowest_skin(walker)).max() < 4


def test_a_clip_with_the_same_names_but_other_rolls_and_rest_pose_keeps_its_poses(walker):
    source, other = by_role(walker), blender.add_walker()
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in other.data.edit_bones:
        bone.roll += 1.5
    for side, sign in (("Left", -1), ("Right", 1)):
        shoulder = other.data.edit_bones[f"{side}Arm"].head.copy()
        raising = Matrix.Translation(shoulder) @ Matrix.Rotation(sign, 4, "Y") @ Matrix.Translation(-shoulder)
        for bone in (other.data.edit_bones[side + part] for part in ("Arm", "ForeArm", "Hand")):
            bone.use_connect = False
        for bone in (other.data.edit_bones[side + part] for part in ("Arm", "ForeArm", "Hand")):
            bone.transform(raising)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.data.batch_remove([other.animation_data.action, *other.children])
    api.retarget(walker, other)
    api.bake(other)
    api.apply(
        blender.recipe({"type": "blend", "other": {"action": playing(other).action.name}, "weight": 1, "align": False}),
        walker,
    )
    figures = compare(source, by_role(walker))
    assert figures.legs < 2 and figures.arms < 2


def test_a_swimmer_stays_off_the_floor():
    rig = blender.load("characters/male.glb")
    api.retarget(clip_path("game/AnimationLibrary_Godot_Standard.gltf"), rig, action="Swim_Fwd_Loop")
    assert lowest_skin(rig).min() > 40
