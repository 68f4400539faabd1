"""A rig's mass distribution, as rigid segments: solid cylinders along its main bones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT, Point
from ..math.arrays import Floats, norm, unit
from .character import legs_at_root
from .masses import PELVIS_MASS, TRUNK_MASS, body_masses
from .motion import Motion


@dataclass(frozen=True)
class SegmentTuning:
    """An adult's build. Lengths are in leg lengths. A limb's values are for its upper, lower and end segments."""

    body_mass: float = 70.0  # kilograms
    leg_radii: tuple[float, ...] = (0.085, 0.055, 0.045)
    arm_radii: tuple[float, ...] = (0.05, 0.04, 0.035)
    limb_centres: tuple[float, ...] = (0.43, 0.43, 0.5)  # centres of mass, as fractions along the segments
    hand_length: float = 0.15  # also of a foot that has no toe
    trunk_radius: float = 0.15
    pelvis_radius_ratio: float = 0.7  # of the trunk's radius
    head_radius: float = 0.1
    neck_density: float = 0.3  # mass per length, relative to the trunk's
    bone_radius_ratio: float = 0.08  # of its length, for any other bone


TUNING = SegmentTuning()


@dataclass(frozen=True)
class Segment:
    """A cylinder that moves with `joint`, in kilograms and world units."""

    joint: int
    start: Point
    end: Point
    mass: float
    radius: float
    at: float = 0.5  # the centre of mass, as a fraction of the way from `start` to `end`


class RigidBodies(NamedTuple):
    """Segments posed in world space."""

    ends: Floats  # (frames, segments, 2, 3)
    centres: Floats  # (frames, segments, 3)
    axes: Floats  # (frames, segments, 3, 3)
    inertias: Floats  # (frames, segments, 3, 3), about the centres


def find_segments(motion: Motion, overrides: Mapping[int, tuple[float | None, float | None]]) -> list[Segment]:
    """A rig's segments, with the character's masses if it has legs. `overrides` gives some joints' (mass, radius)."""
    segments = _body_segments(motion) if motion.character.legs else _machine_segments(motion)
    segments += [_bone_segment(motion, joint) for joint in overrides.keys() - {segment.joint for segment in segments}]
    result = []
    for segment in segments:
        mass, radius = overrides.get(segment.joint, (None, None))
        fraction = segment.mass / sum(other.mass for other in segments if other.joint == segment.joint)
        result.append(replace(segment, mass=fraction * mass if mass else segment.mass, radius=radius or segment.radius))
    return result


def rigid_bodies(motion: Motion, segments: Sequence[Segment], rows: slice | np.ndarray = slice(None)) -> RigidBodies:
    pose = forward_kinematics(motion.skeleton, motion.channels.take(rows))
    ends = np.stack([pose.locate([getattr(segment, end) for segment in segments]) for end in ("start", "end")], axis=2)
    along = ends[:, :, 1] - ends[:, :, 0]
    masses, radii, at = np.array([(segment.mass, segment.radius, segment.at) for segment in segments]).T
    axial, transverse = masses * radii**2 / 2, masses * (3 * radii**2 + norm(along) ** 2) / 12
    outer = np.einsum("fsi,fsj->fsij", unit(along), unit(along))
    inertias = transverse[..., None, None] * (np.eye(3) - outer) + axial[:, None, None] * outer
    axes = pose.bone_to_world[:, [segment.joint for segment in segments], :3, :3]
    axes = unit(axes.swapaxes(-1, -2)).swapaxes(-1, -2)
    return RigidBodies(ends, ends[:, :, 0] + at[:, None] * along, axes, inertias)


