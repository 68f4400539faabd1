"""The body's volume as a few capsules, fitted to the skin or else taken from proportions, and its masses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import SculptError, suggest
from ..kinematics.limb import Limb
from ..math.arrays import UP, Floats, Ints, as_vector, cross, norm, unit
from ..model.character import Capsule, Character
from ..model.masses import ARM_MASSES, HEAD_MASS, LEG_MASSES, TRUNK_MASS
from ..model.segments import TUNING as ADULT
from .correction import CapsuleSize
from .joint_tree import in_space_of
from .stance import Stance


@dataclass(frozen=True)
class CapsuleTuning:
    """Radii are in leg lengths. The other proportions are the physical segments'."""

    neck_radius: float = 0.06
    tail_radius: float = 0.04
    min_vertices: int = 6  # a part with fewer keeps its proportions
    outliers: float = 2.0  # percent of a part's vertices, at each end of each axis
    limb_percentile: float = 65.0  # of the vertices' distances from a limb's axis, which gives its radius
    min_person_legs: float = 0.42  # of the height; a body with shorter legs is no adult, and is weighed by volume


TUNING = CapsuleTuning()
_SEGMENT_NAMES = {"leg": ("thigh", "shin", "foot"), "front": ("upper arm", "forearm", "hand")}


class _Part(NamedTuple):
    """A capsule in the stance. It has the skin of its joints, and of their descendants that are in no other part."""

    name: str
    side: str
    joints: tuple[int, ...]  # it moves with the first
    start: Floats
    end: Floats
    radius: float
    is_slender: bool  # whether its axis follows its bone. Otherwise that is the longest extent of its skin


def find_capsules(stance: Stance, character: Character, forward: Floats) -> tuple[tuple[Capsule, ...], bool]:
    """The capsules, and whether most were fitted to a mesh."""
    tree, skin = stance.tree, stance.tree.evidence.skin
    leg = character.leg_length * tree.scales[character.root]
    parts = [
        *_trunk_parts(stance, character, leg),
        *(p for limb in character.limbs for p in _limb_parts(stance, limb, leg)),
    ]
    owners, fitted = _owners(stance, parts)[skin.joints], 0
    for index, part in enumerate(parts):
        # A mesh that is parented to a bone is a prop or a helmet, unless the part has no other.
        skinned = (owners == index) & ~skin.rigid
        vertices = stance.skin[skinned if skinned.any() else owners == index]
        if len(vertices) >= TUNING.min_vertices:
            parts[index], fitted = _fit(part, vertices, forward), fitted + 1
    capsules = []
    for part, mass in zip(parts, _masses(stance, character, parts, leg), strict=True):
        joint = part.joints[0]
        start, end = map(as_vector, in_space_of(stance.bone_to_world[joint], np.array([part.start, part.end])))
        radius = float(part.radius / max(tree.scales[joint], 1e-12))
        capsules.append(Capsule(part.name, part.side, joint, start, end, radius, float(mass)))
    return tuple(capsules), 2 * fitted > len(parts)


def resized(character: Character, sizes: Mapping[str, CapsuleSize]) -> Character:
    """The character with the user's sizes. A capsule grows about its middle, and keeps its mass."""
    capsules = {capsule.name: capsule for capsule in character.capsules}
    for name, size in sizes.items():
        if name not in capsules:
            raise SculptError(f'This character has no capsule "{name}". {suggest(name, capsules)}')
        old = capsules[name]
        middle, half = np.add(old.end, old.start) / 2, np.subtract(old.end, old.start) / 2
        # The length includes the caps, so that a sphere can be drawn out too.
        half_length = max(norm(half) + (norm(half) + old.radius) * (size.length - 1), 0.0)
        half = half_length * (unit(half) if half.any() else np.eye(3)[1])
        start, end = as_vector(middle - half), as_vector(middle + half)
        capsules[name] = replace(old, start=start, end=end, radius=old.radius * size.radius)
    return replace(character, capsules=tuple(capsules.values()))


