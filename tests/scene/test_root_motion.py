"""Where the root bone goes: under the hips in a turn, up a climb, and on a control rig."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api

from support import blender, rigify, shots
from support.blender import heads


def root_motion(mode, **settings):
    return {"type": "root_motion", "mode": mode, **settings}


def test_the_root_bone_stays_under_the_hips_in_a_turn():
    rig = shots.add_root_bone(blender.load("cmu/16_17.bvh"))
    before = heads(rig, None, ["Hips", "LeftFoot"])
    leg = blender.sculpt(rig, root_motion("to_root")).clip.motion.leg_length
    np.testing.assert_allclose(heads(rig, None, ["Hips", "LeftFoot"]), before, atol=1e-3 * leg)
    assert np.linalg.norm(heads(rig, None, ["Root"])[1:, 0, :2] - before[1:, 0, :2], axis=1).max() < 0.2 * leg


@pytest.fixture
def climber(walker):
    """Goes up 0.6 m on stairs."""
    count = len(api.inspect(shots.add_root_bone(walker))["handles"])
    moves = [{"handle": n, "offset": [0, 0, 0.6 * n / (count - 1)]} for n in range(count)]
    blender.sculpt(walker, {"type": "path", "lift_feet": True, "moves": moves})
    api.bake(walker)
    return walker


@pytest.mark.parametrize("vertical", [False, True])
def test_a_climb_goes_to_the_root_bone_if_asked(climber, vertical):
    before = heads(climber, None, blender.FEET)
    blender.sculpt(climber, root_motion("to_root", vertical=vertical))
    np.testing.assert_allclose(heads(climber, None, blender.FEET), before, atol=1e-4)
    heights = heads(climber, None, ["Root"])[:, 0, 2]
    climb = before[-1, :, 2].min() - before[0, :, 2].min()
    assert heights[0] == pytest.approx(0, abs=1e-5) and heights[-1] == pytest.approx(climb * vertical, abs=0.05)
    assert np.diff(heights).min() > -1e-5


def test_a_climb_is_removed_and_added_again(climber):
    before = heads(climber, None, ["Hips"])[:, 0]
    assert blender.sculpt(climber, root_motion("remove", vertical=True)).edit_notes == []
    assert np.ptp(heads(climber, None, ["Hips"]), axis=0).max() < 0.15
    api.bake(climber)
    blender.sculpt(climber, root_motion("add", vertical=True))
    np.testing.assert_allclose(heads(climber, None, ["Hips"])[-1, 0], before[-1], atol=0.12)


def test_a_jump_on_level_ground_is_no_climb():
    rig = shots.add_root_bone(blender.load("cmu/16_01.bvh"))
    leg = blender.sculpt(rig, root_motion("to_root", vertical=True)).clip.motion.leg_length
    root, hips = np.ptp(heads(rig, None, ["Root", "Hips"])[1:, :, 2], axis=0)
    assert root < 0.03 * leg and hips > 0.2 * leg


def test_the_root_control_of_rigify_takes_and_loses_the_travel():
    rig = rigify.open_rigify_walker("poles")
    body = ["DEF-spine", "DEF-hand.L", "DEF-shin.R", *rigify.FEET]
    before = heads(rig, None, body)
    assert blender.sculpt(rig, root_motion("to_root")).edit_notes == []
    np.testing.assert_allclose(heads(rig, None, body), before, atol=1e-3)
    assert np.abs(heads(rig, None, ["root"])[:, 0, :2] - before[:, 0, :2]).max() < 0.1
    bpy.ops.motion_sculpt.bake()
    assert blender.sculpt(rig, root_motion("remove")).edit_notes == []
    root, hips = np.ptp(heads(rig, None, ["root", "DEF-spine"]), axis=0).max(axis=1)
    assert root < 1e-3 and hips < 0.1
