"""Foot Lock on real walks that are spoilt on purpose, and correcting footplants by hand."""

import bpy
import numpy as np
import pytest

from motion_sculpt.core.math.arrays import norm
from motion_sculpt.scene.session import sessions

from support import blender, paths
from support.edits import heads, run, wander
from support.quality import CMU_LEGS, assert_no_knee_pop, measured

ops = bpy.ops.motion_sculpt
LEG = 14.8
FAULTS = {
    "drift": lambda seconds, travel: np.outer(seconds, (0.15, 0.0, 0.1)) * LEG,
    "root scaled": lambda seconds, travel: 0.2 * travel * (1, 0, 1),
    "jitter": lambda seconds, travel: np.random.default_rng(0).normal(size=travel.shape) * 0.005 * LEG,
    "sinking": lambda seconds, travel: np.outer(np.exp(-(((seconds - 1.5) / 0.4) ** 2)), (0, -0.05, 0)) * LEG,
}


def spoil(rig, fault):
    """A CMU root's Y is up."""
    curves = [blender.fcurve(rig, 'pose.bones["Hips"].location', axis) for axis in range(3)]
    values = np.array([[key.co.y for key in curve.keyframe_points] for curve in curves]).T
    values += FAULTS[fault](np.arange(len(values)) / 120, values - values[1])
    for curve, column in zip(curves, values.T, strict=True):
        for key, value in zip(curve.keyframe_points, column, strict=True):
            key.co.y = value


def pitch(clip):
    along = clip.track.heads["LeftToeBase"] - clip.track.heads["LeftFoot"]
    return np.arcsin(along[:, 2] / norm(along))


@pytest.mark.parametrize(
    ("clip", "fault"),
    [
        *(("16_15", fault) for fault in FAULTS),
        ("02_01", "root scaled"),
        ("16_17", "drift"),
    ],
)
def test_a_spoilt_walk_is_locked_on_a_floor_that_is_not_at_zero(clip, fault):
    rig = blender.load(clip)
    rig.location.z = 37
    clean = measured(rig)
    spoil(rig, fault)
    spoilt = measured(rig)
    assert blender.sculpt(rig, {"type": "foot_lock"}).edit_notes == []
    locked, check = measured(rig), clean.check

    def worst_wander(measurement):
        spans = ((bone, span) for bone in blender.FEET for span in check.still_spans(clean.track, bone, LEG))
        return max(check.wander(measurement.track.heads[bone][span]) for bone, span in spans) / LEG

    assert worst_wander(locked) < 0.002 and worst_wander(spoilt) > 0.01
    assert -5 < check.sink(clean.track, locked.track, blender.FEET, LEG) <= 0.5
    assert np.corrcoef(pitch(clean), pitch(locked))[0, 1] > 0.9 and np.ptp(pitch(locked)) > 0.7 * np.ptp(pitch(clean))
    assert_no_knee_pop(spoilt, locked, CMU_LEGS)


def test_a_run_is_not_locked_into_its_swings():
    rig = blender.load("09_01")
    spoil(rig, "root scaled")
    spoilt = measured(rig)
    assert blender.sculpt(rig, {"type": "foot_lock"}).edit_notes == []
    assert_no_knee_pop(spoilt, measured(rig), CMU_LEGS)


def test_travel_that_the_steps_cannot_match_is_changed_and_the_hips_stay_up():
    rig = blender.load("16_15")
    for _ in range(2):
        spoil(rig, "root scaled")
    before = blender.heads(rig, range(2, 473), ["Hips"])[:, 0]
    assert blender.sculpt(rig, {"type": "foot_lock"}).edit_notes == []
    after = blender.heads(rig, range(2, 473), ["Hips"])[:, 0]
    assert (before - after)[:, 2].max() < 0.08 * LEG
    assert np.ptp(after[:, 1]) < 0.85 * np.ptp(before[:, 1])


def test_moving_the_body_restores_its_true_travel():
    rig = blender.load("16_15")
    clean = np.ptp(blender.heads(rig, [2, 472], ["Hips"])[:, 0, 1])
    spoil(rig, "root scaled")
    blender.sculpt(rig, {"type": "foot_lock", "move_root": True})
    assert np.ptp(blender.heads(rig, [2, 472], ["Hips"])[:, 0, 1]) == pytest.approx(clean, rel=0.05)


def test_stairs_keep_their_heights():
    motion = blender.motion_of(blender.load("14_21"))
    after = run(motion, "foot_lock").motion
    assert np.abs(heads(after, "LeftFoot") - heads(motion, "LeftFoot"))[:, 2].max() < 0.07 * LEG
    assert np.ptp(heads(after, "LeftFoot")[:, 2]) > 0.5 * LEG


def test_a_floor_can_be_given_and_a_range_limits_the_lock(walk):
    raised = run(walk, "foot_lock", floor=0.5).motion
    assert heads(raised, "LeftToeBase")[:, 2].min() - heads(walk, "LeftToeBase")[:, 2].min() == pytest.approx(
        0.5, abs=2e-3
    )
    part = run(walk, "foot_lock", range=[60, 133], bones=["LeftFoot"]).motion
    assert np.abs(heads(part) - heads(walk))[:45].max() < 1e-6
    assert np.abs(heads(part, "LeftFoot") - heads(walk, "LeftFoot")).max() > 1e-4


def test_a_hand_keyed_cycle_in_place_is_pinned_on_its_curve():
    rig = blender.load("gltf/CesiumMan.glb")
    constraint = rig.constraints.new("FOLLOW_PATH")
    constraint.target, constraint.use_fixed_location = paths.add_curve([(0, 0, 0), (2, 1, 0), (4, 0, 0)]), True
    for frame, constraint.offset_factor in ((1, 0), (250, 1)):
        constraint.keyframe_insert("offset_factor", frame=frame)
    ops.follow_curve()
    result = sessions.status(rig).stack.result
    assert len(result.footplants) > 5 and wander(result) < 0.004


def plants(rig):
    return [(plant.start, plant.end) for plant in sessions.status(rig).stack.result.footplants if plant.limb == 0]


def test_footplants_are_added_deleted_split_and_retimed_by_hand(walker):
    source = blender.keys(walker)
    blender.sculpt(walker, blender.pull(offset=(0, 0, 0)))
    first, second, (start, end), *later = plants(walker)
    for action, frame, expected in (
        ("START", start + 2, [(start + 2, end)]),
        ("END", end + 3, [(start + 2, end + 3)]),
        ("SPLIT", 70, [(start + 2, 69), (71, end + 3)]),
        ("DELETE", 65, [(71, end + 3)]),
        ("ADD", 55, [(52, 58), (71, end + 3)]),
    ):
        ops.mark_footplant(action=action, bone="LeftFoot", frame=frame)
        assert plants(walker) == [first, second, *expected, *later]
    assert [edit.type for edit in blender.stack(walker).edits] == ["contacts", "constraints"]
    assert blender.stack(walker).selected_edit == 1
    assert blender.keys(walker) == source
    with pytest.raises(RuntimeError, match="no footplant at frame 62"):
        ops.mark_footplant(action="DELETE", bone="LeftFoot", frame=62)


def test_foot_lock_goes_by_the_corrections(walker):
    ops.foot_lock()
    end = plants(walker)[2][1]
    ops.mark_footplant(action="END", bone="LeftFoot", frame=end + 2)
    toe = blender.heads(walker, range(end - 2, end + 3), ["LeftToeBase"])
    assert np.ptp(toe, axis=0).max() < 1e-3
