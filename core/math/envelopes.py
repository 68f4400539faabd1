"""Smooth upper envelopes of a signal over frames."""

from typing import Any

import numpy as np

from .arrays import Bools, Floats
from .filters import whittaker_smooth

_BLUR_SECONDS = 0.05  # half the width of the Hann window that rounds the upper envelope
_MAX_ACTIVE_SET_ITERATIONS = 25


def upper_envelope(values: Floats, acceleration: float, fps: float) -> Floats:
    """A smooth curve over non-negative `values` (frames,) that falls from each peak with at most `acceleration`."""
    from scipy.ndimage import convolve1d, grey_dilation, maximum_filter1d

    if not values.any():
        return values
    radius = int(np.sqrt(2 * values.max() / acceleration) * fps) + 1
    parabola: Any = -acceleration / 2 * (np.arange(-radius, radius + 1) / fps) ** 2
    # A running maximum as wide as the blur comes first, so that the blur does not lower any peak.
    width = 2 * max(1, round(_BLUR_SECONDS * fps)) + 1
    dilated = maximum_filter1d(grey_dilation(values, structure=parabola, mode="nearest"), width, mode="nearest")
    kernel = np.hanning(width + 2)[1:-1]
    return np.asarray(convolve1d(dilated, kernel / kernel.sum(), mode="nearest"))


def clearance_curve(values: Floats, grounded: Bools, frames: float) -> Floats:
    """The curve of least bending energy that stays above `values` (frames,) and is zero where `grounded`.

    This obstacle problem is solved by an active set. Away from obstacles the curve decays over a few times `frames`.
    """
    values = np.maximum(values, 0) * ~grounded
    curve, active, penalty = values, values > 0, 1e4 * (1 + frames**4)
    for _ in range(_MAX_ACTIVE_SET_ITERATIONS if active.any() else 0):
        curve = whittaker_smooth(values * active, np.where(grounded | active, penalty, 1.0), frames)
        previous, active = active, (curve < values) & (values > 0)
        if (active == previous).all():
            break
    return np.maximum(curve, values) * ~grounded
