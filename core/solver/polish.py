"""Takes goals that last for many frames their last few millimetres, as `cleanup` does the feet.

To hold a hand still, the displacement would have to cancel every tremor of the capture, which no
spline of any sensible size can.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kinematics.jacobian import DisplacedPose
from ..math.arrays import Floats, Ints, norm, smoothstep
from ..math.filters import whittaker_smooth
from ..optimize.banded import NormalEquations
from .constraints.term import Term

_STEPS = 4
_DAMPING, _CAUTION = 2e-3, 3.0
_GIVING_UP = (0.015, 0.04)  # leg lengths; a miss this large is out of reach, and no fault of the spline
_FADE_SECONDS = 0.04
_HOLDING, _RELUCTANCE, _TREMOR_SECONDS = 3e3, 30.0, 0.02  # the first two are stiffnesses a second


def polish(state: DisplacedPose, terms: Sequence[Term], costs: Floats, room: Floats, fps: float) -> Floats:
    """(frames, freedoms): what to add to the displacement of a state that has every frame.

    `costs` (freedoms,) is what a unit of each is worth, and `room` is as for `clean_up`.
    """
    start, added = state.displacement, np.zeros(state.displacement.shape)
    kept, used = _allowed(state, terms), np.zeros(start.shape, bool)
    for _ in range(_STEPS):
        normal, gradient = np.zeros((*start.shape, start.shape[1])), np.zeros(start.shape)
        left = np.zeros(len(start))
        for term, allowed in zip(terms, kept, strict=True):
            error = term.error(state) - allowed
            jacobian = term.jacobian(state, term.samples) * np.asarray(term.active(error))[..., None]
            normal[term.samples] += jacobian.swapaxes(1, 2) @ jacobian
            gradient[term.samples] += np.einsum("srd,sr->sd", jacobian, error)
            used[term.samples] |= jacobian.any(axis=1)
            left[term.samples] += term.misses(error)
        normal += (_DAMPING + _CAUTION * left)[:, None, None] * np.diag(costs)
        added = np.clip(added - np.linalg.solve(normal, gradient[..., None])[..., 0], *(room - start))
        state = DisplacedPose(state.figure, start + added, state.anchors)
    for freedom in np.flatnonzero(used.any(axis=0)):
        added[:, freedom] = whittaker_smooth(
            added[:, freedom], np.where(used[:, freedom], 1e8, 1.0), _FADE_SECONDS * fps
        )
    return np.asarray(np.clip(added, *(room - start)))


def polish_together(
    state: DisplacedPose, terms: Sequence[Term], free: Ints, costs: Floats, room: Floats, fps: float
) -> Floats:
    """The same for terms that tie frames together or are only wished for, and with only the freedoms `free`."""
    from scipy import sparse

    start, added = state.displacement, np.zeros(state.displacement.shape)
    count, width = start.shape
    columns = (width * np.arange(count)[:, None] + free).ravel()
    bends = (
        sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(count - 2, count)) * (_TREMOR_SECONDS * fps) ** 2
    )
    changes: Any = sparse.kron(
        sparse.vstack([sparse.eye_array(count), bends]), sparse.diags_array(np.sqrt(costs[free]))
    )
    kept = _allowed(state, terms)

    def errors_of(trial: DisplacedPose) -> list[Floats]:
        return [term.error(trial) - own for term, own in zip(terms, kept, strict=True)]

    def weights_of(errors: list[Floats]) -> Floats:
        stiffnesses = (term.stiffness[:, None] if term.is_wish else _HOLDING / fps for term in terms)
        each = (
            np.broadcast_to(own * term.active(error), error.shape)
            for own, term, error in zip(stiffnesses, terms, errors, strict=True)
        )
        return np.concatenate([*map(np.ravel, each), np.full(changes.shape[0], _RELUCTANCE / fps)])

    def residuals(trial: DisplacedPose) -> tuple[Floats, Floats]:
        errors = errors_of(trial)
        return np.concatenate(
            [*map(np.ravel, errors), changes @ (trial.displacement - start)[:, free].ravel()]
        ), weights_of(errors)

    for _ in range(_STEPS):
        errors, weights = residuals(state)
        slopes = sparse.vstack([*(term.coupling(state)[:, columns] for term in terms), changes], format="csr")
        step = NormalEquations(slopes, weights, np.zeros(len(weights), bool)).factorised(weights, 1e-9)(errors)
        for share in (1.0, 0.4, 0.1):
            tried = added.copy()
            tried[:, free] += share * step.reshape(count, -1)
            trial = DisplacedPose(state.figure, start + (tried := np.clip(tried, *(room - start))), state.anchors)
            left, weighing = residuals(trial)
            if weighing @ left**2 < weights @ errors**2:
                added, state = tried, trial
                break
    return added


def _allowed(state: DisplacedPose, terms: Sequence[Term]) -> list[Floats]:
    """What each term may keep of its miss."""
    errors = (term.violation(term.error(state)) * (not term.is_wish) for term in terms)
    return [error * smoothstep((norm(error) - _GIVING_UP[0]) / np.ptp(_GIVING_UP))[:, None] for error in errors]
