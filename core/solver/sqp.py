"""Sequential quadratic programming (section 5).

The paper solves the damped equation 9 for the multipliers. Eliminating them instead gives the same step from the
Gauss-Newton system (G + J^T J / epsilon) step = -gradient, and that matrix is banded in time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.jacobian import DisplacedPose, SampledSkeleton
from ..math.arrays import Bools, Floats, Ints
from ..optimize.banded import BandedSystem, BorderedSystem, ConstrainedSystem, basis_products, block_bands
from ..optimize.line_search import line_search
from ..optimize.residual import ACTIVE_BELOW, Residual, ResidualKind
from .constraints.term import Term
from .displacement import ORDER, DisplacementSpline

_MAX_COUPLED_ENTRIES = 40_000_000  # rows times unknowns, which are held as a dense matrix


@dataclass(frozen=True, kw_only=True)
class SqpOptions:
    """A step's size is the largest change of any unknown, in radians or leg lengths."""

    max_steps: int
    min_step: float  # stop after a smaller step
    min_gain: float  # or after one that lowers the merit by a smaller fraction
    penalty_scale: float = 1.0  # scales the stiffness of every constraint
    active_set_rounds: int = 1  # of a step; each further one takes in the inequalities that the last would violate
    near_active: float = 0.08  # only those that are this near their bound are looked at
    damping: float = 0.0  # Levenberg-Marquardt, in multiples of the objective
    max_step: float = 1.0  # no linear model of a limb is good beyond this
    trusted_step: float = 0.0  # a smaller one is taken even if the merit rises, and the next step corrects it
    short_step: float = 0.05  # a smaller one that lowers the merit needs no line search
    good_merit: float = 0.5  # nor does one that leaves less than this fraction of the merit
    # The shortest lengths barely violate a blocking inequality, which puts it in the next step's active set.
    step_lengths: tuple[float, ...] = (1.0, 0.5, 0.25, 0.1, 0.03, 0.005, 0.001)


class SqpIterate(NamedTuple):
    unknowns: Floats  # the control points and then the anchors, flattened
    pose: DisplacedPose
    residuals: dict[Term, Residual]
    costs: dict[Term, float]
    penalty_scale: float
    merit: float


class _Linearised(NamedTuple):
    """One term to first order (equation 5), on those of its own samples and rows that may be `active`."""

    term: Term
    active: tuple[Ints, ...]
    samples: Ints
    jacobian: Floats
    anchor_jacobian: Floats | None
    stiffness: Floats  # (samples, rows)
    is_held: Bools | bool  # which of an inequality's rows are in the active set

    @property
    def weights(self) -> Floats:
        return self.stiffness * self.is_held

    def errors(self, iterate: SqpIterate) -> Floats:
        return np.asarray(iterate.residuals[self.term].values[self.active])

    def changes(self, moved: Floats, anchors_moved: Floats) -> Floats:
        """Of the errors, for a change of the displacement (all samples, dofs) and of the anchors."""
        by_anchors = 0.0 if self.anchor_jacobian is None else self.anchor_jacobian @ anchors_moved
        return np.asarray(np.einsum("srd,sd->sr", self.jacobian, moved[self.samples]) + by_anchors)


class _Coupled(NamedTuple):
    """The active rows of all the terms that couple samples, to first order."""

    rows: Mapping[Term, Ints]
    jacobian: Any  # sparse (rows, unknowns)
    weights: Floats

    def errors(self, iterate: SqpIterate) -> Floats:
        return np.concatenate([iterate.residuals[term].values.ravel()[rows] for term, rows in self.rows.items()])


