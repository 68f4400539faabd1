"""Knees and elbows that do not bend backwards or fold shut."""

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
    for limb in motion.anatomy.limbs:
        if limb.hinge and limb.middle in freedoms.joints:
            freedom = freedoms.of([limb.middle])[0]
            bend = bend_angles(motion, limb, rows)
            least[:, freedom], most[:, freedom] = np.minimum(_STRAIGHTEST - bend, 0), np.maximum(_MOST_FOLDED - bend, 0)
    return np.array([least, most])


def hinge_term(room: Floats, seconds: Floats) -> HingeTerm:
    """`room` comes from `hinge_room`, and `seconds` is the time that each sample stands for."""
    least, most = room
    hinges = np.flatnonzero(np.isfinite(least[0]))
    samples = np.arange(len(seconds))
    return HingeTerm(
        samples=samples, stiffness=_STIFFNESS * seconds, freedoms=hinges, least=least[:, hinges], most=most[:, hinges]
    )


def bend_angles(motion: Motion, limb: Limb, rows: Ints) -> Floats:
    """(rows,): radians about the hinge, zero when straight and negative when bent backwards."""
    kept = motion.skeleton.with_ancestors([limb.end])
    pose = forward_kinematics(motion.skeleton.part(kept), motion.channels.take(rows, kept))
    upper, middle, end = (pose.heads[:, kept.index(joint)] for joint in (limb.upper, limb.middle, limb.end))
    space = pose.rotation_axes([kept.index(limb.middle)])[:, 0]
    axis = unit(space @ np.array(limb.hinge)) * np.sign(np.linalg.det(space))[:, None]
    above, below = cross(axis, middle - upper), cross(axis, end - middle)
    return np.asarray(np.arctan2(dot(axis, cross(above, below)), dot(above, below)))
