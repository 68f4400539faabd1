"""The paper's particle and lamp, judged on the poses that Blender plays."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from motion_sculpt.core.analysis.flights import find_flights
from motion_sculpt.core.demo.lamp import BASE_RADIUS, STUNTS
from motion_sculpt.core.dynamics import synthesis_run
from motion_sculpt.core.dynamics.mechanism import Mechanism
from motion_sculpt.core.dynamics.rnea import link_poses
from motion_sculpt.core.dynamics.synthesis import spacetime_problem
from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.edits.synthesis.gap import cut_gap
from motion_sculpt.core.kinematics.skeleton import Point
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.model.segments import find_segments, rigid_bodies
from motion_sculpt.scene.demo.lamp import add_stunt
from motion_sculpt.scene.demo.objects import add_armature
from motion_sculpt.scene.editing import synthesis
from motion_sculpt.scene.formats.importing import empty_file
from motion_sculpt.scene.session import sessions

from support import blender
from support.physics import assert_derivatives_agree, force_on_a_chain

ops = bpy.ops.motion_sculpt


def added(name, solved=True, **settings):
    empty_file()
    stunt = STUNTS[name]
    return add_stunt(bpy.context, stunt._replace(edit=stunt.edit | settings), solved=solved)[::2]


def played(rig, masses):
    """The played poses in the plane of the jump, as complex numbers: real is forwards, imaginary is up."""
    poses = blender.matrices(rig, range(1, bpy.context.scene.frame_end + 1))
    heads, ways = (-poses[..., 1, column] + 1j * poses[..., 2, column] for column in (3, 1))
    lengths, masses = np.array([bone.length for bone in rig.pose.bones]), np.array(masses)
    centre = (heads + ways * lengths / 2) @ masses / masses.sum()
    return SimpleNamespace(
        base=heads[:, 0], ways=ways, centre=centre, force=force_on_a_chain(heads[:, 0], ways, lengths, masses)
    )


@cache
def stunt(name):
    rig, solved = added(name)
    assert solved.edit_notes == []
    found, outcome = (
        played(rig, [entry["mass"] for entry in STUNTS[name].edit["masses"]]),
        solved.stack.steps[0].outcome,
    )
    found.effort, found.stated = (
        float(outcome.facts[0].split()[1]),
        outcome.overlay.plausibility[0].forces[1:-1] @ (0, -1, 1j),
    )
    return found


def test_the_particle_matches_its_closed_form():
    particle, _ = added("particle")
    places = np.array(
        [bpy.context.scene.frame_set(frame) or particle.matrix_world.translation[:] for frame in range(1, 32)]
    )
    # From rest, with the end's speed free, the least force falls evenly to nothing.
    steps = np.arange(31.0)
    falling, pushed = steps * (steps - 1) / 2, (steps - 1) * steps * (89 - steps) / 6
    fall = np.array([0, 0, -9.81 / 30**2])
    expected = np.eye(3)[2] + np.outer(falling, fall) + np.outer(pushed / pushed[-1], (0, -3, 0) - falling[-1] * fall)
    np.testing.assert_allclose(places, expected, atol=1e-4)


@pytest.mark.parametrize("name", [name for name in STUNTS if name.startswith("lamp")])
def test_no_force_is_left_unexplained(name):
    found, (first, second) = stunt(name), STUNTS[name].edit["stances"]
    assert np.abs(found.force - found.stated).max() < 1e-3
    assert np.abs(found.force[first["end"] - 2 : second["start"] - 2]).max() < 1e-3, "in the air"
    # In the base's own axes, the ground only pushes, and within friction.
    pushes = found.force / found.ways[1:-1, 0]
    assert (
        np.abs(pushes.imag) < max(stance.get("friction", 1) for stance in (first, second)) * pushes.real + 2e-3
    ).all()


def test_the_lamp_crouches_stretches_flies_and_absorbs_its_landing():
    found = stunt("lamp-jump")
    height = (found.centre - found.base).imag / found.centre[0].imag
    assert height[:15].min() < 0.85 and height[14:22].max() > 1.05 and height[27:40].min() < 0.75
    assert found.base.imag.max() > 0.1
    assert np.abs(found.base[:16]).max() < 1e-4 and np.abs(found.base[27:] - 0.8).max() < 1e-4


def test_the_soft_landing_is_softer_and_the_heavy_base_harder_work():
    plain, soft, heavy = map(stunt, ("lamp-jump", "lamp-soft", "lamp-heavy"))
    assert np.abs(soft.force[26:]).max() < 3.51 < np.abs(plain.force[26:]).max() / 2
    assert heavy.effort > 1.5 * plain.effort


def test_the_hurdle_is_cleared():
    found, (_, (_, centre, _), (_, depth, height)) = stunt("lamp-hurdle"), STUNTS["lamp-hurdle"].blocks[0]
    rim = found.base[:, None] + 1j * found.ways[:, :1] * np.linspace(-BASE_RADIUS, BASE_RADIUS, 21)
    between = rim[:-1, :, None] + np.diff(rim, axis=0)[..., None] * np.linspace(0, 1, 10)
    assert between.imag[np.abs(between.real + centre) < depth / 2].min() > height > stunt("lamp-jump").base.imag.max()


def test_the_base_slides_tangent_to_the_slopes():
    found = stunt("lamp-ski")
    for stance, (_, points) in zip(STUNTS["lamp-ski"].edit["stances"], STUNTS["lamp-ski"].slopes, strict=True):
        base, up = (values[stance["start"] - 1 : stance["end"]] for values in (found.base, found.ways[:, 0]))
        along, heights = -points[:, 1], points[:, 2]
        np.testing.assert_allclose(base.imag, np.interp(base.real, along, heights), atol=1e-3)
        slopes = np.interp(base.real, along, np.gradient(heights, along))
        np.testing.assert_allclose(np.angle(up / 1j), np.arctan(slopes), atol=np.radians(0.5))
        assert np.ptp(base.real) > 2


EVERYTHING = {
    "springiness": 1,
    "closeness": 1,
    "joints": [{"bone": "Shade", "kind": "slide", "axis": "y", "strength": 1}, {"bone": "Lower Arm", "kind": "hinge"}],
}
GOALS = [
    {"type": "force", "start": 3, "end": 9, "least": 1},
    {"type": "rest", "frame": 5},
    {"type": "keyed_pose", "frame": 7},
]


@pytest.mark.parametrize("space", ["plane", "3d"])
@pytest.mark.parametrize("name", ["lamp-hurdle", "lamp-ski"])
def test_every_term_has_the_right_derivatives(name, space):
    _, unsolved = added(name, False, space=space, goals=STUNTS[name].edit["goals"] + GOALS, **EVERYTHING)
    step = unsolved.stack.steps[0]
    setting = step.edit.build_setup(step.outcome.overlay.plausibility[0])
    problem = spacetime_problem(setting, list(step.edit.build_terms(setting, Workspace(inputs=unsolved.stack.inputs))))
    assert_derivatives_agree(problem, problem.guess + np.random.default_rng(0).normal(0, 0.05, problem.guess.shape), 2)


def test_links_and_channels_are_the_same_poses_in_3d(walk):
    mechanism = Mechanism(walk, segments := find_segments(walk, {}), {}, None)
    wanted = np.sin(np.outer(np.linspace(0, 1, len(walk)), np.random.default_rng(0).normal(size=len(mechanism.links))))
    posed = replace(walk, channels=mechanism.channels(wanted))
    np.testing.assert_allclose(mechanism.coordinates(posed), wanted, atol=1e-5)
    centre = sum(
        link.mass * pose.point(link.centre)
        for link, pose in zip(mechanism.links, link_poses(mechanism.links, wanted), strict=False)
    )
    expected = np.average(rigid_bodies(posed, segments).centres, axis=1, weights=[segment.mass for segment in segments])
    np.testing.assert_allclose(centre * mechanism.size, expected, atol=1e-5)
    assert sum(segment.mass for segment in segments) == pytest.approx(70)


def test_an_impossible_request_says_what_failed_and_changes_nothing():
    rig, _ = added("lamp-jump", False, joints=[{"bone": bone, "strength": 0.05} for bone in ("Lower Arm", "Upper Arm")])
    keys = blender.keys(rig)
    blender.refused(ops.solve, r'The strength of "\w+ Arm" fails by \d+ percent at frame \d+')
    assert blender.keys(rig) == keys and blender.stack(rig).edits[0].synthesize.use_stop_after


def test_stopping_early_keeps_the_best_so_far_and_can_be_replayed(tmp_path):
    rig, _ = added("lamp-jump", False)
    watched = synthesis.SteppedSynthesis(bpy.context, rig)
    assert all(watched.advance(bpy.context, rig) for _ in range(4))
    watched.commit(bpy.context, rig)
    keys = blender.keys(rig)
    assert "stopped early" in watched.session.edit_notes[0] and blender.heads(rig)[:, 0, 2].max() > 0.05
    rig = blender.reopened(tmp_path / "stopped.blend")
    ops.recompute()
    blender.assert_same_but_for_rounding(blender.keys(rig), keys)


def test_a_person_jumps_from_two_keys(walker):
    walker.animation_data_clear()
    for bone in walker.pose.bones:
        bone.matrix_basis.identity()
    hips = walker.pose.bones["Hips"]
    for frame, hips.location.z in ((1, 0), (40, 0.6)):
        hips.keyframe_insert("location", frame=frame)
    ops.synthesize()
    ops.solve()
    solved, heads = sessions.status(walker), blender.heads(walker, None, ["Hips", "LeftToeBase", "LeftFoot"])
    assert solved.edit_notes == [] and len(solved.stack.result.footplants) == 4
    assert heads[:, 0, 2].min() < heads[0, 0, 2] - 0.1 and heads[:, 1, 2].max() > heads[0, 1, 2] + 0.03
    assert np.ptp(heads[:13, 1], axis=0).max() < 0.002 * blender.WALKER_LEG
    assert heads[13, 2, 2] > heads[0, 2, 2] + 0.02, "it pushes off from its toes"
    trunk = np.diff(blender.heads(walker, None, ["Hips", "Head"]), axis=1)[:, 0]
    lean = np.degrees(np.arctan2(-trunk[:, 1], trunk[:, 2]))
    assert lean.min() > -15, "it never leans far back"


def test_a_solution_is_saved_and_only_a_changed_problem_is_solved_again(tmp_path, monkeypatch):
    rig, _ = added("lamp-jump")
    keys, solves, iterates = blender.keys(rig), [], synthesis_run.iterates
    monkeypatch.setattr(synthesis_run, "iterates", lambda problem: (solves.append(1) or x for x in iterates(problem)))
    rig = blender.reopened(tmp_path / "solved.blend")
    ops.recompute()
    assert not solves and blender.key_difference(blender.keys(rig), keys) < blender.ROUNDING
    blender.stack(rig).edits[0].synthesize.power = 2
    assert solves


def test_a_jump_from_its_end_poses_crouches_and_lands_like_the_take():
    real = at_30_fps(blender.motion_of(blender.load("16_05", real=True)))
    flight, hips = (
        max(find_flights(real), key=lambda f: f.end - f.start),
        real.track([Point(real.character.root)])[:, 0],
    )
    spans = (real.first_frame, flight.start - 1), (flight.end + 1, real.last_frame)
    stances = [{"bone": foot, "start": a, "end": b} for foot in ("LeftFoot", "RightFoot") for a, b in spans]
    apex = int(hips[:, 2].argmax())
    place = {"type": "place", "bone": "Hips", "frame": real.first_frame + apex, "target": hips[apex].tolist()}
    ends = real.channels.take(np.where(np.arange(len(real)) < apex, 0, -1))
    two_poses = cut_gap(replace(real, channels=ends), (real.first_frame + 2, real.last_frame - 2))
    edit = {"type": "synthesize", "stances": stances, "goals": [place | {"height_only": True}]}
    result = Stack(two_poses).run(parse_recipe(blender.recipe(edit)).edits)
    taken, made = (
        hips[0, 2] - heights for heights in (hips[:, 2], result.track([Point(real.character.root)])[:, 0, 2])
    )
    assert (made[:apex].max(), made[apex:].max()) == pytest.approx((taken[:apex].max(), taken[apex:].max()), rel=0.3)


def test_a_gap_is_filled_with_the_pose_and_the_velocity_of_its_ends():
    real = at_30_fps(blender.motion_of(blender.load("16_05")))
    flight = max(find_flights(real), key=lambda flight: flight.end - flight.start)
    first, last = flight.start - 8, flight.end + 8
    rows = np.arange(len(real))
    frozen = replace(
        real,
        channels=real.channels.take(
            np.where(abs(real.frames - (first + last) / 2) <= (last - first) / 2, real.row(first - 1), rows)
        ),
    )
    stack = Stack(frozen)
    result = stack.run(parse_recipe(blender.recipe({"type": "synthesize", "range": [first, last]})).edits)
    old, new = (motion.track([*map(Point, real.character.body_joints)]) / real.leg_length for motion in (real, result))
    assert stack.steps[0].error is None and new[:, 0, 2].max() == pytest.approx(old[:, 0, 2].max(), abs=0.12)
    outside = np.r_[: real.row(first), real.row(last) + 1 : len(real)]
    np.testing.assert_allclose(new[outside], old[outside], atol=1e-6)
    at_seams = [real.row(first) - 2, real.row(last)]
    assert np.abs(np.diff(new, 2, axis=0))[at_seams].max() < np.abs(np.diff(old, 2, axis=0)).max()


def at_30_fps(motion):
    return replace(resample_motion(motion, np.arange(0, len(motion) - 1, motion.fps / 30)), fps=30.0, timing=None)


def test_a_pendulum_that_is_left_to_swing_needs_no_torque(scene):
    """Half a period of a rod on a hinge, from rest to rest."""
    rig = add_armature(bpy.context, "Pendulum", {"Rod": (None, (0, 0, 2), (0, 0, 1))})
    rod, gravity = rig.pose.bones[0], (1 / 3 + 0.08**2 / 4) / 0.5 * (np.pi / (29 / 30)) ** 2
    rod.rotation_mode = "XYZ"
    for frame, rod.rotation_euler.x in ((1, 0.1), (31, -0.1)):
        rod.keyframe_insert("rotation_euler", frame=frame)
    swing = {"type": "synthesize", "space": "3d", "joints": [{"bone": "Rod", "kind": "hinge"}], "smoothness": 0}
    assert blender.sculpt(rig, swing | {"gravity": gravity}).edit_notes == []
    angles = [blender.fcurve(rig, rod.path_from_id("rotation_euler")).evaluate(frame) for frame in range(1, 32)]
    np.testing.assert_allclose(angles, 0.1 * np.cos(np.pi * (np.arange(31) - 0.5) / 29), atol=5e-4)


def test_an_end_pose_out_of_the_plane_is_reported():
    rig, _ = added("lamp-jump", False, jet=True, stances=[], power=0)
    ops.bake()
    rig.pose.bones["Lower Arm"].rotation_quaternion = (1, 0, 0, 0.3)
    rig.pose.bones["Lower Arm"].keyframe_insert("rotation_quaternion", frame=46)
    assert "Choose In 3D" in blender.sculpt(rig, {"type": "synthesize", "jet": True, "power": 0}).edit_notes[0]


def test_a_recipe_reads_back_as_it_was_stored():
    rig, unsolved = added("lamp-ski", False, **EVERYTHING)
    (stored,) = parse_recipe(blender.recipe(STUNTS["lamp-ski"].edit | EVERYTHING | {"stop_after": 0})).edits
    assert (
        unsolved.stack.steps[0].edit.joints == stored.joints and unsolved.stack.steps[0].edit.stances == stored.stances
    )
    ops.add_item(path=blender.stack(rig).edits[0].synthesize.path_from_id("goals"), type="force")
    assert sessions.status(rig).stack.steps[0].edit.goals[-1].key == "force"


def test_a_contact_force_needs_a_contact():
    goals = [{"type": "force", "start": 1, "end": 10, "most": 3}]
    assert "Add a stance" in added("lamp-jump", jet=True, stances=[], goals=goals, stop_after=1)[1].edit_notes[0]
