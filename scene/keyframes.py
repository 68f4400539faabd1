"""An F-curve's keyframes to and from arrays."""

import numpy as np
from bpy.types import FCurve

from ..core.fcurves.keys import BEZIER, FIELDS, NO_KEYS, Keys

_HANDLES = ("handle_left", "handle_right")


def read_keys(fcurve: FCurve) -> Keys:
    points = fcurve.keyframe_points
    arrays = []
    for name, empty in NO_KEYS.arrays().items():
        array = np.empty((len(points), *empty.shape[1:]), empty.dtype)
        points.foreach_get(name, array.ravel())
        arrays.append(array)
    return Keys(*arrays)


def write_keys(fcurve: FCurve, keys: Keys, held: Keys, *, draft: bool = False) -> None:
    """Replace the keys `held` by `keys`. A draft leaves out handles that have no effect."""
    points = fcurve.keyframe_points
    resized = len(keys) != len(points)
    if len(keys) < len(points):
        points.clear()
    if resized:
        points.add(len(keys) - len(points))
    curved = bool((keys.interpolation == BEZIER).any())
    for name in FIELDS:
        array = getattr(keys, name)
        if (resized or array is not getattr(held, name)) and (curved or not draft or name not in _HANDLES):
            points.foreach_set(name, array.ravel())
