"""Make Physical on real jumps. The centre of mass is measured here by another model, on Blender's poses."""

import bpy
import numpy as np
import pytest

from motion_sculpt.core.analysis.body_supports import find_body_supports
from motion_sculpt.core.analysis.flights import find_flights
from motion_sculpt.core.analysis.quality import added_slide
from motion_sculpt.core.dynamics.gravity import find_gravity
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.model.masses import mass_points
from motion_sculpt.scene.action.slots import channelbag_for

from support import blender, paths
from support.quality import CMU_LEGS, assert_meets_the_bar, measured

PHYSICS, CMU_GRAVITY = {"type": "physics"}, 9.81 / 0.05644


def in_the_air(motion):
    start, end = max(find_flights(motion), key=lambda flight: flight.end - flight.start)
    return np.arange(start + 8, end - 7)


def parabola(rig, motion, frames):
    """The centre of mass's largest distance from a fitted parabola, in leg lengths, and the fit's gravity."""
    points, shares = mass_points(motion.character)
    centres = shares @ blender.heads(rig, frames, [motion.skeleton[point.joint].name for point in points])
    times = (frames - frames[0]) / motion.fps
    fits = [np.polyfit(times, centres[:, axis], degree) for axis, degree in enumerate((1, 1, 2))]
    off = centres - np.stack([np.polyval(fit, times) for fit in fits], axis=1)
    return np.linalg.norm(off, axis=1).max() / motion.leg_length, -2 * fits[2][0]


def add_wobble(rig, frames, path, sizes):
    phase = np.linspace(0, np.pi, len(frames))
    for axis, size in enumerate(sizes):
        keys = blender.fcurve(rig, f'pose.bones["Hips"].{path}', axis).keyframe_points
        for frame, wave in zip(frames, np.sin(phase) ** 2 * np.sin((3 + axis) * phase), strict=True):
            keys[frame - 1].co.y += size * wave


@pytest.mark.parametrize("clip", ["16_03", "16_05"])
def test_a_wobble_is_taken_out_and_the_real_take_barely_changes(clip):
    rig = blender.load(clip, real=True)
    motion, before, real = blender.motion_of(rig), measured(rig), blender.heads(rig)
    frames, leg = in_the_air(motion), motion.leg_length
    natural, own_gravity = parabola(rig, motion, frames)
    solved = blender.sculpt(rig, PHYSICS)
    assert solved.edit_notes == [] and not solved.stack.steps[0].outcome.overlay.plausibility[0].unphysical.any()
    moves = np.linalg.norm(blender.heads(rig) - real, axis=-1) / leg
    assert moves.max() < 0.04 and moves.mean() < 0.003
    bpy.ops.motion_sculpt.revert()

    add_wobble(rig, frames, "location", [0.04 * leg] * 3)
    add_wobble(rig, frames, "rotation_euler", [0.15] * 3)
    wobble = np.linalg.norm(blender.heads(rig) - real, axis=-1).max()
    assert parabola(rig, motion, frames)[0] > 4 * natural
    solved = blender.sculpt(rig, PHYSICS)
    assert (
        solved.edit_notes == []
        and solved.stack.steps[0].outcome.overlay.plausibility[1].unphysical.sum() > len(frames) / 2
    )
    off, gravity = parabola(rig, motion, frames)
    assert off <= natural and gravity == pytest.approx(own_gravity, rel=0.03)
    assert np.linalg.norm(blender.heads(rig) - real, axis=-1).max() < wobble / 3
    assert_meets_the_bar(before, measured(rig), CMU_LEGS, blender.FEET)


def test_a_jump_that_was_pulled_higher_comes_down_to_gravity():
    rig = blender.load("16_01")
    motion = blender.motion_of(rig)
    frames = in_the_air(motion)
    blender.sculpt(rig, blender.pull("Hips", int(frames.mean()), (0, 0, 1.5), falloff=0.25))
    assert parabola(rig, motion, frames)[1] > 1.2 * CMU_GRAVITY
    blender.sculpt(rig, PHYSICS)
    assert parabola(rig, motion, frames)[1] == pytest.approx(CMU_GRAVITY, rel=0.05)


