"""Smooth curves that stay above something."""

from typing import Any

import numpy as np

from .arrays import Bools, Floats
from .filters import whittaker_smooth

_BLUR_SECONDS = 0.05
_ROUNDS = 25


def upper_envelope(values: Floats, acceleration: float, fps: float) -> Floats:
    """A smooth curve over `values` (frames,), which are not negative. It falls away no faster than this."""
    from scipy.ndimage import convolve1d, grey_dilation, maximum_filter1d

    if not values.any():
        return values
    reach = int(np.sqrt(2 * values.max() / acceleration) * fps) + 1
    parabola: Any = -acceleration / 2 * (np.arange(-reach, reach + 1) / fps) ** 2
    # Widened by as much as it is then blurred, so that the blur takes nothing off a peak.
    width = 2 * max(1, round(_BLUR_SECONDS * fps)) + 1
    widened = maximum_filter1d(grey_dilation(values, structure=parabola, mode="nearest"), width, mode="nearest")
    kernel = np.hanning(width + 2)[1:-1]
    return np.asarray(convolve1d(widened, kernel / kernel.sum(), mode="nearest"))


def clearance_curve(values: Floats, grounded: Bools, frames: float) -> Floats:
    """The least bent curve that is over `values` (frames,) and is zero where `grounded`.

    Left alone it dies away over a few times `frames`.
    """
    values = np.maximum(values, 0) * ~grounded
    touching, firm = values > 0, 1e4 * (1 + frames**4)
    curve = values
    for _ in range(_ROUNDS if touching.any() else 0):
        curve = whittaker_smooth(values * touching, np.where(grounded | touching, firm, 1.0), frames)
        before, touching = touching, (curve < values) & (values > 0)
        if (touching == before).all():
            break
    return np.maximum(curve, values) * ~grounded
