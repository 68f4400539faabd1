"""Estimates how the ground seems to move under a clip, and from its contacts the travel that a clip leaves out."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import (
    Bools,
    Complexes,
    Floats,
    distance_to_spans,
    edge_means,
    interpolate,
    norm,
    smoothstep,
    to_plane,
)
from ..math.filters import whittaker_smooth
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from .gait import SolePath
from .ground_rotation import yaw_rate
from .sole_track import SoleTrack

_VELOCITY_SMOOTHING_SECONDS = 0.08
_IRLS_ITERATIONS = 4
_REST_FRACTION = 0.25  # of the ground's usual speed
_REST_SECONDS = 0.2
_GROUND_SMOOTHING_SECONDS = 0.2
_LOW = 0.03  # leg lengths above the running minimum, at which a point may be on the ground
_RUNNING_MINIMUM_SECONDS = 0.8  # to either side
_RUNNING_MEDIAN_SECONDS = 0.7  # the whole window


def apparent_ground_velocity(soles: list[SolePath], fps: float, *, in_place: bool) -> Complexes:
    """(frames - 1,), as x + iy in leg lengths a frame: the velocity of the feet that seem to bear weight.

    In place those are the lowest. In a clip that travels, heights are less to be trusted, and they are the slowest.
    """
    feet = [[sole.positions for sole in soles if sole.limb == limb] for limb in {s.limb for s in soles if s.is_leg}]
    heights = [height_above_running_minimum(edge_means(np.array(foot)[..., 2].T), fps) for foot in feet]
    velocities = np.array([np.diff(foot[-1], axis=0) for foot in feet])
    toe_heights = np.array([foot[:, -1] for foot in heights])
    if in_place:
        # Heel and toe are averaged because a toe skims the ground as it swings, while the heel is high.
        mean_heights = np.array([foot.mean(axis=1) for foot in heights])
        weights = (mean_heights <= mean_heights.min(axis=0) + _LOW / 3) * (np.exp(-((toe_heights / _LOW) ** 2)) + 1e-6)
        return to_plane(robust_smooth(velocities[..., :2], weights, _GROUND_SMOOTHING_SECONDS * fps))
    rows = np.flatnonzero((toe_heights < _LOW).any(axis=0))
    slowest = norm(velocities[:, rows]).argmin(axis=0)
    return to_plane(interpolate(np.arange(velocities.shape[1]), rows, running_median(velocities[slowest, rows], fps)))


def height_above_running_minimum(heights: Floats, fps: float) -> Floats:
    from scipy.ndimage import minimum_filter1d

    width = 2 * round(_RUNNING_MINIMUM_SECONDS * fps) + 1
    return np.asarray(heights - minimum_filter1d(heights, width, axis=0, mode="nearest"))


def running_median(velocities: Floats, fps: float) -> Floats:
    """Filters `velocities` (frames, 3) over time. A median ignores a foot's creep as it lands and lifts."""
    from scipy.ndimage import median_filter

    width = 2 * round(_RUNNING_MEDIAN_SECONDS * fps / 2) + 1
    if len(velocities) <= width:
        return np.broadcast_to(np.median(velocities, axis=0), velocities.shape)
    return np.asarray(median_filter(velocities, (width, 1), mode="reflect"))


