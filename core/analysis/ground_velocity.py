"""The travel that a clip in place leaves out. A planted foot goes with the ground, so the body goes the other way."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Complexes, Floats, edge_means, to_plane
from ..math.filters import whittaker_smooth
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from .ground_rotation import yaw_rate_from_soles, yaw_rate_from_tracks
from .sole_track import SoleTrack

_SPEED_SECONDS = 0.08
_STRAIGHT, _STRAIGHT_RUN = np.radians([20, 45])  # the twisting of planted feet can add up to as much on a straight line


def missing_travel(motion: Motion, *, heading: bool) -> PlanarTransform:
    """The move of the body on each frame that best keeps its contacts still. It is nothing on the first."""
    whole = unroll_cycle(motion)
    limbs = sorted({plant.limb for plant in whole.footplants if whole.anatomy.limbs[plant.limb].is_leg})
    feet = [SoleTrack(whole, limb) for limb in limbs]
    weights = np.array([_bearing(foot, len(whole)) for foot in feet])
    if not weights.any():
        return PlanarTransform.identity(len(motion))
    start = whole.row(motion.first_frame)
    own = slice(start, start + len(motion) - 1)

    spins = _spins(whole, feet, weights, own, motion.period is not None) if heading else np.zeros(len(whole) - 1)
    # About the root, since a turn about the world's origin would swamp the steps.
    centre, leg = to_plane(whole.track([Point(whole.anatomy.root)])[:, 0]).mean(), whole.anatomy.leg_length
    arms = np.array([to_plane(foot.pivots()) * leg - centre for foot in feet])
    slips = np.array([to_plane(foot.slips()) * leg for foot in feet]) + 1j * spins * arms
    steps = robust_smooth(np.stack([-slips.real, -slips.imag], axis=-1), weights, _SPEED_SECONDS * motion.fps)

    turns = np.concatenate([[0.0], np.cumsum(spins[own])])
    places: Complexes = np.concatenate([[0], np.cumsum(to_plane(steps[own]) * np.exp(1j * edge_means(turns)))])
    return PlanarTransform(turns, centre + places - np.exp(1j * turns) * centre)


def _bearing(foot: SoleTrack, frames: int) -> Floats:
    """(frames - 1,): how far each step of a foot is to be believed. It creeps as it lands and leaves."""
    weights = np.zeros(frames - 1)
    for plant in foot.plants:
        rows, steps = foot.rows(plant), plant.end - plant.start
        weights[rows.start : rows.stop - 1] = np.sin(np.pi * (np.arange(steps) + 0.5) / max(steps, 1)) ** 2
    return weights


def _spins(motion: Motion, feet: list[SoleTrack], weights: Floats, own: slice, loops: bool) -> Floats:
    """(frames - 1,): the body's turn on each step, of which `own` are the clip's.

    The soles say whether it turns, and the ground how far. Soles understate a turn, since they
    pivot, and hand-keyed feet that swerve can feign one on the ground.
    """
    least = _STRAIGHT if weights.any(axis=0).mean() > 0.9 else _STRAIGHT_RUN
    for find, enough in ((yaw_rate_from_soles, least / 2), (yaw_rate_from_tracks, least)):
        spins = find(motion, feet, weights)
        if loops:
            spins[:] = spins[own].mean()
        if np.ptp(np.cumsum(spins[own])) <= enough:
            return np.zeros(len(spins))
    return spins


def robust_smooth(values: Floats, weights: Floats, frames: float) -> Floats:
    """(steps, n): a smooth curve through each foot's values (feet, steps, n), which passes over those that stray."""
    trust = weights
    for _ in range(4):
        total = trust.sum(axis=0) + 1e-12
        means = np.einsum("fs,fsn->sn", trust, values) / total[:, None]
        known = np.flatnonzero(total > 1e-3 * total.max())
        # In the air the body keeps its speed, where a spline would carry on any trend.
        filled = np.stack([np.interp(np.arange(len(total)), known, own[known]) for own in means.T], axis=1)
        curve = whittaker_smooth(filled, total / total[known].mean() + 1e-3, frames)
        strays = ((values - curve) ** 2).sum(axis=-1)
        trust = weights / (1 + strays / (4 * np.median(strays[weights > 0.1 * weights.max()]) + 1e-18))
    return curve
