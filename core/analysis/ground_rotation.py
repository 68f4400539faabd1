"""How a body in place would turn, read from its planted feet.

`weights` (feet, frames - 1) say how far each step of each foot is believed. Results are (frames - 1,),
in radians a step.
"""

import numpy as np

from ..kinematics.poser import Poser
from ..kinematics.skeleton import Point
from ..math import rotations
from ..math.arrays import Floats, norm, to_plane
from ..math.filters import whittaker_smooth
from ..model.motion import Motion
from .sole_track import SoleTrack

_SOLE_SECONDS, _GROUND_SECONDS = 0.35, 0.1
_ROLLING, _DOUBT = 0.5, 0.02  # radians a second, and the weight of going straight
_SOLE, _STRIDE = 0.05, 0.14  # leg lengths: the levers that a sole's twist has, and a foot's place


def yaw_rate_from_soles(motion: Motion, feet: list[SoleTrack], weights: Floats) -> Floats:
    """From the twist of feet that lie flat."""
    twists, flatness = _twists(motion, feet)
    total = (weights * flatness).sum(axis=0) + _DOUBT
    means = -(weights * flatness * twists).sum(axis=0) / total
    return whittaker_smooth(means, total / total.mean(), _SOLE_SECONDS * motion.fps)


def yaw_rate_from_tracks(motion: Motion, feet: list[SoleTrack], weights: Floats) -> Floats:
    """From the tracks of planted feet: under a turning body, the ground ahead and behind slide opposite ways.

    It is a least-squares fit of a smooth step and turn to each foot's slip, and more weakly to its twist.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    centre = to_plane(motion.track([Point(motion.anatomy.root)])[:, 0]).mean() / motion.anatomy.leg_length
    arms, slips = np.array([to_plane(foot.pivots()) - centre for foot in feet]), np.array([own.slips() for own in feet])
    (twists, flatness), count = _twists(motion, feet), weights.shape[1]
    # (feet, steps, 3 readings, 3 unknowns): slip along X and Y and twist, from the step's X and Y and the turn.
    rates = np.tile(np.eye(3), (*weights.shape, 1, 1))
    rates[..., 0, 2], rates[..., 1, 2] = -arms.imag, arms.real
    readings = -np.dstack([slips[..., :2], twists])

    bends = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (max(count - 2, 1), count))
    stiffness = (_GROUND_SECONDS * motion.fps) ** 4 * np.diag([*[weights.sum(axis=0).mean()] * 2, _STRIDE**2])
    prior = sparse.kron(bends.T @ bends, stiffness) + sparse.diags(np.tile([1e-9, 1e-9, 1e-4], count))
    trust = np.dstack([weights, weights, weights * flatness * _SOLE**2])
    for _ in range(3):
        blocks = np.einsum("fsr,fsri,fsrj->sij", trust, rates, rates)
        normal = sparse.bsr_matrix((blocks, np.arange(count), np.arange(count + 1))) + prior
        found = spsolve(normal.tocsc(), np.einsum("fsr,fsri,fsr->si", trust, rates, readings).ravel()).reshape(-1, 3)
        strays = norm((np.einsum("fsri,si->fsr", rates, found) - readings)[..., :2]) ** 2
        trust[..., :2] = (weights / (1 + strays / (4 * np.median(strays[weights > 0]) + 1e-18)))[..., None]
    return np.asarray(found[:, 2])


def _twists(motion: Motion, feet: list[SoleTrack]) -> tuple[Floats, Floats]:
    """Each foot's turn about Z on each step, and how flat it lies, from 0 to 1."""
    joints = [foot.limb.foot for foot in feet]
    axes = Poser(motion, joints).axes(joints)
    turns = rotations.between_axes(axes[:-1], axes[1:]).swapaxes(0, 1)
    return turns[..., 2], 1 / (1 + (norm(turns[..., :2]) * motion.fps / _ROLLING) ** 2)
