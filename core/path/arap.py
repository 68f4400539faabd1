"""As-rigid-as-possible (ARAP) deformation of the horizontal path (sections 3.2 and 4.2).

The unknowns are one complex factor for each edge, which rotates and scales it, where the paper solves for the points.
The energy is the same, and an edge of zero length needs no special case. The edges of a flight share one factor,
which is section 4.2's similarity constraint. `targets` are the new positions of the handles at `rows`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Bools, Complexes, Floats, Ints, smoothstep
from ..math.filters import gaussian_smooth
from .edge_least_squares import SegmentSums, solve_edges
from .root_path import RootPath, direction, edge_segments
from .tuning import TUNING


class Deformation(NamedTuple):
    xy: Complexes  # (frames,): the deformed path
    factors: Complexes  # (edges,): each edge's rotation and scale
    heading: Floats  # (frames,): the change of heading, in radians


def deform(path: RootPath, targets: Complexes, *, closed: bool = False) -> Deformation:
    """Deform the path so that its handles lie on `targets`. A `closed` path ends in the direction it starts in."""
    unscaled = _stationary_segments(path, path.handles) | path.standing | path.shuffling
    scale_free, factors = _two_stages(path, path.handles, targets, unscaled, _bending_weights(path, closed=closed))
    factors = _smooth_scales(path, targets, unscaled, scale_free, factors)
    edges = factors * path.edges
    if unscaled.any():
        edges = edges + _gap_offsets(path, np.diff(targets) - path.segment_sums(edges), unscaled)
    angles = np.interp(np.arange(len(path.xy)), np.arange(len(edges)) + 0.5, np.unwrap(np.angle(factors)))
    heading = gaussian_smooth(angles, TUNING.heading_smoothing_seconds * path.fps)
    return Deformation(_integrate(targets[0], edges), factors, heading)


def place_free_handles(path: RootPath, targets: Complexes, fixed: Bools) -> Complexes:
    """`targets` (handles,), with each handle that is not `fixed` placed by a deformation through those that are."""
    if fixed.all():
        return targets
    rows, weights = path.handles[fixed], _bending_weights(path, closed=False)
    _, factors = _two_stages(path, rows, targets[fixed], _stationary_segments(path, rows), weights)
    # A path that wanders to and fro would be magnified out of all proportion to the move. It is sheared instead.
    growth = np.add.reduceat((np.abs(factors) - 1) * np.abs(path.edges), rows[:-1])
    moves = np.abs(np.diff(targets[fixed] - path.xy[rows])) + TINY
    shear = smoothstep(np.abs(growth) / moves / TUNING.max_growth - 1)[edge_segments(rows)]
    xy = _integrate(targets[0], (factors + shear * (1 - factors)) * path.edges)
    steps = np.cumsum(np.insert(path.segment_sums(np.abs(path.edges)) * ~path.standing + TINY, 0, 0))
    gaps = np.interp(steps, steps[fixed], targets[fixed] - xy[rows])
    return xy[path.handles] + gaps


def scale_free_deformation(
    path: RootPath, rows: Ints, targets: Complexes, unscaled: Bools, bending_weights: Floats
) -> Complexes:
    """The first stage, equations 1 to 3: the factors (edges,) that differ least between neighbouring edges.

    Every segment spans its two targets, except those that are `unscaled` (segments,).
    """
    count = len(path.edges)
    # A closed path could be any size. A faint regulariser settles that, and changes nothing else.
    weights = np.full(count, TUNING.similarity_weight * (np.pi * path.fps / count) ** 2 / path.fps)
    prior = np.full(count, _fit_similarity(path, path.xy[rows], targets))
    spans = SegmentSums(edge_segments(rows), path.edges, np.diff(targets), ~unscaled)
    return solve_edges(bending_weights, weights, prior, path.same_flight, spans)


def scale_adjustment(path: RootPath, rows: Ints, targets: Complexes, scale_free: Complexes) -> Complexes:
    """The second stage, equations 4 and 5: factors (edges,) with the `scale_free` rotations and one scale a segment."""
    segments, lengths = edge_segments(rows), np.abs(path.edges)
    arc_lengths = np.maximum(np.add.reduceat(lengths, rows[:-1]), TINY)
    # Equation 5 has a closed form: each edge takes up the gap to the next handle in proportion to its length.
    fractions = lengths / arc_lengths[segments]
    zero_scale = fractions * np.diff(targets)[segments]
    rotated = direction(scale_free) * path.edges
    per_scale = rotated - fractions * np.add.reduceat(rotated, rows[:-1])[segments]
    initial = np.add.reduceat(np.abs(scale_free) * lengths, rows[:-1]) / arc_lengths
    scales = automatic_scale_factors(zero_scale, per_scale, arc_lengths, initial, rows)
    edges = zero_scale + scales[segments] * per_scale
    return np.asarray(np.divide(edges, path.edges, out=scale_free.copy(), where=lengths > TINY))


def automatic_scale_factors(
    zero_scale: Complexes, per_scale: Complexes, arc_lengths: Floats, initial: Floats, rows: Ints
) -> Floats:
    """Section 3.2.1: each segment's s for which the edges `zero_scale + s * per_scale` are s times its arc length."""
    scales, bounds = initial, (initial / TUNING.max_scale_change, initial * TUNING.max_scale_change)
    for _ in range(TUNING.scale_iterations):
        edges = zero_scale + np.repeat(scales, np.diff(rows)) * per_scale
        residual = np.add.reduceat(np.abs(edges), rows[:-1]) - scales * arc_lengths
        derivative = np.add.reduceat((direction(edges).conj() * per_scale).real, rows[:-1]) - arc_lengths
        # Newton's method, damped because in a closed loop the residual hardly depends on s.
        scales = np.clip(scales - residual * derivative / (derivative**2 + 1e-4 * arc_lengths**2), *bounds)
    return scales


