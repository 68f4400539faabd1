"""Lays a clip along a curve."""

import numpy as np

from ..math.arrays import Floats
from ..model.motion import Motion
from ..model.retiming import resample_motion
from ..model.scenery import Polyline
from .root_path import RootPath

_MIN_FRAMES = 3
_MIN_TRAVEL = 1e-3  # leg lengths


def distance_travelled(path: RootPath) -> Floats:
    """(frames,): the distance covered, in world units. It follows the chords between handles, to leave out sway."""
    chords = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(path.xy[path.handles])))])
    return np.asarray(np.interp(path.arc_lengths, path.arc_lengths[path.handles], chords) * path.leg_length)


def cut_to_length(path: RootPath, length: float) -> Motion:
    """The clip, ended where it has covered `length` world units."""
    count = max(_MIN_FRAMES, int(np.searchsorted(distance_travelled(path), length)) + 1)
    return resample_motion(path.motion, np.arange(float(min(count, len(path.motion)))))


def handles_on_curve(path: RootPath, curve: Polyline) -> Floats:
    """(handles, 3): the handles spread over the whole curve, at the curve's heights, in world units."""
    progress = distance_travelled(path)[path.handles]
    if progress[-1] < _MIN_TRAVEL * path.leg_length:  # all handles are on one spot, so space them by time
        progress = path.handles.astype(float)
    return curve.at(progress / progress[-1] * curve.length)
