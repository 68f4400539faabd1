"""The body's volume as a few capsules, fitted to the skin or else taken from proportions, and its masses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import SculptError, suggest
from ..math.arrays import UP, Bools, Floats, Ints, as_vector, cross, norm, unit
from ..model.character import Capsule, Character
from ..model.masses import ARM_MASSES, HEAD_MASS, LEG_MASSES, TRUNK_MASS
from .body_parts import TRUNK_PARTS, BodyPart, body_parts, trunk_axis
from .correction import CapsuleSize
from .joint_tree import in_space_of
from .stance import StandingPose


@dataclass(frozen=True)
class CapsuleTuning:
    min_vertices: int = 6  # a part with fewer keeps its proportions
    grid_cells: int = 12  # along a part; one vertex counts in each cell, so that a detailed face outweighs no scalp
    outliers: float = 2.0  # percent of a part's vertices, at each end of each axis
    limb_percentile: float = 60.0  # of the vertices' distances from a limb's axis, which gives its radius
    cap_overhang: float = 0.25  # of a limb segment's length, by which a cap may reach past its joint
    min_person_legs: float = 0.42  # of the height; a body with shorter legs is no adult, and is weighed by volume


TUNING = CapsuleTuning()


def find_capsules(stance: StandingPose, character: Character, forward: Floats) -> tuple[tuple[Capsule, ...], bool]:
    """The capsules, and whether most were fitted to a mesh."""
    tree = stance.tree
    leg = character.leg_length * tree.scales[character.root]
    parts, fitted = body_parts(stance, character, leg), 0
    for index, mask in enumerate(_skin_of_parts(stance, character, parts)):
        if mask.sum() >= TUNING.min_vertices:
            parts[index], fitted = _fit(parts[index], _evenly_spread(stance.skin[mask]), forward), fitted + 1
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
        half_length = max(float(norm(half) + (norm(half) + old.radius) * (size.length - 1)), 0.0)
        half = half_length * (unit(half) if half.any() else np.eye(3)[1])
        start, end = as_vector(middle - half), as_vector(middle + half)
        capsules[name] = replace(old, start=start, end=end, radius=old.radius * size.radius)
    return replace(character, capsules=tuple(capsules.values()))


def _skin_of_parts(stance: StandingPose, character: Character, parts: Sequence[BodyPart]) -> list[Bools]:
    """For each part, a mask (vertices,)."""
    skin = stance.tree.evidence.skin
    owners = _owners(stance, parts)[skin.joints]
    if trunk := [index for index, part in enumerate(parts) if part.name in TRUNK_PARTS]:
        # The trunk is cut into slices, since its weights blend over long distances.
        start, end = trunk_axis(stance, character)
        middles = np.array([(parts[index].start + parts[index].end) / 2 for index in trunk])
        distances = np.abs((stance.skin[:, None] - middles) @ (end - start))
        owners = np.where(np.isin(owners, trunk), np.array(trunk)[distances.argmin(axis=1)], owners)
    # A mesh that is parented to a bone is a prop or a helmet, unless the part has no other.
    masks = [owners == index for index in range(len(parts))]
    return [mask & ~skin.rigid if (mask & ~skin.rigid).any() else mask for mask in masks]


def _owners(stance: StandingPose, parts: Sequence[BodyPart]) -> Ints:
    """(joints,): the part that each joint's skin belongs to, or -1. Hair, ears and capes belong to none."""
    tree = stance.tree
    given = {joint: index for index, part in enumerate(parts) for joint in part.joints}
    owners = np.full(len(tree.parents), -1)
    for joint in tree.order:
        owners[joint] = given.get(joint, -1 if tree.names[joint].part == "ornament" else owners[tree.parents[joint]])
    return owners


def _evenly_spread(vertices: Floats) -> Floats:
    cells = np.round((vertices - vertices.mean(axis=0)) / (np.ptp(vertices, axis=0).max() or 1.0) * TUNING.grid_cells)
    _, groups, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    return np.stack([np.bincount(groups.ravel(), column) / counts for column in vertices.T], axis=1)


