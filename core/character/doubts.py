"""Says where a character rests on weak evidence, in words for the user."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import join_names
from ..kinematics.limb import Limb
from ..model.roles import limb_role
from .correction import Correction
from .facing import Facing
from .limbs import LimbChoice, LimbKey
from .stance import StandingPose

NOT_UPRIGHT = "The rig stands upright neither at rest nor in its actions, so which way is up is a guess."
_REMEDY = "Check it in the Character panel."


@dataclass(frozen=True)
class DoubtTuning:
    """Lengths are in leg lengths, across the body."""

    max_pair_offset: float = 0.5  # between the middles of two pairs of one body's legs
    min_arm_reach: float = 0.25  # from the centre line


TUNING = DoubtTuning()


def find_doubts(
    stance: StandingPose,
    facing: Facing,
    choices: Mapping[LimbKey, LimbChoice],
    limbs: Sequence[Limb],
    correction: Correction,
) -> Iterator[str]:
    tree, legs = stance.tree, [limb for limb in limbs if limb.is_leg]
    skeleton = tree.evidence.skeleton
    if legs and stance.source == "stood up":
        yield NOT_UPRIGHT
    if limbs and not (correction.swap_sides or correction.turn_around):
        if facing.contradicts_names:
            yield f"The bones named left are on the body's right, so their names are overruled. {_REMEDY}"
        elif not facing.is_sure:
            yield f"Little shows which way the character faces, so left and right may be swapped. {_REMEDY}"
    if unsure := [limb for limb in limbs if not choices[limb.side, limb.pair].is_sure and limb.pair < 2]:
        guesses = join_names(f'"{skeleton[limb.foot].name}" is the {limb_role(limb, "foot")}' for limb in unsure)
        yield f"The joints of some limbs are a close guess: {guesses}. {_REMEDY}"
    only_crawls = stance.source == "actions" and len(legs) == 4 and not any(name.part for name in tree.names)
    if only_crawls and not correction.front_limbs:
        yield f"Only its actions show that this body has four legs, and it may be a person who crawls. {_REMEDY}"
    if not legs or correction.roles:
        return
    if misnamed := [leg for leg in legs if leg.pair == 0 and tree.names[leg.middle].part in ("forearm", "arm")]:
        yield f'"{skeleton[misnamed[0].middle].name}" is named as an arm, but the body stands on it. {_REMEDY}'
    if _stand_side_by_side(stance, legs):
        yield "This armature seems to hold more than one body, and is taken as one. Give each its own armature."
    if all(limb.pair == 0 for limb in limbs) and (tip := _possible_hand(stance, legs)):
        yield f'No arms were found, but "{skeleton[tip].name}" may be on one. {_REMEDY}'


def _stand_side_by_side(stance: StandingPose, legs: Sequence[Limb]) -> bool:
    """Whether the pairs of legs have different centre lines."""
    pairs = [[leg.upper for leg in legs if leg.pair == number] for number in {leg.pair for leg in legs}]
    middles = [stance.heads[pair].mean(axis=0) @ stance.lateral for pair in pairs if len(pair) == 2]
    leg_length = stance.tree.path_length(legs[0].upper, legs[0].foot)
    return bool(middles and np.ptp(middles) > TUNING.max_pair_offset * leg_length)


def _possible_hand(stance: StandingPose, legs: Sequence[Limb]) -> int | None:
    """The joint above the knees that is furthest out to one side, if it is as far out as a hand would be."""
    tree, hips = stance.tree, stance.heads[[leg.upper for leg in legs]].mean(axis=0)
    is_free = tree.evidence.is_flesh & tree.may_be_body
    is_free[[joint for leg in legs for joint in tree.subtree(leg.joints[0])]] = False
    is_free &= stance.heads[:, 2] > stance.heads[legs[0].middle, 2]
    reaches = np.abs((stance.heads - hips) @ stance.lateral) * is_free
    leg_length = tree.path_length(legs[0].upper, legs[0].foot)
    return int(np.argmax(reaches)) if reaches.max() > TUNING.min_arm_reach * leg_length else None
