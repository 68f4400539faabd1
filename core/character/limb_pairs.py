"""Decides which pairs of branches are legs, which are arms or wings, and which are hair, ears or helpers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..math.arrays import Floats, norm
from .limb_joints import JointTriple, TripleScorer
from .stance import StandingPose
from .symmetry import LIMB_PARTS, Twins

_ARM_PARTS = ("upper arm", "forearm", "arm", "wrist", "hand")
_LEG_PARTS = ("thigh", "shin", "leg", "foot", "toe")


@dataclass(frozen=True)
class LimbPairTuning:
    """A pair's score is that of its triples, plus the terms here. Lengths are fractions of the best legs' length."""

    min_length: float = 0.07  # of the body's size, unless the pair is named as a limb
    length: float = 4.0  # for a pair's length as a fraction of the body's size, up to `full_length`
    full_length: float = 0.3
    no_flesh: float = 2.0  # for a pair with no skin, where another has some
    sliding: float = 2.0  # for a pair that is not jointed to the trunk
    still: float = 0.5  # for a pair that no action moves, where another moves
    above_floor: float = 3.0  # for the height of a leg's tip above the lowest, as a fraction of its own length
    min_score: float = 0.6
    floor_gap: float = 0.25  # further legs end this near the floor
    girdle_gap: float = 0.4  # and start this far from the best legs, or else are like them to within `like_score`
    like_score: float = 0.6
    shoulder_gap: float = 0.25  # nameless arms start at least this far from the hips, unlike a skirt, and no lower
    higher_fork: float = 0.6  # for nameless arms that leave the trunk above other such, as hair and ears do
    strand: float = 1.0  # for nameless arms that are a chain of equal bones, as a cape's are
    strand_bones: int = 4  # at least, and
    strand_ratio: float = 1.25  # the longest at most this many times the shortest
    min_margin: float = 0.25  # of nameless arms over any other pair, below which they are in doubt
    arm_height: float = 1.5  # a pair that starts this many times higher than one that is as good is no pair of legs
    min_fork_height: float = 0.5  # of a pair's own length; IK feet hang from a bone that is lower
    duplicate_gap: float = 0.05  # of a pair's own length, from the joints of a pair that it lies on
    min_rotation: float = 0.01  # radians; a joint that turns less is never animated
    foot_height: float = 0.1  # is added to heights that are compared, since a sprawling leg's may be near 0
    min_hock_height: float = 0.6  # of the shin's length
    leg_heights: tuple[float, float] = (0.4, 1.7)  # at which further legs start, as a ratio to the best legs' height
    min_extra_length: float = 0.7  # of a nameless pair of arms or wings on a body that has four limbs already


TUNING = LimbPairTuning()


@dataclass(frozen=True)
class LimbPair:
    twins: Twins
    triples: tuple[JointTriple, ...]  # one for each of the twins' tops
    length: float  # from the upper joint to the tip
    score: float
    kind: str = ""
    is_sure: bool = True  # False if another pair is nearly as likely to be this limb


def find_limb_pairs(stance: StandingPose) -> list[LimbPair]:
    """The legs, then any other limbs from the likeliest."""
    pairs = _without_duplicates(stance, _candidates(stance))
    legs = _legs(stance, pairs)
    others = [pair for pair in pairs if all(pair.twins != leg.twins for leg in legs)]
    return [*legs, *_arms(stance, others, legs)]


def _candidates(stance: StandingPose) -> list[LimbPair]:
    """The pairs that are shaped like limbs, from the best."""
    tree, pairs = stance.tree, []
    for twins in stance.twins:
        is_long = min(tree.reach[twins.tops]) > TUNING.min_length * tree.size
        if is_long or stance.is_named(twins, LIMB_PARTS):
            ranked = [TripleScorer(stance, top, is_front=not stance.descends(top)).ranked() for top in twins.tops]
            if all(ranked):
                triples = tuple(options[0] for options in ranked)
                length = float(np.mean([tree.reach[triple.upper] for triple in triples]))
                pairs.append(LimbPair(twins, triples, length, float(np.mean([triple.score for triple in triples]))))

    has_flesh = [bool(tree.carries_flesh[pair.twins.tops].any()) for pair in pairs]
    turns = [tree.rotation_ranges[[triple.joints for triple in pair.triples]].max() for pair in pairs]
    moves = [turn > TUNING.min_rotation for turn in turns]
    for index, pair in enumerate(pairs):
        slides = any(tree.slides[tree.path(*ends)].any() for ends in _top_to_upper(pair))
        score = pair.score + TUNING.length * min(pair.length / tree.size, TUNING.full_length) - TUNING.sliding * slides
        score -= TUNING.no_flesh * (any(has_flesh) > has_flesh[index]) + TUNING.still * (any(moves) > moves[index])
        pairs[index] = replace(pair, score=score)
    return sorted((pair for pair in pairs if pair.score > TUNING.min_score), key=lambda pair: -pair.score)


def _top_to_upper(pair: LimbPair) -> Iterator[tuple[int, int]]:
    return zip(pair.twins.tops, (triple.upper for triple in pair.triples), strict=True)


def _without_duplicates(stance: StandingPose, pairs: list[LimbPair]) -> list[LimbPair]:
    """Of pairs that lie on each other, such as an IK chain and the chain that deforms, only the best."""
    kept: list[LimbPair] = []
    for pair in pairs:
        places = stance.heads[list(pair.triples[0].joints[1:])]
        gaps = (norm(stance.heads[list(other.triples[0].joints[1:])] - places).max() for other in kept)
        if all(gap > TUNING.duplicate_gap * pair.length for gap in gaps):
            kept.append(pair)
    return kept


def _legs(stance: StandingPose, pairs: list[LimbPair]) -> list[LimbPair]:
    def lowest(pair: LimbPair) -> float:
        return float(np.mean([stance.lowest(triple.end) for triple in pair.triples]))

    def is_named_arm(pair: LimbPair) -> bool:
        return stance.is_named(pair.twins, (*_ARM_PARTS, "wing")) and not stance.is_named(pair.twins, _LEG_PARTS)

    descending = [pair for pair in pairs if all(map(stance.descends, pair.twins.tops))]
    # Hanging arms are the lowest limbs of a body that has no legs.
    if not descending or all(map(is_named_arm, pairs)):
        return []
    floor = min(map(lowest, descending))
    descending = [pair for pair in descending if lowest(pair) - floor < TUNING.floor_gap * pair.length]

    def score(pair: LimbPair) -> float:
        return pair.score - TUNING.above_floor * (lowest(pair) - floor) / pair.length

    def start(pair: LimbPair) -> Floats:
        return np.asarray(stance.heads[[triple.upper for triple in pair.triples]].mean(axis=0))

    def height_ratio(pair: LimbPair, other: LimbPair) -> float:
        ground = floor - TUNING.foot_height * other.length
        return float((start(pair)[2] - ground) / (start(other)[2] - ground))

    def fork_height(pair: LimbPair) -> float:
        return float(stance.heads[stance.tree.parents[pair.twins.tops[0]], 2] - floor)

    # Arms, hair or a cape may reach the floor too, but they start far above the legs.
    best_score = max(map(score, descending))
    rivals = [pair for pair in descending if score(pair) > best_score - TUNING.like_score]
    hanging = [pair for pair in rivals if fork_height(pair) > TUNING.min_fork_height * pair.length]
    low_rivals = (pair for pair in rivals if all(height_ratio(pair, other) < TUNING.arm_height for other in hanging))
    best = max(low_rivals, key=score)

    def stands_too(pair: LimbPair) -> bool:
        low, high = TUNING.leg_heights
        is_level = low < height_ratio(pair, best) < high
        is_apart = norm((start(pair) - start(best))[:2]) > TUNING.girdle_gap * best.length
        is_alike = pair.score > best.score - TUNING.like_score and pair.length > TUNING.min_extra_length * best.length
        return bool(is_level and (is_apart or is_alike or stance.is_named(pair.twins, _LEG_PARTS)))

    legs = [pair for pair in descending if pair is best or stands_too(pair)]
    if not _is_animal(stance, legs):  # a person on all fours, or with arms down to the floor
        legs = [pair for pair in legs if not is_named_arm(pair)] or legs
    return [replace(pair, kind="leg") for pair in legs]


def _is_animal(stance: StandingPose, legs: list[LimbPair]) -> bool:
    """Whether the body has a tail by name, or a leg that goes on well below its two long segments."""
    triples = [triple for pair in legs if stance.is_named(pair.twins, _LEG_PARTS) for triple in pair.triples]
    drops = (stance.heads[triple.end, 2] - stance.lowest(triple.end) for triple in triples)
    shins = (stance.tree.path_length(triple.middle, triple.end) for triple in triples)
    hocks = (drop > TUNING.min_hock_height * shin for drop, shin in zip(drops, shins, strict=True))
    return any(name.part == "tail" for name in stance.tree.names) or any(hocks)


def _arms(stance: StandingPose, pairs: list[LimbPair], legs: list[LimbPair]) -> list[LimbPair]:
    """The pairs that are named as limbs or, if there are none, the likeliest of the rest."""
    tree = stance.tree
    named = [pair for pair in pairs if stance.is_named(pair.twins, LIMB_PARTS)]
    named = [pair for pair in named if tree.carries_flesh[pair.twins.tops].any()]

    def fork(pair: LimbPair) -> int:
        return tree.parents[pair.twins.tops[0]]

    def is_likely(pair: LimbPair) -> bool:
        if len(legs) > 1:
            on_back = any(tree.is_within(fork(leg), fork(pair)) for leg in legs)
            return on_back and pair.length > TUNING.min_extra_length * legs[0].length
        from_hips = [
            (stance.heads[pair.triples[0].upper] - stance.heads[leg.triples[0].upper]) / leg.length for leg in legs
        ]
        return all(norm(offset) > TUNING.shoulder_gap > -offset[2] for offset in from_hips)

    def score(pair: LimbPair) -> float:
        is_higher = not forks.isdisjoint(tree.ancestors(fork(pair)))
        return pair.score - TUNING.higher_fork * is_higher - TUNING.strand * _is_strand(stance, pair)

    if named:
        return [replace(pair, kind="wing" if stance.is_named(pair.twins, ("wing",)) else "arm") for pair in named]
    likely = list(filter(is_likely, pairs))
    forks = set(map(fork, likely))
    if not (ranked := sorted(likely, key=score, reverse=True)):
        return []
    is_sure = all(score(ranked[0]) - score(rival) > TUNING.min_margin for rival in ranked[1:2])
    return [replace(ranked[0], kind="arm", is_sure=is_sure)]


def _is_strand(stance: StandingPose, pair: LimbPair) -> bool:
    lengths = stance.tree.lengths[stance.tree.main_chain(pair.twins.tops[0])[1:]]
    return bool(len(lengths) >= TUNING.strand_bones and lengths.max() < TUNING.strand_ratio * lengths.min())
