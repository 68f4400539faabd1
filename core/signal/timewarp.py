"""Dynamic timewarping of whole clips (section 3.2): the moment of another clip that matches each frame of this one."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, dot
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from ..model.retiming import resample_motion
from ..model.root_trajectory import root_trajectory
from ..retarget.retargeting import retarget_clip
from .blend import from_relative, to_relative
from .dtw import warping_path
from .features import frame_features
from .splicing import Cut, best_cycle, splice
from .tuning import TUNING


class Alignment(NamedTuple):
    other: Motion  # on this clip's skeleton
    rows: Floats  # (frames,): the fractional row of `other` for each frame of this clip
    mismatch: float = 0.0  # the mean squared feature distance that remains, over this clip's variance


@lru_cache(maxsize=4)
def align(motion: Motion, other: Motion, cost: str = "pose") -> Alignment:
    """Align two clips end to end, or if that fits badly, match `motion` within repeats of the other's cycle."""
    other = retarget_clip(other, motion)
    end_to_end = _match(motion, other, cost, open_ends=False)
    if end_to_end and end_to_end.mismatch <= TUNING.same_motion_mismatch:
        return end_to_end
    within = _match(motion, _repeat_cycle(motion, other), cost, open_ends=True)
    if within and (end_to_end is None or end_to_end.mismatch > TUNING.end_to_end_preference * within.mismatch):
        return within
    return end_to_end or Alignment(other, np.linspace(0, len(other) - 1, len(motion)), np.inf)


def _match(motion: Motion, other: Motion, cost: str, *, open_ends: bool) -> Alignment | None:
    """DTW on a grid of bounded size, then refinement."""
    first, second = frame_features(motion, other, cost)
    cells = len(first) * len(second)
    linear_stride = math.sqrt(cells / TUNING.cells_per_frame / max(len(first), len(second)))
    stride = max(1.0, min(linear_stride, motion.fps / TUNING.min_fps), math.sqrt(cells / TUNING.max_cells))
    rows = np.linspace(0, len(first) - 1, round(len(first) / stride)).round().astype(int)
    columns = np.linspace(0, len(second) - 1, round(len(second) / stride)).round().astype(int)
    path = warping_path(first[rows], second[columns], open_ends=open_ends)
    if path is None:
        return None
    warp = np.interp(np.arange(len(motion)), rows[path.first], columns[path.second])
    # A repeated cycle gets the most smoothing: its seams are artefacts, not rhythm to be followed.
    return _refine(motion, other, cost, warp, TUNING.smoothing_seconds[int(open_ends)])


def _refine(motion: Motion, other: Motion, cost: str, rows: Floats, min_smoothing_seconds: float) -> Alignment:
    """Smooth a DTW path and refine it to a fraction of a frame, by damped Gauss-Newton steps.

    The path's corners would show as jolts of speed. It is also biased, because velocity features differ wherever the
    pace does. So each step recomputes the other clip's features at the pace found so far.
    """
    last, min_smoothing = len(other) - 1, max(TUNING.min_smoothing_frames, min_smoothing_seconds * motion.fps)
    rows = np.clip(gaussian_smooth(rows, min_smoothing), 0, last)
    for _ in range(TUNING.iterations):
        features, warped = frame_features(motion, resample_motion(other, rows), cost)
        residual, jacobian = features - warped, np.gradient(warped, axis=0)
        mismatch = float(dot(residual, residual).mean() / (features.var(axis=0).sum() + TINY))
        # The less alike the clips are, the less the path's detail means.
        seconds = float(np.interp(mismatch, TUNING.smoothing_mismatches, TUNING.smoothing_seconds))
        sigma = max(min_smoothing, seconds * motion.fps)
        descent = gaussian_smooth(dot(jacobian, residual), sigma)
        hessian = np.abs(gaussian_smooth(dot(jacobian, jacobian), sigma))
        step = np.clip(descent / (hessian + TUNING.damping * hessian.mean() + TINY), -sigma / 2, sigma / 2)
        step[[0, -1]] *= [rows[0] > 1e-6, rows[-1] < last - 1e-6]  # an end on the other clip's end stays there
        rows = rows + gaussian_smooth(step, sigma) * np.gradient(rows)
        rows = np.clip(gaussian_smooth(rows, sigma) if mismatch > TUNING.smoothing_mismatches[0] else rows, 0, last)
        paces = np.clip(np.diff(rows), *TUNING.pace_range)
        rows = rows[0] + np.concatenate([[0.0], np.cumsum(paces)]) * (rows[-1] - rows[0]) / paces.sum()
    return Alignment(other, np.clip(rows, 0, last), mismatch)


def _repeat_cycle(motion: Motion, other: Motion) -> Motion:
    """`other` with its cycle, if it has one, repeated until it has at least as many footsteps as `motion`."""
    cycle = best_cycle(frame_features(other, other, "pose")[0], other.fps)
    if cycle is None or cycle.mismatch > TUNING.max_cycle_mismatch:
        return other
    period = cycle.second - cycle.first
    # Enough for a gait twice as slow as this clip's, entered at any phase.
    repeats = math.ceil((2 * len(motion) + period - len(other)) / period)
    if repeats < 1 or len(motion) * (len(other) + repeats * period) > TUNING.max_cells:
        return other
    upright = root_trajectory(motion).upright
    radius = min(period // 2, round(TUNING.cycle_transition_seconds * other.fps))
    repeated = once = to_relative(other, upright)
    for repeat in range(repeats):
        repeated = splice(repeated, once, Cut(cycle.second + repeat * period, cycle.first, 0.0), radius)
    return from_relative(repeated, other, np.minimum(np.arange(len(repeated)), len(other) - 1.0), upright)[0]
