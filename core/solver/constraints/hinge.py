"""Knees and elbows that do not bend backwards or fold shut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...anatomy import Limb
from ...arrays import Floats, Ints, cross, dot, unit
from ...kinematics import forward_kinematics
from ...motion import Motion
from ..figure import State
from ..freedoms import Freedoms
from .term import Inequality

# A limb snaps as it locks straight, so an edit stops short of that. Where the source goes past
# either limit, the source is the limit.
_STRAIGHTEST, _MOST_FOLDED = np.radians(8), np.radians(145)
_STIFFNESS = 100.0  # for each second


@dataclass(frozen=True, eq=False, kw_only=True)
class HingeTerm(Inequality):
    """least(t) <= d(t) <= most(t) for some freedoms. The limits are (samples, freedoms)."""

    freedoms: Ints
    least: Floats
    most: Floats

    def error(self, state: State) -> Floats:
        turns = state.displacement[self.samples[:, None], self.freedoms]
        return np.concatenate([turns - self.least, self.most - turns], axis=1)

    def jacobian(self, state: State, samples: Ints) -> Floats:
        picks = np.eye(state.displacement.shape[1])[self.freedoms]
        return np.broadcast_to(np.concatenate([picks, -picks]), (len(samples), 2 * len(picks), picks.shape[1]))


def hinge_room(motion: Motion, freedoms: Freedoms, rows: Ints) -> Floats:
    """(2, rows, freedoms): the least and the most that each freedom may be displaced."""
    least, most = np.full((2, len(rows), len(freedoms)), np.inf) * [[[-1.0]], [[1.0]]]
    limbs = [limb for limb in motion.anatomy.limbs if limb.hinge and limb.middle in freedoms.joints]
    hinges = [freedoms.of([limb.middle])[0] for limb in limbs]
    least[:, hinges], most[:, hinges] = room_for(bend_angles(motion, limbs, rows))
    return np.array([least, most])


def hinge_term(room: Floats, seconds: Floats) -> HingeTerm:
    """`room` comes from `hinge_room`, and `seconds` is the time that each sample stands for."""
    least, most = room
    hinges = np.flatnonzero(np.isfinite(least[0]))
    samples = np.arange(len(seconds))
    return HingeTerm(
        samples=samples, stiffness=_STIFFNESS * seconds, freedoms=hinges, least=least[:, hinges], most=most[:, hinges]
    )


def room_for(bends: Floats) -> tuple[Floats, Floats]:
    """The least and the most that may be added to these angles."""
    return np.minimum(_STRAIGHTEST - bends, 0), np.maximum(_MOST_FOLDED - bends, 0)


def bend_angles(motion: Motion, limbs: Sequence[Limb], rows: Ints | slice = slice(None)) -> Floats:
    """(rows, limbs): radians about each hinge, zero when straight and negative when bent backwards."""
    kept = motion.skeleton.with_ancestors(limb.end for limb in limbs)
    pose = forward_kinematics(motion.skeleton.part(kept), motion.channels.take(rows, kept))
    joints = np.searchsorted(kept, [(limb.upper, limb.middle, limb.end) for limb in limbs]).reshape(-1, 3).T
    upper, middle, end = (pose.heads[:, row] for row in joints)
    spaces, hinges = pose.rotation_axes(joints[1].tolist()), np.array([limb.hinge for limb in limbs]).reshape(-1, 3)
    handedness = np.sign(dot(cross(spaces[..., 0], spaces[..., 1]), spaces[..., 2]))
    axes = unit(np.einsum("flij,lj->fli", spaces, hinges)) * handedness[..., None]
    above, below = cross(axes, middle - upper), cross(axes, end - middle)
    return np.asarray(np.arctan2(dot(axes, cross(above, below)), dot(above, below)))
