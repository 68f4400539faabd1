"""Chooses the degrees of freedom that a solve may displace (section 4.1)."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ..kinematics.degrees_of_freedom import DegreesOfFreedom
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, norm
from ..model.body_axes import trunk_axes
from ..model.joint_roles import JointRole, joint_roles
from ..model.motion import Motion

_LONG_NECK = 0.35  # leg lengths


def choose_dofs(
    motion: Motion, points: Iterable[Point], allowed: Collection[int] | None, bases: Mapping[int, Floats] | None = None
) -> DegreesOfFreedom:
    """The DOFs of the `allowed` joints, or of all, that move any of `points`.

    `bases` gives some ball joints three axes (3, 3) other than those of their rotation spaces.
    """
    character, roles, moving = motion.character, joint_roles(motion.skeleton, motion.character), set[int]()
    for point in points:
        lineage = motion.skeleton.lineage(point.joint)
        moving.update(lineage if any(point.local) else lineage[:-1])
    if allowed is not None:
        moving &= set(allowed)
    joints = sorted(joint for joint in moving if roles[joint] != JointRole.RIGID)
    hinges = {limb.middle: limb.hinge for limb in character.limbs if limb.hinge}
    axes = [np.array([hinges[joint]]) if joint in hinges else (bases or {}).get(joint, np.eye(3)) for joint in joints]
    owners = np.repeat(np.arange(len(joints)), np.array(list(map(len, axes)), int))
    # Without legs there is nothing to carry the body about, as with an arm bolted to a table.
    root = character.root if character.legs and (allowed is None or character.root in allowed) else None
    return DegreesOfFreedom(joints, owners, np.concatenate([np.empty((0, 3)), *axes]), root)


def trunk_bases(motion: Motion, row: int) -> dict[int, Floats]:
    """For the root and the spine: the `trunk_axes` on one row, in each joint's rotation space."""
    roles, rows = joint_roles(motion.skeleton, motion.character), np.array([row])
    joints = [joint for joint, role in enumerate(roles) if role in (JointRole.ROOT, JointRole.TRUNK)]
    spaces = forward_kinematics(motion.skeleton, motion.channels.take(rows)).rotation_axes(joints)[0]
    left, _, right = np.linalg.svd(trunk_axes(motion, rows) @ spaces)  # the nearest rotation, whatever the scale
    return dict(zip(joints, left @ right, strict=True))


def reaching_tips(motion: Motion) -> list[int]:
    """The joints beyond the arms that a reach uses as freely as those: the wrists, and an animal's long neck."""
    character = motion.character
    tips = [limb.end for limb in character.limbs if not limb.is_leg]
    if character.neck and character.head is not None:
        base, head = motion.track([Point(character.neck[0]), Point(character.head)], slice(1))[0]
        tips += character.neck if norm(head - base) > _LONG_NECK * motion.leg_length else ()
    return tips
