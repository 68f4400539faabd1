"""Finds the root, the spine, the neck, the head and the tails, given the limbs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT
from ..math.arrays import UP, Floats, norm, unit
from .stance import StandingPose


@dataclass(frozen=True)
class TrunkTuning:
    """Lengths are in leg lengths. From `skin` on, these score a joint as the head where no name says so."""

    pelvis_radius: float = 0.4  # a joint this near the hips is part of the pelvis
    min_travel: float = 0.01  # a joint that moves further from its parent carries the body's travel
    min_root_height: float = 0.05  # a lower ancestor is a root bone on the ground
    min_tail: float = 0.2  # how far behind the hips a nameless chain must reach
    min_rotation: float = 0.02  # radians; a joint that turns less is never animated
    skin: float = 1.5  # for having the most skin
    face: float = 0.6  # for being where the chain first forks, into eyes, ears or a jaw
    last_rotating: float = 1.0
    far_from_tip: float = 4.0  # against the way on to the tip, beyond `head_size`; both are of the body's size
    head_size: float = 0.13
    long_bone: float = 0.5  # for being the longest bone
    last_of_spine: float = 2.0
    after_neck: float = 0.5  # for being the second joint above the chest, on an upright neck


TUNING = TrunkTuning()


class TrunkJoints(NamedTuple):
    root: int
    root_bone: int | None
    spine: tuple[int, ...]
    chest: int | None
    neck: tuple[int, ...]
    head: int | None
    tails: tuple[tuple[int, ...], ...]


def find_trunk(
    stance: StandingPose, limbs: Sequence[Limb], forward: Floats, stated: Mapping[str, int | None]
) -> TrunkJoints:
    """`stated` gives the user's joints for any roles of the trunk. None means that the body has no such part."""
    tree = stance.tree
    forks = {limb.pair: tree.parents[limb.joints[0]] for limb in limbs}
    hind = [limb for limb in limbs if limb.pair == 0]
    leg_length = tree.path_length(hind[0].upper, hind[0].foot) if hind else tree.size / 2.5
    sided = {joint for twins in stance.twins for top in twins.tops for joint in tree.subtree(top)}
    sided.update(joint for limb in limbs for joint in tree.subtree(limb.joints[0]))
    above_limbs = {joint for limb in limbs for joint in tree.ancestors(limb.joints[0])}
    ends = [joint for joint in tree.order[1:] if joint not in sided and joint not in above_limbs]

    head = stated.get("head", _find_head(stance, ends, forks, forward))
    root = stated.get("hips") or (_find_root(stance, limbs, head, leg_length) if hind else _travelling_bone(stance))
    if head is not None and not stated.get("hips") and not tree.is_within(head, root):
        root = tree.common_ancestor([head, root]) or root
    chest = forks.get(1, tree.common_ancestor([root, head]) if head else None)
    while chest and tree.names[chest].part == "neck" and chest != root:  # some rigs hang the arms from the neck
        chest = tree.parents[chest]
    above_head = tree.path(OBJECT, head)[:-1] if head else []
    if 1 not in forks:
        neck_base = stated.get("neck") or next((j for j in above_head if tree.names[j].part == "neck"), head)
        chest = tree.parents[neck_base] if neck_base else None
    chest = stated.get("chest", chest)

    spine = [joint for top in (chest, forks.get(0)) if top for joint in _below(stance, root, top)]
    neck = [joint for joint in above_head if tree.is_within(joint, chest or root) and joint != (chest or root)]
    root_bone = next(
        (joint for joint in tree.path(OBJECT, root)[1:-1] if not tree.evidence.skeleton[joint].connected), None
    )
    free = [joint for joint in ends if tree.is_within(joint, root) and joint not in (*above_head, head)]
    tails = _find_tails(stance, free, forks.get(0), forward, leg_length)
    if "tail" in stated:
        tails = iter([tuple(tree.main_chain(top))] if (top := stated["tail"]) else [])
    return TrunkJoints(
        root,
        stated.get("root bone", root_bone),
        _starting_at(stance, list(dict.fromkeys(spine)), stated, "spine"),
        chest if chest != root else None,
        _starting_at(stance, neck, stated, "neck"),
        head,
        tuple(tails),
    )


def _below(stance: StandingPose, top: int, bottom: int) -> list[int]:
    return stance.tree.path(top, bottom)[1:] if stance.tree.is_within(bottom, top) else []


def _starting_at(
    stance: StandingPose, chain: list[int], stated: Mapping[str, int | None], role: str
) -> tuple[int, ...]:
    """The chain, from the user's joint for `role` if there is one."""
    if role not in stated:
        return tuple(chain)
    top = stated[role]
    return () if top is None else (top, *(joint for joint in chain if top in stance.tree.ancestors(joint)))


def _find_root(stance: StandingPose, limbs: Sequence[Limb], head: int | None, leg_length: float) -> int:
    """The limbs' common ancestor that carries the body's travel. A root bone above it is passed over."""
    tree, evidence = stance.tree, stance.tree.evidence
    root = hips = tree.common_ancestor([*(tree.parents[limb.joints[0]] for limb in limbs), *([head] if head else [])])
    floor = min(stance.lowest(limb.foot) for limb in limbs if limb.is_leg)
    while root != OBJECT and (parent := tree.parents[root]) != OBJECT:
        travels = tree.travel[root] > TUNING.min_travel * leg_length
        in_pelvis = norm(stance.heads[parent] - stance.heads[hips]) < TUNING.pelvis_radius * leg_length
        in_pelvis &= stance.heads[parent, 2] - floor > TUNING.min_root_height * leg_length
        if not evidence.skeleton[root].connected and (travels or not in_pelvis or evidence.is_mechanism[parent]):
            break
        root = parent
    return root


