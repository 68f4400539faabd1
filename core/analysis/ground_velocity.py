"""Estimates the travel that an in-place clip leaves out: the reverse of how its planted feet slide."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Complexes, Floats, edge_means, interpolate, to_plane
from ..math.filters import whittaker_smooth
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from .ground_rotation import yaw_rate
from .sole_track import SoleTrack

_VELOCITY_SMOOTHING_SECONDS = 0.08
_IRLS_ITERATIONS = 4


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
    velocities = robust_smooth(-np.dstack([slips.real, slips.imag]), weights, _VELOCITY_SMOOTHING_SECONDS * motion.fps)

    yaws = np.concatenate([[0.0], np.cumsum(yaw_rates[clip_edges])])
    world_velocities = to_plane(velocities[clip_edges]) * np.exp(1j * edge_means(yaws))
    positions: Complexes = np.concatenate([[0], np.cumsum(world_velocities)])
    return PlanarTransform(yaws, centre + positions - np.exp(1j * yaws) * centre)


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
