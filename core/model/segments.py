"""A rig's mass, as a solid cylinder along each of some bones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT, Point
from ..math import rotations
from ..math.arrays import Floats, norm, unit
from .anatomy import hind_legs
from .masses import ARM, HEAD, LEG, PELVIS, TRUNK
from .motion import Motion

_ADULT = 70.0  # kilograms
# Radii, in leg lengths.
_LEG, _ARM, _TRUNK, _HEAD = (0.085, 0.055, 0.045), (0.05, 0.04, 0.035), 0.15, 0.1
_SLENDER = 0.08  # of its length, for any other bone


@dataclass(frozen=True)
class Segment:
    """It moves with `joint`. It is in kilograms and world units, with its centre `at` a share of the way along."""

    joint: int
    start: Point
    end: Point
    mass: float
    radius: float
    at: float = 0.5


class RigidBodies(NamedTuple):
    """Segments in the world, as (frames, segments, ...). Inertias are about the centres."""

    ends: Floats  # (2, 3) for each
    centres: Floats
    axes: Floats
    inertias: Floats


def find_segments(motion: Motion, changes: Mapping[int, tuple[float | None, float | None]]) -> list[Segment]:
    """An adult's proportions for anything with legs. `changes` gives some joints another mass or radius."""
    segments = _of_a_body(motion) if motion.anatomy.legs else _of_a_machine(motion)
    segments += [_along(motion, joint) for joint in changes.keys() - {own.joint for own in segments}]
    changed = []
    for segment in segments:
        mass, radius = changes.get(segment.joint, (None, None))
        share = segment.mass / sum(own.mass for own in segments if own.joint == segment.joint)
        changed.append(replace(segment, mass=share * mass if mass else segment.mass, radius=radius or segment.radius))
    return changed


def rigid_bodies(motion: Motion, segments: Sequence[Segment], rows: slice | np.ndarray = slice(None)) -> RigidBodies:
    pose = forward_kinematics(motion.skeleton, motion.channels.take(rows))
    ends = np.stack([pose.locate([getattr(own, end) for own in segments]) for end in ("start", "end")], axis=2)
    along = ends[:, :, 1] - ends[:, :, 0]
    masses, radii, at = np.array([(own.mass, own.radius, own.at) for own in segments]).T
    lengthwise, across = masses * radii**2 / 2, masses * (3 * radii**2 + norm(along) ** 2) / 12
    outer = np.einsum("fsi,fsj->fsij", unit(along), unit(along))
    inertias = across[..., None, None] * (np.eye(3) - outer) + lengthwise[:, None, None] * outer
    axes = pose.bone_to_world[:, [own.joint for own in segments], :3, :3]
    axes = unit(axes.swapaxes(-1, -2)).swapaxes(-1, -2)
    return RigidBodies(ends, ends[:, :, 0] + at[:, None] * along, axes, inertias)


def outlines(ends: Floats, segments: Sequence[Segment]) -> Floats:
    """(lines, 2, 3): the cylinders' edges, given their `ends` (segments, 2, 3) on one frame."""
    along, angles = unit(ends[:, 1] - ends[:, 0] + 1e-9), np.linspace(0, 2 * np.pi, 13)
    aside = unit(np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)]))
    turns = rotations.to_matrix(rotations.from_vector(along[:, None] * angles[:, None]))
    ring = np.einsum("skij,sj->ski", turns, aside * np.array([own.radius for own in segments])[:, None])
    rings = ends[:, :, None] + ring[:, None]
    around = np.stack([rings[:, :, :-1], rings[:, :, 1:]], axis=3).reshape(-1, 2, 3)
    return np.concatenate([around, rings[:, :, :-1:3].swapaxes(1, 2).reshape(-1, 2, 3)])


def _of_a_machine(motion: Motion) -> list[Segment]:
    """A kilogram a bone, shared out by length."""
    skeleton, root = motion.skeleton, motion.anatomy.root
    if len(skeleton) == 1:
        return [Segment(OBJECT, Point(OBJECT), Point(OBJECT), 1.0, _SLENDER * motion.anatomy.leg_length)]
    joints = [joint for joint in range(1, len(skeleton)) if root in skeleton.lineage(joint)]
    mean = np.mean([skeleton[joint].length for joint in joints])
    return [replace(_along(motion, joint), mass=float(skeleton[joint].length / mean)) for joint in joints]


def _along(motion: Motion, joint: int) -> Segment:
    ends = Point(joint), motion.skeleton.point(joint, 1.0)
    return Segment(joint, *ends, 1.0, _SLENDER * _distance(motion, *ends))


def _of_a_body(motion: Motion) -> list[Segment]:
    skeleton, anatomy, leg = motion.skeleton, motion.anatomy, motion.anatomy.leg_length
    hips = [Point(own.upper) for own in hind_legs(skeleton, anatomy.limbs)]
    shoulders = max(
        (skeleton[limb.joints[0]].parent for limb in anatomy.limbs), key=lambda own: len(skeleton.lineage(own))
    )
    top = shoulders if anatomy.head is None else anatomy.head
    spine = skeleton.lineage(top)[len(skeleton.lineage(anatomy.root)) - 1 :]
    lengths = np.array([_distance(motion, Point(a), Point(b)) for a, b in pairwise(spine)])
    # The neck is thin, and the top of a chest has the shoulders on it.
    weights = lengths * [1.0 if joint <= shoulders else 0.3 for joint in spine[:-1]]
    segments = [Segment(anatomy.root, hips[0], hips[-1], PELVIS if weights.sum() else TRUNK, 0.7 * _TRUNK * leg)]
    segments += [
        Segment(joint, Point(joint), Point(above), (TRUNK - PELVIS) * weight / weights.sum(), _TRUNK * leg)
        for joint, above, weight in zip(spine, spine[1:], weights, strict=False)
        if weight > 1e-3 * leg
    ]
    if anatomy.head is not None:
        segments.append(Segment(top, Point(top), _onwards(motion, top, spine[-2], 2 * _HEAD * leg), HEAD, _HEAD * leg))
    segments += [own for limb in anatomy.limbs for own in _of_a_limb(motion, limb)]
    total = sum(own.mass for own in segments)
    return [replace(own, mass=float(_ADULT * own.mass / total)) for own in segments]


def _of_a_limb(motion: Motion, limb: Limb) -> list[Segment]:
    leg, joints = motion.anatomy.leg_length, (limb.upper, limb.middle, limb.end)
    points = [*map(Point, joints), limb.toe or _onwards(motion, limb.end, limb.middle, 0.15 * leg)]
    shares, radii = (LEG, _LEG) if limb.is_leg else (ARM, _ARM)
    return [
        Segment(joints[i], points[i], points[i + 1], shares[i], radii[i] * leg, (0.43, 0.43, 0.5)[i]) for i in range(3)
    ]


def _onwards(motion: Motion, joint: int, behind: int, distance: float) -> Point:
    """A point beyond a last joint, in line at rest. Importers invent the tails of such bones."""
    rest = motion.skeleton.rest_to_armature
    x, y, z = -unit(np.linalg.solve(rest[joint], rest[behind, :, 3])[:3])
    scale = distance / max(_distance(motion, Point(joint), Point(joint, (x, y, z))), 1e-12)
    return Point(joint, (x * scale, y * scale, z * scale))


def _distance(motion: Motion, a: Point, b: Point) -> float:
    return float(norm(np.diff(motion.track([a, b], slice(1))[0], axis=0))[0])
