"""Hand-keyed work: cycles with offset curves, stepped blocking, and markers."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import playing

from support import blender, rigify, shots
from support.blender import FEET, hand, heads, pull


def keep_keys(rig, is_kept, interpolation):
    for fcurve in playing(rig):
        for key in reversed(list(fcurve.keyframe_points)):
            if not is_kept(round(key.co.x)):
                fcurve.keyframe_points.remove(key, fast=True)
        for key in fcurve.keyframe_points:
            key.interpolation = interpolation
        fcurve.update()


def poses(rig):
    """The first frame of each held pose, between whole frames too."""
    first, last = playing(rig).frame_range()
    times = np.arange(first, last + 0.1, 0.5)
    return times[np.append(True, np.abs(np.diff(heads(rig, times), axis=0)).max(axis=(1, 2)) > 1e-6)].tolist()


@pytest.mark.parametrize(
    "edit", [pull(frame=3), {"type": "eq", "preset": "exaggerate"}, {"type": "retime", "speed": 0.5}]
)
def test_a_cycle_with_trailing_curves_goes_on_cycling(walker, edit):
    keep_keys(
        shots.as_cycle(walker, repeating=True), lambda frame: frame in (1, 5, 9, 13, 17, 22, 26, 30, 34), "BEZIER"
    )
    for fcurve in playing(walker):
        for key in reversed(list(fcurve.keyframe_points)):
            key.co_ui.x += 3 * any(name in fcurve.data_path for name in ("ForeArm", "Hand", "Head"))
    found = api.inspect(walker)
    assert found["loop"] and found["frame_range"] == [1, 34]
    result = blender.sculpt(walker, edit).stack.result
    laps = heads(walker, range(1 - result.period, 1 + 3 * result.period)).reshape(4, result.period, -1)
    assert np.ptp(laps, axis=0).max() < 1e-4


def test_curves_that_repeat_under_longer_ones_go_on_to_the_end_of_the_scene(walker, scene):
    shots.as_cycle(walker, repeating=True)
    shots.key(walker.pose.bones["Head"], "scale", {1: (1, 1, 1), 50: (1.1, 1.1, 1.1)})
    scene.frame_end = 120
    before = heads(walker, range(60, 121), FEET)
    blender.sculpt(walker, pull("Hips", 15, (0, 0, -0.05)))
    np.testing.assert_allclose(heads(walker, range(60, 121), FEET), before, atol=1e-4)


@pytest.fixture(params=[2, 4])
def blocked(walker, request):
    keep_keys(walker, lambda frame: frame % request.param == 1, "CONSTANT")
    return walker


@pytest.mark.parametrize("edit", [pull(), {"type": "eq", "preset": "exaggerate"}, {"type": "foot_lock", "floor": 0.05}])
def test_stepped_keys_stay_stepped(blocked, edit):
    before, source = poses(blocked), heads(blocked)
    assert blender.sculpt(blocked, edit).edit_notes == []
    assert poses(blocked) == before and np.abs(heads(blocked) - source).max() > 0.02


def test_a_goal_inside_a_hold_is_met_by_that_pose(blocked):
    blender.assert_pulled(blocked, 62)
    bpy.ops.motion_sculpt.drag(bone="RightHand", frame=62, offset=(0, 0, 0.01))
    assert len(api.recipe_of(blocked)["edits"][0]["constraints"]) == 1


def test_holds_are_not_taken_for_footplants(walker):
    true = blender.motion_of(walker).footplants
    keep_keys(walker, lambda frame: frame % 4 == 1, "CONSTANT")
    found = blender.motion_of(walker).footplants
    assert all(any(own.limb == plant.limb and own.covers(plant.middle) for own in true) for plant in found)
    assert all(any(own.limb == plant.limb and plant.covers(own.middle) for own in found) for plant in true)


def test_a_retime_keeps_each_pose_and_moves_it(blocked):
    before = np.array(poses(blocked))
    source = heads(blocked, before)
    blender.sculpt(blocked, {"type": "retime", "speed": 0.8, "keep_contacts": False})
    after = poses(blocked)
    np.testing.assert_allclose(after, 1 + (before - 1) / 0.8, atol=0.51)
    np.testing.assert_allclose(heads(blocked, after), source, atol=0.01)


def test_a_control_rig_stays_stepped():
    rig = rigify.open_rigify_walker("IK")
    keep_keys(rig, lambda frame: frame % 3 == 1, "CONSTANT")
    before, reach = poses(rig), heads(rig, [35], ["DEF-hand.R"])
    assert blender.sculpt(rig, pull("DEF-hand.R", 35, (0, -0.1, 0.1))).edit_notes == []
    np.testing.assert_allclose((heads(rig, [35], ["DEF-hand.R"]) - reach)[0, 0], (0, -0.1, 0.1), atol=1e-3)
    assert poses(rig) == before


def test_markers_move_with_a_retime_and_come_back(walker):
    source = playing(walker).action
    source.pose_markers.new("step").frame = 77
    step = hand(walker, 77)
    blender.sculpt(walker, {"type": "retime", "speed": 0.5})
    (marker,) = playing(walker).action.pose_markers
    np.testing.assert_allclose(hand(walker, marker.frame), step, atol=2e-3)
    blender.stack(walker).edits[0].retime.enabled = False
    assert marker.frame == source.pose_markers[0].frame == 77
