"""Damped least squares (Levenberg-Marquardt) with bounds, for many small independent problems at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..math.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class DampingOptions:
    max_steps: int
    damping: float  # added to the normal matrix, times the metric
    damping_per_error: float  # near a singularity, an undamped step towards a far target would overshoot
    regularisation: float = 0.0  # the cost of the squared solution, against that of the squared error
    min_step: float = 0.0  # stop after a step shorter than this


def damped_least_squares(
    linearise: Callable[[Floats], tuple[Floats, Floats, Floats]],
    bounds: Floats,
    metric: Floats,
    options: DampingOptions,
) -> Floats:
    """(problems, unknowns): the x, starting from zero, that minimises each problem's squared error e.

    `linearise(x)` gives J^T J (problems, unknowns, unknowns), J^T e (problems, unknowns), and the size of e
    (problems,). `bounds` (2, problems, unknowns) limit x, and `metric` (unknowns,) weighs the damping.
    """
    (lower, upper), solution = bounds, np.zeros(bounds.shape[1:])
    for _ in range(options.max_steps):
        normal, gradient, error_sizes = linearise(solution)
        gradient = gradient + options.regularisation * solution
        free = ~(((solution <= lower) & (gradient > 0)) | ((solution >= upper) & (gradient < 0)))
        damping = (options.damping + options.damping_per_error * error_sizes)[:, None, None] * np.diag(metric)
        step = -np.linalg.solve(normal * (free[:, None] & free[..., None]) + damping, (gradient * free)[..., None])
        previous, solution = solution, np.clip(solution + step[..., 0], lower, upper)
        if np.abs(solution - previous).max() < options.min_step:
            break
    return solution
