"""Knees and elbows that do not bend backwards or fold shut."""

import numpy as np

from ...kinematics.degrees_of_freedom import DegreesOfFreedom
from ...kinematics.jacobian import DisplacedPose
from ...math.arrays import Floats, Ints
from ...model.hinge_limits import bend_angles, bend_margins
from ...model.motion import Motion
from .term import Inequality

_STIFFNESS = 100.0  # per second


class HingeTerm(Inequality):
    """lower(t) <= d(t) <= upper(t) for some DOFs. The bounds are (samples, dofs)."""

    dofs: Ints
    lower: Floats
    upper: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        angles = pose.displacement[self.samples[:, None], self.dofs]
        return np.concatenate([angles - self.lower, self.upper - angles], axis=1)

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        selection = np.eye(pose.displacement.shape[1])[self.dofs]
        rows = np.concatenate([selection, -selection])
        return np.broadcast_to(rows, (len(samples), *rows.shape))


def hinge_bounds(motion: Motion, dofs: DegreesOfFreedom, rows: Ints) -> Floats:
    """(2, rows, dofs): the lowest and highest displacement of each DOF, infinite for all but hinges."""
    lower, upper = np.full((2, len(rows), len(dofs)), np.inf) * [[[-1.0]], [[1.0]]]
    limbs = [limb for limb in motion.character.limbs if limb.hinge and limb.middle in dofs.joints]
    hinges = [dofs.rotations_of([limb.middle])[0] for limb in limbs]
    lower[:, hinges], upper[:, hinges] = bend_margins(bend_angles(motion, limbs, rows), motion.character.joint_ranges)
    return np.array([lower, upper])


def hinge_term(bounds: Floats, seconds: Floats) -> HingeTerm:
    """`bounds` comes from `hinge_bounds`, and `seconds` is the time that each sample stands for."""
    lower, upper = bounds
    hinges = np.flatnonzero(np.isfinite(lower[0]))
    samples = np.arange(len(seconds))
    return HingeTerm(
        samples=samples, stiffness=_STIFFNESS * seconds, dofs=hinges, lower=lower[:, hinges], upper=upper[:, hinges]
    )