@dataclass(eq=False)
class DisplacementSqp:
    """Equation 1: minimises the objective subject to some terms, over a spline's control points and some anchors."""

    sampled: SampledSkeleton
    spline: DisplacementSpline
    rows: Ints  # the sampled times
    objective: Floats  # from `objective_bands`
    anchor_costs: Floats  # (anchors * 3,)
    periodic_dofs: Ints  # if the spline loops, these are continuous across its seam

    def __post_init__(self) -> None:
        controls, _, self._dof_count = self.objective.shape
        periodic = np.eye(self._dof_count)[self.periodic_dofs]
        self._seam = np.kron(self.spline.seam_conditions(), periodic).T if self.spline.loops else None
        self._basis = self.spline.basis(self.rows)
        self._basis_transposed, self._products = self._basis.T.tocsr(), basis_products(self._basis, ORDER)
        self._first_anchor = controls * self._dof_count
        self.shapes = self.objective.shape, self.anchor_costs.shape

    def controls(self, unknowns: Floats) -> Floats:
        """(controls, dofs)."""
        return unknowns[: self._first_anchor].reshape(len(self.objective), -1)

    def solve(self, terms: Sequence[Term], start: SqpIterate | Floats | None, options: SqpOptions) -> SqpIterate:
        """`start` is an earlier iterate of this problem, or bare unknowns, or None for the source motion."""
        if isinstance(start, SqpIterate):
            iterate = self._evaluate(terms, options.penalty_scale, start.unknowns, start)
        else:
            unknowns = np.zeros(self._first_anchor + len(self.anchor_costs)) if start is None else start
            iterate = self._evaluate(terms, options.penalty_scale, unknowns)
        for _ in range(options.max_steps):
            before, iterate = iterate, self._step(terms, iterate, options)
            is_small = np.abs(iterate.unknowns - before.unknowns).max() < options.min_step
            if is_small or before.merit - iterate.merit <= options.min_gain * before.merit:
                break
        return iterate

    def _evaluate(
        self, terms: Sequence[Term], penalty_scale: float, unknowns: Floats, cached: SqpIterate | None = None
    ) -> SqpIterate:
        """The merit function of equation 10. `cached` has the same unknowns, and perhaps some of the same terms."""
        anchors = unknowns[self._first_anchor :].reshape(-1, 3)
        pose = cached.pose if cached else DisplacedPose(self.sampled, self._basis @ self.controls(unknowns), anchors)
        residuals, costs = {}, {}
        for term in terms:
            if cached and cached.penalty_scale == penalty_scale and term in cached.costs:
                residuals[term], costs[term] = cached.residuals[term], cached.costs[term]
            else:
                residuals[term] = term.residual(pose)
                costs[term] = residuals[term].cost(_scale_of(term, penalty_scale))
        merit = float(unknowns @ self._objective_gradient(unknowns)) / 2 + sum(costs.values())
        return SqpIterate(unknowns, pose, residuals, costs, penalty_scale, merit)

    def _step(self, terms: Sequence[Term], now: SqpIterate, options: SqpOptions) -> SqpIterate:
        """Solves the quadratic program (section 5.2), and searches along its step (section 5.3)."""
        evaluate = partial(self._evaluate, terms, options.penalty_scale)
        margin = options.near_active * (options.active_set_rounds > 1)
        linearised, coupled = self._linearise(now, margin), self._linearise_coupled(now)
        for remaining in reversed(range(options.active_set_rounds)):
            system = self._factorise(linearised, coupled, options.damping)
            gradient = self._penalty_gradient(linearised, [part.errors(now) for part in linearised])
            if coupled:
                gradient += coupled.jacobian.T @ (coupled.weights * coupled.errors(now))
            step = -system.solve(self._objective_gradient(now.unknowns) + gradient)
            step *= min(1.0, options.max_step / max(float(np.abs(step).max()), 1e-12))
            if not remaining or not (blocked := self._with_blocking_rows(linearised, now, step)):
                break
            linearised = blocked
        trial = evaluate(now.unknowns + step)
        short_step = options.short_step if trial.merit < now.merit else options.trusted_step
        if trial.merit < options.good_merit * now.merit or np.abs(step).max() < short_step:
            return trial
        correction = -system.solve(self._linearisation_error(linearised, coupled, now, trial, step))
        found = line_search(evaluate, now.unknowns, step, options.step_lengths, now.merit, correction, trial)
        if not found and any(
            part.weights[part.errors(now) > 0].any() for part in linearised if part.is_held is not True
        ):
            # Holding a row that is not yet violated can point the step uphill. Without any, it always descends.
            return self._step(terms, now, replace(options, active_set_rounds=1))
        return found[0] if found else now

    def _linearise(self, now: SqpIterate, margin: float) -> list[_Linearised]:
        """An inequality is taken where it is violated, or within `margin` of that."""
        linearised = []
        for term, residual in now.residuals.items():
            is_inequality = term.kind is ResidualKind.INEQUALITY
            if term.couples or (is_inequality and not margin and not now.costs[term]):
                continue
            as_equality = residual._replace(kind=ResidualKind.EQUALITY, values=residual.active_values())
            stiffness = as_equality.weights(_scale_of(term, now.penalty_scale)) * (
                (residual.values < margin) if is_inequality else 1
            )
            own, rows = np.flatnonzero(stiffness.any(axis=1)), np.flatnonzero(stiffness.any(axis=0))
            if len(own):
                samples, active = term.samples[own], np.ix_(own, rows)
                jacobian, by_anchors = (
                    term.jacobian_rows(now.pose, samples, rows),
                    term.anchor_jacobian(now.pose, samples),
                )
                by_anchors = None if by_anchors is None else by_anchors[:, rows]
                is_held = np.asarray(residual.values[active] < ACTIVE_BELOW) if is_inequality else True
                linearised.append(_Linearised(term, active, samples, jacobian, by_anchors, stiffness[active], is_held))
        return linearised

    def _with_blocking_rows(
        self, linearised: list[_Linearised], now: SqpIterate, step: Floats
    ) -> list[_Linearised] | None:
        """With the rows held that are violated before or after `step`. None if there is no new one."""
        moves, updated, is_blocked = (self._basis @ self.controls(step), step[self._first_anchor :]), [], False
        for part in linearised:
            if part.term.kind is ResidualKind.INEQUALITY:
                is_held = np.minimum(part.errors(now), part.errors(now) + part.changes(*moves)) < ACTIVE_BELOW
                is_blocked |= bool((part.stiffness * is_held > part.weights).any())
                updated.append(part._replace(is_held=is_held))
            else:
                updated.append(part)
        return updated if is_blocked else None

    def _linearise_coupled(self, now: SqpIterate) -> _Coupled | None:
        weights = {
            term: now.residuals[term].weights(_scale_of(term, now.penalty_scale)).ravel()
            for term in now.costs
            if term.couples
        }
        if not (rows := {term: np.flatnonzero(weights[term]) for term in weights if weights[term].any()}):
            return None
        from scipy.sparse import block_diag, eye_array, kron, vstack

        if sum(map(len, rows.values())) * len(now.unknowns) > _MAX_COUPLED_ENTRIES:
            raise SculptError("The graph ties too many frames together. Give its outputs shorter ranges.")
        spline = kron(self._basis, eye_array(self._dof_count))
        to_samples = block_diag([spline, eye_array(len(self.anchor_costs))], format="csr")
        jacobian = vstack([term.sparse_jacobian(now.pose)[rows[term]] for term in rows]) @ to_samples
        return _Coupled(rows, jacobian, np.concatenate([weights[term][rows[term]] for term in rows]))

    def _factorise(
        self, linearised: list[_Linearised], coupled: _Coupled | None, damping: float
    ) -> BandedSystem | BorderedSystem:
        """G + J^T W J. The control points' part is banded, and the anchors border it."""
        samples, dofs, extra = len(self.rows), self._dof_count, len(self.anchor_costs)
        border, corner = np.zeros((samples, dofs, extra)), np.diag(self.anchor_costs)
        # Each sample's rows, from all of the terms, are packed so that one product serves them all.
        row_counts = np.zeros(samples, int)
        linearised = [part for part in linearised if np.any(part.is_held)]
        for part in linearised:
            row_counts[part.samples] += part.weights.shape[1]
        packed = np.zeros((samples, row_counts.max(), dofs))
        for part in linearised:
            indices, jacobian, by_anchors, weights = part.samples, part.jacobian, part.anchor_jacobian, part.weights
            row_counts[indices] -= weights.shape[1]
            rows = row_counts[indices, None] + np.arange(weights.shape[1])
            packed[indices[:, None], rows] = jacobian * np.sqrt(weights)[..., None]
            if by_anchors is not None:
                border[indices] += (jacobian * weights[..., None]).swapaxes(1, 2) @ by_anchors
                corner = corner + (by_anchors.reshape(-1, extra).T * weights.ravel()) @ by_anchors.reshape(-1, extra)
        per_sample = packed.swapaxes(1, 2) @ packed.copy()  # numpy's special path for A^T A is the slower one
        blocks = np.asarray(self._products @ per_sample.reshape(samples, -1)).reshape(-1, ORDER, dofs, dofs)
        blocks[..., np.arange(dofs), np.arange(dofs)] += (1 + damping) * self.objective
        bands = block_bands(blocks)
        banded = BandedSystem(bands) if self._seam is None else ConstrainedSystem(bands, self._seam)
        if not extra and not coupled:
            return banded
        columns = np.asarray(self._basis_transposed @ border.reshape(samples, -1)).reshape(self._first_anchor, extra)
        if coupled:
            # Each row that would spoil the band keeps its multiplier, as in the paper, and goes in the border.
            by_controls, by_anchors = np.split(coupled.jacobian.toarray(), [self._first_anchor], axis=1)
            columns = np.hstack([columns, by_controls.T])
            corner = np.block([[corner, by_anchors.T], [by_anchors, np.diag(-1 / coupled.weights)]])
        return BorderedSystem(banded, columns, corner)

    def _linearisation_error(
        self, linearised: list[_Linearised], coupled: _Coupled | None, now: SqpIterate, trial: SqpIterate, step: Floats
    ) -> Floats:
        """J^T W times the change of the errors that the linear model did not predict."""
        moves = self._basis @ self.controls(step), step[self._first_anchor :]
        errors = [part.errors(trial) - part.errors(now) - part.changes(*moves) for part in linearised]
        gradient = self._penalty_gradient(linearised, errors)
        if coupled:
            error = coupled.errors(trial) - coupled.errors(now) - coupled.jacobian @ step
            gradient += coupled.jacobian.T @ (coupled.weights * error)
        return gradient

    def _penalty_gradient(self, linearised: list[_Linearised], errors: Sequence[Floats]) -> Floats:
        """J^T W error."""
        per_sample, by_anchors = np.zeros((len(self.rows), self._dof_count)), np.zeros(len(self.anchor_costs))
        for part, error in zip(linearised, errors, strict=True):
            per_sample[part.samples] += np.einsum("srd,sr->sd", part.jacobian, part.weights * error)
            if part.anchor_jacobian is not None:
                by_anchors += np.einsum("sra,sr->a", part.anchor_jacobian, part.weights * error)
        return np.concatenate([np.asarray(self._basis_transposed @ per_sample).ravel(), by_anchors])

    def _objective_gradient(self, unknowns: Floats) -> Floats:
        """G x."""
        controls = self.controls(unknowns)
        gradient = self.objective[:, 0] * controls
        for offset in range(1, ORDER):
            band = self.objective[:-offset, offset]
            gradient[:-offset] += band * controls[offset:]
            gradient[offset:] += band * controls[:-offset]
        return np.concatenate([gradient.ravel(), self.anchor_costs * unknowns[self._first_anchor :]])


def _scale_of(term: Term, penalty_scale: float) -> float:
    return 1.0 if term.kind is ResidualKind.OBJECTIVE else penalty_scale
