"""Finds which way the body faces, by a vote of its feet, knees, head, tail and names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..math.arrays import UP, Floats, cross, dot, unit
from .limb_joints import knee_offset
from .limb_pairs import LimbPair
from .stance import StandingPose


@dataclass(frozen=True)
class FacingTuning:
    """The weights of the votes, each of which runs from -1 to 1."""

    toes: float = 1.5  # the joints below an ankle lie ahead of it
    foot_skin: float = 1.0  # and so does the foot's skin
    knees: float = 1.0  # of a body on two legs
    named_ends: float = 2.0  # a head by name is ahead of the legs, and a tail behind them
    high_end: float = 0.7  # the highest joint is on the head, which is ahead of the legs if the body leans
    root_end: float = 0.7  # of more than two legs, those nearer the root are the hind ones
    arms: float = 1.5  # of a body that leans, such as a bird's, are ahead of the legs
    named_sides: float = 1.2
    convention: float = 0.5  # characters in Blender face -Y
    full_offset: float = 0.08  # of a leg's length; a toe or a knee this far ahead has its whole vote
    ankle_height: float = 0.25  # of a leg's length; the first joint that is lower starts the foot
    min_end_offset: float = 0.05  # of the body's size; a head or a tail that is less far ahead or behind has no vote,
    full_end_offset: float = 0.1  # and one this far has all of it
    two_segments: float = 0.65  # of a leg's length, for its thigh and shin together
    min_majority: float = 0.8  # below this, the direction is in doubt


TUNING = FacingTuning()


class Facing(NamedTuple):
    forward: Floats  # (3,), horizontal in the stance
    is_sure: bool
    contradicts_names: bool


def find_facing(stance: StandingPose, pairs: Sequence[LimbPair]) -> Facing:
    ahead = cross(stance.lateral, UP)  # forward, if the positive side is the left
    legs = [pair for pair in pairs if pair.kind == "leg"]
    names = _side_vote(stance, pairs)
    total = TUNING.named_sides * names - TUNING.convention * ahead[1] + _named_end_vote(stance, ahead)
    total += sum(_leg_votes(stance, legs, ahead)) if legs else 0.0
    if len(legs) == 1 < len(pairs):
        hips, shoulders = (stance.heads[[triple.upper for triple in pair.triples]].mean(axis=0) for pair in pairs[:2])
        total += TUNING.arms * float(np.clip((shoulders - hips) @ ahead / legs[0].length, -1, 1))
    is_sure = abs(total) > TUNING.min_majority
    sign = -1 if (total if is_sure else names or total) < 0 else 1
    return Facing(sign * ahead, is_sure, sign * names < 0)


def _side_vote(stance: StandingPose, pairs: Sequence[LimbPair]) -> float:
    votes = [
        {"left": sign, "right": -sign}.get(stance.tree.names[triple.middle].side, 0)
        for pair in pairs
        for sign, triple in zip([1, -1][pair.twins.positive is None :], pair.triples, strict=False)
    ]
    return float(np.mean(votes)) if votes else 0.0


def _named_end_vote(stance: StandingPose, ahead: Floats) -> float:
    tree, centre = stance.tree, stance.heads[1:].mean(axis=0) if len(stance.heads) > 1 else 0.0
    votes = []
    for part, sign in (("head", 1), ("tail", -1)):
        if joints := [joint for joint, name in enumerate(tree.names) if name.part == part]:
            offset = (stance.heads[joints].mean(axis=0) - centre) @ ahead / tree.size
            votes.append(sign * np.clip(offset / TUNING.full_end_offset, -1, 1) * (abs(offset) > TUNING.min_end_offset))
    return TUNING.named_ends * float(np.mean(votes)) if votes else 0.0


def _has_two_segments(stance: StandingPose, legs: LimbPair) -> bool:
    """In a leg of three long bones, the middle joint of a triple may be the knee or the hock."""
    triple = legs.triples[0]
    return bool(
        stance.tree.path_length(triple.upper, triple.end) > TUNING.two_segments * stance.tree.reach[legs.twins.tops[0]]
    )


def _leg_votes(stance: StandingPose, legs: Sequence[LimbPair], ahead: Floats) -> Iterator[float]:
    tree, skin, full = stance.tree, stance.tree.evidence.skin, TUNING.full_offset * legs[0].length
    toes, skins = [], []
    for triple in (triple for pair in legs for triple in pair.triples):
        near_floor = stance.lowest(triple.end) + TUNING.ankle_height * legs[0].length
        ankle = next((j for j in tree.main_chain(triple.end) if stance.heads[j, 2] < near_floor), triple.end)
        foot = [joint for joint in tree.subtree(ankle) if not tree.evidence.is_mechanism[joint]]
        toes.append((stance.heads[foot[1:] or [ankle]].mean(axis=0) - stance.heads[ankle]) @ ahead)
        if len(vertices := stance.skin[np.isin(skin.joints, foot)] @ ahead):
            skins.append((vertices.min() + vertices.max()) / 2 - stance.heads[ankle] @ ahead)
    yield TUNING.toes * float(np.clip(np.mean(toes) / full, -1, 1))
    yield TUNING.foot_skin * float(np.clip(np.mean(skins or [0.0]) / full, -1, 1))

    hips = [stance.heads[[triple.upper for triple in pair.triples]].mean(axis=0) @ ahead for pair in legs]
    highest = max(tree.order[1:], key=lambda joint: (tree.evidence.is_flesh[joint], stance.heads[joint, 2]))
    yield TUNING.high_end * float(np.clip((stance.heads[highest] @ ahead - np.mean(hips)) / legs[0].length, -1, 1))
    if len(legs) > 1:
        depths = [len(list(tree.ancestors(pair.twins.tops[0]))) for pair in legs]
        yield TUNING.root_end * float(np.sign(depths[np.argmax(hips)] - depths[np.argmin(hips)]))
    elif len(legs[0].triples) == 2 and _has_two_segments(stance, legs[0]):
        joints = tree.heads[:, [triple.joints for triple in legs[0].triples]]  # (poses, 2, 3, 3)
        lateral = unit(joints[:, 0, 0] - joints[:, 1, 0])[:, None]
        leg_ahead = unit(cross(lateral, joints[:, :, 0] - joints[:, :, 2]))
        offsets = dot(knee_offset(joints), leg_ahead)
        yield TUNING.knees * float(np.clip(offsets.mean() / full, -1, 1))