def missing_travel(motion: Motion, *, heading: bool) -> PlanarTransform:
    """The transform of the body on each frame that best keeps its contacts still. The first is the identity."""
    unrolled = unroll_cycle(motion)
    limbs = sorted({plant.limb for plant in unrolled.footplants if motion.character.limbs[plant.limb].is_leg})
    feet = [SoleTrack(unrolled, limb) for limb in limbs]
    weights = np.array([_stance_weights(foot) for foot in feet])
    if not weights.any():
        return PlanarTransform.identity(len(motion))
    start, loops = unrolled.row(motion.first_frame), motion.period is not None
    clip_edges = slice(start, start + len(motion) - 1)
    yaw_rates = yaw_rate(unrolled, feet, weights, clip_edges, loops=loops) if heading else np.zeros(len(unrolled) - 1)

    # The yaw is about the root, since one about the world's origin would swamp the velocity.
    centre, leg_length = to_plane(unrolled.track([Point(motion.character.root)])[:, 0]).mean(), motion.leg_length
    levers = np.array([to_plane(foot.pivots()) * leg_length - centre for foot in feet])
    slips = np.array([to_plane(foot.slips()) * leg_length for foot in feet]) + 1j * yaw_rates * levers
    smooth = robust_smooth(-np.dstack([slips.real, slips.imag]), weights, _VELOCITY_SMOOTHING_SECONDS * motion.fps)

    # Where a planted foot is at rest the ground goes with that foot, however the others slide.
    resting = _resting(feet, float(np.percentile(norm(smooth), 75)) / leg_length, motion.fps)
    velocities = to_plane(smooth)
    if len(rows := np.flatnonzero(resting.any(axis=0))):
        edges = np.arange(len(velocities))
        moving = smoothstep(distance_to_spans(np.stack([rows, rows], 1), edges) / (_REST_SECONDS * motion.fps))
        at_rest = -((slips - 1j * yaw_rates * levers) * resting).sum(axis=0)[rows] / resting.sum(axis=0)[rows]
        velocities, yaw_rates = moving * velocities + (1 - moving) * np.interp(edges, rows, at_rest), moving * yaw_rates

    yaws = np.concatenate([[0.0], np.cumsum(yaw_rates[clip_edges])])
    world_velocities = velocities[clip_edges] * np.exp(1j * edge_means(yaws))
    positions: Complexes = np.concatenate([[0], np.cumsum(world_velocities)])
    return PlanarTransform(yaws, centre + positions - np.exp(1j * yaws) * centre)


def _resting(feet: list[SoleTrack], usual_speed: float, fps: float) -> Bools:
    """(feet, frames - 1): where a planted foot is far slower than the ground usually is, for a while."""
    from scipy.ndimage import binary_opening

    speeds = np.array([norm(np.diff(foot.positions, axis=0)).max(axis=1) for foot in feet])
    is_slow = (speeds < _REST_FRACTION * usual_speed) & np.array([foot.planted[1:] for foot in feet])
    return np.asarray(binary_opening(is_slow, np.ones((1, max(2, round(_REST_SECONDS * fps))), bool)))


def _stance_weights(foot: SoleTrack) -> Floats:
    """(frames - 1,): a Hann window over each footplant, since a foot creeps as it lands and lifts."""
    weights = np.zeros(len(foot.planted) - 1)
    for plant in foot.plants:
        rows, count = foot.rows(plant), plant.end - plant.start
        weights[rows.start : rows.stop - 1] = np.sin(np.pi * (np.arange(count) + 0.5) / max(count, 1)) ** 2
    return weights


def robust_smooth(values: Floats, weights: Floats, frames: float) -> Floats:
    """(count, n): one smoothing spline through all feet's `values` (feet, count, n), by IRLS with Cauchy weights."""
    irls_weights = weights
    for _ in range(_IRLS_ITERATIONS):
        total = irls_weights.sum(axis=0) + 1e-12
        means = np.einsum("fc,fcn->cn", irls_weights, values) / total[:, None]
        known = np.flatnonzero(total > 1e-3 * total.max())
        # In the air the body keeps its speed, whereas a spline would continue any trend.
        filled = interpolate(np.arange(len(total)), known, means[known])
        curve = whittaker_smooth(filled, total / total[known].mean() + 1e-3, frames)
        errors = ((values - curve) ** 2).sum(axis=-1)
        irls_weights = weights / (1 + errors / (4 * np.median(errors[weights > 0.1 * weights.max()]) + 1e-18))
    return curve
