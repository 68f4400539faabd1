"""Estimates the yaw rate that an in-place clip leaves out, from its planted feet.

An edge is the interval from one frame to the next. `weights` (feet, edges) are the confidence that a foot is
planted. Yaw rates are (edges,), in radians a frame.
"""

from dataclasses import dataclass

import numpy as np

from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import Floats, norm, to_plane
from ..math.filters import whittaker_smooth
from ..model.motion import Motion
from .sole_track import SoleTrack


@dataclass(frozen=True)
class YawRateTuning:
    min_walk_turn: float = np.radians(20)  # a smaller total counts as straight, since planted feet twist anyway
    min_run_turn: float = np.radians(45)  # likewise, in a clip with flights
    sole_smoothing_seconds: float = 0.35
    track_smoothing_seconds: float = 0.1
    rolling_speed: float = 0.5  # radians a second; the twist of a foot that rolls this fast has half weight
    straight_weight: float = 0.02  # of the prior that the body goes straight
    twist_lever: float = 0.05  # leg lengths; weighs a sole's twist against its slip
    yaw_lever: float = 0.14  # leg lengths; weighs the smoothness of the yaw rate against that of the velocity
    irls_iterations: int = 3


TUNING = YawRateTuning()


def yaw_rate(motion: Motion, feet: list[SoleTrack], weights: Floats, clip_edges: slice, *, loops: bool) -> Floats:
    """The body's yaw rate, or zero if it hardly turns over `clip_edges`. A loop's rate is constant.

    Both estimates must show a turn, and the one from the feet's tracks gives its size. Soles pivot and understate it,
    and the tracks of hand-keyed feet that swerve can show a turn where there is none.
    """
    min_turn = TUNING.min_walk_turn if weights.any(axis=0).mean() > 0.9 else TUNING.min_run_turn
    for estimate, threshold in ((yaw_rate_from_soles, min_turn / 2), (yaw_rate_from_tracks, min_turn)):
        rates = estimate(motion, feet, weights)
        if loops:
            rates[:] = rates[clip_edges].mean()
        if np.ptp(np.cumsum(rates[clip_edges])) <= threshold:
            return np.zeros(len(rates))
    return rates


def yaw_rate_from_soles(motion: Motion, feet: list[SoleTrack], weights: Floats) -> Floats:
    """Minus the twist of the feet that lie flat, as a smoothed weighted mean."""
    twists, flatness = _sole_twists(motion, feet)
    total = (weights * flatness).sum(axis=0) + TUNING.straight_weight
    means = -(weights * flatness * twists).sum(axis=0) / total
    return whittaker_smooth(means, total / total.mean(), TUNING.sole_smoothing_seconds * motion.fps)


def yaw_rate_from_tracks(motion: Motion, feet: list[SoleTrack], weights: Floats) -> Floats:
    """Fits a smooth velocity and yaw rate to each foot's slip, and weakly to its twist, by IRLS with Cauchy weights.

    A turn shows in the slips because, under a turning body, the ground ahead and behind slide opposite ways.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    centre = to_plane(motion.track([Point(motion.character.root)])[:, 0]).mean() / motion.leg_length
    levers = np.array([to_plane(foot.pivots()) - centre for foot in feet])
    twists, flatness = _sole_twists(motion, feet)
    observed = -np.dstack([np.array([foot.slips()[:, :2] for foot in feet]), twists])
    # (feet, edges, 3, 3): the derivative of (slip X, slip Y, twist) by (velocity X, velocity Y, yaw rate).
    jacobian = np.tile(np.eye(3), (*weights.shape, 1, 1))
    jacobian[..., 0, 2], jacobian[..., 1, 2] = -levers.imag, levers.real

    count, mean_weight = weights.shape[1], weights.sum(axis=0).mean()
    second_diff = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (max(count - 2, 1), count))
    stiffness = (TUNING.track_smoothing_seconds * motion.fps) ** 4 * np.diag([*[mean_weight] * 2, TUNING.yaw_lever**2])
    prior = sparse.kron(second_diff.T @ second_diff, stiffness) + sparse.diags(np.tile([1e-9, 1e-9, 1e-4], count))
    irls_weights = np.dstack([weights, weights, weights * flatness * TUNING.twist_lever**2])
    for _ in range(TUNING.irls_iterations):
        blocks = np.einsum("fer,feri,ferj->eij", irls_weights, jacobian, jacobian)
        normal_matrix = sparse.bsr_matrix((blocks, np.arange(count), np.arange(count + 1))) + prior
        right_side = np.einsum("fer,feri,fer->ei", irls_weights, jacobian, observed)
        solution = spsolve(normal_matrix.tocsc(), right_side.ravel()).reshape(-1, 3)
        errors = norm((np.einsum("feri,ei->fer", jacobian, solution) - observed)[..., :2]) ** 2
        irls_weights[..., :2] = (weights / (1 + errors / (4 * np.median(errors[weights > 0]) + 1e-18)))[..., None]
    return np.asarray(solution[:, 2])


def _sole_twists(motion: Motion, feet: list[SoleTrack]) -> tuple[Floats, Floats]:
    """(feet, edges) each: a foot's rotation about Z, and a flatness that falls from 1 to 0 as it rolls faster."""
    joints = [foot.limb.foot for foot in feet]
    axes = Poser(motion, joints).axes(joints)
    velocities = rotations.between_axes(axes[:-1], axes[1:]).swapaxes(0, 1)
    return velocities[..., 2], 1 / (1 + (norm(velocities[..., :2]) * motion.fps / TUNING.rolling_speed) ** 2)
