"""Dynamic timewarping (section 3.2): which moment of another clip goes with each frame of this one."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, dot
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.retiming import retimed
from ..model.root_trajectory import root_trajectory
from ..retarget.matching_skeleton import retarget_clip
from .blend import from_relative, to_relative
from .dtw import warping_path
from .features import frame_features
from .splicing import Cut, best_cycle, splice

# A cell is a byte. Longer clips are compared at a lower rate, so that the cost grows only as their length does.
_CELLS_A_FRAME, _LEAST_RATE, _MOST_CELLS = 1000, 15.0, 1.1e8
_SMOOTHING_SECONDS, _UNLIKE = (0.05, 0.15), (0.03, 0.2)  # the least and most, and their mismatches
_SAME_MOTION = 0.01
_REFINEMENTS = 3
_PACES = (0.25, 4.0)  # the fewest and most of the other clip's rows for each of ours
_REPEATABLE = 0.25  # the worst mismatch at which a stretch still counts as a cycle
# Matching end to end is what is expected, unless a free start and end are this much better.
_PREFER_WHOLE = 1.5


class Alignment(NamedTuple):
    """`other` on this clip's skeleton, and its fractional row for each of this clip's frames."""

    other: Motion
    rows: Floats
    mismatch: float = 0.0  # what still differs, as a share of this clip's variance


@lru_cache(maxsize=4)
def align(own: Motion, other: Motion, cost: str = "pose") -> Alignment:
    """Where the clips do not match end to end, this one is matched within the other.

    The other's gait is repeated first, so that it has a step for each of ours.
    """
    other = retarget_clip(other, own)
    whole = _match(own, other, cost, open_ends=False)
    if whole and whole.mismatch <= _SAME_MOTION:
        return whole
    within = _match(own, _with_more_cycles(own, other), cost, open_ends=True)
    if within and (whole is None or whole.mismatch > _PREFER_WHOLE * within.mismatch):
        return within
    return whole or Alignment(other, np.linspace(0, len(other) - 1, len(own)), np.inf)


def _match(own: Motion, other: Motion, cost: str, *, open_ends: bool) -> Alignment | None:
    ours, theirs = frame_features(own, other, cost)
    cells = len(ours) * len(theirs)
    wanted = min(float(np.sqrt(cells / _CELLS_A_FRAME / max(len(ours), len(theirs)))), own.fps / _LEAST_RATE)
    thinning = max(1.0, wanted, float(np.sqrt(cells / _MOST_CELLS)))
    rows, columns = (
        np.linspace(0, len(part) - 1, round(len(part) / thinning)).round().astype(int) for part in (ours, theirs)
    )
    path = warping_path(ours[rows], theirs[columns], open_ends=open_ends)
    if path is None:
        return None
    on_grid = np.interp(np.arange(len(own)), rows[path.first], columns[path.second])
    # The seams of a repeated gait are our own work, and no rhythm to be followed in detail.
    return _refined(own, other, cost, on_grid, _SMOOTHING_SECONDS[int(open_ends)])


def _refined(own: Motion, other: Motion, cost: str, rows: Floats, least_smoothing: float) -> Alignment:
    """The grid's path turns corners, which would show as jolts of speed, and is only good to a row.

    It is also biased, since velocities differ where the pace does. So the other clip is played at
    the pace found so far, and Gauss-Newton steps slide it the rest of the way.
    """
    last = len(other) - 1
    rows = np.clip(gaussian_smooth(rows, max(1.5, least_smoothing * own.fps)), 0, last)
    for _ in range(_REFINEMENTS):
        ours, theirs = frame_features(own, retimed(other, rows), cost)
        mismatch = float(dot(ours - theirs, ours - theirs).mean() / (ours.var(axis=0).sum() + TINY))
        # The less alike the clips are, the less the path's detail means.
        blur = max(1.5, max(least_smoothing, float(np.interp(mismatch, _UNLIKE, _SMOOTHING_SECONDS))) * own.fps)
        slopes = np.gradient(theirs, axis=0)
        pull, firmness = (
            gaussian_smooth(dot(slopes, ours - theirs), blur),
            np.abs(gaussian_smooth(dot(slopes, slopes), blur)),
        )
        shift = np.clip(pull / (firmness + 0.02 * firmness.mean() + TINY), -blur / 2, blur / 2)
        # An end that lies on the other clip's end stays there.
        shift[[0, -1]] *= [rows[0] > 1e-6, rows[-1] < last - 1e-6]
        wanted = rows + gaussian_smooth(shift, blur) * np.gradient(rows)
        wanted = np.clip(gaussian_smooth(wanted, blur) if mismatch > _UNLIKE[0] else wanted, 0, last)
        steps = np.clip(np.diff(wanted), *_PACES)
        rows = wanted[0] + np.concatenate([[0.0], np.cumsum(steps)]) * (wanted[-1] - wanted[0]) / steps.sum()
    return Alignment(other, np.clip(rows, 0, last), mismatch)


def _with_more_cycles(own: Motion, other: Motion) -> Motion:
    cycle = best_cycle(frame_features(other, other, "pose")[0], other.fps)
    if cycle is None or cycle.mismatch > _REPEATABLE:
        return other
    period = cycle.second - cycle.first
    # Enough for a gait twice as slow as ours, entered at any phase.
    repeats = -(-(2 * len(own) + period - len(other)) // period)
    if repeats < 1 or len(own) * (len(other) + repeats * period) > _MOST_CELLS:
        return other
    upright = root_trajectory(own).upright
    take = once = to_relative(other, upright)
    for repeat in range(repeats):
        take = splice(
            take, once, Cut(cycle.second + repeat * period, cycle.first, 0.0), min(period // 2, round(0.2 * other.fps))
        )
    return from_relative(take, other, np.minimum(np.arange(len(take)), len(other) - 1.0), upright)[0]
