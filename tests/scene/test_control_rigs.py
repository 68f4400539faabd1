"""Rigs whose bodies are moved by IK and other constraints, judged as Blender evaluates them."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics
from motion_sculpt.scene.session import lifecycle

from support import blender, rigify
from support.quality import measured

ops = bpy.ops.motion_sculpt
MISFIT = "controls cannot make this pose"


def apart(rig, motion):
    """By bone name: the largest distance between Blender's pose and `motion`, in leg lengths."""
    names = [joint.name for joint in motion.skeleton.joints[1:]]
    played = blender.heads(rig, range(motion.first_frame, motion.last_frame + 1), names)
    distances = np.linalg.norm(played - forward_kinematics(motion.skeleton, motion.channels).heads[:, 1:], axis=-1)
    return dict(zip(names, distances.max(axis=0) / motion.leg_length, strict=True))


@pytest.mark.parametrize("limbs", ["IK", "FK", "poles"])
def test_rigify_is_edited_on_the_controls_that_were_keyed(limbs):
    rig = rigify.open_rigify_walker(limbs)
    source, before = blender.keys(rig), measured(rig)
    check, leg = before.check, before.track.leg_length(*rigify.LEGS[0])

    assert blender.sculpt(rig, blender.pull("torso", 34, (0.04, 0, -0.08))).edit_notes == []
    after = measured(rig)
    moved = after.at("DEF-spine", 34) - before.at("DEF-spine", 34)
    np.testing.assert_allclose(moved, (0.04, 0, -0.08), atol=1e-3 * leg)
    assert check.added_slide(before.track, after.track, rigify.FEET, leg) <= 0.2
    assert check.sink(before.track, after.track, rigify.FEET, leg) <= 0.5
    assert check.pop(before.track, after.track, [knee for _, knee, _ in rigify.LEGS]) <= 1.5
    assert set(blender.keys(rig)) == set(source)

    bend = {"type": "path", "hold": "ends", "moves": [{"handle": -1, "offset": [0.4, 0, 0]}]}
    lock = {"type": "foot_lock", "floor": 0.05}  # the walk is clean, and would otherwise be left alone
    for edit in ({"type": "eq", "preset": "exaggerate"}, {"type": "retime", "speed": 0.8}, bend, lock):
        ops.delete_edit()
        session = blender.sculpt(rig, edit)
        off = apart(rig, session.stack.result)
        assert session.edit_notes == [] and blender.keys(rig) != source
        assert max(off[foot] for foot in rigify.FEET) < 1e-3 and max(off.values()) < 0.1
    ops.revert()
    assert blender.keys(rig) == source


def test_a_real_ik_rig_keeps_its_standing_foot_on_its_path():
    rig = blender.load("blend/m2m_human_run_anime.blend")
    bones, first = ["pelvis", "foot_l", "foot_r"], blender.playing(rig).frame_range()[0]
    before = blender.heads(rig, None, bones)
    assert blender.sculpt(rig, blender.pull("CTRL_Hips", first + 6, (0.04, 0, -0.08))).edit_notes == []
    moves = blender.heads(rig, None, bones) - before
    np.testing.assert_allclose(moves[6, 0], (0.04, 0, -0.08), atol=1e-3)
    standing = before[:, 1:, 2] < before[:, 1:, 2].min() + 0.02
    assert standing.sum() > 4 and np.abs(moves[:, 1:][standing]).max() < 2e-3


@pytest.mark.parametrize("name", ["fox_walk", "human_crawl_RM", "human_run_anime", "kaiju_walk_rm"])
def test_a_real_rig_is_read_as_it_plays_and_its_controls_make_the_edit(name):
    rig = blender.load(f"blend/m2m_{name}.blend")
    assert max(apart(rig, lifecycle.start(bpy.context, rig).clip.motion).values()) < 1e-3
    session = blender.sculpt(rig, {"type": "eq", "preset": "exaggerate"})
    result, notes = session.stack.result, session.edit_notes
    off, feet = apart(rig, result), [result.skeleton[leg.foot].name for leg in result.character.legs]
    assert max(off.values()) < 0.1
    assert notes == [] and max(off[foot] for foot in feet) < 1e-3


def test_every_pole_target_goes_along_when_the_travel_is_removed():
    rig = blender.load("blend/m2m_kaiju_walk_rm.blend")
    session = blender.sculpt(rig, {"type": "root_motion", "mode": "remove"})
    assert session.edit_notes == [] and max(apart(rig, session.stack.result).values()) < 0.01


@pytest.mark.parametrize(("end_of_switch", "frame"), [(50, 20), (50, 50), (50, 80), (60, 54)])
def test_a_pull_works_on_either_side_of_an_ik_fk_switch_and_during_it(end_of_switch, frame):
    rig = rigify.open_rigify_walker("FK")
    settings, target, hand = (rig.pose.bones[f"{name}.R"] for name in ("upper_arm_parent", "hand_ik", "ORG-hand"))
    for key_frame in range(45, 101):  # snap the IK to the FK, as an animator would
        bpy.context.scene.frame_set(key_frame)
        target.matrix = hand.matrix
        for name in ("location", "rotation_quaternion"):
            target.keyframe_insert(name, frame=key_frame)
    for key_frame, value in ((49, 1.0), (end_of_switch, 0.0)):
        settings["IK_FK"] = value
        settings.keyframe_insert('["IK_FK"]', frame=key_frame)
    before = blender.heads(rig, [frame], ["DEF-hand.R"])
    assert blender.sculpt(rig, blender.pull("DEF-hand.R", frame, (0, -0.1, 0.15))).edit_notes == []
    np.testing.assert_allclose((blender.heads(rig, [frame], ["DEF-hand.R"]) - before)[0, 0], (0, -0.1, 0.15), atol=1e-3)


def test_a_rig_that_defeats_an_edit_names_the_bones_and_gives_a_baked_copy(walker):
    walker.pose.bones["LeftUpLeg"].constraints.new("LIMIT_ROTATION").use_limit_x = True
    session = blender.sculpt(walker, blender.pull("LeftFoot", 48, (0, -0.1, 0.1)))
    assert MISFIT in session.edit_notes[-1] and "LeftFoot" in session.edit_notes[-1]
    result, keys = session.stack.result, blender.keys(walker)
    assert f"({max(apart(walker, result)[foot] for foot in blender.FEET):.1%} of a leg)" in session.edit_notes[-1]
    ops.baked_copy()
    assert bpy.context.object != walker and max(apart(bpy.context.object, result).values()) < 1e-4
    assert blender.keys(walker) == keys


def test_a_goal_that_the_controls_miss_is_unmet(walker):
    walker.pose.bones["LeftUpLeg"].constraints.new("LIMIT_ROTATION").use_limit_x = True
    report = api.apply(blender.recipe(blender.pull("LeftFoot", 48, (0, -0.1, 0.1))), walker)
    assert report["unmet"] == [{"edit": 0, "frame": 48}]
