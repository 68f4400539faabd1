"""Applies the bones that the user has given to roles, and refuses those that cannot be what they are said to be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import SculptError, join_names
from ..kinematics.limb import Finger, Limb
from ..kinematics.skeleton import OBJECT
from ..model.roles import FINGER_ROLES, FINGERS, LIMB_ROLES, limb_role
from .joint_tree import JointTree
from .limb_joints import TripleScorer
from .limbs import LimbChoice, LimbKey
from .stance import TUNING as STANCE
from .stance import StandingPose
from .trunk import TrunkJoints

_SLOTS = ("upper", "middle", "foot", "toe")


def with_stated_limbs(
    stance: StandingPose, found: Mapping[LimbKey, LimbChoice], stated: Mapping[str, int | None]
) -> dict[LimbKey, LimbChoice]:
    """The limbs, each with the user's joints. A limb that is picked for another's role changes places with it."""
    by_limb: dict[LimbKey, dict[str, str]] = {}  # the stated roles, by slot
    for role in (role for role in stated if role in LIMB_ROLES):
        by_limb.setdefault(LIMB_ROLES[role][:2], {})[LIMB_ROLES[role].slot] = role
    tree, limbs = stance.tree, dict(found)
    for key, roles in by_limb.items():
        pins = {slot: stated[roles[slot]] for slot in _SLOTS if slot in roles}
        old = limbs.pop(key, None)
        is_cleared = any(joint is None for slot, joint in pins.items() if slot != "toe")
        deepest = next((joint for joint in reversed(pins.values()) if joint), old.joints[0] if old else None)
        if is_cleared or deepest is None:
            continue
        kind = old.kind if old else "leg" if LIMB_ROLES[next(iter(roles.values()))].is_leg else "arm"
        others = (other for other, limb in limbs.items() if tree.is_within(deepest, limb.top))
        if (taken := next(others, None)) is not None:
            if taken in by_limb and list(by_limb).index(taken) < list(by_limb).index(key):
                both = join_names([*by_limb[taken].values(), *roles.values()])
                raise SculptError(f"One limb cannot have all these roles: {both}. Clear some of them.")
            old, displaced = limbs.pop(taken), old
            limbs |= {taken: displaced._replace(kind=old.kind)} if displaced else {}
        start = old if old and tree.is_within(deepest, old.top) else None
        if (choice := _fit_pins(stance, kind, start, deepest, pins)) is None:
            given = " and ".join(
                f'"{tree.evidence.skeleton[stated[r] or OBJECT].name}" as the {r}' for r in roles.values() if stated[r]
            )
            raise SculptError(f"No limb has {given}. A limb needs three joints, each below the last in one chain.")
        limbs[key] = choice
    return limbs


def _fit_pins(
    stance: StandingPose, kind: str, old: LimbChoice | None, deepest: int, pins: Mapping[str, int | None]
) -> LimbChoice | None:
    """The best limb that has the `pins`, and as many as it can of the joints of `old`."""
    tree, (upper, middle, foot, toe) = stance.tree, map(pins.get, _SLOTS)
    first = next((joint for joint in pins.values() if joint), deepest)
    top = old.top if old and tree.is_within(first, old.top) else _branch_top(stance, first)
    if not tree.is_within(deepest, top):
        return None

    def fits(joints: tuple[int, int, int]) -> bool:
        # An animal's foot may be below the end of its two long segments.
        on_foot = foot is None or foot == joints[2] or (kind == "leg" and tree.is_within(foot, joints[2]))
        above_toe = toe is None or (foot or joints[2]) in tree.ancestors(toe)
        return upper in (None, joints[0]) and middle in (None, joints[1]) and on_foot and above_toe

    ends = [*tree.path(top, deepest), *tree.subtree(deepest)[1:]]
    ranked = TripleScorer(stance, top, is_front=kind != "leg").ranked(ends, any_size=True)
    if not (options := [triple.joints for triple in ranked if fits(triple.joints)]):
        return None
    best = max(options, key=lambda joints: sum(a == b for a, b in zip(joints, old.joints, strict=True)) if old else 0)
    return LimbChoice(kind, top, best, foot=foot, toe=OBJECT if "toe" in pins and toe is None else toe)


def _branch_top(stance: StandingPose, joint: int) -> int:
    """The top of the joint's mirrored branch, or else its highest ancestor that carries nothing else of any size."""
    tree = stance.tree
    for top in (top for twins in stance.twins for top in twins.tops if tree.is_within(joint, top)):
        return top
    for parent in tree.ancestors(joint):
        siblings = [child for child in tree.body_children(parent) if child != joint]
        if parent == OBJECT or tree.reach[siblings].max(initial=0.0) > STANCE.min_branch * tree.size:
            break
        joint = parent
    return joint


def with_stated_fingers(tree: JointTree, limb: Limb, stated: Mapping[str, int | None]) -> Limb:
    fingers = dict(limb.fingers)
    for role, (side, name) in FINGER_ROLES.items():
        if role in stated and (side, 1) == (limb.side, limb.pair):
            fingers.pop(name, None)
            if (base := stated[role]) is not None:
                _require_below(tree, base, role, limb.end, limb_role(limb, "foot") or "hand")
                fingers = {other: joints for other, joints in fingers.items() if not tree.are_related(joints[0], base)}
                fingers[name] = tuple(tree.main_chain(base))
    return replace(limb, fingers=tuple(Finger(name, fingers[name]) for name in FINGERS if name in fingers))


def check_trunk(tree: JointTree, trunk: TrunkJoints, limbs: Sequence[Limb], stated: Mapping[str, int | None]) -> None:
    """Raise if a joint that the user gave to the trunk is not where its role has to be in the hierarchy."""
    skeleton = tree.evidence.skeleton
    for role in ("spine", "chest", "neck", "head", "tail"):
        if joint := stated.get(role):
            _require_below(tree, joint, role, trunk.root, "hips")
            if limb := next((limb for limb in limbs if tree.is_within(joint, limb.joints[0])), None):
                raise SculptError(f'"{skeleton[joint].name}" is in the {limb.side} {limb.kind}, so it is no {role}.')
    if stated.get("hips"):
        if trunk.head is not None:
            _require_below(tree, trunk.head, "head", trunk.root, "hips")
        for limb in limbs:
            _require_below(tree, limb.joints[0], f"{limb.side} {limb.kind}", trunk.root, "hips")
    if root_bone := stated.get("root bone"):
        _require_below(tree, trunk.root, "hips", root_bone, "root bone")
    for role in ("hips", "root bone"):
        if (joint := stated.get(role)) and skeleton[joint].connected:
            problem = f'"{skeleton[joint].name}" is connected to its parent, so it cannot move the body as the {role}.'
            raise SculptError(f"{problem} Choose a bone above it, or turn off Connected.")


def _require_below(tree: JointTree, joint: int, role: str, above: int, above_role: str) -> None:
    if above not in tree.ancestors(joint):
        names = tree.evidence.skeleton[joint].name, tree.evidence.skeleton[above].name
        problem = f'The {role} ("{names[0]}") must be below the {above_role} ("{names[1]}") in the hierarchy.'
        raise SculptError(f"{problem} Choose another bone for one of them.")
