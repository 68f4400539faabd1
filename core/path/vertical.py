"""Vertical motion (section 4.1) and the heights of flights (section 4.2), as offsets to the root's height."""

import numpy as np

from ..math.arrays import Floats
from .edge_least_squares import SegmentSums, solve_edges
from .root_path import RootPath
from .tuning import TUNING


def shear(path: RootPath, lifts: Floats) -> Floats:
    """Equation 10: a smooth offset (frames,) through `lifts` (handles,), level at handles and linear in flight."""
    count = len(path.edges)
    if not np.ptp(lifts):
        return np.full(count + 1, lifts[0])
    level = np.isin(np.arange(count), [*path.handles, *(path.handles - 1)]) & ~path.flying
    sums = SegmentSums(path.segment_of_edge, np.ones(count), np.diff(lifts), np.ones(len(lifts) - 1, bool))
    rises = solve_edges(np.ones(count - 1), np.where(level, 1e6, 1e-12), np.zeros(count), path.same_flight, sums)
    return np.asarray(lifts[0] + np.concatenate([[0.0], np.cumsum(rises)]))


def flight_arc(path: RootPath, flight: int) -> Floats:
    """A flight's heights above the straight line from its take-off to its landing."""
    take_off, landing = path.flights[flight]
    heights = path.points[take_off : landing + 1, 2]
    return heights - np.linspace(heights[0], heights[-1], len(heights))


def flight_rise(path: RootPath, height_factors: Floats) -> Floats:
    """Section 4.2's vertical handle: the offset (frames,) that scales each flight's arc by its factor.

    A higher jump leaves and lands faster. To match that speed the body dips on both sides, up to the nearest handles.
    """
    rise = np.zeros(len(path.points))
    for flight in np.flatnonzero(height_factors != 1).tolist():
        (take_off, landing), added = path.flights[flight], (height_factors[flight] - 1) * flight_arc(path, flight)
        rise[take_off : landing + 1] += added
        before, after = path.handles[path.handles <= take_off][-1], path.handles[path.handles >= landing][0]
        for row, handle, speed in ((take_off, before, added[1]), (landing, after, added[-2])):
            frames = np.arange(1, min(abs(handle - row), round(TUNING.push_off_seconds * path.fps)) + 1)
            rise[row + np.sign(handle - row) * frames] -= speed * frames * (1 - frames / max(len(frames), 1)) ** 2
    return rise
