"""Multiresolution filtering (section 2.1.1)."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from ..math.arrays import Floats
from ..math.filters import pad_signal

_KERNEL = np.array([1, 4, 6, 4, 1]) / 16
_MOST_KEPT = 4_000_000  # numbers


def band_count(frames: int) -> int:
    return frames.bit_length() - 1


def band_frequency(band: int, fps: float) -> float:
    """The middle of a band, in hertz. Band 0 is the finest, and each next one is an octave lower."""
    return fps / 4 / 2.0**band


def bandpass_bands(signal: Floats, boundary: str = "reflect") -> Iterator[Floats]:
    """L0, L1 and so on. The signal is their sum plus what remains, the paper's DC.

    Beyond its ends the signal is mirrored ("reflect"), held ("hold"), or repeated, with its last
    frame before its first ("cyclic") or the same as its first ("closed"). "extend" carries on
    its trend, so that no band moves either end.
    """
    frames = len(signal)
    for band in range(band_count(frames)):
        gap = 2**band
        longer = pad_signal(signal, 2 * gap, boundary)
        lowpass = sum(weight * longer[tap * gap : tap * gap + frames] for tap, weight in enumerate(_KERNEL))
        yield signal - lowpass
        signal = np.asarray(lowpass)


def apply_gains(signal: Floats, gains: Sequence[float], boundary: str = "reflect") -> Floats:
    """Steps 3 and 5: each band times its gain, summed. Bands without a gain stay as they are."""
    needed = max((band + 1 for band, gain in enumerate(gains) if gain != 1), default=0)
    result = signal
    for gain, band in zip(gains, islice(bandpass_bands(signal, boundary), needed), strict=False):
        result = result + (gain - 1) * band
    return result


class LaplacianPyramid:
    """A signal that is split once, so that a slider can try many gains. Its steady columns cost nothing."""

    def __init__(self, signal: Floats, boundary: str, untouched: Sequence[int] = ()) -> None:
        """`signal` is (frames, joints, ...), and the joints `untouched` are not filtered."""
        self.signal, self._boundary, spread = signal, boundary, np.ptp(signal, axis=0)
        spread[list(untouched)] = 0.0
        self._moving = np.flatnonzero(spread)
        self._columns = signal.reshape(len(signal), -1)[:, self._moving]
        small = self._columns.size * band_count(len(signal)) <= _MOST_KEPT
        self._kept = np.array([band.ravel() for band in bandpass_bands(self._columns, boundary)]) if small else None

    def apply_gains(self, gains: Sequence[float]) -> Floats:
        """`gains` has one for each band."""
        if not len(self._moving):
            return self.signal
        result = self.signal.copy()
        result.reshape(len(result), -1)[:, self._moving] = (
            apply_gains(self._columns, gains, self._boundary)
            if self._kept is None
            else self._columns + (np.subtract(gains, 1) @ self._kept).reshape(len(result), -1)
        )
        return result


def gains_for(response: Callable[[Floats], Floats], count: int, fps: float) -> Floats:
    """(count,): the gains that come nearest to a response in hertz, since bands overlap widely."""
    hertz = np.geomspace(band_frequency(count, fps), fps / 2, 12 * count)
    lowpass = np.cumprod(np.cos(np.pi * np.outer(2.0 ** np.arange(count), hertz / fps)) ** 4, axis=0)
    bands = -np.diff(lowpass, axis=0, prepend=1.0)
    return np.asarray(1 + np.linalg.solve(bands @ bands.T + 0.02 * np.eye(count), bands @ (response(hertz) - 1)))
