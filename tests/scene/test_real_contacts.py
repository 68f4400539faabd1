"""Contacts and Foot Lock on clips with faults of their own: generated motion, hand-keyed cycles and animals."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import channelbag_for

from support import blender
from support.edits import heads, run, wander
from support.quality import CMU_LEGS, assert_no_knee_pop, measured


def game_clip(file, action):
    rig = blender.load(f"game/{file}")
    channelbag_for(rig, bpy.data.actions[action]).assign_to(rig)
    return rig


@pytest.mark.parametrize("name", ["a", "b"])
def test_a_generated_walk_skates_less_than_its_authors_cleanup(name):
    theirs = measured(blender.load(f"generated/{name}_fixed.bvh"))
    rig = blender.load(f"generated/{name}_raw.bvh")
    raw = measured(rig)
    assert blender.sculpt(rig, {"type": "foot_lock"}).edit_notes == []
    ours = measured(rig)
    feet = [bone for bone in raw.track.heads if bone.endswith(("Foot", "Toe", "ToeBase"))]
    assert raw.check.skate(ours.track, feet) < raw.check.skate(theirs.track, feet)
    assert_no_knee_pop(raw, ours, CMU_LEGS)
    drop = (raw.track.heads["Hips"] - ours.track.heads["Hips"])[:, 2].max()
    assert drop < 0.08 * raw.track.leg_length(*CMU_LEGS[0])


def test_a_generated_jump_has_both_feet_down_before_and_after_its_flight():
    motion = blender.motion_of(blender.load("generated/c_raw.bvh"))
    top = motion.frames[heads(motion, "Hips")[:, 2].argmax()]
    assert not any(plant.covers(top) for plant in motion.footplants)
    assert len({(plant.limb, plant.start > top) for plant in motion.footplants}) == 4


@pytest.mark.parametrize(
    ("file", "action", "legs"),
    [("knight.glb", "Walking_A", 2), ("knight.glb", "Running_A", 2), ("horse.glb", "Trot", 4), ("fox.glb", "Run", 4)],
)
def test_every_foot_of_a_hand_keyed_cycle_is_down_for_a_part_of_it(file, action, legs):
    motion = blender.motion_of(game_clip(file, action))
    down = [
        [any(p.limb == limb and p.covers(f) for p in motion.footplants) for f in motion.frames] for limb in range(4)
    ]
    shares = np.mean(down, axis=1)
    assert np.count_nonzero(shares) == legs
    assert shares.max() < 0.75


def test_a_clean_clip_is_left_alone():
    motion = blender.motion_of(game_clip("knight.glb", "Idle"))
    outcome = run(motion, "foot_lock")
    assert outcome.notes == ()
    np.testing.assert_allclose(heads(outcome.motion), heads(motion), atol=1e-6)


def test_exaggerating_someone_who_lies_down_keeps_them_above_the_floor():
    motion = blender.motion_of(blender.load("cmu_more/113_08_getup_daz.bvh"))
    after = run(motion, "eq", preset="exaggerate").motion
    assert heads(after, "Head")[:, 2].min() > heads(motion)[..., 2].min() - 0.02 * motion.leg_length


def test_inspect_is_surer_of_a_still_foot_than_of_a_sliding_one(walker):
    sure = [contact["confidence"] for contact in api.inspect(walker)["contacts"]]
    rng = np.random.default_rng(0)
    for key in blender.fcurve(walker, 'pose.bones["Hips"].location', 0).keyframe_points:
        key.co.y += rng.normal() * 0.004
    unsure = [contact["confidence"] for contact in api.inspect(walker)["contacts"]]
    assert 0 < min(unsure) <= np.median(unsure) < np.median(sure) <= max(sure) <= 1


def test_a_hand_keyed_paw_that_falters_still_takes_one_step_a_cycle():
    motion = blender.motion_of(game_clip("fox.glb", "Walk"))
    starts = [plant.limb for plant in motion.footplants if plant.start > motion.first_frame]
    assert sorted(starts) == [0, 1, 2, 3]


def test_locking_a_roll_in_place_leaves_the_feet_that_come_to_rest():
    motion = blender.motion_of(game_clip("AnimationLibrary_Godot_Standard.gltf", "Roll"))
    after = run(motion, "foot_lock").motion
    assert np.ptp(heads(after, "DEF-foot.R")[-12:], axis=0).max() < 0.004 * motion.leg_length


@pytest.mark.parametrize(
    ("file", "parts"),
    [
        ("cmu_more/113_08_getup_daz.bvh", {"seat", "back"}),
        ("cmu_more/143_18_sitstand_daz.bvh", {"seat"}),
        ("cmu_more/111_03_crawl_daz.bvh", {"knee", "seat"}),
    ],
)
def test_what_the_body_rests_on_is_found_and_stays_put_when_exaggerated(file, parts):
    rig = blender.load(file)
    supports, motion = api.inspect(rig)["supports"], blender.motion_of(rig)
    assert {support["part"] for support in supports} == parts
    kept, free = (run(motion, "eq", preset="exaggerate", keep_contacts=keep).motion for keep in (True, False))

    def moved(result):
        spans = ((support["bone"], motion.rows(support["start"], support["end"])) for support in supports)
        return max(np.abs(heads(result, bone) - heads(motion, bone))[rows].max() for bone, rows in spans)

    assert moved(kept) < 0.002 * motion.leg_length < moved(free)


def test_nothing_but_the_feet_bears_weight_in_a_walk(walker):
    assert api.inspect(walker)["supports"] == []


def test_someone_seated_reaches_without_sliding_off_the_chair():
    motion = blender.motion_of(game_clip("AnimationLibrary_Godot_Standard.gltf", "Sitting_Talking_Loop"))
    goal = {"type": "position", "bone": "DEF-hand.R", "frame": 30, "offset": [0, -0.35, 0.2]}
    outcome = run(motion, "constraints", constraints=[goal])
    assert outcome.notes == ()
    assert np.abs(heads(outcome.motion, "DEF-hips") - heads(motion, "DEF-hips")).max() < 0.002 * motion.leg_length


@pytest.mark.parametrize("handle", [-1, 2])
def test_moving_the_path_of_a_boxer_does_not_drop_the_hips(handle):
    motion = blender.motion_of(blender.load("cmu_more/17_10_boxing.bvh"))
    offset = np.multiply((0, 2, 0) if handle == -1 else (0.5, 0, 0), motion.leg_length).tolist()
    outcome = run(motion, "path", hold="ends", retime=False, moves=[{"handle": handle, "offset": offset}])
    assert outcome.notes == ()
    assert (heads(motion, "Hips") - heads(outcome.motion, "Hips"))[:, 2].max() < 0.1 * motion.leg_length


def test_removing_root_motion_keeps_a_spin():
    motion = blender.motion_of(blender.load("cmu_more/05_13_dance.bvh"))

    def revolutions(clip):
        across = heads(clip, "LeftUpLeg") - heads(clip, "RightUpLeg")
        return np.ptp(np.unwrap(np.arctan2(across[:, 1], across[:, 0]))) / (2 * np.pi)

    after = run(motion, "root_motion", mode="remove").motion
    assert revolutions(after) == pytest.approx(revolutions(motion), abs=0.2)
    assert revolutions(after) > 1.8
    assert np.ptp(heads(after, "Hips")[:, :2], axis=0).max() < 0.4 * motion.leg_length


def test_a_walk_blended_with_a_run_has_plants_that_stand_still():
    walk, jog = (blender.motion_of(blender.load(f"cmu/{name}.bvh")) for name in ("16_15", "16_35"))
    outcome = run(walk, "blend", other=jog, weight=0.45)
    assert len(outcome.motion.footplants) >= 4
    assert wander(outcome.motion) <= max(wander(walk), wander(jog))
