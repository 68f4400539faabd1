"""Lays a clip along a curve."""

import numpy as np

from ..math.arrays import Floats
from ..model.motion import Motion
from ..model.retiming import retimed
from ..model.scenery import Polyline
from .root_path import RootPath

_FEWEST_FRAMES = 3
_NOWHERE = 1e-3  # leg lengths


def travel(course: RootPath) -> Floats:
    """(frames,): how far the clip has come, in world units, from handle to handle and so without its sway."""
    chords = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(course.plan[course.handles])))])
    return np.asarray(np.interp(course.distances, course.distances[course.handles], chords) * course.leg)


def cut_to_length(course: RootPath, length: float) -> Motion:
    """The clip, up to where it has come this far."""
    count = max(_FEWEST_FRAMES, int(np.searchsorted(travel(course), length)) + 1)
    return retimed(course.motion, np.arange(float(min(count, len(course.motion)))))


def places_on(course: RootPath, curve: Polyline) -> Floats:
    """(handles, 3): the handles spread over the whole curve, at the curve's heights, in world units."""
    come = travel(course)[course.handles]
    if come[-1] < _NOWHERE * course.leg:  # it bounces on the spot, or comes back to where it began
        come = course.handles.astype(float)
    return curve.at(come / come[-1] * curve.length)
