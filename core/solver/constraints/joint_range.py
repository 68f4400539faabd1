"""Joints that stay near their source rotation however hard the body is pulled."""

from collections.abc import Sequence

import numpy as np

from ...kinematics.degrees_of_freedom import DegreesOfFreedom
from ...kinematics.jacobian import DisplacedPose
from ...math.arrays import TINY, Floats, Ints
from ...model.joint_roles import JointRole, joint_roles
from ...model.motion import Motion
from ..free_joints import reaching_tips
from ..goals import Goal
from .joint_limit import JointLimitGoal
from .orientation import OrientationGoal
from .term import Inequality

_STIFFNESS = 100.0  # per second
_REACHING_TIP = 1.8  # times the range of other tips, so that a hand can lie flat and a horse graze
_HIP_FLEXION = 2.0  # the pelvis tips forwards this many times as far as in any other direction


class RangeTerm(Inequality):
    """|d(t)| <= limit for each joint. `members` (joints, dofs) weighs the squares of each joint's DOFs."""

    members: Floats
    limits: Floats

    def error(self, pose: DisplacedPose) -> Floats:
        return self.limits - self._angles(pose.displacement[self.samples])

    def jacobian(self, pose: DisplacedPose, samples: Ints) -> Floats:
        displacement = pose.displacement[samples]
        return -self.members * displacement[:, None] / np.maximum(self._angles(displacement), TINY)[..., None]

    def _angles(self, displacement: Floats) -> Floats:
        return np.sqrt(displacement**2 @ self.members.T)


def range_term(
    motion: Motion, dofs: DegreesOfFreedom, goals: Sequence[Goal], seconds: Floats, *, reaches: bool
) -> RangeTerm:
    """`seconds` is the time that each sample stands for. `reaches` is as for `dof_costs`."""
    roles, ranges = joint_roles(motion.skeleton, motion.character), motion.character.joint_ranges
    divisors = [roles.count(JointRole.TRUNK) if roles[joint] == JointRole.TRUNK else 1 for joint in dofs.joints]
    limits = np.radians([getattr(ranges, roles[joint].name.lower()) for joint in dofs.joints]) / divisors
    oriented = [goal.points[0].joint for goal in goals if isinstance(goal, OrientationGoal | JointLimitGoal)]
    limits = np.where(np.isin(dofs.joints, oriented), np.maximum(limits, np.radians(ranges.oriented)), limits)
    members = np.zeros((len(dofs.joints), len(dofs)))
    members[dofs.owners, np.arange(dofs.rotation_count)] = 1.0
    if reaches:
        members[np.isin(dofs.joints, reaching_tips(motion))] *= _REACHING_TIP**-2
        members[:, dofs.rotations_of([motion.character.root])[:1]] *= _HIP_FLEXION**-2
    return RangeTerm(samples=np.arange(len(seconds)), stiffness=_STIFFNESS * seconds, members=members, limits=limits)
