"""Chooses the degrees of freedom that a solve may displace (section 4.1)."""

from collections.abc import Collection, Iterable

import numpy as np

from ..kinematics.degrees_of_freedom import DegreesOfFreedom
from ..kinematics.skeleton import Point, Skeleton
from ..model.anatomy import Anatomy
from ..model.joint_roles import JointRole, joint_roles


def choose_freedoms(
    skeleton: Skeleton, anatomy: Anatomy, points: Iterable[Point], allowed: Collection[int] | None
) -> DegreesOfFreedom:
    """The freedoms that move any of `points`, among the `allowed` joints."""
    moving = set()
    for point in points:
        lineage = skeleton.lineage(point.joint)
        moving.update(lineage if any(point.local) else lineage[:-1])
    roles = joint_roles(skeleton, anatomy)
    moving = {joint for joint in moving if roles[joint] != JointRole.RIGID}
    if allowed is not None:
        moving &= set(allowed)
    joints = sorted(moving)
    hinges = {limb.middle: limb.hinge for limb in anatomy.limbs if limb.hinge}
    axes = [np.array([hinges[joint]]) if joint in hinges else np.eye(3) for joint in joints]
    owners = np.repeat(np.arange(len(joints)), np.array([len(own) for own in axes], int))
    # Without legs there is nothing to carry the body about, as with an arm bolted to a table.
    travels = anatomy.legs and (allowed is None or anatomy.root in allowed)
    return DegreesOfFreedom(
        joints, owners, np.concatenate([np.empty((0, 3)), *axes]), anatomy.root if travels else None
    )
