"""Matches the bones of two skeletons through their characters."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..errors import SculptError
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT
from ..math.arrays import Floats, norm
from ..model.motion import Motion
from ..model.palm import Palm, find_palm
from ..schema.kinds import quoted
from .matching_skeleton import namesakes
from .neutral_pose import LEFT, reference_pose

_EVEN_SHARE = 0.25  # of a chain's mean bone length, added to each so that a bone with no length has a share too


class Leaders(NamedTuple):
    """A joint turns as the source's joint `first` does, and then by `fraction` of the way to how `second` does."""

    first: int
    second: int
    fraction: float = 1.0


class BoneMatch(NamedTuple):
    joints: dict[int, Leaders]  # by the target's joint. One that is left out keeps its rest pose
    limbs: dict[int, int]  # the index of the source's limb for each of the target's


def parse_match(data: object) -> dict[str, str | None]:
    """`stated` for `match_bones`, from decoded JSON."""
    if not isinstance(data, Mapping) or not all(
        isinstance(a, str) and isinstance(b, str | None) for a, b in data.items()
    ):
        example = '{"Jaw": "jaw_bone", "Tail": null}'
        raise SculptError(
            f"A match gives the clip's bone for some of the character's, as in {example}, not {quoted(data)}."
        )
    return dict(data)


def match_limbs(source: Motion, target: Motion) -> dict[int, int]:
    """As `BoneMatch.limbs`. Raises if the two bodies do not stand on the same legs."""
    theirs, ours = (
        {(limb.side, limb.pair, limb.is_leg): index for index, limb in enumerate(motion.character.limbs)}
        for motion in (source, target)
    )
    legs = [{key for key in keys if key[2]} for keys in (theirs, ours)]
    if legs[0] != legs[1] or not legs[0]:
        problem = f"The clip's body has {_limbs_in_words(source)}, and this character has {_limbs_in_words(target)}."
        remedy = "Choose a clip of a like body. If a body was misread, correct it in the Character panel."
        raise SculptError(f"{problem} The legs do not match. {remedy}")
    return {index: theirs[key] for key, index in ours.items() if key in theirs}


def match_bones(source: Motion, target: Motion, stated: Mapping[str, str | None]) -> BoneMatch:
    """`stated` overrules the match: for some of the target's bones, the source's bone, or None to keep it at rest."""
    theirs, ours, limbs = source.character, target.character, match_limbs(source, target)
    chains = [([theirs.root], [ours.root]), (theirs.spine, ours.spine), (theirs.neck, ours.neck)]
    chains += zip(theirs.tails, ours.tails, strict=False)
    if theirs.head is not None and ours.head is not None:
        chains.append(([theirs.head], [ours.head]))
    for index, other in limbs.items():
        chains += _limb_chains(source, theirs.limbs[other], target, ours.limbs[index])
    joints = {joint: leaders for pair in chains for joint, leaders in _share(source, pair[0], target, pair[1])}
    if not theirs.neck and theirs.head is not None:  # the neck then takes half of the head's turn
        joints |= dict.fromkeys(ours.neck, Leaders(source.skeleton[theirs.head].parent, theirs.head, 0.5))

    # A jaw or an ear goes across if it has the same name and hangs from the same place.
    above_hips = target.skeleton.lineage(ours.root)
    for joint, other in namesakes(source.skeleton, target.skeleton).items():
        parent = joints.get(target.skeleton[joint].parent)
        if (
            joint not in (*joints, *above_hips, *ours.helpers)
            and parent
            and parent.second == source.skeleton[other].parent
        ):
            joints[joint] = Leaders(other, other)
    for bone, name in stated.items():
        joints.pop(joint := target.skeleton.bone(bone), None)
        joints |= {} if name is None else {joint: Leaders(*[source.skeleton.bone(name)] * 2)}
    return BoneMatch(joints, limbs)