def _two_stages(
    path: RootPath, rows: Ints, targets: Complexes, unscaled: Bools, bending_weights: Floats
) -> tuple[Complexes, Complexes]:
    """The scale-free and the scale-adjusted factors. `unscaled` segments skip the second stage."""
    scale_free = scale_free_deformation(path, rows, targets, unscaled, bending_weights)
    adjusted = scale_adjustment(path, rows, targets, scale_free)
    return scale_free, np.where(unscaled[edge_segments(rows)], scale_free, adjusted)


def _bending_weights(path: RootPath, *, closed: bool) -> Floats:
    """Equation 3's inverse-length weights, restated for the difference between neighbouring factors.

    In that form they roughly equal the speed, so a standing body could spin freely. An added 1/speed term stops that.
    """
    velocities = path.edges * path.fps
    before, after = (velocities, np.roll(velocities, -1)) if closed else (velocities[:-1], velocities[1:])
    speeds = 8 * np.abs(before * after) ** 2 / np.maximum(np.abs(before + after) ** 3, TINY)
    weights = speeds + TUNING.slow_speed**2 / np.maximum(speeds, TINY)
    return np.asarray(np.minimum(weights, TUNING.max_bending_weight) * path.fps)


def _smooth_scales(
    path: RootPath, targets: Complexes, unscaled: Bools, scale_free: Complexes, adjusted: Complexes
) -> Complexes:
    """A third stage, not in the paper: smooth the scale across each handle, where the speed would otherwise jump.

    In a segment that stands or leaps the feet cannot follow a stretch, so the scale tends to 1, except in mid-leap.
    """
    segments = path.segment_of_edge
    prior = np.where((path.has_leap | path.standing)[segments], direction(scale_free), adjusted) - scale_free
    weights = np.where(path.leaping & ~unscaled[segments], TUNING.leap_weight, 1.0) / path.fps
    gaps = SegmentSums(segments, path.edges, np.diff(targets) - path.segment_sums(scale_free * path.edges), ~unscaled)
    smoothness = np.full(len(segments) - 1, TUNING.scale_smoothing_seconds**2 * path.fps)
    return np.asarray(scale_free + solve_edges(smoothness, weights, prior, path.same_flight, gaps))


def _gap_offsets(path: RootPath, gaps: Complexes, unscaled: Bools) -> Complexes:
    """(edges,): smooth offsets that close the `gaps` left by `unscaled` segments, during a leap if there is one."""
    segments = path.segment_of_edge
    weights = np.where(unscaled[segments], np.where(path.leaping, TUNING.leap_weight, 1.0), 1e3) / path.fps
    smoothness = np.full(len(segments) - 1, TUNING.scale_smoothing_seconds**2 * path.fps)
    sums = SegmentSums(segments, np.ones(len(segments)), gaps, np.ones(len(gaps), bool))
    return solve_edges(smoothness, weights, np.zeros(len(segments), complex), path.same_flight, sums)


def _stationary_segments(path: RootPath, rows: Ints) -> Bools:
    """(segments,): whether the root stays close to the segment's start."""
    extents = [np.abs(path.xy[first : last + 1] - path.xy[first]).max() for first, last in pairwise(rows)]
    return np.array(extents) < TUNING.min_segment_extent


def _fit_similarity(path: RootPath, old: Complexes, new: Complexes) -> complex:
    """The least-squares rotation and scale from `old` to `new` points. It fades to 1 as the old points coincide."""
    old, new = old - old.mean(), new - new.mean()
    confidence = smoothstep(np.abs(old).max() / (TUNING.min_handle_spread * path.arc_lengths[-1]) - 1)
    return complex(1 + confidence * (np.vdot(old, new) / (np.vdot(old, old) + TINY) - 1))


def _integrate(start: complex, edges: Complexes) -> Complexes:
    return np.asarray(start + np.concatenate([[0], np.cumsum(edges)]))
