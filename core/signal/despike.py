"""Removes impulse noise from a capture: a few frames that leave the motion and come back."""

import numpy as np

from ..math.arrays import Floats, interpolate, norm

_MAX_SPIKE_SECONDS = 0.035
_MIN_SPIKE_STEPS = 3.0  # a spike's least distance from the running median, in local median frame-to-frame steps


def remove_spikes(signals: Floats, fps: float, min_size: float) -> Floats:
    """`signals` (frames, items, 3), with each spike larger than `min_size` replaced by linear interpolation."""
    from scipy.ndimage import median_filter

    radius = max(1, round(_MAX_SPIKE_SECONDS * fps))
    deviations = norm(signals - median_filter(signals, (2 * radius + 1, 1, 1), mode="nearest"))
    steps = median_filter(norm(np.diff(signals, axis=0, append=signals[-1:])), (4 * radius + 3, 1), mode="mirror")
    spikes = deviations > np.maximum(min_size, _MIN_SPIKE_STEPS * steps)
    result, frames = signals.copy(), np.arange(len(signals))
    for item in np.flatnonzero(spikes.any(axis=0) & ~spikes.all(axis=0)):
        good = ~spikes[:, item]
        result[~good, item] = interpolate(frames[~good], frames[good], signals[good, item])
    return result
