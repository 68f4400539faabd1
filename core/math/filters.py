"""Smoothing a signal over frames, and what lies beyond its ends."""

from functools import lru_cache

import numpy as np

from .arrays import Floats


def gaussian_smooth(signal: Floats, frames: float, boundary: str = "extend") -> Floats:
    """A Gaussian blur of this standard deviation. By default it keeps both ends where they are."""
    from scipy.ndimage import gaussian_filter1d

    margin = int(4 * frames) + 1
    return np.asarray(gaussian_filter1d(pad_signal(signal, margin, boundary), frames, axis=0)[margin:-margin])


def whittaker_smooth(signal: Floats, weights: Floats, frames: float) -> Floats:
    """A smoothing spline through `signal` (count, ...). Where `weights` (count,) are 1, it blurs over `frames`."""
    from scipy.linalg.lapack import dpbsv

    if len(signal) < 3:
        return signal
    bands = frames**4 * _bending(len(signal))
    bands[0] += weights
    _, smooth, failed = dpbsv(bands, weights[:, None] * signal.reshape(len(signal), -1), lower=1)
    if failed:
        raise np.linalg.LinAlgError("the weights do not settle the curve")
    return np.asarray(smooth).reshape(signal.shape)


@lru_cache(maxsize=4)
def _bending(count: int) -> Floats:
    """(3, count): the lower bands of the matrix whose square form is the sum of squared second differences."""
    bands = np.zeros((3, count))
    for offset, products in enumerate(([1, 4, 1], [-2, -2], [1])):
        bands[offset, : count - offset] = np.convolve(np.ones(count - 2), products)
    return bands


def pad_signal(signal: Floats, margin: int, boundary: str) -> Floats:
    if boundary in ("extend", "reflect") and margin < len(signal):  # as `np.pad` would, in a fifth of its time
        before, after = signal[margin:0:-1], signal[::-1][1 : margin + 1]
        ends = (2 * signal[0] - before, 2 * signal[-1] - after) if boundary == "extend" else (before, after)
        return np.concatenate([ends[0], signal, ends[1]])
    rest = [(0, 0)] * (signal.ndim - 1)
    both = [(margin, margin), *rest]
    if boundary == "closed":
        return np.pad(signal[:-1], [(margin, margin + 1), *rest], "wrap")
    if boundary == "cyclic":
        return np.pad(signal, both, "wrap")
    if boundary == "hold":
        return np.pad(signal, both, "edge")
    return np.pad(signal, both, "reflect", reflect_type="odd" if boundary == "extend" else "even")
