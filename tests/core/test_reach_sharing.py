"""The exact solve of `plant_feet`, against finite differences, a dense solve and two-bone IK."""

from dataclasses import replace

import numpy as np
import pytest

from motion_sculpt.core.footskate.foot_targets import targets_at
from motion_sculpt.core.footskate.freedom import HELD, Freedom
from motion_sculpt.core.footskate.legs import Legs
from motion_sculpt.core.footskate.plant_feet import plant_feet
from motion_sculpt.core.footskate.reach_sharing import HipModel, _ReachProblem
from motion_sculpt.core.kinematics.skeleton import Point
from motion_sculpt.core.model.foot_points import foot_positions
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.optimize.stencils import GaussNewtonStep

from support.edits import run


def leg_models(motion, positions):
    legs = Legs(motion, targets_at(motion, positions))
    freedom = Freedom.of(motion)._replace(plant_stiffness=0.0)
    return legs.models(slice(None), freedom, np.zeros((len(motion), 2), bool))


def test_a_step_is_that_of_dense_gauss_newton_with_a_numerical_jacobian(walk):
    motion, rng = resample_motion(walk, np.arange(30.0, 42)), np.random.default_rng(0)
    count = len(motion)
    hips = HipModel(np.ones((count, 3)), np.full(count, 0.06), np.ones(count - 1), np.zeros(count, bool))
    problem = _ReachProblem(leg_models(motion, foot_positions(motion)), hips, np.ones(count, bool), motion.fps)
    now = problem.evaluate(0.02 * rng.normal(size=(count, 11)))

    def errors(unknowns):
        trial = problem.evaluate(unknowns)
        return np.concatenate([term.errors for term in trial.linear + trial.nonlinear])

    # With every bound taken as an equality, the step is a plain least-squares solution.
    equalities = [term._replace(is_bound=False) for term in now.nonlinear]
    nudges = 1e-6 * np.eye(now.unknowns.size).reshape(-1, *now.unknowns.shape)
    jacobian = np.array([errors(now.unknowns + nudge) - errors(now.unknowns - nudge) for nudge in nudges]).T / 2e-6
    direction = rng.normal(size=now.unknowns.shape)
    changes = [term.errors_after(direction) - term.errors for term in now.linear + now.nonlinear]
    np.testing.assert_allclose(np.concatenate(changes), jacobian @ direction.ravel(), rtol=1e-5, atol=1e-4)
    roots = np.sqrt(np.concatenate([np.broadcast_to(t.weights, t.errors.shape) for t in now.linear + equalities]))
    dense = np.linalg.lstsq(roots[:, None] * jacobian, -roots * errors(now.unknowns), rcond=None)[0]
    step = GaussNewtonStep(now.linear, problem._linear_bands, equalities).step
    np.testing.assert_allclose(step.ravel(), dense, atol=1e-5)


def test_the_knee_model_puts_the_knee_where_the_ik_does(walk):
    positions = foot_positions(walk) + np.multiply((0.05, -0.04, 0.08), walk.leg_length)
    planted = plant_feet(walk, targets_at(walk, positions), Freedom.of(walk, hip_stiffness=HELD)).motion
    for limb, model in zip(walk.character.legs, leg_models(walk, positions), strict=True):
        hip, knee, end = planted.track([Point(limb.upper), Point(limb.middle), Point(limb.end)]).swapaxes(0, 1)
        predicted = model.knee.solve((end - hip) / walk.leg_length).from_hip
        np.testing.assert_allclose(predicted, (knee - hip) / walk.leg_length, atol=2e-3)


def wider_steps(motion, factor):
    """The feet's positions with each step, and so the lag of the feet behind the hips, scaled about the hips."""
    positions, hips = foot_positions(motion), motion.track([Point(motion.character.root)])
    positions[..., 1] += (factor - 1) * (positions[:, :, :1, 1] - hips[:, :, None, 1])
    return positions


def test_heels_lift_before_the_hips_sink(walk):
    targets = targets_at(walk, wider_steps(walk, 1.3))
    exact, draft = (plant_feet(walk, targets, Freedom.of(walk), draft=draft) for draft in (False, True))
    assert max(exact.slide, draft.slide) < 1e-3
    assert draft.hip_drop.max() > 0.02
    assert exact.hip_drop.mean() < 0.8 * draft.hip_drop.mean()


@pytest.mark.parametrize("draft", [False, True])
def test_nothing_changes_outside_the_free_frames(walk, draft):
    free = (np.arange(len(walk)) > 40) & (np.arange(len(walk)) < 80)
    result = plant_feet(walk, targets_at(walk, wider_steps(walk, 1.1)), Freedom.of(walk, free), draft=draft).motion
    assert (result.channels.differs(walk.channels) == free).all()


def test_offsets_repeat_across_the_seam_of_a_loop(walk):
    loop = run(walk, "loop").motion
    targets = targets_at(loop, wider_steps(loop, 1.3))
    closed, opened = (plant_feet(clip, targets, Freedom.of(clip)) for clip in (loop, replace(loop, seam=None)))
    assert abs(closed.hip_drop[0] - closed.hip_drop[-1]) < 1e-8 < abs(opened.hip_drop[0] - opened.hip_drop[-1])
