"""Finds a `Character`, step by step: hierarchy, stance, limbs, facing, trunk, volume."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import SculptError
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT
from ..math.arrays import UP, Floats, Vector, as_vector, norm
from ..model.character import Attachment, Character
from ..model.roles import other_side
from .capsules import find_capsules
from .correction import Correction
from .doubts import find_doubts
from .evidence import Evidence
from .facing import find_facing
from .hierarchy import find_copies, find_parents
from .joint_tree import JointTree, rotations_of
from .limb_pairs import find_limb_pairs
from .limbs import build_limb, choose_limbs
from .soles import find_sole
from .stance import StandingPose, find_stance
from .stated_roles import check_trunk, with_stated_fingers, with_stated_limbs
from .trunk import find_trunk


def find_character(evidence: Evidence, correction: Correction | None = None) -> Character:
    """Joints are numbered as in the evidence. The correction's capsule sizes are left to `resized`."""
    correction, skeleton = correction or Correction(), evidence.skeleton
    stated = {role: None if bone is None else skeleton.bone(bone) for role, bone in correction.roles.items()}
    # Hinges need right-handed axes. The sides stay those that are seen in the world.
    is_mirrored = evidence.is_mirrored
    evidence = evidence.mirrored() if is_mirrored else evidence
    tree = JointTree(evidence, _parents(evidence, correction))
    stance = find_stance(tree)
    pairs = find_limb_pairs(stance)
    facing = find_facing(stance, pairs)
    forward = -facing.forward if correction.turn_around else facing.forward

    choices = choose_limbs(stance, pairs, forward)
    if correction.swap_sides != is_mirrored:
        choices = {(other_side(side), pair): choice for (side, pair), choice in choices.items()}
    choices = with_stated_limbs(stance, choices, stated)
    if correction.front_limbs:
        choices |= {key: choice._replace(kind=correction.front_limbs) for key, choice in choices.items() if key[1] == 1}
    is_biped = {pair for (_, pair), choice in choices.items() if choice.kind == "leg"} == {0}
    limbs = [build_limb(stance, key, choice, forward, is_biped=is_biped) for key, choice in choices.items()]
    limbs = [with_stated_fingers(tree, limb, stated) for limb in limbs]
    limbs.sort(key=lambda limb: (tree.parents[limb.joints[0]], limb.joints[0]))
    trunk = find_trunk(stance, limbs, forward, stated)
    check_trunk(tree, trunk, limbs, stated)

    copies = find_copies(tree, limbs)
    character = Character(
        leg_length=_leg_length(stance, limbs) / (float(tree.scales[trunk.root]) or 1.0),
        limbs=tuple(limbs),
        helpers=_helpers(tree, trunk.root, limbs, copies),
        detached=tuple(Attachment(j, parent) for j, parent in enumerate(tree.parents) if parent != skeleton[j].parent),
        copies=copies,
        forward=_in_rest_pose(stance, trunk.root, forward),
        up=_in_rest_pose(stance, trunk.root, UP),
        soles=tuple(find_sole(stance, limb, forward) for limb in limbs if limb.is_leg),
        doubts=() if correction.confirmed else tuple(find_doubts(stance, facing, choices, limbs, correction)),
        **trunk._asdict(),
    )
    capsules, is_skinned = find_capsules(stance, character, forward)
    return replace(character, capsules=capsules, is_skinned=is_skinned)


def _parents(evidence: Evidence, correction: Correction) -> list[int]:
    skeleton = evidence.skeleton
    stated = {skeleton.bone(bone): skeleton.bone(parent) for bone, parent in correction.parents.items()}
    parents = find_parents(evidence, stated)
    for joint, parent in stated.items():
        if parents[joint] != parent or (skeleton[joint].connected and skeleton[joint].parent != parent):
            why = "is connected to its own parent" if parents[joint] == parent else "carries that bone itself"
            raise SculptError(f'"{skeleton[joint].name}" cannot hang from "{skeleton[parent].name}": it {why}.')
    return parents


def _leg_length(stance: StandingPose, limbs: Sequence[Limb]) -> float:
    """In world units. Without legs, a length that is to the rig's size as a person's leg is to theirs."""
    tree, legs = stance.tree, [limb for limb in limbs if limb.is_leg]
    if legs:
        hind = [leg for leg in legs if leg.pair == min(leg.pair for leg in legs)]
        return float(np.mean([tree.path_length(leg.upper, leg.foot) for leg in hind]))
    return max(tree.size / 2.5, *(float(norm(stance.tail(joint) - stance.heads[joint])) for joint in tree.order))


def _in_rest_pose(stance: StandingPose, root: int, direction: Floats) -> Vector:
    """A direction in the stance, as one in armature space that the root has in the rest pose."""
    rest = stance.tree.evidence.skeleton.rest_to_armature[root]
    return as_vector(rest[:3, :3] @ rotations_of(stance.bone_to_world[root]).T @ direction)


def _helpers(tree: JointTree, root: int, limbs: Sequence[Limb], copies: Sequence[Attachment]) -> tuple[int, ...]:
    """The bones with no skin that are outside the body, or are marked as mechanism."""
    body = {*tree.path(OBJECT, root), *(copy.joint for copy in copies), *tree.evidence.skin.weighted}
    body.update(joint for limb in limbs for joint in tree.path(OBJECT, limb.joints[-1]))
    inside = set(tree.subtree(root))
    return tuple(j for j in sorted(tree.order) if j not in body and (j not in inside or tree.evidence.is_mechanism[j]))
