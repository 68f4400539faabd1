"""The spline of motion displacement mapping (section 5), after Kochanek and Bartels."""

import numpy as np

from ..math.arrays import Floats


def kochanek_bartels(
    frames: Floats, keys: Floats, values: Floats, tension: float, continuity: float, bias: float
) -> Floats:
    """The spline through `values` (keys, ...) at `frames`. It is level at its ends and beyond them."""
    shape = (-1, *[1] * (values.ndim - 1))
    gaps = np.diff(keys).reshape(shape)
    rises = np.diff(values, axis=0)
    behind, ahead = (1 + bias) * rises[:-1], (1 - bias) * rises[1:]
    # As slopes a frame, so that speed is continuous across keys that are unevenly spaced.
    scale = (1 - tension) / (gaps[:-1] + gaps[1:])
    ends = [(1, 1)] + [(0, 0)] * (values.ndim - 1)
    arriving = np.pad(scale * ((1 - continuity) * behind + (1 + continuity) * ahead), ends)
    leaving = np.pad(scale * ((1 + continuity) * behind + (1 - continuity) * ahead), ends)

    span = np.clip(np.searchsorted(keys, frames, side="right") - 1, 0, len(keys) - 2)
    t = np.clip((frames - keys[span]).reshape(shape) / gaps[span], 0, 1)
    tangents = gaps[span] * t * (1 - t) * ((1 - t) * leaving[span] - t * arriving[span + 1])
    return np.asarray(values[span] + t * t * (3 - 2 * t) * rises[span] + tangents)
