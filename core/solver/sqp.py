"""Sequential quadratic programming (section 5).

The paper solves the damped equation 9 for the multipliers. Eliminating them instead gives the
same step from (G + J^T J / epsilon) step = -gradient, and that matrix is banded in time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .banded import BandedSystem, basis_products
from .constraints.term import Term
from .figure import Figure, State
from .spline import ORDER, Spline

# The shortest just cross into an inequality that blocks the way, so that the next step knows of it.
_STEP_LENGTHS = (1.0, 0.5, 0.25, 0.1, 0.03, 0.005, 0.001)
_GOOD_STEP, _SHORT_STEP = 0.5, 0.05  # either is taken as it is
_LONGEST_STEP = 1.0  # radians or leg lengths; no linear model of a limb is good beyond this


class Stage(NamedTuple):
    """How hard to try."""

    firmness: float  # scales the stiffness of every term
    most_steps: int
    least_step: float  # stop after a step shorter than this
    least_gain: float  # or after one that lowers the merit by less than this share


class Estimate(NamedTuple):
    """Control points (controls, freedoms), and how good they are."""

    controls: Floats
    state: State
    errors: list[Floats]
    merit: float


class _Linear(NamedTuple):
    """One term to first order, at those of its samples that pull."""

    term: int
    active: Ints
    samples: Ints
    jacobian: Floats
    weights: Floats


class Program:
    """Minimise the objective subject to some terms, over one spline's control points."""

    def __init__(self, figure: Figure, spline: Spline, rows: Ints, objective: Floats) -> None:
        """`rows` are the sampled times, and `objective` comes from `objective_bands`."""
        self._figure = figure
        self._basis = spline.basis(rows)
        self._basis_transposed = self._basis.T.tocsr()
        self._products = basis_products(self._basis)
        self._objective = objective

    def solve(self, terms: Sequence[Term], start: "Estimate | Floats", stage: Stage) -> Estimate:
        """`start` is control points, or an earlier estimate of this program's, already posed."""
        if isinstance(start, Estimate):
            estimate = self._estimate(terms, start.controls, stage.firmness, start.state)
        else:
            estimate = self._estimate(terms, start, stage.firmness)
        for _ in range(stage.most_steps):
            before, estimate = estimate, self._step(terms, estimate, stage.firmness)
            small = np.abs(estimate.controls - before.controls).max() < stage.least_step
            if small or before.merit - estimate.merit <= stage.least_gain * before.merit:
                break
        return estimate

    def _estimate(
        self, terms: Sequence[Term], controls: Floats, firmness: float, state: State | None = None
    ) -> Estimate:
        state = state or State(self._figure, self._basis @ controls)
        errors = [term.error(state) for term in terms]
        # Equation 10, the merit function.
        merit = float(np.vdot(controls, self._objective_gradient(controls))) / 2
        merit += sum(term.cost(error, firmness) for term, error in zip(terms, errors, strict=True))
        return Estimate(controls, state, errors, merit)

    def _step(self, terms: Sequence[Term], now: Estimate, firmness: float) -> Estimate:
        linear = self._linearise(terms, now, firmness)
        system = self._factorise(linear)
        pull = self._pull(linear, [now.errors[part.term][part.active] for part in linear])
        step = -system.solve(self._objective_gradient(now.controls) + pull)
        step *= min(1.0, _LONGEST_STEP / max(float(np.abs(step).max()), 1e-12))

        ahead = self._estimate(terms, now.controls + step, firmness)
        if ahead.merit < _GOOD_STEP * now.merit or (ahead.merit < now.merit and np.abs(step).max() < _SHORT_STEP):
            return ahead

        # A stiff constraint is broken at second order along any straight step, so a line search
        # (section 5.3) would creep. The same factors give the bend that keeps it met.
        moved = self._basis @ step
        curvature = [
            (ahead.errors[part.term] - now.errors[part.term])[part.active]
            - np.einsum("srd,sd->sr", part.jacobian, moved[part.samples])
            for part in linear
        ]
        bend = -system.solve(self._pull(linear, curvature))
        best = min(now, ahead, key=lambda estimate: estimate.merit)
        for length in _STEP_LENGTHS:
            tried = self._estimate(terms, now.controls + length * step + length**2 * bend, firmness)
            if tried.merit < best.merit:
                return tried
            if best is not now:
                break
        return best

    def _linearise(self, terms: Sequence[Term], now: Estimate, firmness: float) -> list[_Linear]:
        linear = []
        for index, (term, error) in enumerate(zip(terms, now.errors, strict=True)):
            weights = term.weights(error, firmness)
            if len(active := np.flatnonzero(weights.any(axis=1))):
                samples = term.samples[active]
                linear.append(_Linear(index, active, samples, term.jacobian(now.state, samples), weights[active]))
        return linear

    def _factorise(self, linear: list[_Linear]) -> BandedSystem:
        controls, _, size = self._objective.shape
        per_sample = np.zeros((self._basis.shape[0], size, size))
        for part in linear:
            per_sample[part.samples] += (part.jacobian * part.weights[..., None]).swapaxes(1, 2) @ part.jacobian
        blocks = np.asarray(self._products @ per_sample.reshape(len(per_sample), -1))
        blocks = blocks.reshape(controls, ORDER, size, size)
        blocks[..., np.arange(size), np.arange(size)] += self._objective
        return BandedSystem(blocks)

    def _pull(self, linear: list[_Linear], errors: list[Floats]) -> Floats:
        """(controls, freedoms): J^T W error."""
        per_sample = np.zeros((self._basis.shape[0], self._objective.shape[2]))
        for part, error in zip(linear, errors, strict=True):
            per_sample[part.samples] += np.einsum("srd,sr->sd", part.jacobian, part.weights * error)
        return np.asarray(self._basis_transposed @ per_sample)

    def _objective_gradient(self, controls: Floats) -> Floats:
        gradient = self._objective[:, 0] * controls
        for offset in range(1, ORDER):
            coupling = self._objective[:-offset, offset]
            gradient[:-offset] += coupling * controls[offset:]
            gradient[offset:] += coupling * controls[:-offset]
        return gradient
