"""Sequential quadratic programming on an augmented Lagrangian, for Witkin and Kass's section 3.2.

Each step minimises a Gauss-Newton model of the objective, with the linearised constraints as shifted penalties.
Constraints that repeat or contradict each other then get a least-squares answer, as with the paper's pseudo-inverse,
and the system can be factorised directly. A penalty's weight is 1 / compliance, and grows during the solve.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..math.arrays import Bools, Floats
from ..math.autodiff import value_of
from .banded import NormalEquations
from .line_search import line_search
from .problem import Problem
from .residual import ResidualKind, sparse_jacobian, stack_values

TOLERANCE = 1e-4  # the violation at which a constraint counts as met


@dataclass(frozen=True)
class LagrangianTuning:
    """A gain is the fraction by which one step lowers the merit."""

    max_steps: int = 300
    first_compliance: float = 1e-2
    firm_compliance: float = 2e-5  # below this, a violation that does not shrink counts as a stall
    min_compliance: float = 1e-7
    max_stalls: int = 3
    first_damping: float = 1e-3
    min_damping: float = 1e-9
    max_damping: float = 1e9
    first_update_gain: float = 2e-2  # the multipliers are first updated once a step gains less
    final_gain: float = 3e-4  # a smaller gain is convergence; one under ten times this triggers later updates
    max_steps_between_updates: int = 30
    max_active_set_changes: int = 12
    step_lengths: tuple[float, ...] = (1.0, 0.5, 0.25)
    sufficient_decrease: float = 1e-3  # of the decrease that the model predicts


TUNING = LagrangianTuning()
_MODEL_STEP_LENGTHS = np.geomspace(1, 1e-3, 12)


class Iterate(NamedTuple):
    unknowns: Floats
    cost: float
    violation: float  # the largest of any constraint
    progress: float  # from 0 to 1
    final: bool = False


class _Trial(NamedTuple):
    unknowns: Floats
    values: Floats
    merit: float


class _AugmentedLagrangian:
    """The merit function, written as a weighted sum of squares of the stacked residual values."""

    def __init__(self, kinds: Floats) -> None:
        self.constrained: Bools = kinds != ResidualKind.OBJECTIVE.value
        self.inequality: Bools = kinds == ResidualKind.INEQUALITY.value
        self.compliance = TUNING.first_compliance
        self.multipliers: Floats = np.zeros(len(kinds))

    def errors(self, values: Floats) -> Floats:
        shifted = values - self.compliance * self.multipliers
        return np.where(self.inequality, np.minimum(shifted, 0), shifted)

    def weights(self, values: Floats) -> Floats:
        inactive = self.inequality & (values >= self.compliance * self.multipliers)
        return np.where(self.constrained, 1 / self.compliance, 1.0) * ~inactive

    def __call__(self, values: Floats) -> float:
        merit = float(np.where(self.constrained, 1 / self.compliance, 1.0) @ self.errors(values) ** 2)
        return merit if np.isfinite(merit) else np.inf

    def violation(self, values: Floats) -> float:
        return float(np.where(self.inequality, -values, np.abs(values))[self.constrained].max(initial=0.0))

    def update_multipliers(self, values: Floats, *, tighten: bool) -> None:
        self.multipliers = -self.errors(values) / self.compliance * self.constrained
        self.compliance = max(self.compliance / (10 if tighten else 1), TUNING.min_compliance)


def iterates(problem: Problem) -> Iterator[Iterate]:
    """The result of each step, until the problem is solved or the solver stalls."""
    unknowns, residuals = problem.guess, problem.residuals(problem.guess)
    sizes = [np.size(value_of(residual.values)) for residual in residuals]
    merit = _AugmentedLagrangian(np.repeat([residual.kind.value for residual in residuals], sizes))
    values, damping, progress = stack_values(residuals), TUNING.first_damping, 0.0
    first_violation = last_violation = max(merit.violation(values), 10 * TOLERANCE)
    since_update = stalls = 0
    for count in range(1, TUNING.max_steps + 1):
        before = merit(values)
        (unknowns, values, after), damping = _step(problem, merit, _Trial(unknowns, values, before), damping)
        gain, violation = (before - after) / max(before, 1e-12), merit.violation(values)
        final, since_update = violation < TOLERANCE and gain < TUNING.final_gain, since_update + 1
        is_soft = merit.compliance == TUNING.first_compliance
        has_slowed = gain < (TUNING.first_update_gain if is_soft else 10 * TUNING.final_gain)
        if has_slowed or since_update == TUNING.max_steps_between_updates:
            is_stuck = violation > max(0.9 * last_violation, TOLERANCE)
            stalls = stalls + (merit.compliance <= TUNING.firm_compliance) if is_stuck else 0
            final |= stalls > TUNING.max_stalls
            merit.update_multipliers(values, tighten=is_soft or violation > max(0.25 * last_violation, TOLERANCE))
            last_violation, since_update, damping = violation, 0, min(damping, 1.0)
        convergence = np.log(first_violation / max(violation, TOLERANCE)) / np.log(first_violation / TOLERANCE)
        progress = max(progress, 0.95 * float(convergence), count / TUNING.max_steps)
        cost = float(values[~merit.constrained] @ values[~merit.constrained])
        yield Iterate(unknowns, cost, violation, 1.0 if final else progress, final or count == TUNING.max_steps)
        if final:
            return


def solve(problem: Problem) -> Iterate:
    *_, last = iterates(problem)
    return last


def _step(problem: Problem, merit: _AugmentedLagrangian, now: _Trial, damping: float) -> tuple[_Trial, float]:
    """One Levenberg-Marquardt step, and the damping for the next."""

    def evaluate(unknowns: Floats) -> _Trial:
        with np.errstate(all="ignore"):
            values = stack_values(problem.residuals(unknowns))
        return _Trial(unknowns, values, merit(values))

    jacobian = sparse_jacobian(problem.residuals(now.unknowns, dual=True), len(now.unknowns))
    normal = NormalEquations(jacobian, merit.weights(now.values), merit.inequality)
    while damping < TUNING.max_damping:
        try:
            step, solve_step = _quadratic_program(merit, normal, now.values, damping)
        except np.linalg.LinAlgError:
            damping *= 100
            continue
        predicted = now.values + jacobian @ step
        if (decrease := now.merit - merit(predicted)) <= 1e-12 * now.merit:
            break
        uncorrected, to_beat = evaluate(now.unknowns + step), now.merit - TUNING.sufficient_decrease * decrease
        correction = solve_step(np.nan_to_num(uncorrected.values - predicted))
        if found := line_search(evaluate, now.unknowns, step, TUNING.step_lengths, to_beat, correction, uncorrected):
            trial, length = found
            ratio = (now.merit - trial.merit) / decrease
            factor = 3.0 if length < 1 or ratio < 0.25 else 0.2 if ratio > 0.6 else 1.0
            return trial, max(damping * factor, TUNING.min_damping)
        damping *= 10
    return now, damping


def _quadratic_program(
    merit: _AugmentedLagrangian, normal: NormalEquations, values: Floats, damping: float
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The step that minimises the linearised merit, by an active-set method, and the last `factorise` result."""
    jacobian, shifted = normal.jacobian, values - merit.compliance * merit.multipliers
    step = np.zeros(jacobian.shape[1])
    for _ in range(TUNING.max_active_set_changes):
        predicted = values + jacobian @ step
        solve_step = normal.factorise(merit.weights(predicted), damping)
        change = solve_step(shifted) - step
        moved = jacobian @ change
        if np.array_equal(merit.weights(predicted), merit.weights(predicted + moved)):
            return step + change, solve_step
        costs = [merit(predicted + t * moved) + damping * np.sum((step + t * change) ** 2) for t in _MODEL_STEP_LENGTHS]
        step = step + _MODEL_STEP_LENGTHS[np.argmin(costs)] * change
    return step, solve_step
