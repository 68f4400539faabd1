"""Scores three joints as the hip, knee and ankle of a limb, and finds the best such triple in a branch."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, norm, unit
from .stance import StandingPose

# How well each word suits the upper, middle and end joint. Some conventions name a joint, and others the bone below it.
_WORD_SCORES = {
    "thigh": (1.0, -1.0, -1.0),
    "hip": (0.3, -1.0, -1.0),
    "leg": (0.4, 0.4, 0.0),
    "shin": (-1.0, 1.0, -1.0),
    "ankle": (-1.0, -0.5, 1.0),
    "foot": (-1.0, -0.5, 0.8),
    "upper arm": (1.0, -1.0, -1.0),
    "shoulder": (0.0, -1.0, -1.0),
    "arm": (0.6, 0.3, 0.0),
    "wing": (0.4, 0.4, 0.4),
    "forearm": (-1.0, 1.0, -1.0),
    "wrist": (-1.0, -1.0, 1.0),
    "hand": (-1.0, -1.0, 0.8),
    "toe": (-1.0, -1.0, -0.3),
    "": (0.0, 0.0, 0.0),
}


@dataclass(frozen=True)
class LimbScoreTuning:
    """The terms of a triple's score. A span is the length of the whole branch."""

    max_depth: int = 8  # joints from the upper joint to the end
    min_segment: float = 0.08  # of the span
    coverage: float = 2.0  # for the fraction of the span that the two segments make up
    imbalance: float = 1.2  # for the log of the ratio of their lengths
    free_imbalance: float = 0.3
    twist_bone: float = 0.2  # for each nameless joint that is passed over, and twice that off a segment's middle
    at_joint: float = 0.95  # from a segment's middle to its ends; a joint that is further out is the end's own
    straight: float = np.radians(5)  # a joint that bends further is unlikely to be a twist bone
    bent: float = np.radians(10)  # each further such angle costs 1
    moving_middle: float = 0.5  # for a knee that the actions rotate
    central_upper: float = 0.8  # for an upper joint on the centre line, where a collarbone starts
    centre_width: float = 0.2  # of the first segment's length
    front_centre_width: float = 0.3  # shoulders are wider than hips
    long_lead: float = 0.8  # for a longer way from the trunk to the upper joint than `free_lead` of the first segment
    free_lead: float = 0.8
    long_trail: float = 2.0  # for a longer bone after an arm's end than `free_trail` of the forearm
    free_trail: float = 0.65
    fingers: float = 0.6  # for an end that the chain forks at, or soon after
    max_palm: float = 0.7  # of the forearm's length, from a wrist to its fingers
    max_hand: float = 2.0  # likewise to its fingertips
    min_fingers: int = 3
    like_fingers: float = 0.75  # of the longest
    high_wrist: float = 1.0  # for the height of a foreleg's end above its tip, in spans
    forward_knee: float = 0.8  # of a hind leg; a hock points backwards
    full_knee: float = 0.1  # of the leg's length; a knee this far ahead has all of that
    off_floor: float = 2.0  # for the height of a leg's tip above the branch's lowest joint, in spans
    no_flesh: float = 0.4  # for each of the three that neither has skin nor carries any
    name: float = 0.5  # for each of `_WORD_SCORES`, so that a clear shape outweighs the names
    passed_middle: float = 1.0  # for passing over the first joint that is named as a knee or an elbow
    marked: float = 0.5  # of `name`, against a twist bone or a helper
    lower_joint: float = 0.01  # for each level, which settles joints at one place in favour of the first,
    idle_joint: float = 0.02  # unless that has no skin, never turns, or hangs elsewhere in the armature
    min_rotation: float = 0.01  # radians; a joint that turns less is never animated
    same_place: float = 0.1  # of a limb's length; triples whose joints are this near are no rivals


TUNING = LimbScoreTuning()


class JointTriple(NamedTuple):
    score: float
    upper: int
    middle: int
    end: int

    @property
    def joints(self) -> tuple[int, int, int]:
        return self.upper, self.middle, self.end


