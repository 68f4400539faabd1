"""Removes capture glitches: a few frames that leave the motion and come back."""

import numpy as np

from ..math.arrays import Floats, interpolate, norm

_LONGEST_SECONDS = 0.035
_TIMES_USUAL_STEP = 3.0


def despiked(signals: Floats, fps: float, least: float) -> Floats:
    """Signals (frames, items, 3) with each spike of more than `least` bridged by a straight line.

    A frame is a spike if it is far from the running median, measured in the steps taken around it.
    """
    from scipy.ndimage import median_filter

    half = max(1, round(_LONGEST_SECONDS * fps))
    away = norm(signals - median_filter(signals, (2 * half + 1, 1, 1), mode="nearest"))
    steps = norm(np.diff(signals, axis=0, append=signals[-1:]))
    spikes = away > np.maximum(least, _TIMES_USUAL_STEP * median_filter(steps, (4 * half + 3, 1), mode="mirror"))
    result, frames = signals.copy(), np.arange(len(signals))
    for item in np.flatnonzero(spikes.any(axis=0) & ~spikes.all(axis=0)):
        sound = ~spikes[:, item]
        result[~sound, item] = interpolate(frames[~sound], frames[sound], signals[sound, item])
    return result