def _machine_segments(motion: Motion) -> list[Segment]:
    """A segment for each bone from the root down, with its mass in proportion to its length. The mean is 1 kg."""
    skeleton, character = motion.skeleton, motion.character
    if len(skeleton) == 1:
        return [Segment(OBJECT, Point(OBJECT), Point(OBJECT), 1.0, TUNING.bone_radius_ratio * motion.leg_length)]
    joints = [joint for joint in range(1, len(skeleton)) if character.root in skeleton.lineage(joint)]
    mean_length = np.mean([skeleton[joint].length for joint in joints])
    return [_bone_segment(motion, joint, float(skeleton[joint].length / mean_length)) for joint in joints]


def _bone_segment(motion: Motion, joint: int, mass: float = 1.0) -> Segment:
    ends = Point(joint), motion.skeleton.point(joint, 1.0)
    return Segment(joint, *ends, mass, TUNING.bone_radius_ratio * _distance(motion, *ends))


def _body_segments(motion: Motion) -> list[Segment]:
    skeleton, character, leg = motion.skeleton, motion.character, motion.leg_length
    hips = [Point(limb.upper) for limb in legs_at_root(skeleton, character.limbs)]
    limb_parents = [skeleton[limb.joints[0]].parent for limb in character.limbs]
    chest = max(limb_parents, key=lambda joint: len(skeleton.lineage(joint)))
    top = chest if character.head is None else character.head
    spine = skeleton.lineage(top)[len(skeleton.lineage(character.root)) - 1 :]
    lengths = np.array([_distance(motion, Point(a), Point(b)) for a, b in pairwise(spine)])
    weights = lengths * [1.0 if joint <= chest else TUNING.neck_density for joint in spine[:-1]]
    masses = body_masses(character)
    pelvis_mass = masses.trunk * (PELVIS_MASS / TRUNK_MASS if weights.sum() else 1)
    pelvis_radius = TUNING.pelvis_radius_ratio * TUNING.trunk_radius * leg
    segments = [Segment(character.root, hips[0], hips[-1], pelvis_mass, pelvis_radius)]
    for (joint, child), weight in zip(pairwise(spine), weights, strict=True):
        if weight > 1e-3 * leg:
            mass = (masses.trunk - pelvis_mass) * weight / weights.sum()
            segments.append(Segment(joint, Point(joint), Point(child), mass, TUNING.trunk_radius * leg))
    if character.head is not None:
        crown = _point_beyond(motion, top, spine[-2], 2 * TUNING.head_radius * leg)
        segments.append(Segment(top, Point(top), crown, masses.head, TUNING.head_radius * leg))
    segments += [segment for limb in character.limbs for segment in _limb_segments(motion, limb, masses.limbs[limb])]
    total = sum(segment.mass for segment in segments)
    return [replace(segment, mass=float(TUNING.body_mass * segment.mass / total)) for segment in segments]


def _limb_segments(motion: Motion, limb: Limb, masses: Sequence[float]) -> list[Segment]:
    leg, joints, centres = motion.leg_length, (limb.upper, limb.middle, limb.end), TUNING.limb_centres
    points = [*map(Point, joints), limb.toe or _point_beyond(motion, limb.end, limb.middle, TUNING.hand_length * leg)]
    radii = TUNING.leg_radii if limb.is_leg else TUNING.arm_radii
    return [Segment(joints[i], points[i], points[i + 1], masses[i], radii[i] * leg, centres[i]) for i in range(3)]


def _point_beyond(motion: Motion, joint: int, previous: int, distance: float) -> Point:
    """The point `distance` beyond `joint`, in line with `previous` at rest. Importers invent end bones' tails."""
    rest = motion.skeleton.rest_to_armature
    x, y, z = -unit(np.linalg.solve(rest[joint], rest[previous, :, 3])[:3])
    scale = distance / max(_distance(motion, Point(joint), Point(joint, (x, y, z))), 1e-12)
    return Point(joint, (x * scale, y * scale, z * scale))


def _distance(motion: Motion, a: Point, b: Point) -> float:
    """The world distance between two points on the first frame."""
    return float(norm(np.diff(motion.track([a, b], slice(1))[0], axis=0))[0])
