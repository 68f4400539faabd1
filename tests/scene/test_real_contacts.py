"""Contacts and Foot Lock on clips with faults of their own: generated motion, hand-keyed cycles and animals."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import channelbag_for

from support import blender
from support.edits import heads, run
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
