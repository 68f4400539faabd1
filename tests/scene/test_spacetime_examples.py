"""Gleicher's examples on real clips, and constraints that involve the scene, as Blender plays them."""

import bpy
import numpy as np
import pytest

from motion_sculpt.core.demo.examples import EXAMPLES
from motion_sculpt.core.edits.constraints.from_clicks import CLICK_TOOLS
from motion_sculpt.scene.demo.objects import add_block
from motion_sculpt.scene.session import sessions

from support import blender, paths
from support.quality import CMU_LEGS, assert_meets_the_bar, assert_only_true_knee_pop, measured, pops_if_generated

ops = bpy.ops.motion_sculpt
LEG = 14.81
MET = 1e-3 * LEG


def pulled(rig, *constraints, **settings):
    before = measured(rig)
    notes = blender.sculpt(rig, {"type": "constraints", "constraints": list(constraints), **settings}).edit_notes
    after = measured(rig)
    assert_only_true_knee_pop(notes, before, after, ["LeftLeg", "RightLeg"])
    assert_meets_the_bar(before, after, CMU_LEGS, blender.FEET)
    return before, after


def test_a_jump_pulled_higher_by_the_hand():
    goal = {"type": "position", "bone": "RightHand", "frame": 152, "offset": [0, 0, 0.3 * LEG]}
    before, after = pulled(blender.load("16_01", real=True), goal)
    np.testing.assert_allclose(after.at("RightHand", 152) - before.at("RightHand", 152), goal["offset"], atol=MET)
    assert after.at("Hips", 152)[2] - before.at("Hips", 152)[2] > 0.1 * LEG


def test_a_footplant_dragged_onto_a_box():
    offset = [0.1 * LEG, 0, 0.25 * LEG]
    before, after = pulled(
        blender.load("16_15"), {"type": "footplant", "bone": "LeftFoot", "frame": 180, "offset": offset}
    )
    for frame in range(150, 205):
        np.testing.assert_allclose(after.at("LeftFoot", frame) - before.at("LeftFoot", frame), offset, atol=MET)


@pops_if_generated("16_15")
def test_a_far_reach_at_the_last_frame_lengthens_the_steps():
    goal = {"type": "position", "bone": "RightHand", "frame": 472, "offset": [0, -1.5 * LEG, 0.2 * LEG]}
    before, after = pulled(blender.load("16_15"), goal, floating=True, falloff=5)
    np.testing.assert_allclose(after.at("RightHand", 472) - before.at("RightHand", 472), goal["offset"], atol=MET)
    plants = [("LeftFoot", 180), ("RightFoot", 250), ("LeftFoot", 320), ("RightFoot", 390), ("LeftFoot", 455)]
    old, new = (-np.diff([measurement.at(*plant)[1] for plant in plants]) for measurement in (before, after))
    assert (new > 1.02 * old).all()


def test_the_thief():
    rig = blender.load("16_15")
    treasure = blender.heads(rig, [230], ["Hips"])[0, 0] + np.array([0.2, -0.35, -0.1]) * LEG
    grips = {"LeftHand": treasure + np.array([3, 0, 0]), "RightHand": treasure - np.array([3, 0, 0])}
    takes = [
        {"type": "position", "bone": bone, "frame": 230, "target": place.tolist()} for bone, place in grips.items()
    ]
    _, after = pulled(rig, *takes, {"type": "distance", "bones": list(grips), "range": [230, 472], "length": 6})
    for bone, place in grips.items():
        np.testing.assert_allclose(after.at(bone, 230), place, atol=MET)
    apart = [np.linalg.norm(after.at("LeftHand", frame) - after.at("RightHand", frame)) for frame in range(230, 473)]
    np.testing.assert_allclose(apart, 6, atol=MET)


def test_a_handhold_on_a_real_capture():
    _, after = pulled(
        blender.load("02_01"), {"type": "position", "bone": "LeftHand", "frame": 170, "range": [150, 190]}
    )
    assert np.ptp([after.at("LeftHand", frame) for frame in range(150, 191)], axis=0).max() < MET


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_demos_meet_the_bar(walker, name):
    before = measured(walker)
    for block in EXAMPLES[name].blocks:
        add_block(bpy.context, *block)
    assert blender.sculpt(walker, *EXAMPLES[name].edits).edit_notes == []
    assert_meets_the_bar(before, measured(walker), CMU_LEGS, blender.FEET)


