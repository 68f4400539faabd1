"""The names of a body's roles, such as "left foot", by which recipes and corrections refer to bones."""

from typing import NamedTuple

from ..kinematics.limb import Limb

SIDES = ("left", "right")
LIMB_KINDS = ("arm", "leg", "wing")
TRUNK_ROLES = ("root bone", "hips", "spine", "chest", "neck", "head", "tail")
FINGERS = ("thumb", "index", "middle", "ring", "little")
_MAX_PAIRS = 100
_LEG_WORDS = {"upper": "thigh", "middle": "knee", "foot": "foot", "toe": "toe"}
_ARM_WORDS = {"upper": "shoulder", "middle": "elbow", "foot": "hand"}


class LimbRole(NamedTuple):
    side: str
    pair: int
    slot: str  # "upper", "middle", "foot" or "toe", as in `Limb`
    is_leg: bool  # whether the role has a leg's words


def _role_name(role: LimbRole) -> str:
    word = (_LEG_WORDS if role.is_leg else _ARM_WORDS)[role.slot]
    return f"{role.side} {word}" + (f" {role.pair}" if role.pair > 1 else "")


LIMB_ROLES = {
    _role_name(role := LimbRole(side, pair, slot, is_leg)): role
    for pair in range(_MAX_PAIRS)
    for is_leg in {0: [True], 1: [False]}.get(pair, [True, False])
    for slot in (_LEG_WORDS if is_leg else _ARM_WORDS)
    for side in SIDES
}
"""Forelegs have the arms' roles. Further pairs are numbered from 2, as in "left foot 2"."""
FINGER_ROLES = {f"{side} {finger}": (side, finger) for finger in FINGERS for side in SIDES}
ROLES = (*TRUNK_ROLES, *(name for name, role in LIMB_ROLES.items() if role.pair < 2), *FINGER_ROLES)
"""The roles of a body with up to four limbs."""


def is_role(name: str) -> bool:
    return name in TRUNK_ROLES or name in LIMB_ROLES or name in FINGER_ROLES


def limb_role(limb: Limb, slot: str) -> str | None:
    """The role of one of a limb's joints. The toe of an arm or a foreleg has none."""
    is_leg = limb.is_leg and limb.pair != 1
    return _role_name(LimbRole(limb.side, limb.pair, slot, is_leg)) if is_leg or slot in _ARM_WORDS else None


def other_side(name: str) -> str:
    """A side, a role or a capsule's name, with left and right exchanged."""
    side, space, rest = name.partition(" ")
    return SIDES[1 - SIDES.index(side)] + space + rest if side in SIDES else name
