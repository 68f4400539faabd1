"""Checks on physics that share no code with the solver."""

import numpy as np

from motion_sculpt.core.optimize.residual import sparse_jacobian, stack_values


def assert_derivatives_agree(problem, unknowns=None, directions=6):
    """Check the Jacobian against central differences along random directions, and return it."""
    unknowns, random = problem.guess if unknowns is None else unknowns, np.random.default_rng(0)
    jacobian = sparse_jacobian(problem.residuals(unknowns, dual=True), len(unknowns))
    for direction in random.normal(size=(directions, len(unknowns))):
        ahead, behind = (stack_values(problem.residuals(unknowns + step * direction)) for step in (1e-6, -1e-6))
        np.testing.assert_allclose(
            jacobian @ direction, (ahead - behind) / 2e-6, atol=1e-5 * (1 + np.abs(jacobian @ direction).max())
        )
    return jacobian


def force_on_a_chain(base, ways, lengths, masses, gravity=9.81, step=1 / 30):
    """(frames - 2,): the outside force, in weights, on rods laid end to end in a plane, as complex numbers.

    `base` (frames,) is where the first starts, and `ways` (frames, rods) the unit directions.
    """
    angles = np.unwrap(np.angle(ways), axis=0)
    rate, growth = (angles[2:] - angles[:-2]) / (2 * step), np.diff(angles, 2, axis=0) / step**2
    along = lengths * ways[1:-1] * (1j * growth - rate**2)
    accelerations = np.diff(base, 2)[:, None] / step**2 + np.cumsum(along, axis=1) - along / 2
    return (accelerations + 1j * gravity) @ masses / (masses.sum() * gravity)
