"""An F-curve's keyframes to and from arrays."""

from typing import Any

import numpy as np
from bpy.types import FCurve

from ...core.io.fcurves.keys import BEZIER, FIELDS, LINEAR, NO_KEYS, Keys
from ...core.math.arrays import Floats

_HANDLES = ("handle_left", "handle_right")


def read_keys(fcurve: FCurve) -> Keys:
    points = fcurve.keyframe_points
    arrays = []
    for name, empty in NO_KEYS.arrays().items():
        array = np.empty((len(points), *empty.shape[1:]), empty.dtype)
        points.foreach_get(name, array.ravel())
        arrays.append(array)
    return Keys(*arrays)


def write_keys(fcurve: FCurve, keys: Keys, current: Keys, *, draft: bool = False) -> None:
    """Replace the F-curve's `current` keys by `keys`. A draft skips handles that have no effect."""
    points = fcurve.keyframe_points
    resized = _resize(points, len(keys))
    has_bezier = bool((keys.interpolation == BEZIER).any())
    for name in FIELDS:
        array = getattr(keys, name)
        if (resized or array is not getattr(current, name)) and (has_bezier or not draft or name not in _HANDLES):
            points.foreach_set(name, array.ravel())


def write_linear_keys(fcurve: FCurve, points: Floats, *, already_linear: bool) -> None:
    """Replace the F-curve's keys by linearly interpolated `points` (keys, 2)."""
    keys = fcurve.keyframe_points
    if _resize(keys, len(points)) or not already_linear:
        keys.foreach_set("interpolation", np.full(len(points), LINEAR, np.uint8))
    keys.foreach_set("co", points.ravel())


def _resize(points: Any, count: int) -> bool:
    """Returns whether the number of keyframes changed."""
    if count == len(points):
        return False
    if count < len(points):
        points.clear()
    points.add(count - len(points))
    return True
