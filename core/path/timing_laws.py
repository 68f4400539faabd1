"""The timewarp (sections 3.4, 4.2 and 4.3): how many frames each edge is to last."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, edge_means
from .arap import Deformation
from .edge_least_squares import solve_edges
from .root_path import RootPath

# Curvatures, in radians a leg length: equation 14's epsilon, and where a turn begins to count.
_EPSILON, _TURNING = 1.0, 0.15
_STRETCHES = (0.3, 3.0)  # the Froude law was measured within these
_TRANSITION_SECONDS = 0.06
_MOST_HASTE = 1.5  # as a logarithm


class Timing(NamedTuple):
    """`durations` (edges,) add up to whole frames. With arcs scaled by `heights` (flights,), gravity is kept."""

    durations: Floats
    heights: Floats


def walking_durations(course: RootPath, bend: Deformation, old: Floats, new: Floats, *, fixed_mix: bool) -> Floats:
    """(edges,): equation 17, from the `old` and `new` curvatures (frames,) of the overall path."""
    from scipy.interpolate import PchipInterpolator

    lengths = np.abs(np.diff(course.plan)) * ~course.leaping + TINY
    scales = np.clip(course.by_segment(np.abs(bend.factors) * lengths) / course.by_segment(lengths), *_STRETCHES)
    scales[course.standing] = 1.0
    middles = np.concatenate([[-1], edge_means(course.handles.astype(float)), [len(lengths) + 1]])
    stretch = PchipInterpolator(middles, np.pad(scales, 1, "edge"))(np.arange(len(lengths)) + 0.5)

    old, new = np.abs(edge_means(old)), np.abs(edge_means(new))
    sharpest = np.maximum(old, new)
    turning = 0.5 if fixed_mix else 0.5 * sharpest**2 / (sharpest**2 + _TURNING**2)
    speed = stretch ** (5 / 3 * (1 - turning)) * ((_EPSILON + old) / (_EPSILON + new)) ** (turning / 3)
    return np.asarray(stretch / speed)


def with_flights(course: RootPath, walking: Floats, heights: Floats, frames: int | None) -> Timing:
    """Gravity sets the time of each flight, and the ground beside it eases from that to `walking`.

    A leap keeps the height that it is given. The hop of a run keeps pace with its steps, and its
    height gives way. The ground takes up what is needed to last whole frames, or exactly `frames`.
    """
    counts = np.array([lands - leaves for leaves, lands in course.flights])
    flight = course.flight_of_edge[course.flying]
    toward = np.log(walking)
    toward[course.flying] = (np.bincount(flight, toward[course.flying]) / counts)[flight]
    toward[course.leaping] = 0.0
    toward[course.flying] += np.log(heights)[flight] / 2
    logs, haste = _eased(course, toward), _eased(course, 1.0 - course.leaping)

    total, shift = frames or max(1, round(np.exp(logs).sum())), 0.0
    for _ in range(8):
        durations = np.exp(logs + shift * haste)
        shift += (total - durations.sum()) / max(float(durations @ haste), TINY)
        shift = float(np.clip(shift, -_MOST_HASTE, _MOST_HASTE))
    in_air = np.array([durations[leaves] for leaves, _ in course.flights])
    return Timing(durations * total / durations.sum(), np.round(in_air**2, 9))


def with_whole_bounces(course: RootPath, durations: Floats) -> Floats:
    """A ball is only seen to touch the ground if it does so on a frame."""
    lasting = course.by_segment(durations)
    ends = np.round(np.cumsum(lasting))
    return np.asarray(durations * (np.maximum(np.diff(ends, prepend=0), 1) / lasting)[course.segment_of_edge])


def _eased(course: RootPath, toward: Floats) -> Floats:
    """The values as they are in flight, and without a jump on the way there."""
    if not course.flights:
        return toward
    pull = np.where(course.flying, 1e9, np.where(course.has_leap[course.segment_of_edge], 0.1, 1.0)) / course.fps
    return solve_edges(np.full(len(toward) - 1, _TRANSITION_SECONDS**2 * course.fps), pull, toward, course.tied)
