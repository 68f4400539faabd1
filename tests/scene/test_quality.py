"""A hand moved by 0.35 leg lengths, on real clips, meets the quality bar."""

import bpy
import numpy as np
import pytest

from support import blender
from support.quality import CMU_LEGS, Measured, assert_meets_the_bar, pops_if_generated

DIRECTIONS = [*np.eye(3), *-np.eye(3)]


def check_pulls(rig, hand, legs, feet, directions):
    # A T-pose on the first frame would hide any pop, so it is not measured.
    first, last = (round(frame) for frame in rig.animation_data.action.frame_range)
    span = (first + 1, last, bpy.context.scene.render.fps)
    before = Measured(rig, *span)
    leg = before.track.leg_length(*legs[0])
    for number, direction in enumerate(directions):
        frame, offset = round(last * (0.3 + 0.07 * number)), 0.35 * leg * direction
        assert blender.sculpt(rig, blender.pull(hand, frame, offset)).edit_notes == []
        after = Measured(rig, *span)
        assert np.linalg.norm(after.at(hand, frame) - before.at(hand, frame) - offset) <= 1e-3 * leg
        assert_meets_the_bar(before, after, legs, feet)
        bpy.ops.motion_sculpt.revert()


@pytest.mark.parametrize("clip", ["16_15", pytest.param("02_01", marks=pops_if_generated("02_01"))])
@pytest.mark.parametrize("setting", ["as imported", "at its true rate", "scaled and turned"])
def test_walks(clip, setting):
    rig = blender.load(clip, true_rate=setting != "as imported")
    if setting == "scaled and turned":
        rig.scale, rig.rotation_euler.z, rig.location = (0.01, 0.01, 0.01), 2.1, (1, -2, 0.3)
    check_pulls(rig, "RightHand", CMU_LEGS, blender.FEET, DIRECTIONS)


def test_a_walk_whose_armature_is_y_up_in_centimetres():
    rig = blender.load("16_15")
    rig.rotation_euler.x = -np.pi / 2
    bpy.ops.object.transform_apply()
    rig.scale, rig.rotation_euler.x = (0.01, 0.01, 0.01), np.pi / 2
    check_pulls(rig, "LeftHand", CMU_LEGS, blender.FEET, DIRECTIONS)


@pytest.mark.parametrize("clip", ["16_17", "16_21", "16_57", "03_01", "14_37", "16_01"])
def test_turns_runs_rough_ground_standing_and_jumping(clip):
    check_pulls(blender.load(clip), "LeftHand", CMU_LEGS, blender.FEET, DIRECTIONS[1::2])


def test_root_motion_on_the_object():
    rig = blender.load("fbx/pab_walk.fbx")
    feet = ["LeftFoot", "LeftFootThumb1", "RightFoot", "RightFootThumb1"]
    check_pulls(rig, "RightHand", CMU_LEGS, feet, DIRECTIONS)


def test_a_rig_with_no_toes():
    legs = [(f"{side}Thigh", f"{side}Shin", f"{side}Foot") for side in "lr"]
    check_pulls(blender.load("cmu_daz/10_03_daz.bvh"), "rHand", legs, ["lFoot", "rFoot"], DIRECTIONS[1::2])
