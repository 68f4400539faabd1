"""Lays a clip along a curve."""

import numpy as np

from ..math.arrays import Floats
from ..model.motion import Motion
from ..model.retiming import retimed
from ..model.scenery import Polyline
from .root_path import RootPath

_MIN_FRAMES = 3
_MIN_TRAVEL = 1e-3  # leg lengths


def travel(path: RootPath) -> Floats:
    """(frames,): the distance covered, in world units. It follows the chords between handles, to leave out sway."""
    chords = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(path.plan[path.handles])))])
    return np.asarray(np.interp(path.distances, path.distances[path.handles], chords) * path.leg)


def cut_to_length(path: RootPath, length: float) -> Motion:
    """The clip, ended where it has covered `length` world units."""
    count = max(_MIN_FRAMES, int(np.searchsorted(travel(path), length)) + 1)
    return retimed(path.motion, np.arange(float(min(count, len(path.motion)))))


def places_on(path: RootPath, curve: Polyline) -> Floats:
    """(handles, 3): the handles spread over the whole curve, at the curve's heights, in world units."""
    progress = travel(path)[path.handles]
    if progress[-1] < _MIN_TRAVEL * path.leg:  # all handles are on one spot, so space them by time
        progress = path.handles.astype(float)
    return curve.at(progress / progress[-1] * curve.length)
