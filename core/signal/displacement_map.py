"""Motion displacement mapping (section 5): a spline through a few keyed offsets, to be added to the motion."""

import numpy as np

from ..math.arrays import Floats


def displacement_map(
    frames: Floats, keys: Floats, values: Floats, tension: float, continuity: float, bias: float
) -> Floats:
    """Steps 2 and 3: the Kochanek-Bartels spline through `values` (keys, ...) at `frames`, level at both ends."""
    shape = (-1, *[1] * (values.ndim - 1))
    intervals = np.diff(keys).reshape(shape)
    chords = np.diff(values, axis=0)
    behind, ahead = (1 + bias) * chords[:-1], (1 - bias) * chords[1:]
    # Tangents are per frame, so that velocity is continuous across unevenly spaced keys.
    scale = (1 - tension) / (intervals[:-1] + intervals[1:])
    padding = [(1, 1)] + [(0, 0)] * (values.ndim - 1)
    incoming = np.pad(scale * ((1 - continuity) * behind + (1 + continuity) * ahead), padding)
    outgoing = np.pad(scale * ((1 + continuity) * behind + (1 - continuity) * ahead), padding)

    span = np.clip(np.searchsorted(keys, frames, side="right") - 1, 0, len(keys) - 2)
    t = np.clip((frames - keys[span]).reshape(shape) / intervals[span], 0, 1)
    tangents = intervals[span] * t * (1 - t) * ((1 - t) * outgoing[span] - t * incoming[span + 1])
    return np.asarray(values[span] + t * t * (3 - 2 * t) * chords[span] + tangents)
