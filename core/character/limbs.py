"""Builds each `Limb` from its three main joints: its foot, toe, hinge, fingers and twist bones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Finger, Limb
from ..kinematics.skeleton import OBJECT, Point
from ..math.arrays import UP, Floats, Vector, as_vector, cross, dot, norm, unit
from ..model.roles import FINGERS, SIDES
from .joint_tree import JointTree, rotations_of
from .limb_joints import TripleScorer, margin
from .limb_pairs import LimbPair
from .stance import StandingPose


@dataclass(frozen=True)
class LimbTuning:
    """Lengths are fractions of the limb's length."""

    min_margin: float = 0.25  # of a limb's score over any other choice of joints, below which it is in doubt
    max_ankle_height: float = 0.24  # above the toes; a hock is higher
    min_hock_slope: float = np.radians(55)  # of the bone below a hock; a foot slopes less
    min_toe_length: float = 0.04
    max_toe_length: float = 0.35  # to a foot bone's tail, which an importer may have invented
    min_bend: float = np.radians(8)  # a limb that bends less shows no hinge
    twist_offset: float = 0.1  # of a segment's length, from its axis to a twist bone beside it
    twist_range: tuple[float, float] = (-0.01, 0.95)  # and along it
    min_bone: float = 0.01  # of the body's size; a shorter bone shows no slope
    flat_poses: float = 70.0  # percent; a joint that is low in so many poses is no hock
    max_toe_drop: float = 0.85  # the sine of a foot bone's slope
    points_forward: float = 0.9  # the cosine from forward of an arm whose elbow folds upwards


TUNING = LimbTuning()


class LimbChoice(NamedTuple):
    """A limb's place in the body and its main joints. The `foot` and `toe` are found if they are not given."""

    kind: str
    top: int
    joints: tuple[int, int, int]
    is_sure: bool = True
    foot: int | None = None
    toe: int | None = None  # `OBJECT` for no toe


LimbKey = tuple[str, int]
"""A limb's side and pair."""


def choose_limbs(stance: StandingPose, pairs: Sequence[LimbPair], forward: Floats) -> dict[LimbKey, LimbChoice]:
    """Number the pairs and give them sides. Their joints are chosen again, now that front is known from hind."""
    legs = [pair for pair in pairs if pair.kind == "leg"]
    legs.sort(key=lambda pair: float(np.mean([stance.heads[triple.end] @ forward for triple in pair.triples])))
    others = sorted((pair for pair in pairs if pair.kind != "leg"), key=lambda pair: pair.kind == "wing")
    ordered = [*legs[:1], *legs[1:][-1:], *legs[1:-1], *others]
    positive_is_left = cross(UP, forward) @ stance.lateral > 0
    choices = {}
    for number, pair in enumerate(ordered, 0 if legs else 1):
        # Only a leg that stands under the body has a knee that points forward.
        knees_forward = forward if number == 0 and len(legs) < 3 else None
        for side, top in zip(SIDES if positive_is_left else SIDES[::-1], pair.twins, strict=True):
            if top is not None:
                is_front = pair.kind != "leg" or (number == 1 and len(legs) == 2)
                ranked = TripleScorer(stance, top, knees_forward, is_front=is_front).ranked()
                is_sure = pair.is_sure and margin(stance, ranked) > TUNING.min_margin
                choices[side, number] = LimbChoice(pair.kind, top, ranked[0].joints, is_sure)
    return choices


