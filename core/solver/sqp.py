"""Sequential quadratic programming (section 5).

The paper solves the damped equation 9 for the multipliers. Eliminating them instead gives the
same step from (G + J^T J / epsilon) step = -gradient, and that matrix is banded in time.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.jacobian import DisplacedPose, SampledSkeleton
from ..math.arrays import Floats, Ints
from ..optimize.banded import BandedSystem, BorderedSystem, ConstrainedSystem, basis_products
from .constraints.term import Inequality, Term
from .displacement import ORDER, DisplacementSpline

# The shortest just cross into an inequality that blocks the way, so that the next step knows of it.
_STEP_LENGTHS = (1.0, 0.5, 0.25, 0.1, 0.03, 0.005, 0.001)
_GOOD_STEP, _SHORT_STEP = 0.5, 0.05  # either is taken as it is
_MOST_COUPLED = 40_000_000  # rows times unknowns
_LONGEST_STEP = 1.0  # radians or leg lengths; no linear model of a limb is good beyond this


class SqpOptions(NamedTuple):
    """How hard to try."""

    penalty_scale: float  # scales the stiffness of every term
    most_steps: int
    least_step: float  # stop after a step shorter than this
    least_gain: float  # or after one that lowers the merit by less than this share
    trusted_step: float = 0.0  # one this short is taken even if the merit rises, for the next to put right


class SqpIterate(NamedTuple):
    """The control points and then the anchors, in one vector, and how good they are."""

    unknowns: Floats
    state: DisplacedPose
    errors: list[Floats]
    costs: dict[Term, float]  # in the order of `errors`
    penalty_scale: float
    merit: float


class _Linear(NamedTuple):
    """One term to first order, at those of its samples that pull."""

    term: int
    active: Ints
    samples: Ints
    jacobian: Floats
    by_anchors: Floats | None
    weights: Floats


class _Coupled(NamedTuple):
    """The rows that pull, of all the terms that couple samples: their places in each term's error, and in all."""

    rows: Mapping[int, Ints]
    jacobian: Any  # sparse (rows, unknowns)
    weights: Floats

    def picked(self, errors: Sequence[Floats]) -> Floats:
        return np.concatenate([errors[term].ravel()[rows] for term, rows in self.rows.items()])


