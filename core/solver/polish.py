"""Takes goals that last for many frames their last few millimetres, as `cleanup` does the feet.

To hold a hand still, the displacement would have to cancel every tremor of the capture, which no
spline of any sensible size can.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, norm, smoothstep
from ..signal.bands import stiffened
from .constraints.term import Term
from .figure import State

_STEPS = 4
_DAMPING, _CAUTION = 2e-3, 3.0
_GIVING_UP = (0.015, 0.04)  # leg lengths; a miss this large is out of reach, and no fault of the spline
_FADE_SECONDS = 0.04


def polish(state: State, terms: Sequence[Term], costs: Floats, room: Floats, fps: float) -> Floats:
    """(frames, freedoms): what to add to the displacement of a state that has every frame.

    `costs` (freedoms,) is what a unit of each is worth, and `room` is as for `clean_up`.
    """
    start, added = state.displacement, np.zeros(state.displacement.shape)
    errors = [term.violation(term.error(state)) for term in terms]
    # What each term is allowed to keep of its miss.
    kept = [error * smoothstep((norm(error) - _GIVING_UP[0]) / np.ptp(_GIVING_UP))[:, None] for error in errors]
    used = np.zeros(start.shape, bool)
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
        state = State(state.figure, start + added, state.anchors)
    for freedom in np.flatnonzero(used.any(axis=0)):
        added[:, freedom] = stiffened(added[:, freedom], np.where(used[:, freedom], 1e8, 1.0), _FADE_SECONDS * fps)
    return np.asarray(np.clip(added, *(room - start)))