def build_limb(stance: StandingPose, key: LimbKey, choice: LimbChoice, forward: Floats, *, is_biped: bool) -> Limb:
    tree, (upper, middle, end) = stance.tree, choice.joints
    last = choice.toe or choice.foot or end
    below = _towards_toes(stance, last, forward) if choice.kind == "leg" else tree.main_chain(last)
    joints = (*tree.path(choice.top, last), *below[1:])
    limb = Limb(choice.kind, *key, joints, upper, middle, end, foot=choice.foot or end)
    if limb.is_leg:
        named_ankle = is_biped and tree.names[end].part == "foot"
        limb = limb if choice.foot or named_ankle else replace(limb, foot=_find_foot(stance, limb))
        toe = _find_toe(stance, limb) if choice.toe is None else Point(choice.toe)
        limb = replace(limb, toe=None if choice.toe == OBJECT else toe)
    else:
        limb = replace(limb, fingers=_find_fingers(stance, end))
    hinge = _hinge_from_poses(tree, limb) or _usual_hinge(stance, limb, forward)
    return replace(limb, hinge=hinge, twists=tuple(sorted(_find_twists(stance, limb))))


def _towards_toes(stance: StandingPose, ankle: int, forward: Floats) -> list[int]:
    """The chain from an ankle to the tip that is furthest down and ahead, which passes over a heel bone."""
    tree, tips = stance.tree, [ankle]
    for joint in tips:  # the list grows as it is read
        tips += tree.body_children(joint)
    leaves = [joint for joint in tips if not tree.body_children(joint)]
    tip = max(leaves, key=lambda joint: tree.path_length(ankle, joint) + stance.heads[joint] @ (forward - UP))
    return tree.path(ankle, tip)


def _find_foot(stance: StandingPose, limb: Limb) -> int:
    """The first joint from the limb's end that is no hock: one that is low, or that the limb goes on flat from."""
    tree, below = stance.tree, limb.joints[limb.joints.index(limb.end) :]
    heads, played = stance.heads[list(below)], tree.heads[:, below, 2]
    heights = heads[:, 2] - heads[:, 2].min()
    if len(tree.evidence.poses):  # the rest pose of a file with no skin is one frame, which may be on tiptoe
        heights = np.minimum(
            heights, np.percentile(played - played.min(axis=1, keepdims=True), TUNING.flat_poses, axis=0)
        )
    for index, joint in enumerate(below):
        is_low = heights[index] <= TUNING.max_ankle_height * tree.path_length(limb.upper, joint)
        after = next(
            (head for head in heads[index:] if norm(head - heads[index]) > TUNING.min_bone * tree.size), heads[index]
        )
        if is_low or -unit(after - heads[index])[2] < np.sin(TUNING.min_hock_slope):
            return joint
    return below[-1]


def _find_toe(stance: StandingPose, limb: Limb) -> Point | None:
    """The ball of the foot: the next joint along, or else the foot bone's tail if that is plausible."""
    tree = stance.tree
    leg_length = tree.path_length(limb.upper, limb.foot)
    for joint in limb.joints[limb.joints.index(limb.foot) + 1 :]:
        if tree.path_length(limb.foot, joint) > TUNING.min_toe_length * leg_length:
            return Point(joint)
    # Importers invent the tail of a last bone, often pointing on down through the floor.
    to_tail = (stance.tail(limb.foot) - stance.heads[limb.foot]) / leg_length
    is_plausible = (
        TUNING.min_toe_length < norm(to_tail) < TUNING.max_toe_length and -unit(to_tail)[2] < TUNING.max_toe_drop
    )
    return tree.evidence.skeleton.point(limb.foot, 1.0) if is_plausible else None


def _hinge_from_poses(tree: JointTree, limb: Limb) -> Vector | None:
    """The mean normal of the limb's plane, weighted by how bent it is. None if it is always straight."""
    upper, middle, end = (tree.heads[:, joint] for joint in (limb.upper, limb.middle, limb.end))
    normals = cross(unit(middle - upper), unit(end - middle))
    if norm(normals).max() < np.sin(TUNING.min_bend):
        return None
    spaces = _rotation_spaces(tree, tree.axes, limb.middle)
    axis = (np.einsum("pab,pa->pb", spaces, normals) * norm(normals)[:, None]).sum(axis=0)
    return as_vector(unit(axis)) if axis.any() else None


