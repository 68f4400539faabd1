"""Timewarping (sections 3.4, 4.2 and 4.3): the duration of each edge, in frames."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Floats, edge_means
from .arap import Deformation
from .edge_least_squares import solve_edges
from .root_path import RootPath
from .tuning import TUNING


class Timing(NamedTuple):
    durations: Floats  # (edges,): they add up to a whole number of frames
    heights: Floats  # (flights,): the factors for the flights' heights that keep gravity at those durations


def froude_law(stride_ratio: Floats) -> Floats:
    """Equation 15: new speed over old, from new stride length over old. Equation 8 misprints the exponent as 10/3."""
    return stride_ratio ** (5 / 3)


def one_third_power_law(old_curvature: Floats, new_curvature: Floats) -> Floats:
    """Equations 14 and 16: new speed over old, from the unsigned curvatures of the overall path."""
    return ((TUNING.curvature_epsilon + old_curvature) / (TUNING.curvature_epsilon + new_curvature)) ** (1 / 3)


def stride_ratios(path: RootPath, deformation: Deformation) -> Floats:
    """Section 3.4: new stride length over old (edges,), as a cubic through each segment's scale at its middle."""
    from scipy.interpolate import PchipInterpolator

    lengths = np.abs(path.edges) * ~path.leaping + TINY
    scales = path.segment_sums(np.abs(deformation.factors) * lengths) / path.segment_sums(lengths)
    scales = np.where(path.standing, 1.0, np.clip(scales, *TUNING.stride_ratios))
    middles = np.concatenate([[-1], edge_means(path.handles.astype(float)), [len(lengths) + 1]])
    return np.asarray(PchipInterpolator(middles, np.pad(scales, 1, "edge"))(np.arange(len(lengths)) + 0.5))


def velocity_timewarp(
    path: RootPath, deformation: Deformation, old_curvature: Floats, new_curvature: Floats, *, fixed_mix: bool
) -> Floats:
    """Equation 17: durations (edges,) from a weighted product of the two laws. The curvatures are (frames,).

    The power law's weight is the paper's 0.5 with `fixed_mix`. Otherwise it rises from 0 to 0.5 with the curvature.
    """
    stride = stride_ratios(path, deformation)
    old, new = np.abs(edge_means(old_curvature)), np.abs(edge_means(new_curvature))
    sharpest = np.maximum(old, new)
    beta = 0.5 if fixed_mix else 0.5 * sharpest**2 / (sharpest**2 + TUNING.turning_curvature**2)
    speed = froude_law(stride) ** (1 - beta) * one_third_power_law(old, new) ** beta
    return np.asarray(stride / speed)


def ballistic_timewarp(path: RootPath, ground_durations: Floats, height_factors: Floats, frames: int | None) -> Timing:
    """Section 4.2: time each flight so that gravity is kept, and ease into `ground_durations` (edges,) around it.

    A flight's duration goes as the square root of its height. A leap keeps the height that it is given, but the hop of
    a run keeps pace with its steps and changes height. Time outside leaps stretches to a whole total, or to `frames`.
    """
    edge_counts = np.array([landing - take_off for take_off, landing in path.flights])
    flight = path.flight_of_edge[path.flying]
    log_durations = np.log(ground_durations)
    log_durations[path.flying] = (np.bincount(flight, log_durations[path.flying]) / edge_counts)[flight]
    log_durations[path.leaping] = 0.0
    log_durations[path.flying] += np.log(height_factors)[flight] / 2
    log_durations = _smooth_transitions(path, log_durations)
    stretchable = _smooth_transitions(path, 1.0 - path.leaping)

    total, log_stretch = frames or max(1, round(np.exp(log_durations).sum())), 0.0
    for _ in range(TUNING.duration_iterations):  # Newton's method
        durations = np.exp(log_durations + log_stretch * stretchable)
        log_stretch += (total - durations.sum()) / max(float(durations @ stretchable), TINY)
        log_stretch = float(np.clip(log_stretch, -TUNING.max_log_stretch, TUNING.max_log_stretch))
    in_flight = np.array([durations[take_off] for take_off, _ in path.flights])
    return Timing(durations * total / durations.sum(), np.round(in_flight**2, 9))


def round_bounces(path: RootPath, durations: Floats) -> Floats:
    """`durations` with each segment rounded to whole frames, since an impact between frames would not be seen."""
    exact = path.segment_sums(durations)
    rounded = np.maximum(np.diff(np.round(np.cumsum(exact)), prepend=0), 1)
    return np.asarray(durations * (rounded / exact)[path.segment_of_edge])


def _smooth_transitions(path: RootPath, values: Floats) -> Floats:
    """Section 4.2's transition keys: `values` (edges,) kept in flight, and smoothed on the ground to meet them."""
    if not path.flights:
        return values
    on_ground = np.where(path.has_leap[path.segment_of_edge], TUNING.transition_weight, 1.0)
    smoothness = np.full(len(values) - 1, TUNING.transition_seconds**2 * path.fps)
    return solve_edges(smoothness, np.where(path.flying, 1e9, on_ground) / path.fps, values, path.same_flight)
