"""Keeps neighbouring handles within a step of each other."""

import numpy as np

from ..math.arrays import Bools, Complexes
from .root_path import RootPath, direction

# A step may be this many times as long, or if it has time enough, longer by this much.
_MOST_GROWTH, _MOST_ADDED, _STEP_SECONDS = 1.55, 0.45, 0.4
_ROUNDS = 2000


def limit_handle_spacing(course: RootPath, places: Complexes, yielding: Bools) -> Complexes:
    """The `places` (handles,), with those that are `yielding` drawn in wherever a step would be too long."""
    if not course.motion.contacts:
        return places
    old, seconds = np.abs(np.diff(course.plan[course.handles])), np.diff(course.handles) / course.fps
    longest = np.maximum(_MOST_GROWTH * old, old + _MOST_ADDED * np.minimum(seconds / _STEP_SECONDS, 1))
    longest[course.has_leap] = np.inf
    shares = yielding[:-1] / np.maximum(yielding[:-1].astype(int) + yielding[1:], 1)
    places = places.copy()
    for _ in range(_ROUNDS):
        if (np.abs(np.diff(places)) <= longest + 1e-4).all():
            break
        # Every other step at a time, so that no handle is moved twice at once.
        for steps in (np.arange(start, len(old), 2) for start in (0, 1)):
            spans = places[steps + 1] - places[steps]
            excess = direction(spans) * np.maximum(np.abs(spans) - longest[steps], 0)
            places[steps] += excess * shares[steps]
            places[steps + 1] -= excess * (1 - shares[steps]) * yielding[steps + 1]
    return places
