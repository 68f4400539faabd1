"""The cleanup of section 4.1: a further displacement on every frame, for the error that the spline leaves.

To hold a foot or a hand still, the displacement has to cancel the capture's jitter, which no spline of a
sensible size can. `bounds` (2, frames, dofs) are the lowest and highest total displacement, from `hinge_bounds`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..math.arrays import Floats, Ints, norm, smoothstep
from ..math.filters import whittaker_smooth
from ..optimize.banded import NormalEquations
from ..optimize.damped_least_squares import DampingOptions, damped_least_squares
from ..optimize.line_search import line_search
from ..optimize.residual import Residual, ResidualKind
from .constraints.term import Term
from .foot_targets import HeldFoot


@dataclass(frozen=True)
class CleanupTuning:
    # The regularisation stops a straight knee from snapping.
    feet: DampingOptions = DampingOptions(
        max_steps=15, damping=1e-5, damping_per_error=0.15, regularisation=1e-5, min_step=0.01
    )
    goals: DampingOptions = DampingOptions(max_steps=4, damping=2e-3, damping_per_error=3.0)
    out_of_reach: tuple[float, float] = (0.015, 0.04)  # leg lengths; the correction of a miss fades out over this range
    fade_seconds: float = 0.04  # over which the change dies away beside a goal
    coupled_stiffness: float = 3e3  # per second, of a constraint that couples frames
    coupled_change_cost: float = 30.0  # per second
    coupled_smoothing_seconds: float = 0.02
    coupled_step_lengths: tuple[float, ...] = (1.0, 0.4, 0.1)


TUNING = CleanupTuning()


class _CoupledTrial(NamedTuple):
    added: Floats
    pose: DisplacedPose
    errors: Floats
    weights: Floats
    merit: float


def clean_up_feet(
    pose: DisplacedPose, feet: Sequence[HeldFoot], rows: Ints, leg_dofs: Ints, bounds: Floats, *, draft: bool = False
) -> Floats:
    """(samples, dofs): the change of the legs that puts the feet on target. The samples are the feet's `rows`."""
    added = np.zeros(pose.displacement.shape)
    if not len(leg_dofs):
        return added
    points, samples = [point for foot in feet for point in foot.points], np.arange(len(rows))
    weights = np.repeat(np.stack([foot.weight * (1 - foot.driven) for foot in feet], axis=1), 3, axis=1)[rows]
    targets = np.concatenate([foot.positions for foot in feet], axis=1)[rows]
    targets += (1 - weights[..., None]) * (pose.positions(points, samples) - targets)

    def linearise(solution: Floats) -> tuple[Floats, Floats, Floats]:
        added[:, leg_dofs] = solution
        trial = pose.plus(added)
        error = (trial.positions(points, samples) - targets).reshape(len(samples), -1)
        jacobian = trial.jacobian(points, samples)[..., leg_dofs].reshape(len(samples), -1, len(leg_dofs))
        return jacobian.swapaxes(1, 2) @ jacobian, np.einsum("srd,sr->sd", jacobian, error), norm(error)

    options = replace(TUNING.feet, max_steps=1) if draft else TUNING.feet
    leg_bounds = (bounds - pose.displacement)[..., leg_dofs]
    added[:, leg_dofs] = damped_least_squares(linearise, leg_bounds, np.ones(len(leg_dofs)), options)
    return added