class TripleScorer:
    """For the branch at `top`. With a `forward` direction (3,) it is scored as a hind leg, and else as any limb."""

    def __init__(
        self, stance: StandingPose, top: int, forward: Floats | None = None, *, is_front: bool = False
    ) -> None:
        self._stance, self._tree, self._top = stance, stance.tree, top
        self._forward, self._is_front = forward, is_front
        self._twist_cost = cache(self._uncached_twist_cost)  # many triples share a segment
        self._span, self._descends = max(stance.span(top), 1e-9), stance.descends(top)

    def ranked(self, ends: Iterable[int] | None = None, *, any_size: bool = False) -> list[JointTriple]:
        """The triples that end at one of `ends`, or anywhere in the branch, from the best."""
        found = self._triples(self._tree.subtree(self._top) if ends is None else ends, any_size=any_size)
        return sorted((JointTriple(self._score(*joints), *joints) for joints in found), reverse=True)

    def _triples(self, ends: Iterable[int], *, any_size: bool) -> Iterator[tuple[int, int, int]]:
        tree, shortest = self._tree, 1e-9 if any_size else TUNING.min_segment * self._span
        for end in (end for end in ends if any_size or self._may_be_end(end)):
            above = list(islice(reversed(tree.path(self._top, end)[:-1]), TUNING.max_depth))
            for middle, upper in combinations(above, 2):
                if min(tree.path_length(upper, middle), tree.path_length(middle, end)) > shortest:
                    yield upper, middle, end

    def _may_be_end(self, joint: int) -> bool:
        is_in_span = self._tree.path_length(self._top, joint) <= self._span * (1 + 1e-9)
        return bool(self._tree.may_be_body[joint] and is_in_span)

    def _score(self, upper: int, middle: int, end: int) -> float:
        tree, heads = self._tree, self._stance.heads
        first, second = tree.path_length(upper, middle), tree.path_length(middle, end)
        lead = 0.0 if self._follows_collarbone(upper) else tree.path_length(self._top, upper) / first
        centre_width = TUNING.front_centre_width if self._is_front else TUNING.centre_width
        score = (
            TUNING.coverage * (first + second) / max(self._span, first + second)
            - TUNING.imbalance * max(0.0, abs(np.log(first / second)) - TUNING.free_imbalance)
            - self._twist_cost(upper, middle)
            - self._twist_cost(middle, end)
            + TUNING.moving_middle * min(1.0, tree.rotation_ranges[middle] / (2 * TUNING.bent))
            - TUNING.central_upper * max(0.0, 1 - self._off_centre(upper) / (centre_width * first))
            - TUNING.long_lead * max(0.0, lead - TUNING.free_lead)
            - TUNING.no_flesh * tree.carries_flesh[self._top] * (~tree.carries_flesh[[upper, middle, end]]).sum()
            + TUNING.name * sum(self._name_score(joint, slot) for slot, joint in enumerate((upper, middle, end)))
            - TUNING.lower_joint * sum(tree.is_coincident(joint) for joint in (upper, middle, end))
            - TUNING.idle_joint * self._idleness(upper, end)
        )
        if self._descends:
            score -= TUNING.off_floor * (self._stance.lowest(end) - self._stance.lowest(self._top)) / self._span
        if self._forward is not None:
            knee = knee_offset(heads[[upper, middle, end]]) @ self._forward / (first + second)
            score += TUNING.forward_knee * float(np.clip(knee / TUNING.full_knee, -1, 1))
        if self._is_front:
            score += self._hand_score(end, second)
            score -= TUNING.imbalance * max(0.0, np.log(second / first) - TUNING.free_imbalance)  # forearms are short
            height = (heads[end, 2] - self._stance.lowest(end)) / self._span
            score -= TUNING.high_wrist * height * self._descends
        return float(score)

    def _off_centre(self, joint: int) -> float:
        heads = self._stance.heads
        return float(abs((heads[joint] - heads[self._tree.parents[self._top]]) @ self._stance.lateral))

    def _follows_collarbone(self, joint: int) -> bool:
        """Whether one bone leads out to a joint from the centre line. A cartoon's arm may be shorter than that."""
        is_second = self._is_front and self._tree.parents[joint] == self._top
        return is_second and self._off_centre(self._top) < TUNING.front_centre_width * self._off_centre(joint)

    def _idleness(self, upper: int, end: int) -> int:
        """How many signs there are that another joint at the same place is the limb's own."""
        tree = self._tree
        is_still = tree.rotation_ranges[upper] < TUNING.min_rotation
        is_detached = tree.parents[end] != tree.evidence.skeleton[end].parent
        return sum(map(bool, (is_still, not tree.evidence.is_flesh[upper], is_detached)))

    def _uncached_twist_cost(self, first: int, last: int) -> float:
        """For taking the joints between two others to be twist bones."""
        tree, cost = self._tree, 0.0
        for joint in tree.path(first, last)[1:-1]:
            off_middle = abs(2 * tree.path_length(first, joint) / tree.path_length(first, last) - 1)
            if off_middle < TUNING.at_joint and not tree.names[joint].is_twist:
                cost += TUNING.twist_bone * (1 + min(2 * off_middle, 1))
                cost += float(np.clip((tree.bend(first, joint, last) - TUNING.straight) / TUNING.bent, 0, 3))
                part = tree.names[joint].part
                cost += TUNING.passed_middle * (part in ("shin", "forearm") and part != tree.names[first].part)
        return cost

    def _hand_score(self, end: int, forearm: float) -> float:
        tree, chain = self._tree, self._tree.main_chain(end)
        for joint in (joint for joint in chain if tree.path_length(end, joint) < TUNING.max_palm * forearm):
            fingers = tree.body_children(joint)
            # An elbow forks too, into a twist bone and the hand, but the hand is far off.
            is_hand = len(fingers) > 1 and tree.lengths[fingers].max() < TUNING.max_palm * forearm
            is_hand |= sum(bool(tree.children[finger]) for finger in fingers) >= TUNING.min_fingers
            if self._fans_out(joint) or (is_hand and tree.reach[end] < TUNING.max_hand * forearm):
                return TUNING.fingers * (1 - tree.path_length(end, joint) / (TUNING.max_palm * forearm))
        trail = next((tree.path_length(end, joint) for joint in chain[1:] if not tree.is_coincident(joint)), 0.0)
        return -TUNING.long_trail * float(np.clip(trail / forearm - TUNING.free_trail, 0, 1))

    def _fans_out(self, joint: int) -> bool:
        """Whether several like chains start at a joint. That is a hand, however large it is beside its arm."""
        tree = self._tree
        fingers = [child for child in tree.body_children(joint) if tree.children[child]]
        lengths = tree.lengths[fingers] + tree.reach[fingers]
        return bool(np.sum(lengths > TUNING.like_fingers * tree.reach[joint]) >= TUNING.min_fingers)

    def _name_score(self, joint: int, slot: int) -> float:
        name, is_mechanism = self._tree.names[joint], bool(self._tree.evidence.is_mechanism[joint])
        word = _WORD_SCORES[name.part][slot] if name.part in _WORD_SCORES else -1.0
        return word - TUNING.marked * (name.is_twist + is_mechanism) - name.is_end


def knee_offset(joints: Floats) -> Floats:
    """(..., 3): from the line between hip and ankle to the knee, given those three (..., 3, 3)."""
    hip, knee, ankle = np.moveaxis(joints, -2, 0)
    along = unit(ankle - hip)
    return np.asarray(knee - hip - along * np.einsum("...i,...i", knee - hip, along)[..., None])


def margin(stance: StandingPose, ranked: list[JointTriple]) -> float:
    """How far the best triple scores above the best one whose joints are somewhere else."""
    places = stance.heads[list(ranked[0].joints)]
    tolerance = TUNING.same_place * stance.tree.path_length(ranked[0].upper, ranked[0].end)
    rivals = (triple for triple in ranked if norm(stance.heads[list(triple.joints)] - places).max() > tolerance)
    return ranked[0].score - next((triple.score for triple in rivals), -np.inf)