class DisplacementSqp:
    """Minimise the objective subject to some terms, over one spline's control points and some anchors."""

    def __init__(
        self,
        figure: SampledSkeleton,
        spline: DisplacementSpline,
        rows: Ints,
        objective: Floats,
        anchor_costs: Floats,
        looping: Ints,
    ) -> None:
        """`rows` are the sampled times, `objective` is from `objective_bands`, and `anchor_costs` is (anchors, 3).

        If the spline loops, the freedoms `looping` run on across its seam.
        """
        self._seam = np.kron(spline.seam(), np.eye(objective.shape[2])[looping]).T if spline.loops else None
        self._figure = figure
        self._basis = spline.basis(rows)
        self._basis_transposed = self._basis.T.tocsr()
        self._products = basis_products(self._basis, ORDER)
        self._objective, self._anchor_costs = objective, anchor_costs.ravel()
        self._banded = len(objective) * objective.shape[2]
        self.shapes = objective.shape, anchor_costs.shape

    def controls(self, unknowns: Floats) -> Floats:
        return unknowns[: self._banded].reshape(len(self._objective), -1)

    def solve(self, terms: Sequence[Term], start: SqpIterate | Floats | None, stage: SqpOptions) -> SqpIterate:
        """`start` is unknowns, or an earlier estimate of this program's, already posed, or None for the source."""
        if isinstance(start, SqpIterate):
            estimate = self._estimate(terms, start.unknowns, stage.penalty_scale, start)
        else:
            unknowns = np.zeros(self._banded + len(self._anchor_costs)) if start is None else start
            estimate = self._estimate(terms, unknowns, stage.penalty_scale)
        for _ in range(stage.most_steps):
            before, estimate = estimate, self._step(terms, estimate, stage)
            small = np.abs(estimate.unknowns - before.unknowns).max() < stage.least_step
            if small or before.merit - estimate.merit <= stage.least_gain * before.merit:
                break
        return estimate

    def _estimate(
        self, terms: Sequence[Term], unknowns: Floats, penalty_scale: float, known: SqpIterate | None = None
    ) -> SqpIterate:
        """`known` has the same unknowns, and perhaps some of the same terms."""
        state = (
            known.state
            if known
            else DisplacedPose(
                self._figure, self._basis @ self.controls(unknowns), unknowns[self._banded :].reshape(-1, 3)
            )
        )
        kept = (
            dict(zip(known.costs, known.errors, strict=True)) if known and known.penalty_scale == penalty_scale else {}
        )
        errors = [kept[term] if term in kept else term.error(state) for term in terms]
        costs = {
            term: known.costs[term] if known and term in kept else term.cost(error, penalty_scale)
            for term, error in zip(terms, errors, strict=True)
        }
        # Equation 10, the merit function.
        merit = float(unknowns @ self._objective_gradient(unknowns)) / 2 + sum(costs.values())
        return SqpIterate(unknowns, state, errors, costs, penalty_scale, merit)

    def _step(self, terms: Sequence[Term], now: SqpIterate, stage: SqpOptions) -> SqpIterate:
        penalty_scale = stage.penalty_scale
        linear, coupled = self._linearise(terms, now, penalty_scale), self._coupled(terms, now, penalty_scale)
        system = self._factorise(linear, coupled)
        pull = self._pull(linear, [now.errors[part.term][part.active] for part in linear])
        if coupled:
            pull += coupled.jacobian.T @ (coupled.weights * coupled.picked(now.errors))
        step = -system.solve(self._objective_gradient(now.unknowns) + pull)
        step *= min(1.0, _LONGEST_STEP / max(float(np.abs(step).max()), 1e-12))

        ahead = self._estimate(terms, now.unknowns + step, penalty_scale)
        short = _SHORT_STEP if ahead.merit < now.merit else stage.trusted_step
        if ahead.merit < _GOOD_STEP * now.merit or np.abs(step).max() < short:
            return ahead

        # A stiff constraint is broken at second order along any straight step, so a line search
        # (section 5.3) would creep. The same factors give the bend that keeps it met.
        moved = self._basis @ self.controls(step)
        curvature = [
            (ahead.errors[part.term] - now.errors[part.term])[part.active]
            - np.einsum("srd,sd->sr", part.jacobian, moved[part.samples])
            - (0.0 if part.by_anchors is None else part.by_anchors @ step[self._banded :])
            for part in linear
        ]
        pull = self._pull(linear, curvature)
        if coupled:
            unexpected = coupled.picked(ahead.errors) - coupled.picked(now.errors) - coupled.jacobian @ step
            pull += coupled.jacobian.T @ (coupled.weights * unexpected)
        bend = -system.solve(pull)
        best = min(now, ahead, key=lambda estimate: estimate.merit)
        for length in _STEP_LENGTHS:
            tried = self._estimate(terms, now.unknowns + length * step + length**2 * bend, penalty_scale)
            if tried.merit < best.merit:
                return tried
            if best is not now:
                break
        return best

    def _linearise(self, terms: Sequence[Term], now: SqpIterate, penalty_scale: float) -> list[_Linear]:
        linear = []
        for index, (term, error) in enumerate(zip(terms, now.errors, strict=True)):
            if term.couples or (isinstance(term, Inequality) and not now.costs[term]):
                continue
            weights = term.weights(error, penalty_scale)
            if len(active := np.flatnonzero(weights.any(axis=1))):
                samples = term.samples[active]
                jacobians = term.jacobian(now.state, samples), term.anchor_jacobian(now.state, samples)
                linear.append(_Linear(index, active, samples, *jacobians, weights[active]))
        return linear

    def _coupled(self, terms: Sequence[Term], now: SqpIterate, penalty_scale: float) -> _Coupled | None:
        weights = {i: own.weights(now.errors[i], penalty_scale).ravel() for i, own in enumerate(terms) if own.couples}
        if not (rows := {index: np.flatnonzero(own) for index, own in weights.items() if own.any()}):
            return None
        from scipy.sparse import block_diag, eye_array, kron, vstack

        if sum(map(len, rows.values())) * len(now.unknowns) > _MOST_COUPLED:
            raise SculptError("The graph ties too many frames together. Give its outputs shorter ranges.")
        spline = kron(self._basis, eye_array(self._objective.shape[2]))
        to_samples = block_diag([spline, eye_array(len(self._anchor_costs))], format="csr")
        jacobian = vstack([terms[index].coupling(now.state)[own] for index, own in rows.items()]) @ to_samples
        return _Coupled(rows, jacobian, np.concatenate([weights[index][own] for index, own in rows.items()]))

    def _factorise(self, linear: list[_Linear], coupled: _Coupled | None) -> BandedSystem | BorderedSystem:
        (controls, _, size), samples, extra = self._objective.shape, self._basis.shape[0], len(self._anchor_costs)
        border, corner = np.zeros((samples, size, extra)), np.diag(self._anchor_costs)
        # Each sample's rows, from all of the terms, are packed so that one product serves them all.
        used = np.zeros(samples, int)
        for part in linear:
            used[part.samples] += part.weights.shape[1]
        packed = np.zeros((samples, used.max(), size))
        for part in linear:
            used[part.samples] -= part.weights.shape[1]
            places = part.samples[:, None], used[part.samples, None] + np.arange(part.weights.shape[1])
            packed[places] = part.jacobian * np.sqrt(part.weights)[..., None]
            if part.by_anchors is not None:
                border[part.samples] += (part.jacobian * part.weights[..., None]).swapaxes(1, 2) @ part.by_anchors
                rows = part.by_anchors.reshape(-1, extra)
                corner = corner + (rows.T * part.weights.ravel()) @ rows
        per_sample = packed.swapaxes(1, 2) @ packed.copy()  # numpy's own path for A^T A is the slower one
        blocks = np.asarray(self._products @ per_sample.reshape(samples, -1)).reshape(controls, ORDER, size, size)
        blocks[..., np.arange(size), np.arange(size)] += self._objective
        banded = BandedSystem(blocks) if self._seam is None else ConstrainedSystem(blocks, self._seam)
        if not extra and not coupled:
            return banded
        columns = np.asarray(self._basis_transposed @ border.reshape(samples, -1)).reshape(self._banded, extra)
        if coupled:
            # Each row that would spoil the band keeps its multiplier, as in the paper, and goes in the border.
            of_controls, of_anchors = np.split(coupled.jacobian.toarray(), [self._banded], axis=1)
            columns = np.hstack([columns, of_controls.T])
            corner = np.block([[corner, of_anchors.T], [of_anchors, np.diag(-1 / coupled.weights)]])
        return BorderedSystem(banded, columns, corner)

    def _pull(self, linear: list[_Linear], errors: list[Floats]) -> Floats:
        """J^T W error."""
        per_sample = np.zeros((self._basis.shape[0], self._objective.shape[2]))
        on_anchors = np.zeros(len(self._anchor_costs))
        for part, error in zip(linear, errors, strict=True):
            per_sample[part.samples] += np.einsum("srd,sr->sd", part.jacobian, part.weights * error)
            if part.by_anchors is not None:
                on_anchors += np.einsum("sra,sr->a", part.by_anchors, part.weights * error)
        return np.concatenate([np.asarray(self._basis_transposed @ per_sample).ravel(), on_anchors])

    def _objective_gradient(self, unknowns: Floats) -> Floats:
        controls = self.controls(unknowns)
        gradient = self._objective[:, 0] * controls
        for offset in range(1, ORDER):
            coupling = self._objective[:-offset, offset]
            gradient[:-offset] += coupling * controls[offset:]
            gradient[offset:] += coupling * controls[:-offset]
        return np.concatenate([gradient.ravel(), self._anchor_costs * unknowns[self._banded :]])
