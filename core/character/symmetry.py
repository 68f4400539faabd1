"""Finds the branches that come in left and right pairs, and the axis that separates them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, Ints, interpolate, norm, unit
from .joint_tree import JointTree

LIMB_PARTS = ("thigh", "shin", "leg", "ankle", "foot", "upper arm", "forearm", "arm", "wrist", "hand", "wing")


@dataclass(frozen=True)
class SymmetryTuning:
    max_mismatch: float = 0.15  # between the lengths of twins, as a fraction of them
    extra_joint: float = 0.02  # the mismatch for each joint that one has more than the other
    max_size_ratio: float = 2.0  # between the summed lengths of their bones
    exact_mismatch: float = 0.005  # chains whose first joints agree so well are twins, whatever else one carries
    min_exact_joints: int = 4
    max_compared: int = 12  # siblings that each branch is compared with, from those nearest to it in length
    max_votes: int = 28  # at one fork, as many as eight legs have; or hair would outvote the limbs
    close_mismatch: float = 0.03  # a pair's vote for the lateral axis fades over this much mismatch
    max_skew: float = np.radians(50)  # between the lateral axis and the line from a branch to its twin
    same_axis: float = np.radians(25)  # pairs whose lines are this near vote for one axis
    named_vote: float = 3.0  # for twins that are named as left and right, against 1
    x_axis_preference: float = 0.1  # breaks the tie in a body that is symmetric both ways
    centre_width: float = 0.008  # of the body's size; a joint this near the mirror plane is on it
    flat: float = 0.01  # of the body's size; a rig that is thinner has no sides in that direction


TUNING = SymmetryTuning()


class Twins(NamedTuple):
    """The tops of two mirrored branches, the first on the positive side of the lateral axis. One may be missing."""

    positive: int | None
    negative: int | None

    @property
    def tops(self) -> list[int]:
        return [top for top in self if top is not None]


class _Match(NamedTuple):
    mismatch: float
    a: int
    b: int
    direction: Floats  # (3,) from b to a
    is_named: bool


def find_twins(tree: JointTree, heads: Floats) -> tuple[list[Twins], Floats]:
    """The topmost pairs, and the horizontal lateral axis (3,). `heads` (joints, 3) is a pose with Z up."""
    matches = {fork: list(_sibling_matches(tree, heads, fork)) for fork in tree.order}
    voters = (sorted(found, key=lambda match: -_vote(tree, match))[: TUNING.max_votes] for found in matches.values())
    lateral = _lateral_axis(tree, [match for found in voters for match in found])
    twins: list[Twins] = []
    sided: set[int] = set()
    for fork in tree.order:
        if fork in sided:
            continue
        skews = [1 - abs(match.direction @ lateral) for match in matches[fork]]
        ranked = sorted(zip(skews, matches[fork], strict=True), key=lambda pair: pair[0] + pair[1].mismatch)
        for skew, match in sorted(ranked, key=lambda pair: not pair[1].is_named):
            if skew < 1 - np.cos(TUNING.max_skew) and not {match.a, match.b} & sided:
                positive, negative = (match.a, match.b) if match.direction @ lateral > 0 else (match.b, match.a)
                if match.is_named and _is_stump(tree, positive) != _is_stump(tree, negative):
                    twins += Twins(positive, None), Twins(None, negative)
                else:
                    twins.append(Twins(positive, negative))
                sided.update(tree.subtree(match.a), tree.subtree(match.b))
    return twins + _named_without_sibling(tree, heads, lateral, sided), lateral


def _is_stump(tree: JointTree, top: int) -> bool:
    """Whether a branch has fewer than the two segments of a limb."""
    return sum(not tree.is_coincident(joint) for joint in tree.main_chain(top)[1:]) < 2


def _are_named_twins(tree: JointTree, a: int, b: int) -> bool:
    names = tree.names[a], tree.names[b]
    return names[0].stem == names[1].stem and {names[0].side, names[1].side} == {"left", "right"}


def _pairs_to_compare(tree: JointTree, siblings: Sequence[int]) -> list[tuple[int, int]]:
    """Those that are named as twins or are near in length. Hundreds of strands of hair have too many pairs."""
    by_length = sorted(siblings, key=lambda top: tree.lengths[top] + tree.reach[top])
    pairs = [(a, b) for index, a in enumerate(by_length, 1) for b in by_length[index : index + TUNING.max_compared]]
    lefts = {tree.names[top].stem: top for top in siblings if tree.names[top].side == "left"}
    rights = {tree.names[top].stem: top for top in siblings if tree.names[top].side == "right"}
    pairs += [(lefts[stem], rights[stem]) for stem in lefts if stem in rights]
    return sorted({(min(pair), max(pair)) for pair in pairs})


def _sibling_matches(tree: JointTree, heads: Floats, fork: int) -> Iterator[_Match]:
    children = [child for child in tree.children[fork] if tree.lengths[child] + tree.reach[child] > 0]
    chains = {child: [fork, *tree.main_chain(child)] for child in children}
    distances = {child: np.cumsum([0.0, *tree.lengths[chain[1:]]]) for child, chain in chains.items()}
    totals = {child: tree.lengths[tree.subtree(child)].sum() for child in children}
    for a, b in _pairs_to_compare(tree, children):
        is_named = _are_named_twins(tree, a, b)
        smaller, larger = sorted(totals[child] for child in (a, b))
        mismatch = _mismatch(distances[a], distances[b])
        is_alike = mismatch < TUNING.max_mismatch and larger < TUNING.max_size_ratio * smaller
        if is_named or is_alike or _start_alike(distances[a], distances[b]):
            # Near their tops, limbs are side by side in any pose.
            along = np.array([0.1, 0.2, 0.3]) * min(distances[a][-1], distances[b][-1])
            points = [
                interpolate(along, distances[child] + 1e-9 * np.arange(len(chains[child])), heads[chains[child]])
                for child in (a, b)
            ]
            yield _Match(mismatch, a, b, unit((points[0] - points[1]).mean(axis=0)), is_named)


def _mismatch(a: Floats, b: Floats) -> float:
    """How unlike two chains are, given the distances of their joints along them.

    An extra joint in one, such as a twist bone, counts little, and so does a prop beyond a hand.
    """
    gaps = np.abs(a[:, None] - b)
    shorter, longer = sorted([a[-1], b[-1]])
    joints = min(gaps.min(axis=0).max(), gaps.min(axis=1).max()) / shorter + TUNING.extra_joint * abs(len(a) - len(b))
    has_same_start = min(len(a), len(b)) > 3 and longer < TUNING.max_size_ratio * shorter
    return float(joints if has_same_start else max(joints, 1 - shorter / longer))


def _start_alike(a: Floats, b: Floats) -> bool:
    """Whether one chain is the other and more, as an arm that holds a spear is. The arguments are `_mismatch`'s."""
    count = min(len(a), len(b))
    is_exact = np.abs(a[:count] - b[:count]).max() < TUNING.exact_mismatch * min(a[-1], b[-1])
    return bool(is_exact and count > TUNING.min_exact_joints)


