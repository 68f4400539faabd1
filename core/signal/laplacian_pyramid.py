"""Multiresolution filtering (section 2.1.1): a Laplacian pyramid whose levels all keep the signal's length."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from ..math.arrays import Floats
from ..math.filters import pad_signal

_KERNEL = np.array([1, 4, 6, 4, 1]) / 16  # the paper's w1, a cubic B-spline
_MAX_CACHED_VALUES = 4_000_000
_GAIN_REGULARISATION = 0.02  # toward a gain of 1


def band_count(frames: int) -> int:
    return frames.bit_length() - 1


def band_frequency(band: int, fps: float) -> float:
    """A band's centre frequency, in hertz. Band 0 is the finest, and each next one is an octave lower."""
    return fps / 4 / 2.0**band


def lowpass(signal: Floats, level: int, boundary: str) -> Floats:
    """Step 1: G(level + 1) from G(level), by the kernel with its taps 2^level frames apart.

    Beyond its ends the signal is mirrored ("reflect"), constant ("hold"), or periodic, with its last frame before its
    first ("cyclic") or equal to it ("closed"). "extend" continues its trend, so that no band moves either end.
    """
    gap = 2**level
    padded = pad_signal(signal, 2 * gap, boundary)
    return np.asarray(sum(weight * padded[tap * gap :][: len(signal)] for tap, weight in enumerate(_KERNEL)))


def bandpass_bands(signal: Floats, boundary: str = "reflect") -> Iterator[Floats]:
    """Step 2: L(k) = G(k) - G(k + 1), finest first. The signal is their sum plus the last lowpass, the DC."""
    for level in range(band_count(len(signal))):
        coarser = lowpass(signal, level, boundary)
        yield signal - coarser
        signal = coarser


def apply_gains(signal: Floats, gains: Sequence[float], boundary: str = "reflect") -> Floats:
    """Steps 3 and 5: reconstruct the signal with each band times its gain. A band without a gain keeps 1."""
    needed = max((band + 1 for band, gain in enumerate(gains) if gain != 1), default=0)
    result = signal
    for gain, band in zip(gains, islice(bandpass_bands(signal, boundary), needed), strict=False):
        result = result + (gain - 1) * band
    return result


class LaplacianPyramid:
    """A signal (frames, joints, ...) whose bands are cached, if they fit, so that a slider can try many gains."""

    def __init__(self, signal: Floats, boundary: str, skipped_joints: Sequence[int] = ()) -> None:
        self.signal, self._boundary, ranges = signal, boundary, np.ptp(signal, axis=0)
        ranges[list(skipped_joints)] = 0.0
        self._varying = np.flatnonzero(ranges)  # constant columns need no filtering
        self._columns = signal.reshape(len(signal), -1)[:, self._varying]
        fits = self._columns.size * band_count(len(signal)) <= _MAX_CACHED_VALUES
        self._bands = np.array([band.ravel() for band in bandpass_bands(self._columns, boundary)]) if fits else None

    def apply_gains(self, gains: Sequence[float]) -> Floats:
        """Steps 3 and 5, with exactly one gain for each band."""
        if not len(self._varying):
            return self.signal
        if self._bands is None:
            columns = apply_gains(self._columns, gains, self._boundary)
        else:
            columns = self._columns + (np.subtract(gains, 1) @ self._bands).reshape(self._columns.shape)
        result = self.signal.copy()
        result.reshape(len(result), -1)[:, self._varying] = columns
        return result


def fit_gains(response: Callable[[Floats], Floats], count: int, fps: float) -> Floats:
    """(count,): the least-squares gains for a frequency `response` in hertz. Bands overlap too much to sample it."""
    hertz = np.geomspace(band_frequency(count, fps), fps / 2, 12 * count)
    lowpasses = np.cumprod(np.cos(np.pi * np.outer(2.0 ** np.arange(count), hertz / fps)) ** 4, axis=0)
    bands = -np.diff(lowpasses, axis=0, prepend=1.0)
    normal_matrix = bands @ bands.T + _GAIN_REGULARISATION * np.eye(count)
    return np.asarray(1 + np.linalg.solve(normal_matrix, bands @ (response(hertz) - 1)))
