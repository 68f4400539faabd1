"""Finding bodies and contacts. Counts of steps and jumps were model-labelled from plots of foot height."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from motion_sculpt.core.analysis.clip import analyse
from motion_sculpt.core.analysis.flights import find_flights
from motion_sculpt.core.kinematics.skeleton import OBJECT
from motion_sculpt.core.path.handles import handle_frames
from motion_sculpt.scene.action.slots import playing

from support import blender
from support.quality import motion_check


def names(motion, joints):
    return {motion.skeleton[joint].name for joint in joints}


def test_the_generated_walk_is_found_as_it_was_made(walk):
    """Its left heel strikes on frame 27.4 and every 33 frames on, and its toe leaves 20.1 frames later."""
    left = [plant for plant in walk.footplants if names(walk, [walk.character.limbs[plant.limb].foot]) == {"LeftFoot"}]
    for step, plant in enumerate(left[1:-1]):
        assert (plant.start, plant.end) == pytest.approx((27.4 + 33 * step, 47.5 + 33 * step), abs=1.5)
        heel, toe = (contact for contact in walk.contacts if contact.limb == plant.limb and plant.covers(contact.start))
        assert (heel.part, toe.part) == ("heel", "toe")
        assert heel.start < toe.start < heel.end < toe.end
    assert len(left) == 5
    assert find_flights(walk) == []
    assert walk.leg_length == pytest.approx(0.84, abs=0.001)
    assert walk.floor == pytest.approx(0.024, abs=0.001)


def test_names_units_and_floor_height_play_no_part(walk):
    joints = tuple(replace(joint, name=f"{index}") for index, joint in enumerate(walk.skeleton.joints))
    scales, locations = walk.channels.scales.copy(), walk.channels.locations.copy()
    scales[:, OBJECT], locations[:, OBJECT] = 100, (5, 5, -700)
    channels = replace(walk.channels, scales=scales, locations=locations)
    motion, notes = analyse(replace(walk.skeleton, joints=joints), channels, walk.character, 1, 30)
    assert (motion.contacts, motion.character.root, notes) == (walk.contacts, walk.character.root, [])
    assert motion.floor == pytest.approx(-697.6, abs=0.1)


def test_a_dummy_root_helpers_and_twist_bones_are_not_the_body(walker, walk):
    bpy.ops.object.mode_set(mode="EDIT")
    bones = walker.data.edit_bones
    for name in ("Dummy", "Foot Target", "Twist"):
        bones.new(name).tail = (0, 0.2, 0)
    bones["Hips"].parent = bones["Foot Target"].parent = bones["Dummy"]
    thigh, twist = bones["LeftUpLeg"], bones["Twist"]
    twist.head, twist.tail, twist.parent = thigh.center, thigh.tail, thigh
    bones["LeftLeg"].parent = twist
    bpy.ops.object.mode_set(mode="OBJECT")
    motion = blender.motion_of(walker)
    assert names(motion, [motion.character.root]) == {"Hips"}
    assert names(motion, [leg.upper for leg in motion.character.legs]) == {"LeftUpLeg", "RightUpLeg"}
    assert [(c.start, c.end) for c in motion.contacts] == [(c.start, c.end) for c in walk.contacts]


def test_a_walk_in_place_has_its_footplants_on_the_moving_ground(walker, walk):
    playing(walker).remove_fcurve(blender.fcurve(walker, 'pose.bones["Hips"].location', 2))
    clip = blender.clip_of(walker)
    found, true = (
        np.array([(plant.start, plant.end) for plant in motion.footplants]) for motion in (clip.motion, walk)
    )
    assert np.abs(found - true).max() <= 2
    assert "in place" in clip.notes[0]


def test_a_t_pose_is_left_out_and_left_alone(walker):
    for bone in walker.pose.bones:
        bone.rotation_quaternion = (
            (1, 0, 0, 0) if "ForeArm" in bone.name or "Arm" not in bone.name else (0.7, 0, 0, 0.7)
        )
        bone.keyframe_insert("rotation_quaternion", frame=0)
    before = blender.heads(walker, [0])
    session = blender.sculpt(walker, blender.pull(frame=3))
    assert session.clip.motion.first_frame == 1
    assert "Frame 0 is a T-pose" in session.clip.notes[0]
    assert (blender.heads(walker, [0]) == before).all()


def test_a_move_that_starts_with_a_snap_keeps_its_first_frame(walker):
    bpy.context.scene.frame_set(12)
    for bone in walker.pose.bones:
        bone.rotation_quaternion = bone.rotation_quaternion.slerp((1, 0, 0, 0), 0.25)
        bone.keyframe_insert("rotation_quaternion", frame=0)
    assert blender.clip_of(walker).motion.first_frame == 0


@pytest.mark.parametrize(
    ("clip", "root", "feet", "hands"),
    [
        ("16_15", "Hips", {"LeftFoot", "RightFoot"}, {"LeftHand", "RightHand"}),
        ("49_06", "Hips", {"LeftFoot", "RightFoot"}, {"LeftHand", "RightHand"}),
        ("cmu_daz/10_03_daz.bvh", "hip", {"lFoot", "rFoot"}, {"lHand", "rHand"}),
        ("fbx/pab_walk.fbx", "Pelvis", {"LeftFoot", "RightFoot"}, {"Lefthand", "RightHand"}),
        ("mocopi/mocopi_jump.bvh", "root", {"l_foot", "r_foot"}, {"l_hand", "r_hand"}),
        (
            "gltf/Fox.glb",
            "b_Hip_01",
            {"b_LeftFoot02_018", "b_RightFoot02_022", "b_LeftHand_011", "b_RightHand_08"},
            set(),
        ),
        (
            "quadruped/dog_quad_walkrun_007.bvh",
            "Bip01",
            {"b_LeftAnkle", "b_RightAnkle", "b_LeftHand", "b_RightHand"},
            set(),
        ),
    ],
)
def test_real_bodies(clip, root, feet, hands):
    motion = blender.motion_of(blender.load(clip))
    assert names(motion, [motion.character.root]) == {root}
    assert names(motion, [limb.foot for limb in motion.character.legs]) == feet
    assert names(motion, [limb.end for limb in motion.character.limbs if not limb.is_leg]) == hands


@pytest.mark.parametrize("true_rate", [True, False])
@pytest.mark.parametrize(
    ("clip", "plants", "flights"),
    [
        ("16_15", 8, 0),
        ("02_01", 7, 0),
        ("16_21", 6, 0),
        ("03_01", 5, 0),
        ("09_01", 4, 3),
        ("16_01", 4, 1),
        ("16_05", 4, 1),
        ("14_37", 2, 0),
    ],
)
def test_real_steps_and_jumps_at_the_right_scene_rate_or_not(clip, plants, flights, true_rate):
    found = blender.clip_of(blender.load(clip, true_rate=true_rate, real=True))
    assert (len(found.motion.footplants), len(found.flights)) == (plants, flights)
    assert found.motion.first_frame == 2


@pytest.mark.parametrize("clip", ["16_15", "14_21", "02_06"])
def test_contacts_cover_the_times_that_an_independent_check_finds_still(clip):
    check, rig = motion_check(), blender.load(clip)
    motion = blender.motion_of(rig)
    played = blender.heads(rig, range(2, motion.last_frame + 1), blender.FEET)
    track = check.Track(dict(zip(blender.FEET, played.swapaxes(0, 1), strict=True)), 2, 120)
    for bone in blender.FEET:
        still, found = np.zeros((2, len(motion)), bool)
        for span in check.still_spans(track, bone, motion.leg_length):
            still[span] = True
        for contact in motion.contacts:
            if names(motion, [motion.character.limbs[contact.limb].sole[contact.part].joint]) == {bone}:
                found[contact.start - 2 : contact.end - 1] = True
        assert found[still].mean() > 0.97
        assert still[found].mean() > 0.7


def test_a_wrong_scene_rate_is_noticed_and_can_be_overruled():
    rig = blender.load("16_15", true_rate=False)
    clip = blender.clip_of(rig)
    assert clip.motion.fps == 120
    assert "120 fps capture in a 24 fps scene" in clip.notes[1]
    motion, notes = analyse(clip.motion.skeleton, clip.motion.channels, clip.motion.character, 2, 24, stated_fps=100)
    assert (motion.fps, notes) == (100, [])


def test_a_walk_has_a_path_handle_in_each_double_stance(walk):
    first, *between, last = handle_frames(walk)
    assert (first, len(between), last) == (1, len(walk.footplants) - 1, 133)
    assert all(sum(plant.covers(frame) for plant in walk.footplants) == 2 for frame in between)
