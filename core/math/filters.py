"""Smoothing and padding of signals along their first axis, which is time."""

from functools import lru_cache

import numpy as np

from .arrays import Floats


def gaussian_smooth(signal: Floats, frames: float, boundary: str = "extend") -> Floats:
    """Gaussian blur with a standard deviation of `frames`. The default `boundary` keeps both end values."""
    from scipy.ndimage import gaussian_filter1d

    margin = int(4 * frames) + 1
    return np.asarray(gaussian_filter1d(pad_signal(signal, margin, boundary), frames, axis=0)[margin:-margin])


def whittaker_smooth(signal: Floats, weights: Floats, frames: float) -> Floats:
    """Whittaker smoother: the x (count, ...) that minimises sum(weights (x - signal)^2) + frames^4 sum(x''^2)."""
    from scipy.linalg.lapack import dpbsv

    if len(signal) < 3:
        return signal
    bands = frames**4 * _second_difference_bands(len(signal))
    bands[0] += weights
    _, smooth, failed = dpbsv(bands, weights[:, None] * signal.reshape(len(signal), -1), lower=1)
    if failed:
        raise np.linalg.LinAlgError("the weights do not settle the curve")
    return np.asarray(smooth).reshape(signal.shape)


@lru_cache(maxsize=4)
def _second_difference_bands(count: int) -> Floats:
    """The lower bands (3, count) of D^T D, where D takes second differences."""
    bands = np.zeros((3, count))
    for offset, products in enumerate(([1, 4, 1], [-2, -2], [1])):
        bands[offset, : count - offset] = np.convolve(np.ones(count - 2), products)
    return bands


def pad_signal(signal: Floats, margin: int, boundary: str) -> Floats:
    """Add `margin` samples at each end.

    `boundary` is "extend" (odd reflection, which continues the trend), "reflect", "hold", "cyclic", or "closed"
    (cyclic, for a signal whose last sample repeats its first).
    """
    if boundary in ("extend", "reflect") and margin < len(signal):  # five times as fast as `np.pad`
        before, after = signal[margin:0:-1], signal[::-1][1 : margin + 1]
        if boundary == "extend":
            before, after = 2 * signal[0] - before, 2 * signal[-1] - after
        return np.concatenate([before, signal, after])
    widths = [(margin, margin)] + [(0, 0)] * (signal.ndim - 1)
    if boundary == "closed":
        return np.pad(signal[:-1], [(margin, margin + 1), *widths[1:]], "wrap")
    if boundary == "cyclic":
        return np.pad(signal, widths, "wrap")
    if boundary == "hold":
        return np.pad(signal, widths, "edge")
    return np.pad(signal, widths, "reflect", reflect_type="odd" if boundary == "extend" else "even")
