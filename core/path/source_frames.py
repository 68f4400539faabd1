"""Names each moment of an edited clip by its frame in the source clip, which no retiming changes."""

import numpy as np

from ..math.arrays import Floats
from ..model.motion import Motion

_MIN_STEP = 0.01  # source frames from one row to the next, so that the rows of a held pose can be told apart


def source_frame(motion: Motion, row: float) -> float:
    """The source clip's frame that a row shows. Both may be fractional, and beyond the clip."""
    return round(_extrapolate(row, np.arange(float(len(motion))), _source_frames(motion)), 3)


def row_showing(motion: Motion, frame: float) -> int:
    """The inverse of `source_frame`, to the nearest row."""
    return round(_extrapolate(frame, _source_frames(motion), np.arange(float(len(motion)))))


def _source_frames(motion: Motion) -> Floats:
    """(frames,), strictly rising. Repeats and joined clips have no frame in the source, so there the count goes on."""
    rows, times = np.arange(float(len(motion))), motion.source_rows
    last = max(int(np.argmax(times >= times[-1] - 1e-6)), 1)
    if last < len(times) - 1:
        times = np.where(rows <= last, times, times[0] + rows * (times[last] - times[0]) / last)
    return np.asarray(motion.first_frame + np.maximum.accumulate(times - _MIN_STEP * rows) + _MIN_STEP * rows)


def _extrapolate(x: float, xs: Floats, ys: Floats) -> float:
    """Linear interpolation, which goes on at the mean slope beyond both ends."""
    return float(np.interp(x, xs, ys) + (x - np.clip(x, xs[0], xs[-1])) * (ys[-1] - ys[0]) / (xs[-1] - xs[0]))
