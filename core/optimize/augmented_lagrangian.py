"""Stabilised sequential quadratic programming (section 3.2), with inequalities.

Each step minimises a quadratic model of the objective subject to the linearised constraints, which
give a little in proportion to how far their multipliers are off. So constraints that repeat or
contradict each other get a least-squares answer, as the paper's pseudo-inverse gives, and the system
can be factorised directly. The give is wide at first, while the body finds its way.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..math.arrays import Bools, Floats
from ..math.autodiff import value_of
from .banded import NormalEquations
from .problem import Problem
from .residual import ResidualKind, sparse_jacobian, stack_values

if TYPE_CHECKING:
    from scipy.sparse import csr_array

TOLERANCE = 1e-4
_FIRST_GIVE, _FIRM_GIVE, _LEAST_GIVE = 1e-2, 2e-5, 1e-7
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e9
_ROUGHLY, _SETTLED = 2e-2, 3e-4  # shares of the merit that a step gains
_ACTIVE_SETS, _PATIENCE = 12, 30
_SHARES = np.geomspace(1, 1e-3, 12)


class Iterate(NamedTuple):
    """`violation` is the worst of any constraint. The last iterate is `final`."""

    unknowns: Floats
    cost: float
    violation: float
    progress: float  # from 0 to 1
    final: bool = False


class _Merit:
    """The augmented Lagrangian, as a sum of squares."""

    def __init__(self, kinds: Floats) -> None:
        self.constrained: Bools = kinds != ResidualKind.OBJECTIVE.value
        self.one_sided: Bools = kinds == ResidualKind.INEQUALITY.value
        self.give = _FIRST_GIVE
        self.multipliers: Floats = np.zeros(len(kinds))

    def errors(self, values: Floats) -> Floats:
        shifted = values - self.give * self.multipliers
        return np.where(self.one_sided, np.minimum(shifted, 0), shifted)

    def weights(self, values: Floats) -> Floats:
        slack = self.one_sided & (values >= self.give * self.multipliers)
        return np.where(self.constrained, 1 / self.give, 1.0) * ~slack

    def __call__(self, values: Floats) -> float:
        merit = float(np.where(self.constrained, 1 / self.give, 1.0) @ self.errors(values) ** 2)
        return merit if np.isfinite(merit) else np.inf

    def violation(self, values: Floats) -> float:
        off = np.where(self.one_sided, -values, np.abs(values))
        return float(off[self.constrained].max(initial=0.0))

    def learn(self, values: Floats, *, tighten: bool) -> None:
        self.multipliers = -self.errors(values) / self.give * self.constrained
        self.give = max(self.give / (10 if tighten else 1), _LEAST_GIVE)


def iterates(problem: Problem, most: int = 300) -> Iterator[Iterate]:
    """Each step's result, until the problem is solved or can be got no nearer."""
    unknowns, terms = problem.guess, problem.terms(problem.guess)
    merit = _Merit(np.repeat([term.kind.value for term in terms], [np.size(value_of(term.values)) for term in terms]))
    values, damping, progress = stack_values(terms), 1e-3, 0.0
    first_violation = last_violation = max(merit.violation(values), 10 * TOLERANCE)
    since_learning = stalls = 0

    def evaluate(tried: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return stack_values(problem.terms(tried))

    for count in range(1, most + 1):
        before, slopes = merit(values), sparse_jacobian(problem.terms(unknowns, dual=True), len(unknowns))
        unknowns, values, damping = _step(evaluate, merit, slopes, unknowns, values, damping)
        gain, violation = (before - merit(values)) / max(before, 1e-12), merit.violation(values)
        final, since_learning = violation < TOLERANCE and gain < _SETTLED, since_learning + 1
        if gain < (_ROUGHLY if merit.give == _FIRST_GIVE else 10 * _SETTLED) or since_learning == _PATIENCE:
            stalls = (stalls + (merit.give <= _FIRM_GIVE)) * (violation > max(0.9 * last_violation, TOLERANCE))
            final |= stalls > 3
            merit.learn(values, tighten=violation > max(0.25 * last_violation, TOLERANCE) or merit.give == _FIRST_GIVE)
            last_violation, since_learning, damping = violation, 0, min(damping, 1.0)
        closed = np.log(first_violation / max(violation, TOLERANCE)) / np.log(first_violation / TOLERANCE)
        progress = max(progress, 0.95 * float(closed), count / most)
        cost = float(values[~merit.constrained] @ values[~merit.constrained])
        yield Iterate(unknowns, cost, violation, 1.0 if final else progress, final or count == most)
        if final:
            return


def solve(problem: Problem) -> Iterate:
    *_, last = iterates(problem)
    return last


def _step(
    evaluate: Callable[[Floats], Floats],
    merit: _Merit,
    slopes: "csr_array[np.float64]",
    unknowns: Floats,
    values: Floats,
    damping: float,
) -> tuple[Floats, Floats, float]:
    """The next unknowns, their values, and the damping for the step after."""
    now, normal = merit(values), NormalEquations(slopes, merit.weights(values), merit.one_sided)
    while damping < _MOST_DAMPING:
        try:
            step, correct = _quadratic_program(merit, normal, values, damping)
        except np.linalg.LinAlgError:
            damping *= 100
            continue
        expected, ahead = values + slopes @ step, evaluate(unknowns + step)
        if now - merit(expected) <= 1e-12 * now:
            break
        # A constraint is broken at second order along any straight step. The same factors bend it back.
        bend = correct(np.nan_to_num(ahead - expected))
        for share in (1.0, 0.5, 0.25):
            tried = unknowns + share * step + share**2 * bend
            found = evaluate(tried)
            if share == 1 and merit(ahead) < merit(found):
                tried, found = unknowns + step, ahead
            if (ratio := (now - merit(found)) / (now - merit(expected))) > 1e-3:
                factor = 3.0 if share < 1 or ratio < 0.25 else 0.2 if ratio > 0.6 else 1.0
                return tried, found, max(damping * factor, _LEAST_DAMPING)
        damping *= 10
    return unknowns, values, damping


def _quadratic_program(
    merit: _Merit, normal: NormalEquations, values: Floats, damping: float
) -> tuple[Floats, Callable[[Floats], Floats]]:
    """The step, and a function from errors in its prediction to the change that makes up for them."""
    slopes, shifted = normal.jacobian, values - merit.give * merit.multipliers
    step = np.zeros(slopes.shape[1])
    for _ in range(_ACTIVE_SETS):
        here = values + slopes @ step
        correct = normal.factorised(merit.weights(here), damping)
        change = correct(shifted) - step
        moved = slopes @ change
        if np.array_equal(merit.weights(here), merit.weights(here + moved)):
            return step + change, correct
        costs = [merit(here + own * moved) + damping * np.sum((step + own * change) ** 2) for own in _SHARES]
        step = step + _SHARES[np.argmin(costs)] * change
    return step, correct