def _usual_hinge(stance: StandingPose, limb: Limb, forward: Floats) -> Vector | None:
    """A knee folds the shin backwards, and an elbow brings the hand forwards."""
    along = unit(stance.heads[limb.end] - stance.heads[limb.upper])
    fold = -forward if limb.is_leg else forward if abs(along @ forward) < TUNING.points_forward else UP
    space = _rotation_spaces(stance.tree, rotations_of(stance.bone_to_world)[None], limb.middle)[0]
    axis = space.T @ cross(along, fold)
    return as_vector(unit(axis)) if axis.any() else None


def _rotation_spaces(tree: JointTree, axes: Floats, joint: int) -> Floats:
    """(poses, 3, 3): the joint's rest pose under its posed parent, given all joints' `axes` (poses, joints, 3, 3)."""
    skeleton = tree.evidence.skeleton
    parent, rest = tree.parents[joint] if skeleton[joint].inherit_rotation else OBJECT, skeleton.rest_to_armature
    return np.asarray(axes[:, parent] @ rest[parent, :3, :3].T @ rest[joint, :3, :3])


def _find_twists(stance: StandingPose, limb: Limb) -> Iterator[int]:
    """The joints partway along the two long segments, and the flesh beside them that lies on their axes."""
    tree = stance.tree
    for first, last in ((limb.upper, limb.middle), (limb.middle, limb.end)):
        chain, segment = tree.path(first, last), stance.heads[last] - stance.heads[first]
        yield from chain[1:-1]
        for joint in set(tree.subtree(first)) - {*chain, *tree.subtree(last)}:
            offset = (stance.heads[joint] - stance.heads[first]) / norm(segment)
            on_axis = (
                norm(cross(offset, unit(segment))) < TUNING.twist_offset
                and TUNING.twist_range[0] < offset @ unit(segment) < TUNING.twist_range[1]
            )
            if tree.names[joint].is_twist or (
                on_axis and tree.evidence.is_flesh[joint] and not tree.names[joint].is_end
            ):
                yield joint


def _find_fingers(stance: StandingPose, wrist: int) -> tuple[Finger, ...]:
    tree, bases = stance.tree, list(_finger_bases(stance.tree, wrist))
    chains = [tuple(tree.main_chain(base)) for base in bases]
    named = {}
    for chain in chains:
        if name := next((tree.names[joint].part for joint in chain if tree.names[joint].part in FINGERS), None):
            named[name] = chain
    if len(chains) > 1 and "thumb" not in named:
        named["thumb"] = _thumb(stance, wrist, [chain for chain in chains if chain not in named.values()] or chains)
    rest = [chain for chain in chains if chain not in named.values() and (len(chain) > 1 or len(chains) > 2)]
    if "thumb" in named:
        rest.sort(key=lambda chain: norm(stance.heads[chain[len(chain) // 2]] - stance.heads[named["thumb"][-1]]))
    named |= dict(zip((name for name in FINGERS[1:] if name not in named), rest, strict=False))
    return tuple(Finger(name, named[name]) for name in FINGERS if name in named)


def _finger_bases(tree: JointTree, joint: int) -> Iterator[int]:
    """The tops of the chains below a wrist that do not fork again. Palm bones above them are passed over."""
    for child in tree.body_children(joint):
        forks = any(len(tree.body_children(below)) > 1 for below in tree.main_chain(child))
        if forks or tree.names[child].part in ("hand", "wrist"):
            yield from _finger_bases(tree, child)
        elif not (tree.names[child].is_twist or (tree.names[child].is_end and not tree.children[child])):
            yield child


def _thumb(stance: StandingPose, wrist: int, chains: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    """The finger whose tip is least far along the hand."""
    tips = np.array([stance.tail(chain[-1]) if len(chain) == 1 else stance.heads[chain[-1]] for chain in chains])
    return chains[int(np.argmin(dot(tips, unit(tips.mean(axis=0) - stance.heads[wrist]))))]