def clean_up_goals(pose: DisplacedPose, terms: Sequence[Term], costs: Floats, bounds: Floats, fps: float) -> Floats:
    """(frames, dofs): the change of the whole body that meets these terms. `costs` (dofs,) are from `dof_costs`."""
    shape, bounds = pose.displacement.shape, bounds - pose.displacement
    accepted, used = _accepted_errors(pose, terms), np.zeros(shape, bool)

    def linearise(added: Floats) -> tuple[Floats, Floats, Floats]:
        trial = pose.plus(added)
        normal, gradient, sizes = np.zeros((*shape, shape[1])), np.zeros(shape), np.zeros(shape[0])
        for term, residual in zip(terms, _residuals(trial, terms, accepted), strict=True):
            jacobian = term.jacobian(trial, term.samples) * np.asarray(residual.active_set())[..., None]
            normal[term.samples] += jacobian.swapaxes(1, 2) @ jacobian
            gradient[term.samples] += np.einsum("srd,sr->sd", jacobian, residual.values)
            used[term.samples] |= jacobian.any(axis=1)
            sizes[term.samples] += residual.violations()
        return normal, gradient, sizes

    added = damped_least_squares(linearise, bounds, costs, TUNING.goals)
    for dof in np.flatnonzero(used.any(axis=0)):
        added[:, dof] = whittaker_smooth(added[:, dof], np.where(used[:, dof], 1e8, 1.0), TUNING.fade_seconds * fps)
    return np.asarray(np.clip(added, *bounds))


def clean_up_coupled(
    pose: DisplacedPose, terms: Sequence[Term], free: Ints, costs: Floats, bounds: Floats, fps: float
) -> Floats:
    """As `clean_up_goals`, for objectives and terms that couple frames: Gauss-Newton on the `free` DOFs."""
    from scipy import sparse

    (frames, dofs), accepted = pose.displacement.shape, _accepted_errors(pose, terms)
    columns = (dofs * np.arange(frames)[:, None] + free).ravel()
    second_difference = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(frames - 2, frames))
    smoothness = second_difference * (TUNING.coupled_smoothing_seconds * fps) ** 2
    prior: Any = sparse.kron(
        sparse.vstack([sparse.eye_array(frames), smoothness]), np.diag(np.sqrt(costs[free])), "csr"
    )

    def evaluate(added: Floats) -> _CoupledTrial:
        added = np.clip(added, *(bounds - pose.displacement))
        trial, errors, weights = pose.plus(added), [], []
        for term, residual in zip(terms, _residuals(trial, terms, accepted), strict=True):
            is_objective = term.kind is ResidualKind.OBJECTIVE
            stiffness = term.stiffness[:, None] if is_objective else TUNING.coupled_stiffness / fps
            errors.append(residual.values.ravel())
            weights.append(np.broadcast_to(stiffness * residual.active_set(), residual.values.shape).ravel())
        error = np.concatenate([*errors, prior @ added[:, free].ravel()])
        weight = np.concatenate([*weights, np.full(prior.shape[0], TUNING.coupled_change_cost / fps)])
        return _CoupledTrial(added, trial, error, weight, float(weight @ error**2))

    now, step = evaluate(np.zeros((frames, dofs))), np.zeros((frames, dofs))
    for _ in range(TUNING.goals.max_steps):
        jacobian = sparse.vstack([*(term.sparse_jacobian(now.pose)[:, columns] for term in terms), prior], "csr")
        normal = NormalEquations(jacobian, now.weights, np.zeros(len(now.weights), bool))
        step[:, free] = normal.factorise(now.weights, 1e-9)(now.errors).reshape(frames, -1)
        if not (found := line_search(evaluate, now.added, step, TUNING.coupled_step_lengths, now.merit)):
            break
        now = found[0]
    return now.added


def _accepted_errors(pose: DisplacedPose, terms: Sequence[Term]) -> list[Floats]:
    """The part of each constraint's error that is left alone, since its goal is out of reach."""
    errors = (term.residual(pose).active_values() * (term.kind is not ResidualKind.OBJECTIVE) for term in terms)
    start, end = TUNING.out_of_reach
    return [error * smoothstep((norm(error) - start) / (end - start))[:, None] for error in errors]


def _residuals(pose: DisplacedPose, terms: Sequence[Term], accepted: list[Floats]) -> list[Residual]:
    return [Residual(term.kind, term.error(pose) - error) for term, error in zip(terms, accepted, strict=True)]
