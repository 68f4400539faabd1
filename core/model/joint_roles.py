"""Classifies joints by body part, which sets how freely a solve may rotate each one."""

from enum import Enum, auto

from ..kinematics.skeleton import Skeleton
from .character import Character


class JointRole(Enum):
    RIGID = auto()  # a real body has no joint here: above the root, inside the pelvis, halfway along a thigh
    ROOT = auto()
    TRUNK = auto()  # between the root and a limb
    COLLAR = auto()
    ARM = auto()
    LEG = auto()
    TIP = auto()  # neck, wrist, fingers, toes, tail


def joint_roles(skeleton: Skeleton, character: Character) -> list[JointRole]:
    # A rig that is not a body, such as a robot arm, bends freely everywhere.
    roles = [JointRole.TIP if character.legs else JointRole.ARM] * len(skeleton)
    for limb in character.limbs:
        for joint in skeleton.lineage(skeleton[limb.joints[0]].parent):
            roles[joint] = JointRole.TRUNK
        upper, end, foot = (limb.joints.index(joint) for joint in (limb.upper, limb.end, limb.foot))
        for index, joint in enumerate(limb.joints[: foot + limb.is_leg]):
            if joint in (limb.upper, limb.middle) or index >= end:
                roles[joint] = JointRole.LEG if limb.is_leg else JointRole.ARM
            else:
                roles[joint] = JointRole.COLLAR if index < upper and not limb.is_leg else JointRole.RIGID
    for joint in skeleton.lineage(character.root)[:-1]:
        roles[joint] = JointRole.RIGID
    if character.legs:
        roles[character.root] = JointRole.ROOT
    return roles
