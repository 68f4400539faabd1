"""Knees and elbows that do not bend backwards or fold shut."""

from dataclasses import dataclass

import numpy as np

from ...kinematics.degrees_of_freedom import DegreesOfFreedom
from ...kinematics.jacobian import DisplacedPose
from ...math.arrays import Floats, Ints
from ...model.hinge_limits import bend_angles, bend_margins
from ...model.motion import Motion
from .term import Inequality

_STIFFNESS = 100.0  # for each second


@dataclass(frozen=True, eq=False, kw_only=True)
class HingeTerm(Inequality):
    """least(t) <= d(t) <= most(t) for some freedoms. The limits are (samples, freedoms)."""

    freedoms: Ints
    least: Floats
    most: Floats

    def error(self, state: DisplacedPose) -> Floats:
        turns = state.displacement[self.samples[:, None], self.freedoms]
        return np.concatenate([turns - self.least, self.most - turns], axis=1)

    def jacobian(self, state: DisplacedPose, samples: Ints) -> Floats:
        picks = np.eye(state.displacement.shape[1])[self.freedoms]
        return np.broadcast_to(np.concatenate([picks, -picks]), (len(samples), 2 * len(picks), picks.shape[1]))


def hinge_room(motion: Motion, freedoms: DegreesOfFreedom, rows: Ints) -> Floats:
    """(2, rows, freedoms): the least and the most that each freedom may be displaced."""
    least, most = np.full((2, len(rows), len(freedoms)), np.inf) * [[[-1.0]], [[1.0]]]
    limbs = [limb for limb in motion.anatomy.limbs if limb.hinge and limb.middle in freedoms.joints]
    hinges = [freedoms.of([limb.middle])[0] for limb in limbs]
    least[:, hinges], most[:, hinges] = bend_margins(bend_angles(motion, limbs, rows))
    return np.array([least, most])


def hinge_term(room: Floats, seconds: Floats) -> HingeTerm:
    """`room` comes from `hinge_room`, and `seconds` is the time that each sample stands for."""
    least, most = room
    hinges = np.flatnonzero(np.isfinite(least[0]))
    samples = np.arange(len(seconds))
    return HingeTerm(
        samples=samples, stiffness=_STIFFNESS * seconds, freedoms=hinges, least=least[:, hinges], most=most[:, hinges]
    )
