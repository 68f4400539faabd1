"""Finds where clips can be cut together or looped, and hides the cuts."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..math.arrays import Bools, Floats, smoothstep
from .blend import RelativeMotion, concatenated, multitarget_interpolation
from .laplacian_pyramid import bandpass_bands

_BLOCK_ROWS = 128  # compared at once, so that memory grows linearly with the clip's length


@dataclass(frozen=True)
class SplicingTuning:
    """Mismatches are measured as in `Cut.mismatch`."""

    max_compared_frames: int = 1500  # of each clip; a longer one is subsampled
    stretch_weight: float = 4.0  # so that steps 10% too long or short count as a mismatch of 0.04
    min_cycle_seconds: float = 0.4
    min_cycle_excursion: float = 0.5  # least peak mismatch with a cycle's first pose; rules out standing still
    mismatch_floor: float = 0.02  # added to a cycle's mismatch, so that length decides between near-perfect ones
    finest_crossfade_frames: int = 8  # for band 0; it doubles with each band
    max_straightened_turn: float = math.radians(20)  # a cycle that turns by less is meant to go straight


TUNING = SplicingTuning()


class Cut(NamedTuple):
    """Two rows that look alike. `mismatch` is their squared feature distance over that of an average pair."""

    first: int
    second: int
    mismatch: float


def best_cut(first: Floats, second: Floats, first_rows: range, second_rows: range, max_lost: float = np.inf) -> Cut:
    """The most alike pair among these rows of two arrays of features, that leaves out at most `max_lost` rows."""
    rows, columns = _subsample(first_rows), _subsample(second_rows)
    mismatch = _squared_distances(first[rows], second[columns]) / _mean_squared_distance(first)
    lost = np.add.outer(len(first) - np.array(rows), columns)
    allowed = lost <= max(max_lost, lost.min())
    row, column = np.unravel_index(np.argmin(np.where(allowed, mismatch, np.inf)), mismatch.shape)
    return Cut(rows[row], columns[column], float(mismatch[row, column]))


def best_cycle(features: Floats, fps: float) -> Cut | None:
    """The first and last row of the stretch that loops best. Of two that are as good, the longer wins."""
    rows, average, candidates = np.array(_subsample(range(len(features)))), _mean_squared_distance(features), []
    for block in range(0, len(rows), _BLOCK_ROWS):
        firsts, lasts = rows[block : block + _BLOCK_ROWS], rows[block:]
        mismatch, length = _squared_distances(features[firsts], features[lasts]) / average, lasts - firsts[:, None]
        excursion = np.maximum.accumulate(np.where(length > 0, mismatch, 0.0), axis=1)
        valid = (length >= TUNING.min_cycle_seconds * fps) & (excursion >= TUNING.min_cycle_excursion)
        score = np.where(valid, (mismatch + TUNING.mismatch_floor) / np.sqrt(np.maximum(length, 1)), np.inf)
        row, column = best = np.unravel_index(np.argmin(score), score.shape)
        if valid[best]:
            candidates.append((score[best], Cut(int(firsts[row]), int(lasts[column]), float(mismatch[best]))))
    return min(candidates)[1] if candidates else None


def best_length_change(
    features: Floats, distances: Floats, is_resting: Bools, change: float, min_stride: float
) -> tuple[Cut, int] | None:
    """The cut that, made a number of times, adds about `change` to a clip's `distances` (frames,). None if none helps.

    A cut that leads back repeats strides, and one that leads ahead leaves them out. None spans a rest. What remains
    of the change is weighed against the mismatch, since the steps are stretched to make it up.
    """
    rows = np.array(_subsample(range(len(features))))
    added = np.subtract.outer(distances[rows], distances[rows])
    rests_so_far = np.cumsum(is_resting)[rows]
    is_stride = (added * np.sign(change) > min_stride) & np.equal.outer(rests_so_far, rests_so_far)
    counts = np.maximum(np.round(change / np.where(is_stride, added, np.inf)), 1) if change > 0 else np.ones_like(added)
    mismatch = _squared_distances(features[rows], features[rows]) / _mean_squared_distance(features)

    def stretch_cost(remaining: Floats | float) -> Floats:
        return np.asarray(TUNING.stretch_weight * np.log1p(-remaining / (distances[-1] + change)) ** 2)

    is_stride &= distances[-1] + counts * added > min_stride
    costs = np.where(is_stride, mismatch + stretch_cost(np.where(is_stride, change - counts * added, 0)), np.inf)
    row, column = best = np.unravel_index(np.argmin(costs), costs.shape)
    cut = Cut(int(rows[row]), int(rows[column]), float(mismatch[best]))
    return (cut, int(counts[best])) if costs[best] < stretch_cost(change) else None


def splice(first: RelativeMotion, second: RelativeMotion, cut: Cut, radius: int) -> RelativeMotion:
    """`first` up to the cut, then `second`, with a transition of up to `radius` frames either side.

    The transition interpolates band by band (section 2.1.1, step 4), as Burt and Adelson's image splines do. Each band
    fades over a time that suits its wavelength, so posture changes slowly and detail is not averaged away.
    """
    before = min(radius, cut.first, cut.second)
    after = min(radius, len(first) - 1 - cut.first, len(second) - 1 - cut.second)
    width = before + after
    if width < 2:
        return concatenated(first[: cut.first], second[cut.second :])
    from_middle = np.arange(width + 1) - width / 2
    slowest = smoothstep(from_middle / width + 0.5)

    def fade_in_by_band(values: Floats) -> Floats:
        shape = (-1, *[1] * (values.ndim - 1))
        result = slowest.reshape(shape) * values
        for level, band in enumerate(bandpass_bands(values, "extend")):
            ramp = smoothstep(from_middle / min(width, TUNING.finest_crossfade_frames * 2**level) + 0.5)
            result += (ramp - slowest).reshape(shape) * band
        return result

    outgoing = first[cut.first - before : cut.first + after + 1]
    difference = second[cut.second - before : cut.second + after + 1] - outgoing
    weighted = difference.map(fade_in_by_band).with_feet(difference.scaled(slowest))
    transition = multitarget_interpolation(outgoing, weighted)
    return concatenated(first[: cut.first - before], transition, second[cut.second + after + 1 :])


def close_loop(cycle: RelativeMotion, radius: int, *, in_velocity: bool = True) -> RelativeMotion:
    """Make a cycle's last frame equal its first, in pose and optionally in velocity.

    Each end takes half of the correction, which fades out over `radius` frames.
    """
    last = len(cycle) - 1
    radius = max(2, min(radius, last // 2))
    t = np.minimum(np.arange(last + 1) / radius, 1.0)
    pose_basis, velocity_basis = 1 - smoothstep(t), radius * t * (1 - t) ** 3
    velocity_basis /= max(velocity_basis[1], 1e-9)
    correction = (cycle[last:] - cycle[:1]).scaled((pose_basis - pose_basis[::-1]) / 2)
    cycle = cycle.plus(correction).with_feet(_match_foot_heights(cycle, radius))
    velocity_gap = (cycle[last:] - cycle[last - 1 : last]).map(np.subtract, cycle[1:2] - cycle[:1])
    cycle = cycle.plus(velocity_gap.scaled(in_velocity * (velocity_basis + velocity_basis[::-1]) / 2)).with_feet(cycle)
    if abs(heading_change := cycle.steps[1:, 0, 2].sum()) < TUNING.max_straightened_turn:
        cycle.steps[:, 0, 2] -= heading_change / last
    return cycle


def _match_foot_heights(cycle: RelativeMotion, radius: int) -> RelativeMotion:
    """Give each foot one height at both ends. The correction is made in the air if possible, so that no plant sinks."""
    feet, rows = cycle.feet.copy(), np.arange(len(cycle))
    for limb in range(feet.shape[1]):
        planted = cycle.contacts[:, limb, 1 if cycle.contacts[:, limb, 1].any() else 0] > 0.5
        # The frames in the air at the cycle's start, and at its end.
        spans = np.array([min(radius, np.argmax(np.append(flags, True))) for flags in (planted, planted[::-1])])
        spans = spans if spans.any() else np.full(2, max(1, radius // 6))
        early, late = ((1 - smoothstep(rows / max(span, 1))) * span / spans.sum() for span in spans)
        feet[:, limb, :, 2] += np.outer(early - late[::-1], feet[-1, limb, :, 2] - feet[0, limb, :, 2])
    return replace(cycle, feet=feet)


def _subsample(rows: range) -> range:
    return rows[:: math.ceil(len(rows) / TUNING.max_compared_frames)]


def _squared_distances(first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(first, second, "sqeuclidean"))


def _mean_squared_distance(features: Floats) -> float:
    return max(2 * float(features.var(axis=0).sum()), 1e-12)
