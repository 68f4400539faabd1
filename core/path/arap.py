"""As-rigid-as-possible deformation of the path as seen from above (sections 3.2 and 4.2).

The unknowns are not the new points but the factor that turns and scales each edge. The paper's
energy is the same in these terms, and an edge of no length is then no special case.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Bools, Complexes, Floats, Ints, smoothstep
from ..math.filters import gaussian_smooth
from .edge_least_squares import SegmentSums, solve_edges
from .root_path import RootPath, direction

_SLOW = 0.4  # leg lengths a second
_STIFFEST = 200.0
_NOWHERE = 0.2  # a segment that stays this near its start is not scaled: that would magnify its wobble
_SEAM_SECONDS, _HEADING_SECONDS = 0.08, 0.04
_SCALE_STEPS = 6


class Deformation(NamedTuple):
    plan: Complexes  # (frames,): the new path
    factors: Complexes  # (edges,)
    heading: Floats  # (frames,): the radians by which the path has turned


def place_free_handles(course: RootPath, places: Complexes, held: Bools) -> Complexes:
    """The `places` (handles,), with the handles that are not `held` where the others take them."""
    if held.all():
        return places
    rows = course.handles[held]
    factors = _two_stages(course, rows, places[held], _going_nowhere(course, rows), _stiffness(course, closed=False))[1]
    free = _summed(places[0], factors * np.diff(course.plan))
    return free[course.handles] + np.interp(
        course.distances[course.handles], course.distances[rows], places[held] - free[rows]
    )


def deform(course: RootPath, places: Complexes, *, closed: bool = False) -> Deformation:
    """The path through `places` (handles,). A `closed` one ends in the direction in which it starts."""
    edges, handles, stiffness = np.diff(course.plan), course.handles, _stiffness(course, closed=closed)
    loose = _going_nowhere(course, handles) | course.standing
    scale_free, factors = _two_stages(course, handles, places, loose, stiffness)
    factors = _without_seams(course, places, loose, scale_free, factors)
    steps = factors * edges
    if loose.any():
        steps = steps + _drift(course, np.diff(places) - course.by_segment(steps), loose)
    turns = np.unwrap(np.angle(factors))
    heading = np.interp(np.arange(len(course.plan)), np.arange(len(edges)) + 0.5, turns)
    return Deformation(_summed(places[0], steps), factors, gaussian_smooth(heading, _HEADING_SECONDS * course.fps))


def _two_stages(
    course: RootPath, rows: Ints, places: Complexes, loose: Bools, stiffness: Floats
) -> tuple[Complexes, Complexes]:
    """The factors of the scale-free path and of the scale-adjusted one, through `places` at `rows`."""
    edges, spans = np.diff(course.plan), np.diff(places)
    segments = np.repeat(np.arange(len(spans)), np.diff(rows))
    # A closed path could be any size. A faint pull settles that, and changes nothing else.
    pull = np.full(len(edges), 0.01 * (np.pi * course.fps / len(edges)) ** 2 / course.fps)
    toward = np.full(len(edges), _best_fit(course, course.plan[rows], places))
    scale_free = solve_edges(stiffness, pull, toward, course.tied, SegmentSums(segments, edges, spans, ~loose))

    turns, lengths = direction(scale_free), np.abs(edges)
    length = np.maximum(np.add.reduceat(lengths, rows[:-1]), TINY)
    # Equation 5 has a closed form: each edge takes a share of the gap in proportion to its length.
    shares = lengths / length[segments]
    fixed, scaled = shares * spans[segments], turns * edges
    scaled -= shares * np.add.reduceat(scaled, rows[:-1])[segments]
    start = np.add.reduceat(np.abs(scale_free) * lengths, rows[:-1]) / length
    steps = fixed + _scale_factors(fixed, scaled, length, start, rows)[segments] * scaled
    adjusted = np.divide(steps, edges, out=scale_free.copy(), where=lengths > TINY)
    return scale_free, np.where(loose[segments], scale_free, adjusted)


def _stiffness(course: RootPath, *, closed: bool) -> Floats:
    """Equation 3's weights, with its inverse lengths, for the difference of two neighbouring factors.

    They fall to nothing as the body stops, where it would spin on its planted feet. So below a
    walking pace they rise again.
    """
    edges = np.diff(course.plan) * course.fps
    before, after = (edges, np.roll(edges, -1)) if closed else (edges[:-1], edges[1:])
    speeds = 8 * np.abs(before * after) ** 2 / np.maximum(np.abs(before + after) ** 3, TINY)
    return np.asarray(np.minimum(speeds + _SLOW**2 / np.maximum(speeds, TINY), _STIFFEST) * course.fps)


def _scale_factors(fixed: Complexes, scaled: Complexes, length: Floats, start: Floats, rows: Ints) -> Floats:
    """Section 3.2.1: for each segment, the s for which the edges `fixed + s * scaled` are `s * length` long."""
    scales = start
    for _ in range(_SCALE_STEPS):
        steps = fixed + np.repeat(scales, np.diff(rows)) * scaled
        excess = np.add.reduceat(np.abs(steps), rows[:-1]) - scales * length
        slope = np.add.reduceat((direction(steps).conj() * scaled).real, rows[:-1]) - length
        # Newton's method, held back where the length hardly depends on s, as in a closed loop.
        scales = np.clip(scales - excess * slope / (slope**2 + 1e-4 * length**2), start / 3, start * 3)
    return scales


def _without_seams(
    course: RootPath, places: Complexes, loose: Bools, scale_free: Complexes, factors: Complexes
) -> Complexes:
    """Each segment has its own scale, so the speed would jump at a handle. This eases it across.

    Around a leap and while standing the feet cannot follow a stretch, so there it goes into the air.
    """
    edges, segments = np.diff(course.plan), course.segment_of_edge
    toward = np.where((course.has_leap | course.standing)[segments], direction(scale_free), factors) - scale_free
    pull = np.where(course.leaping & ~loose[segments], 1e-3, 1.0) / course.fps
    sums = SegmentSums(segments, edges, np.diff(places) - course.by_segment(scale_free * edges), ~loose)
    stiffness = np.full(len(edges) - 1, _SEAM_SECONDS**2 * course.fps)
    return np.asarray(scale_free + solve_edges(stiffness, pull, toward, course.tied, sums))


def _drift(course: RootPath, gaps: Complexes, loose: Bools) -> Complexes:
    """(edges,): steps that close the `gaps` of the loose segments, in the air where there is a choice."""
    segments = course.segment_of_edge
    pull = np.where(loose[segments], np.where(course.leaping, 1e-3, 1.0), 1e3) / course.fps
    stiffness = np.full(len(segments) - 1, _SEAM_SECONDS**2 * course.fps)
    sums = SegmentSums(segments, np.ones(len(segments)), gaps, np.ones(len(gaps), bool))
    return solve_edges(stiffness, pull, np.zeros(len(segments), complex), course.tied, sums)


def _going_nowhere(course: RootPath, rows: Ints) -> Bools:
    reaches = [np.abs(course.plan[first : last + 1] - course.plan[first]).max() for first, last in pairwise(rows)]
    return np.array(reaches) < _NOWHERE


def _best_fit(course: RootPath, old: Complexes, new: Complexes) -> complex:
    """The one factor that best takes the handles to their places, if they are far enough apart to tell."""
    old, new = old - old.mean(), new - new.mean()
    trust = smoothstep(np.abs(old).max() / (0.05 * course.distances[-1]) - 1)
    return complex(1 + trust * (np.vdot(old, new) / (np.vdot(old, old) + TINY) - 1))


def _summed(start: complex, steps: Complexes) -> Complexes:
    return np.asarray(start + np.concatenate([[0], np.cumsum(steps)]))
