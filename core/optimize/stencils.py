"""Least squares over frames, where each error depends on the unknowns of a few nearby frames.

Unknowns are (frames, width). The normal matrix is banded, and is held as (frames, width, bandwidth): each of its
columns from the diagonal down.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..math.arrays import Bools, Floats, dot
from .banded import BandedSystem, ConstrainedSystem

_MAX_ACTIVE_SET_ITERATIONS = 6


class Stencil(NamedTuple):
    """Weighted errors whose row `t` depends on the unknowns of the frames `t + lag`, for each of some lags."""

    errors: Floats  # (rows,)
    weights: Floats | float
    derivatives: dict[int, Floats]  # by lag: (rows, width)
    is_bound: bool = False  # whether only negative errors count

    def cost(self) -> float:
        return float(np.sum(self.weights * self.active_rows(self.errors) * self.errors**2))

    def active_rows(self, errors: Floats) -> Bools:
        return (errors < 0) | (not self.is_bound)

    def errors_after(self, step: Floats) -> Floats:
        """To first order."""
        rows = len(self.errors)
        return self.errors + sum(dot(by_lag, step[lag : lag + rows]) for lag, by_lag in self.derivatives.items())


class GaussNewtonStep:
    """The `step` that minimises the linearised cost. `linear_bands` is the normal matrix of the `linear` stencils.

    The step is orthogonal to any `conditions` (unknowns, count).
    The active bounds are found by iteration. Taking those that are violated now would stall the line search wherever
    a bound is only just met, as it is by every straight leg and every foot on the floor.
    """

    def __init__(
        self,
        linear: Sequence[Stencil],
        linear_bands: Floats,
        others: Sequence[Stencil],
        conditions: Floats | None = None,
    ) -> None:
        self._shape = linear_bands.shape[:2]
        linear_gradient, active = self._gradient(linear), [term.active_rows(term.errors) for term in others]
        for _ in range(_MAX_ACTIVE_SET_ITERATIONS):
            self._active = [
                term._replace(weights=term.weights * rows) for term, rows in zip(others, active, strict=True)
            ]
            bands = linear_bands.copy()
            add_normal_matrix(bands, self._active)
            bands = bands.reshape(linear_gradient.size, -1).T
            self._system = BandedSystem(bands) if conditions is None else ConstrainedSystem(bands, conditions)
            self.step = self._descend(linear_gradient + self._gradient(self._active))
            previous, active = active, [term.active_rows(term.errors_after(self.step)) for term in others]
            if all(map(np.array_equal, previous, active)):
                break

    def correction(self, after_step: Sequence[Stencil]) -> Floats:
        """The second-order correction, from the other stencils as they turn out after the step."""
        pairs = zip(self._active, after_step, strict=True)
        unpredicted = [term._replace(errors=actual.errors - term.errors_after(self.step)) for term, actual in pairs]
        return self._descend(self._gradient(unpredicted))

    def _descend(self, gradient: Floats) -> Floats:
        return -self._system.solve(gradient.ravel()).reshape(self._shape)

    def _gradient(self, stencils: Iterable[Stencil]) -> Floats:
        """J^T W errors."""
        gradient = np.zeros(self._shape)
        for errors, weights, derivatives, _ in stencils:
            for lag, derivative in derivatives.items() if np.any(weights) else ():
                gradient[lag : lag + len(errors)] += (weights * errors)[:, None] * derivative
        return gradient


def add_normal_matrix(bands: Floats, stencils: Iterable[Stencil]) -> None:
    """Adds J^T W J to `bands`."""
    for errors, weights, derivatives, _ in stencils:
        weights = np.broadcast_to(weights, errors.shape)
        if not len(rows := np.flatnonzero(weights)):
            continue
        active = {lag: derivative[rows] for lag, derivative in derivatives.items()}
        used = np.flatnonzero(np.any([derivative.any(axis=0) for derivative in active.values()], axis=0))
        for (lag, first), (later, second) in combinations_with_replacement(active.items(), 2):
            offsets = (later - lag) * bands.shape[1] + used - used[:, None]
            left, right = np.nonzero(offsets >= 0)
            products = weights[rows, None] * first[:, used[left]] * second[:, used[right]]
            bands[rows[:, None] + lag, used[left], offsets[left, right]] += products