def _travelling_bone(stance: StandingPose) -> int:
    """The root of a ball or a machine: the first bone that moves about, or else the first. The object has no bones."""
    tree = stance.tree
    bones = [joint for joint in range(1, len(tree.parents)) if not tree.evidence.is_mechanism[joint]] or tree.order[1:]
    travel = tree.travel[bones] * (tree.travel[bones] > 1e-4 * tree.size)
    return bones[int(np.argmax(travel >= 0.2 * travel.max()))] if bones else OBJECT


def _find_head(stance: StandingPose, ends: list[int], forks: Mapping[int, int], forward: Floats) -> int | None:
    """`ends` are the joints on the centre line that carry no limb, and `forks` each pair's joint on the trunk."""
    tree, evidence = stance.tree, stance.tree.evidence
    ends = [joint for joint in ends if not evidence.is_mechanism[joint]]
    base = forks.get(1, forks.get(0))
    heights = (stance.heads - stance.heads[base or OBJECT]) @ (UP + forward)
    named = [joint for joint in ends if tree.names[joint].part == "head" and not tree.names[joint].is_end]
    if named := [joint for joint in named if base is None or heights[joint] > 0]:
        return max(named, key=lambda joint: (tree.carries_flesh[joint], -named.index(joint)))
    if base is None:
        return None
    fork = next((above for above in (base, *tree.ancestors(base)) if set(tree.subtree(above)) & set(ends)), base)
    ends = [joint for joint in ends if heights[joint] > 0 and fork in tree.ancestors(joint)]
    ends = [joint for joint in ends if tree.may_be_body[joint] and tree.names[joint].part != "tail"]
    ends = [joint for joint in ends if not tree.slides[joint]]
    if not ends:
        return None
    tip = max(ends, key=lambda joint: heights[joint] + tree.size * tree.carries_flesh[joint])
    chain = [joint for joint in tree.path(fork, tip) if joint in ends]
    return chain[int(np.argmax(_head_scores(stance, chain)))]


def _head_scores(stance: StandingPose, chain: list[int]) -> Floats:
    """For each joint from the neck's base to the tip of the head."""
    tree, skin = stance.tree, stance.tree.evidence.skin
    rotating = [index for index, joint in enumerate(chain) if tree.rotation_ranges[joint] > TUNING.min_rotation]
    counts = np.array([np.sum(skin.joints[~skin.rigid] == joint) for joint in chain], float)
    is_marker = tree.names[chain[-1]].is_end or (len(chain) > 2 and len(chain) - 1 not in rotating)
    if is_marker and len(chain) > 1 and not tree.children[chain[-1]]:
        counts[-2:] = counts[-2:].sum(), 0
    scores = TUNING.skin * counts / max(counts.max(), 1)
    to_tip = np.array([tree.path_length(joint, chain[-1]) for joint in chain]) / tree.size
    scores -= TUNING.far_from_tip * np.maximum(to_tip - TUNING.head_size, 0)
    forks = [len(tree.children[joint]) > 1 for joint in chain[:-1]] + [len(tree.subtree(chain[-1])) > 2]
    face = forks.index(True) if any(forks) else None
    apart = [index for index, joint in enumerate(chain) if not tree.is_coincident(joint)]
    lengths = tree.scales[chain] * [tree.evidence.skeleton[joint].length for joint in chain]
    scores += TUNING.long_bone * lengths / max(lengths.max(), 1e-12)
    # Where the whole chain is named as a spine or a neck, its last bone is the head.
    is_trunk = np.array([tree.names[joint].part in ("neck", "spine") for joint in chain])
    is_end = np.array([tree.names[joint].is_end for joint in chain])
    scores -= is_trunk | is_end
    if (is_trunk | is_end).all():
        scores[np.flatnonzero(~is_end)[-1:]] += TUNING.last_of_spine
    scores[[] if face is None else face] += TUNING.face
    scores[[index for index in rotating if face is None or index <= face][-1:]] += TUNING.last_rotating
    scores[apart[:2][-1:]] += TUNING.after_neck * max(unit(stance.tail(chain[-1]) - stance.heads[chain[0]])[2], 0)
    return np.asarray(scores)


def _find_tails(
    stance: StandingPose, free: list[int], hips: int | None, forward: Floats, leg_length: float
) -> Iterator[tuple[int, ...]]:
    """The chains among the `free` joints that are named as tails, or that go back from the hips."""
    tree, taken = stance.tree, set[int]()
    for top in free:
        if top in taken or top not in tree.body_children(tree.parents[top]):
            continue
        chain = tree.main_chain(top)
        is_tail = tree.names[top].part == "tail"
        if hips is not None and not is_tail and len(chain) > 1 and tree.parents[top] not in free:
            start, tip = (stance.heads[[top, chain[-1]]] - stance.heads[hips]) / leg_length
            is_tail = bool(norm(start) < 1 and tip @ forward < -TUNING.min_tail and not tree.slides[top])
        if is_tail:
            taken.update(tree.subtree(top))
            yield tuple(chain)
