"""Changes of height (sections 4.1 and 4.2), each as what it adds to every frame."""

import numpy as np

from ..math.arrays import Floats
from .edge_least_squares import SegmentSums, solve_edges
from .root_path import RootPath

_PUSH_SECONDS = 0.4


def shear(course: RootPath, lifts: Floats) -> Floats:
    """(frames,): a rise of `lifts` (handles,) that keeps the tangent at handles, and shears each flight whole."""
    count = len(course.flying)
    if not np.ptp(lifts):
        return np.full(count + 1, lifts[0])
    level = np.isin(np.arange(count), [*course.handles, *(course.handles - 1)]) & ~course.flying
    sums = SegmentSums(course.segment_of_edge, np.ones(count), np.diff(lifts), np.ones(len(lifts) - 1, bool))
    slopes = solve_edges(np.ones(count - 1), np.where(level, 1e6, 1e-12), np.zeros(count), course.tied, sums)
    return np.asarray(lifts[0] + np.concatenate([[0.0], np.cumsum(slopes)]))


def arc(course: RootPath, flight: int) -> Floats:
    """A flight's heights above the straight line from its take-off to its landing."""
    leaves, lands = course.flights[flight]
    heights = course.points[leaves : lands + 1, 2]
    return heights - np.linspace(heights[0], heights[-1], len(heights))


def flight_rise(course: RootPath, heights: Floats) -> Floats:
    """(frames,): each flight's arc scaled by its factor in `heights`.

    A higher jump leaves the ground faster. The body dips before it and after it to make up that
    speed, as far as the nearest handles.
    """
    rise = np.zeros(len(course.points))
    for flight in np.flatnonzero(heights != 1).tolist():
        (leaves, lands), added = course.flights[flight], (heights[flight] - 1) * arc(course, flight)
        rise[leaves : lands + 1] += added
        before, after = course.handles[course.handles <= leaves][-1], course.handles[course.handles >= lands][0]
        for row, handle, slope in ((leaves, before, added[1]), (lands, after, added[-2])):
            away = np.arange(1, min(abs(handle - row), round(_PUSH_SECONDS * course.fps)) + 1)
            rise[row + np.sign(handle - row) * away] -= slope * away * (1 - away / max(len(away), 1)) ** 2
    return rise
