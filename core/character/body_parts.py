"""Divides a body into the parts that get a capsule each, with the sizes that an adult's proportions give them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kinematics.limb import Limb
from ..math.arrays import Floats, unit
from ..model.character import Character
from ..model.segments import TUNING as ADULT
from .stance import StandingPose

TRUNK_PARTS = ("pelvis", "belly", "chest")
_SEGMENT_NAMES = {"leg": ("thigh", "shin", "foot"), "front": ("upper arm", "forearm", "hand")}
_NECK_RADIUS = 0.06  # leg lengths
_TAIL_RADIUS = 0.04


class BodyPart(NamedTuple):
    """A capsule in the stance. It has the skin of its joints, and of their descendants that are in no other part."""

    name: str
    side: str
    joints: tuple[int, ...]  # it moves with the first
    start: Floats
    end: Floats
    radius: float
    is_slender: bool  # whether it runs from joint to joint. Any other lies along the longest extent of its skin


def body_parts(stance: StandingPose, character: Character, leg: float) -> list[BodyPart]:
    """`leg` is the leg length."""
    if not character.limbs:
        return list(_chain_parts(stance, character, leg))
    limbs = (part for limb in character.limbs for part in _limb_parts(stance, limb, leg))
    return [*_trunk_parts(stance, character, leg), *_end_parts(stance, character, leg), *limbs]


def trunk_axis(stance: StandingPose, character: Character) -> tuple[Floats, Floats]:
    """Two points (3,): between the hips, and between the shoulders or else at the neck."""
    hind, front = ([limb.upper for limb in character.limbs if limb.pair == pair] for pair in (0, 1))
    top = next(joint for joint in (*character.neck, character.head, character.root) if joint is not None)
    return stance.heads[hind or [character.root]].mean(axis=0), stance.heads[front or [top]].mean(axis=0)


def _chain_parts(stance: StandingPose, character: Character, leg: float) -> Iterator[BodyPart]:
    """For a snake, a ball or a machine: the bones of its longest chain."""
    chain, heads = stance.tree.main_chain(character.root), stance.heads
    ends = [*heads[chain[1:]], stance.tail(chain[-1])]
    for number, (joint, end) in enumerate(zip(chain, ends, strict=True), 1):
        if stance.tree.evidence.is_flesh[joint]:
            yield BodyPart(f"part {number}", "", (joint,), heads[joint], end, _NECK_RADIUS * leg, is_slender=False)


def _trunk_parts(stance: StandingPose, character: Character, leg: float) -> Iterator[BodyPart]:
    """Thirds of the trunk, each on the bone that is nearest its middle. Two thirds on one bone are one part."""
    spine, (start, end) = [character.root, *character.spine], trunk_axis(stance, character)
    middles = []
    for joint in spine:
        after = [child for child in stance.tree.children[joint] if child in (*spine, *character.neck, character.head)]
        middles.append(stance.heads[[joint, *after[:1]]].mean(axis=0))
    centres = start + np.array([[0.1], [0.5], [0.8]]) * (end - start)
    nearest = np.linalg.norm(centres[:, None] - middles, axis=2).argmin(axis=1)
    for index in dict.fromkeys(nearest.tolist()):
        thirds = np.flatnonzero(nearest == index)
        joints, radius = (spine[index], *spine), ADULT.trunk_radius * leg
        half = (end - start) / 12
        low, high = centres[thirds[0]] - half, centres[thirds[-1]] + half
        yield BodyPart(TRUNK_PARTS[thirds[0] if thirds[0] == 0 else thirds[-1]], "", joints, low, high, radius, False)


def _end_parts(stance: StandingPose, character: Character, leg: float) -> Iterator[BodyPart]:
    """The neck, the head, and each tail in two halves."""
    heads = stance.heads
    if character.head is not None:
        head, radius = heads[character.head], ADULT.head_radius * leg
        if character.neck:
            yield BodyPart("neck", "", character.neck, heads[character.neck[0]], head, _NECK_RADIUS * leg, True)
        along = unit(head - (heads[character.neck[0]] if character.neck else trunk_axis(stance, character)[0]))
        yield BodyPart("head", "", (character.head,), head + 0.6 * radius * along, head + radius * along, radius, False)
    for number, tail in enumerate(character.tails, 1):
        halves = [half for half in (tail[: len(tail) // 2], tail[len(tail) // 2 :]) if half]
        for half, word in zip(halves, ("tail", "tail tip"), strict=False):
            end = heads[tail[min(tail.index(half[-1]) + 1, len(tail) - 1)]]
            name = word + f" {number}" * (number > 1)
            yield BodyPart(name, "", half, heads[half[0]], end, _TAIL_RADIUS * leg, is_slender=half[-1] != tail[-1])


def _limb_parts(stance: StandingPose, limb: Limb, leg: float) -> Iterator[BodyPart]:
    heads, radii = stance.heads, ADULT.leg_radii if limb.is_leg else ADULT.arm_radii
    words = _SEGMENT_NAMES["leg" if limb.is_leg and limb.pair != 1 else "front"]
    beyond = heads[limb.foot] + ADULT.hand_length * leg * unit(heads[limb.end] - heads[limb.middle])
    tip = stance.locate(limb.toe) if limb.toe else heads[limb.foot] if limb.is_leg else beyond
    segments = [
        (words[0], limb.upper, heads[limb.middle], radii[0]),
        (words[1], limb.middle, heads[limb.end], radii[1]),
    ]
    if limb.foot != limb.end:
        segments.append(("cannon" if limb.pair != 1 else "front cannon", limb.end, heads[limb.foot], radii[2]))
    for word, joint, end, radius in (*segments, (words[2], limb.foot, tip, radii[2])):
        name = f"{limb.side} {word}" + f" {limb.pair}" * (limb.pair > 1)
        yield BodyPart(name, limb.side, (joint,), heads[joint], end, radius * leg, joint != limb.foot)
