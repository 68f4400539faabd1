"""Foot Lock's least-squares problem, against finite differences and a dense solve."""

import numpy as np

from motion_sculpt.core.footskate.ground_levels import find_ground_levels
from motion_sculpt.core.footskate.pinned_foot import PinnedFoot
from motion_sculpt.core.footskate.reach_sharing import HipModel, _ReachProblem
from motion_sculpt.core.model.retiming import resample_motion


def test_a_step_is_that_of_dense_gauss_newton_with_a_numerical_jacobian(walk):
    motion, rng = resample_motion(walk, np.arange(30.0, 42)), np.random.default_rng(0)
    feet, count = [PinnedFoot(motion, index) for index in (0, 1)], len(motion)
    levels = find_ground_levels(feet, None, level=True)
    legs = [foot.leg_model(levels[foot], np.ones(count)) for foot in feet]
    hips = HipModel(np.zeros((count, 3)), np.full(count, -0.06), np.ones(count - 1), stays=False)
    problem = _ReachProblem(legs, hips, np.ones(count, bool), motion.fps)
    now = problem.evaluate(problem.start + 0.02 * rng.normal(size=problem.start.shape))

    def errors(unknowns):
        return np.concatenate([term.errors for term in problem.evaluate(unknowns).stencils])

    nudges = 1e-6 * np.eye(now.unknowns.size).reshape(-1, *now.unknowns.shape)
    jacobian = np.array([errors(now.unknowns + nudge) - errors(now.unknowns - nudge) for nudge in nudges]).T / 2e-6
    roots = np.sqrt(np.concatenate([np.broadcast_to(term.weights, term.errors.shape) for term in now.stencils]))
    dense = np.linalg.lstsq(roots[:, None] * jacobian, -roots * errors(now.unknowns), rcond=None)[0]
    np.testing.assert_allclose(problem.gauss_newton_step(now).ravel(), dense, atol=1e-5)