def _limb_chains(source: Motion, theirs: Limb, target: Motion, ours: Limb) -> list[tuple[Sequence[int], Sequence[int]]]:
    """Pairs of chains, the source's first, that are the same part of a limb."""

    def between(limb: Limb, first: int, stop: int) -> tuple[int, ...]:
        return limb.joints[limb.joints.index(first) : limb.joints.index(stop)]

    both, skeleton = (theirs, ours), source.skeleton
    collars = tuple(between(limb, limb.joints[0], limb.upper) for limb in both)
    # A bone that spreads its twist over helpers does not roll with the knee, but the last of those does.
    chains: list[tuple[Sequence[int], Sequence[int]]]
    chains = [([skeleton[theirs.middle].parent], [ours.upper]), ([theirs.middle], [ours.middle])]
    if not ours.is_leg:
        palms = [
            find_palm(motion.skeleton, motion.character, arm) for motion, arm in ((source, theirs), (target, ours))
        ]
        hands = [_hand(motion, arm, palm) for motion, arm, palm in zip((source, target), both, palms, strict=True)]
        fingers = dict(palms[0].fingers)
        pairs = [pair for name, joints in palms[1].fingers for pair in zip(fingers.get(name, ()), joints, strict=False)]
        return [(collars[0], collars[1]), *chains, (hands[0], hands[1]), *(([a], [b]) for a, b in pairs)]
    if (reference_pose(source).hinge(theirs) @ LEFT) * (reference_pose(target).hinge(ours) @ LEFT) < 0:
        # One's knee is not the other's: a horse's foreleg bends at the wrist, where a dog's does at the elbow.
        chains = [(between(theirs, theirs.joints[0], theirs.foot), between(ours, ours.joints[0], ours.foot))]
    else:
        chains.append((between(theirs, theirs.end, theirs.foot), between(ours, ours.end, ours.foot)))
        chains += [(collars[0], collars[1])] * (ours.pair > 0)  # a shoulder blade swings, but no pelvis bends
    toes = [[limb.toe.joint] if limb.toe and limb.toe.joint != limb.foot else [] for limb in both]
    return [*chains, ([theirs.foot], [ours.foot]), (toes[0], toes[1])]


def _hand(motion: Motion, arm: Limb, palm: Palm) -> list[int]:
    """The wrist, and any bones after it that carry the whole hand. One inside the palm carries only its own finger."""
    lineages = [motion.skeleton.lineage(joint) for joint in (palm.joint, *(joints[0] for _, joints in arm.fingers))]
    return [joint for joint in arm.joints[arm.joints.index(arm.end) :] if all(joint in lineage for lineage in lineages)]


def _share(source: Motion, theirs: Sequence[int], target: Motion, ours: Sequence[int]) -> Iterator[tuple[int, Leaders]]:
    """Shares a chain's bend among another's joints by arc length, so that the last joints of the two turn alike."""
    if len(theirs) == len(ours):
        yield from ((joint, Leaders(other, other)) for joint, other in zip(ours, theirs, strict=True))
    elif theirs and ours:
        leaders = [max(source.skeleton[theirs[0]].parent, OBJECT), *theirs]
        places = np.interp(_arc_lengths(target, ours), [0, *_arc_lengths(source, theirs)], range(len(leaders)))
        for joint, place in zip(ours, places.tolist(), strict=True):
            before = min(int(place), len(theirs) - 1)
            yield joint, Leaders(leaders[before], leaders[before + 1], place - before)


def _arc_lengths(motion: Motion, chain: Sequence[int]) -> Floats:
    """(joints,): the fraction of the chain's length at which each bone ends. The last counts as average."""
    heads = reference_pose(motion).heads
    lengths = [float(norm(heads[child] - heads[joint])) for joint, child in pairwise(chain)]
    mean = (float(np.mean(lengths)) if lengths else 0.0) or 1.0
    ends = np.cumsum(np.array([*lengths, mean]) + _EVEN_SHARE * mean)
    return np.asarray(ends / ends[-1])


def _limbs_in_words(motion: Motion) -> str:
    kinds = [limb.kind for limb in motion.character.limbs]
    counts = [
        f"{kinds.count(kind)} {kind}{'s' * (kinds.count(kind) > 1)}" for kind in ("leg", "arm", "wing") if kind in kinds
    ]
    return " and ".join(counts) or "no limbs"
