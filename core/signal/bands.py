"""Multiresolution filtering (section 2.1.1)."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from ..arrays import Floats

_KERNEL = np.array([1, 4, 6, 4, 1]) / 16


def band_count(frames: int) -> int:
    return frames.bit_length() - 1


def band_frequency(band: int, fps: float) -> float:
    """The middle of a band, in hertz. Band 0 is the finest, and each next one is an octave lower."""
    return fps / 4 / 2.0**band


def bandpass(signal: Floats, boundary: str = "reflect") -> Iterator[Floats]:
    """L0, L1 and so on. The signal is their sum plus what remains, the paper's DC.

    Beyond its ends the signal is mirrored ("reflect"), held ("hold"), or repeated, with its last
    frame before its first ("cyclic") or the same as its first ("closed"). "extend" carries on
    its trend, so that no band moves either end.
    """
    frames = len(signal)
    for band in range(band_count(frames)):
        gap = 2**band
        padded = _padded(signal, 2 * gap, boundary)
        lowpass = sum(weight * padded[tap * gap : tap * gap + frames] for tap, weight in enumerate(_KERNEL))
        yield signal - lowpass
        signal = np.asarray(lowpass)


def equalised(signal: Floats, gains: Sequence[float], boundary: str = "reflect") -> Floats:
    """Steps 3 and 5: each band times its gain, summed. Bands without a gain stay as they are."""
    needed = max((band + 1 for band, gain in enumerate(gains) if gain != 1), default=0)
    result = signal
    for gain, band in zip(gains, islice(bandpass(signal, boundary), needed), strict=False):
        result = result + (gain - 1) * band
    return result


def gains_for(response: Callable[[Floats], Floats], count: int, fps: float) -> Floats:
    """(count,): the gains that come nearest to a response in hertz, since bands overlap widely."""
    hertz = np.geomspace(band_frequency(count, fps), fps / 2, 12 * count)
    lowpass = np.cumprod(np.cos(np.pi * np.outer(2.0 ** np.arange(count), hertz / fps)) ** 4, axis=0)
    bands = -np.diff(lowpass, axis=0, prepend=1.0)
    return np.asarray(1 + np.linalg.solve(bands @ bands.T + 0.02 * np.eye(count), bands @ (response(hertz) - 1)))


def smoothed(signal: Floats, frames: float, boundary: str = "extend") -> Floats:
    """A Gaussian blur of this standard deviation. By default it keeps both ends where they are."""
    from scipy.ndimage import gaussian_filter1d

    margin = int(4 * frames) + 1
    return np.asarray(gaussian_filter1d(_padded(signal, margin, boundary), frames, axis=0)[margin:-margin])


def stiffened(signal: Floats, weights: Floats, frames: float) -> Floats:
    """A smoothing spline through `signal` (count, ...). Where `weights` (count,) are 1, it blurs over `frames`."""
    from scipy.linalg import solveh_banded

    if len(signal) < 3:
        return signal
    bands = np.zeros((3, len(signal)))
    for offset, products in enumerate(([1, 4, 1], [-2, -2], [1])):
        bands[offset, : len(signal) - offset] = frames**4 * np.convolve(np.ones(len(signal) - 2), products)
    bands[0] += weights
    known = weights[:, None] * signal.reshape(len(signal), -1)
    return np.asarray(solveh_banded(bands, known, lower=True, check_finite=False)).reshape(signal.shape)


def _padded(signal: Floats, margin: int, boundary: str) -> Floats:
    rest = [(0, 0)] * (signal.ndim - 1)
    both = [(margin, margin), *rest]
    if boundary == "closed":
        return np.pad(signal[:-1], [(margin, margin + 1), *rest], "wrap")
    if boundary == "cyclic":
        return np.pad(signal, both, "wrap")
    if boundary == "hold":
        return np.pad(signal, both, "edge")
    return np.pad(signal, both, "reflect", reflect_type="odd" if boundary == "extend" else "even")