def _trunk_parts(stance: Stance, character: Character, leg: float) -> Iterator[_Part]:
    tree, heads = stance.tree, stance.heads
    if not character.limbs:  # a snake, a ball or a machine
        for joint in tree.subtree(character.root):
            if tree.evidence.is_flesh[joint] and joint in tree.main_chain(character.root):
                end = next((heads[child] for child in tree.main_chain(joint)[1:2]), stance.tail(joint))
                name = f"part {len(tree.path(character.root, joint))}"
                yield _Part(name, "", (joint,), heads[joint], end, TUNING.neck_radius * leg, is_slender=False)
        return

    top = next((joint for joint in (*character.neck, character.head) if joint), None)
    hind = [limb.upper for limb in character.limbs if limb.pair == 0]
    front = [limb.upper for limb in character.limbs if limb.pair == 1]
    start = heads[hind or [character.root]].mean(axis=0)
    end = heads[front or [top or character.chest or character.root]].mean(axis=0)
    axis, radius = end - start, ADULT.trunk_radius * leg
    # The spine's joints are sorted into thirds of the trunk, by where the middle of each one's bone is.
    spine, thirds = [character.root, *character.spine], {}
    for joint in spine:
        after = [child for child in tree.children[joint] if child in spine or child == top]
        middle = (heads[joint] + (heads[after[0]] if after else heads[joint])) / 2
        fraction = (middle - start) @ axis / max(axis @ axis, 1e-12)
        thirds.setdefault(int(np.clip(3 * fraction, 0, 2)), []).append(joint)
    for third, joints in sorted(thirds.items()):
        last = min((other for other in thirds if other > third), default=3)
        ends = (start + axis * fraction for fraction in ((third + 0.25 * bool(third)) / 3, (last - 0.5) / 3))
        joints.insert(0, joints.pop(len(joints) // 2))
        yield _Part(("pelvis", "belly", "chest")[third], "", tuple(joints), *ends, radius, is_slender=False)

    if character.head is not None:
        head, radius = heads[character.head], ADULT.head_radius * leg
        if character.neck:
            yield _Part("neck", "", character.neck, heads[character.neck[0]], head, TUNING.neck_radius * leg, True)
        along = unit(head - (heads[top] if top != character.head else start))
        yield _Part("head", "", (character.head,), head + 0.6 * radius * along, head + radius * along, radius, False)
    for number, tail in enumerate(character.tails, 1):
        halves = [half for half in (tail[: len(tail) // 2], tail[len(tail) // 2 :]) if half]
        for half, word in zip(halves, ("tail", "tail tip"), strict=False):
            end = heads[tail[min(tail.index(half[-1]) + 1, len(tail) - 1)]]
            name = word + f" {number}" * (number > 1)
            yield _Part(name, "", half, heads[half[0]], end, TUNING.tail_radius * leg, is_slender=True)


def _limb_parts(stance: Stance, limb: Limb, leg: float) -> Iterator[_Part]:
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
        yield _Part(name, limb.side, (joint,), heads[joint], end, radius * leg, joint != limb.foot or not limb.is_leg)


def _owners(stance: Stance, parts: Sequence[_Part]) -> Ints:
    """(joints,): the part that each joint's skin belongs to, or -1. Hair, ears and capes belong to none."""
    tree = stance.tree
    owners, is_given = np.full(len(tree.parents), -1), np.zeros(len(tree.parents), bool)
    for index, part in enumerate(parts):
        owners[list(part.joints)], is_given[list(part.joints)] = index, True
    for joint in (joint for joint in tree.order[1:] if not is_given[joint]):
        parent = tree.parents[joint]
        is_appendage = tree.names[joint].part == "ornament" and len(tree.subtree(joint)) > 2
        owners[joint] = -1 if is_appendage else owners[parent]
    return owners


def _fit(part: _Part, vertices: Floats, forward: Floats) -> _Part:
    """Fit the capsule to the box that holds the vertices, but for a few outliers."""
    along = unit(part.end - part.start) if norm(part.end - part.start) > 0 else UP
    if part.is_slender:
        second = unit(cross(along, np.eye(3)[np.argmin(np.abs(along))]))
    else:
        second = cross(UP, forward)
        along = unit(along - second * (along @ second)) if part.side == "" and abs(along @ second) < 0.9 else forward
    axes = np.array([along, second, cross(along, second)])
    low, high = np.percentile((vertices - part.start) @ axes.T, [TUNING.outliers, 100 - TUNING.outliers], axis=0)
    centre, half = part.start + (low + high) / 2 @ axes, (high - low) / 2
    if part.is_slender:
        longest, radius = 0, np.percentile(norm((vertices - centre) @ axes[1:].T), TUNING.limb_percentile)
    else:
        longest = int(np.argmax(half))
        radius = np.delete(half, longest).mean()
    # A limb's skin goes on into its neighbour's, so its caps reach half a radius past its ends.
    reach = axes[longest] * max(half[longest] - radius * (0.5 if part.is_slender else 1), 0.0)
    return part._replace(start=centre - reach, end=centre + reach, radius=float(radius) or part.radius)


def _masses(stance: Stance, character: Character, parts: Sequence[_Part], leg: float) -> Floats:
    """(parts,), adding up to 1: by Dempster's measurements for an adult, and by volume for any other body."""
    masses = np.array([part.radius**2 * (norm(part.end - part.start) + 4 / 3 * part.radius) for part in parts])
    if _is_person(stance, character, parts, leg):
        table = {character.head: HEAD_MASS}
        for limb in character.limbs:
            table |= zip((limb.upper, limb.middle, limb.foot), LEG_MASSES if limb.is_leg else ARM_MASSES, strict=True)
        listed = np.array([table.get(part.joints[0], 0.0) for part in parts])
        masses = np.where(listed, listed, TRUNK_MASS * masses / masses[listed == 0].sum())
    return np.asarray(masses / masses.sum()) if masses.any() else masses


def _is_person(stance: Stance, character: Character, parts: Sequence[_Part], leg: float) -> bool:
    if sorted(limb.kind for limb in character.limbs) != ["arm", "arm", "leg", "leg"] or character.tails:
        return False
    top = max(max(part.start[2], part.end[2]) + part.radius for part in parts if not part.side)
    return bool(leg > TUNING.min_person_legs * (top - min(stance.lowest(limb.foot) for limb in character.legs)))