def test_a_handshake_leaves_the_other_as_it_is_and_follows_when_it_moves(walker):
    other = blender.add_walker()
    other.rotation_euler.z, other.location.x = np.pi, -0.7
    source, bpy.context.view_layer.objects.active = blender.keys(other), walker
    shake = {"type": "follow", "bone": "RightHand", "object": other.name, "object_bone": "RightHand", "range": [64, 68]}
    session = blender.sculpt(walker, {"type": "constraints", "constraints": [shake]})
    for _ in range(2):
        assert session.edit_notes == []
        np.testing.assert_allclose(
            *(blender.heads(rig, range(64, 69), ["RightHand"]) for rig in (walker, other)), atol=1e-3
        )
        other.location.z += 0.1
        ops.recompute()
    assert blender.keys(other) == source

    back = {"type": "constraints", "constraints": [shake | {"object": walker.name}]}
    assert "each follow the other" in blender.sculpt(other, back).edit_notes[0]


def test_following_an_object_that_moves_or_is_deleted(walker):
    ball = paths.add_ball(flights=(132,), speed=0)
    for frame, place in ((1, (-0.3, 2.1, 1.0)), (133, (-0.3, -2.8, 1.2))):
        for axis in range(3):
            curve = blender.fcurve(ball, "location", axis)
            if frame == 1:
                curve.keyframe_points.clear()
            curve.keyframe_points.insert(frame, place[axis]).interpolation = "LINEAR"
    bpy.context.view_layer.objects.active = walker
    follow = {"type": "follow", "bone": "RightHand", "object": "Ball", "range": [30, 100]}
    blender.sculpt(walker, {"type": "constraints", "constraints": [follow]})
    wanted = np.linspace((-0.3, 2.1, 1.0), (-0.3, -2.8, 1.2), 133)[29:100]
    np.testing.assert_allclose(blender.heads(walker, range(30, 101), ["RightHand"])[:, 0], wanted, atol=1e-3)
    bpy.data.objects.remove(ball)
    ops.recompute()
    assert 'no object "Ball"' in sessions.status(walker).edit_notes[0]


def test_a_rigs_own_limit_is_kept_so_that_blender_plays_what_was_solved(walker):
    limit = walker.pose.bones["RightArm"].constraints.new("LIMIT_ROTATION")
    limit.owner_space, limit.use_limit_x, limit.min_x, limit.max_x = "LOCAL", True, -0.4, 0.4
    before = blender.heads(walker, [60], ["RightHand"])
    assert blender.sculpt(walker, blender.pull(offset=(0, -0.35, 0.25))).edit_notes == []
    np.testing.assert_allclose(blender.heads(walker, [60], ["RightHand"]) - before, [[(0, -0.35, 0.25)]], atol=1e-3)
    assert abs(walker.pose.bones["RightArm"].rotation_quaternion.to_euler().x) == pytest.approx(0.4, abs=2e-3)


@pytest.mark.parametrize("kind", CLICK_TOOLS)
def test_every_constraint_can_be_added_dragged_exported_and_imported(walker, kind, tmp_path):
    hand = blender.heads(walker, [55, 85], ["LeftHand"])[:, 0]
    thing = paths.add_curve(hand.tolist())
    thing.location = hand.mean(axis=0) * (kind == "follow")
    if kind in ("grab", "look_at"):
        thing = add_block(bpy.context, "Prop", hand.mean(axis=0) + np.array([0.1, -0.2, 0.1]), (0.1, 0.1, 0.1))
    ops.start()
    names = {"bone": "LeftFoot" if kind == "floating" else "LeftHand", "other_bone": "RightHand" * (kind == "distance")}
    ops.add_constraint(
        type=kind, frame=70, object=thing.name * (kind in ("follow", "on_path", "grab", "look_at")), **names
    )
    ops.export_recipe(filepath=str(tmp_path / "added.json"))
    ops.drag(constraint=0, offset=(0.02, 0.02, 0.03), angle=0.1)
    ops.export_recipe(filepath=str(tmp_path / "dragged.json"))
    assert (tmp_path / "added.json").read_text() != (tmp_path / "dragged.json").read_text()
    result = blender.keys(walker)
    ops.revert()
    ops.import_recipe(filepath=str(tmp_path / "dragged.json"))
    blender.assert_same_but_for_rounding(blender.keys(walker), result)