def test_the_button_keeps_a_jump_that_was_pulled_higher_and_gives_it_time():
    rig = blender.load("16_05", real=True)
    motion, real = blender.motion_of(rig), blender.heads(rig, bones=["Hips"])[:, 0, 2]
    leg, air, (flight,) = motion.leg_length, in_the_air(motion), [f for f in find_flights(motion) if f.is_leap(120)]
    own_gravity = parabola(rig, motion, air)[1]
    blender.sculpt(rig, blender.pull("Hips", int(real.argmax()) + 1, (0, 0, 0.3 * leg)))
    bpy.ops.motion_sculpt.make_physical()
    step = blender.sculpt(rig).stack.steps[-1]
    result, heights = step.outcome.motion, blender.heads(rig, bones=["Hips"])[:, 0, 2]
    assert step.outcome.notes == () and heights.max() - real.max() == pytest.approx(0.3 * leg, rel=0.02)
    assert parabola(rig, result, in_the_air(result))[1] == pytest.approx(own_gravity, rel=0.05)
    assert heights[: flight.start].min() < real[: flight.start].min() - 0.05 * leg, "a deeper crouch"
    assert heights[flight.end :].min() < real[flight.end :].min() - 0.05 * leg, "a softer landing"
    assert added_slide(motion, result) < 0.002

    stack = blender.sculpt(rig).stack
    draft = Stack(motion).run([step.edit for step in stack.steps], draft=True)
    assert abs(len(draft) - len(result)) <= 2 and len(result) > len(motion) + 10


def test_a_jump_that_floats_gets_the_timing_of_its_height():
    rig = blender.load("16_01")
    motion = blender.motion_of(rig)
    air, top = in_the_air(motion), blender.heads(rig, bones=["Hips"])[:, 0, 2].max()
    floating = {"type": "retime", "speed": 0.5, "range": [int(air[0]) - 8, int(air[-1]) + 8]}
    session = blender.sculpt(rig, floating, PHYSICS | {"retime": True})
    assert len(session.stack.steps[0].outcome.motion) > len(motion) + 10
    assert len(session.stack.result) == pytest.approx(len(motion), abs=7)
    assert blender.heads(rig, bones=["Hips"])[:, 0, 2].max() == pytest.approx(top, abs=0.03 * motion.leg_length)


def test_a_keyed_jump_that_hangs_in_the_air_is_one_flight_and_keeps_its_pulled_height():
    rig = blender.load("game/knight.glb", real=True)
    rig.animation_data.use_nla = False
    channelbag_for(rig, next(a for a in bpy.data.actions if a.name.startswith("Jump_Full_Short"))).assign_to(rig)
    motion, top = blender.motion_of(rig), blender.heads(rig, bones=["hips"])[:, 0, 2].max()
    assert find_flights(motion) == [(9, 20)]
    higher = blender.pull("hips", 12, (0, 0, 0.3 * motion.leg_length))
    assert blender.sculpt(rig, higher, PHYSICS | {"retime": True}).edit_notes == []
    assert blender.heads(rig, bones=["hips"])[:, 0, 2].max() - top > 0.8 * 0.3 * motion.leg_length


def test_a_seat_bears_weight():
    rig = blender.load("cmu_more/143_18_sitstand_daz.bvh", real=True)
    motion, before = blender.motion_of(rig), blender.heads(rig)
    assert any(support.part == "seat" for support in find_body_supports(motion))
    assert blender.sculpt(rig, PHYSICS | {"retime": True}).edit_notes == []
    assert np.linalg.norm(blender.heads(rig) - before, axis=-1).max() < 0.05 * motion.leg_length


@pytest.mark.parametrize("scale", [0.001, 0.05644, 0.07, 5.644])
def test_gravity_is_right_in_any_units(scale):
    rig = blender.load("16_05")
    rig.scale = (scale,) * 3
    assert find_gravity(blender.motion_of(rig), True) == pytest.approx(CMU_GRAVITY * scale, rel=0.02)


def test_gravity_can_be_set_and_an_impossible_one_changes_nothing():
    rig = blender.load("16_05")
    motion, source = blender.motion_of(rig), blender.keys(rig)
    blender.sculpt(rig, PHYSICS | {"gravity": 150})
    assert parabola(rig, motion, in_the_air(motion))[1] == pytest.approx(150, rel=0.05)
    blender.stack(rig).edits[0].physics.gravity = 2000
    assert "The body would have to move by" in blender.sculpt(rig).edit_notes[0]
    assert blender.keys(rig) == source


def test_a_range_is_kept_to():
    rig = blender.load("16_05")
    before = blender.heads(rig)
    assert blender.sculpt(rig, PHYSICS | {"range": [100, 220]}).edit_notes == []
    changed = np.flatnonzero(np.abs(blender.heads(rig) - before).max(axis=(1, 2)) > 1e-5) + 1
    assert changed.min() >= 100 and changed.max() <= 220


def test_a_balls_bounces_become_parabolas(scene):
    ball = paths.add_ball()
    for key in blender.fcurve(ball, "location", 2).keyframe_points[8:20]:
        key.co.y += 0.03 * np.sin(key.co.x)
    result = blender.sculpt(ball, PHYSICS | {"gravity": 9}).stack.result
    np.testing.assert_allclose(np.diff(result.channels.locations[:31, 0, 2], 2), -0.01, atol=1e-4)