def _fit(part: BodyPart, vertices: Floats, forward: Floats) -> BodyPart:
    """Fit the capsule to the box that holds the vertices, but for a few outliers."""
    axes = _box_axes(part, vertices, forward)
    low, high = np.percentile((vertices - part.start) @ axes.T, [TUNING.outliers, 100 - TUNING.outliers], axis=0)
    length = float(norm(part.end - part.start))
    if part.name in TRUNK_PARTS:  # a coarse mesh may have no vertices near the slice's faces
        low[0], high[0] = min(low[0], 0.0), max(high[0], length)
    middle, half = (low + high) / 2, (high - low) / 2
    if part.is_slender:
        shift = middle[1:] @ axes[1:]
        radius = np.percentile(norm((vertices - part.start - shift) @ axes[1:].T), TUNING.limb_percentile)
        inset = axes[0] * np.clip(radius - TUNING.cap_overhang * length, 0, length / 2)
        start, end = part.start + shift + inset, part.end + shift - inset
        return part._replace(start=start, end=end, radius=float(radius) or part.radius)
    longest = int(np.argmax(half))
    radius, overlap = np.delete(half, longest).mean(), 0.0
    if part.name in TRUNK_PARTS:  # a slice goes on into its neighbours, so its thickness does not limit it
        radius, overlap = (half[1:].mean(), 0.5) if longest == 0 else (half[1:].min(), 0.0)
        middle[0] += max(radius - half[0], 0.0) * (1 - TRUNK_PARTS.index(part.name))
    centre, reach = part.start + middle @ axes, axes[longest] * max(half[longest] - (1 - overlap) * radius, 0.0)
    return part._replace(start=centre - reach, end=centre + reach, radius=float(radius) or part.radius)


def _box_axes(part: BodyPart, vertices: Floats, forward: Floats) -> Floats:
    """(3, 3), in rows. The first is along the part. One on the centre line keeps the body's symmetry."""
    lateral, along = cross(UP, forward), unit(part.end - part.start)
    if part.is_slender or part.name in TRUNK_PARTS:
        along = along if along.any() else UP
        second = unit(lateral - along * (along @ lateral)) if abs(along @ lateral) < 0.9 else unit(cross(along, UP))
        return np.array([along, second, cross(along, second)])
    spread = vertices - vertices.mean(axis=0)
    if not part.side:
        spread = spread - np.outer(spread @ lateral, lateral)
    return np.asarray(np.linalg.eigh(spread.T @ spread)[1].T[::-1])


def _masses(stance: StandingPose, character: Character, parts: Sequence[BodyPart], leg: float) -> Floats:
    """(parts,), adding up to 1: by Dempster's measurements for an adult, and by volume for any other body."""
    masses = np.array([part.radius**2 * (norm(part.end - part.start) + 4 / 3 * part.radius) for part in parts])
    if _is_person(stance, character, parts, leg):
        table = {character.head: HEAD_MASS}
        for limb in character.limbs:
            table |= zip((limb.upper, limb.middle, limb.foot), LEG_MASSES if limb.is_leg else ARM_MASSES, strict=True)
        listed = np.array([table.get(part.joints[0], 0.0) for part in parts])
        masses = np.where(listed, listed, TRUNK_MASS * masses / masses[listed == 0].sum())
    return np.asarray(masses / masses.sum()) if masses.any() else masses


def _is_person(stance: StandingPose, character: Character, parts: Sequence[BodyPart], leg: float) -> bool:
    if sorted(limb.kind for limb in character.limbs) != ["arm", "arm", "leg", "leg"] or character.tails:
        return False
    top = max(max(part.start[2], part.end[2]) + part.radius for part in parts if not part.side)
    return bool(leg > TUNING.min_person_legs * (top - min(stance.lowest(limb.foot) for limb in character.legs)))
