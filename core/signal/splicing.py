"""Finds where clips can be cut together, and hides the cuts."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, smoothstep
from .blend import RelativeMotion, concatenated
from .laplacian_pyramid import band_count, bandpass_bands

_MOST_COMPARED = 1500  # frames of each clip; a longer one is compared at a lower rate
_BLOCK = 128  # rows that are compared at once, so that memory grows only with the clip's length
_SHORTEST_CYCLE_SECONDS = 0.4
_STRAIGHT = np.radians(20)  # a cycle that turns by less is meant to go straight


class Cut(NamedTuple):
    """Two rows that look alike. At a `mismatch` of 1 they are no more alike than any two."""

    first: int
    second: int
    mismatch: float


def best_cut(first: Floats, second: Floats, first_rows: range, second_rows: range) -> Cut:
    """The most alike pair among these rows of two arrays of features."""
    rows, columns = _thinned(first_rows), _thinned(second_rows)
    mismatch = _distances(first[rows], second[columns]) / _spread(first)
    row, column = np.unravel_index(np.argmin(mismatch), mismatch.shape)
    return Cut(rows[row], columns[column], float(mismatch[row, column]))


def best_cycle(features: Floats, fps: float) -> Cut | None:
    """The stretch of a clip that best joins up with itself. Of two as good, the longer wins."""
    rows, spread, found = np.array(_thinned(range(len(features)))), _spread(features), []
    for block in range(0, len(rows), _BLOCK):
        firsts, lasts = rows[block : block + _BLOCK], rows[block:]
        mismatch, length = _distances(features[firsts], features[lasts]) / spread, lasts - firsts[:, None]
        # Something must happen in between, or any two frames of standing still would do.
        farthest = np.maximum.accumulate(np.where(length > 0, mismatch, 0.0), axis=1)
        possible = (length >= _SHORTEST_CYCLE_SECONDS * fps) & (farthest >= 0.5)
        score = np.where(possible, (mismatch + 0.02) / np.sqrt(np.maximum(length, 1)), np.inf)
        row, column = best = np.unravel_index(np.argmin(score), score.shape)
        if possible[best]:
            found.append((score[best], Cut(int(firsts[row]), int(lasts[column]), float(mismatch[best]))))
    return min(found)[1] if found else None


def splice(first: RelativeMotion, second: RelativeMotion, cut: Cut, half: int) -> RelativeMotion:
    """`first` up to the cut, then `second`, with a transition of up to `half` frames either side.

    Each band crosses over in a time that suits its own wavelength, as in Burt and Adelson's
    image splines: the posture changes slowly, and detail is not averaged away.
    """
    before, after = (
        min(half, cut.first, cut.second),
        min(half, len(first) - 1 - cut.first, len(second) - 1 - cut.second),
    )
    if before + after < 2:
        return concatenated(first[: cut.first], second[cut.second :])
    leaving = first[cut.first - before : cut.first + after + 1]
    width = before + after
    from_middle = np.arange(width + 1) - width / 2
    slowest = smoothstep(from_middle / width + 0.5)

    def crossed(difference: Floats) -> Floats:
        ramps = [smoothstep(from_middle / min(width, 8 * 2**band) + 0.5) for band in range(band_count(width + 1) + 1)]
        shape = (-1, *[1] * (difference.ndim - 1))
        bands = zip(ramps, islice(bandpass_bands(difference, "extend"), len(ramps)), strict=False)
        return np.asarray(
            slowest.reshape(shape) * difference + sum((ramp - slowest).reshape(shape) * band for ramp, band in bands)
        )

    difference = second[cut.second - before : cut.second + after + 1] - leaving
    transition = leaving.plus(difference.map(crossed).with_feet(difference.scaled(slowest)))
    return concatenated(first[: cut.first - before], transition, second[cut.second + after + 1 :])


def close_loop(cycle: RelativeMotion, half: int, *, in_velocity: bool = True) -> RelativeMotion:
    """The take with its last frame equal to its first, in pose and if wanted in velocity.

    Each end gives half of the difference, over `half` frames.
    """
    last = len(cycle) - 1
    half = max(2, min(half, last // 2))
    t = np.minimum(np.arange(last + 1) / half, 1.0)
    shift, swing = 1 - smoothstep(t), half * t * (1 - t) ** 3
    swing /= max(swing[1], 1e-9)
    gap = cycle[last:] - cycle[:1]
    cycle = cycle.plus(gap.scaled((shift - shift[::-1]) / 2)).with_feet(_with_heights_met(cycle, half))
    kink = (cycle[last:] - cycle[last - 1 : last]).map(np.subtract, cycle[1:2] - cycle[:1])
    cycle = cycle.plus(kink.scaled(in_velocity * (swing + swing[::-1]) / 2)).with_feet(cycle)
    if abs(turn := cycle.steps[1:, 0, 2].sum()) < _STRAIGHT:
        cycle.steps[:, 0, 2] -= turn / last
    return cycle


def _with_heights_met(cycle: RelativeMotion, half: int) -> RelativeMotion:
    """The feet keep their steps. Their heights meet by changing in the air, so that none sinks."""
    feet, rows = cycle.feet.copy(), np.arange(len(cycle))
    for limb in range(feet.shape[1]):
        down = cycle.contacts[:, limb, 1 if cycle.contacts[:, limb, 1].any() else 0] > 0.5
        room = np.array([min(half, np.argmax(np.append(ends, True))) for ends in (down, down[::-1])])
        room = room if room.any() else np.full(2, max(1, half // 6))
        early, late = ((1 - smoothstep(rows / max(own, 1))) * own / room.sum() for own in room)
        feet[:, limb, :, 2] += np.outer(early - late[::-1], feet[-1, limb, :, 2] - feet[0, limb, :, 2])
    return replace(cycle, feet=feet)


def _thinned(rows: range) -> range:
    return rows[:: -(-len(rows) // _MOST_COMPARED)]


def _distances(first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(first, second, "sqeuclidean"))


def _spread(features: Floats) -> float:
    """The mean of `_distances` between any two frames."""
    return max(2 * float(features.var(axis=0).sum()), 1e-12)