def _vote(tree: JointTree, match: _Match) -> float:
    """The weight of a pair's direction in the lateral axis."""
    confidence = TUNING.named_vote if match.is_named else np.exp(-match.mismatch / TUNING.close_mismatch)
    return float(confidence * min(tree.reach[match.a], tree.reach[match.b]))


def _lateral_axis(tree: JointTree, matches: Sequence[_Match]) -> Floats:
    directions = np.array([[1.0, 0.0, 0.0], *(match.direction * (1, 1, 0) for match in matches)])
    weights = np.array([1e-9 * tree.size, *(_vote(tree, match) for match in matches)])  # X wins if nothing votes
    cosines = unit(directions) @ directions.T
    support = (np.abs(cosines) > np.cos(TUNING.same_axis)) * weights
    best = int(np.argmax(support.sum(axis=1) * (1 + TUNING.x_axis_preference * np.abs(directions[:, 0]))))
    axis = (support[best] * np.sign(cosines[best])) @ directions
    return unit(axis) if axis.any() else directions[0]


def _named_without_sibling(tree: JointTree, heads: Floats, lateral: Floats, sided: set[int]) -> list[Twins]:
    """Limbs that only their names show: the arm of a one-armed body, or wings that hang from two different bones."""
    by_stem: dict[str, dict[bool, int]] = {}
    for top in tree.order[1:]:
        chain = tree.main_chain(top)
        if top not in sided and tree.names[top].side and any(tree.names[j].part in LIMB_PARTS for j in chain):
            joints = tree.subtree(top)
            if not sided.intersection(joints):
                is_positive = bool((heads[chain].mean(axis=0) - heads[tree.parents[top]]) @ lateral > 0)
                by_stem.setdefault(tree.names[top].stem, {})[is_positive] = top
                sided.update(joints)
    return [Twins(tops.get(True), tops.get(False)) for tops in by_stem.values()]


def mirror_plane_sides(heads: Floats, joints: Sequence[int]) -> Ints:
    """(joints,): -1, 0 or 1 for each of `heads`, across the plane that best mirrors `joints`. It needs no hierarchy."""
    from scipy.spatial import KDTree

    points = heads[list(joints)]
    centre, nearest, size = points.mean(axis=0), KDTree(points), norm(np.ptp(points, axis=0))
    normals = np.concatenate([np.eye(3), np.linalg.svd(points - centre, full_matrices=False)[2]])

    def asymmetry(normal: Floats) -> float:
        across = (points - centre) @ normal
        # A flat rig mirrors itself across its own plane too, but no joint has a twin there.
        distances = nearest.query(points - 2 * np.outer(across, normal))[0]
        return float(np.mean(distances) / (np.abs(across).mean() + 1e-9))

    across = (heads - centre) @ min((n for n in normals if np.ptp(points @ n) >= TUNING.flat * size), key=asymmetry)
    return np.asarray(np.sign(across) * (np.abs(across) > TUNING.centre_width * size), int)
