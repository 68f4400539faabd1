"""A character's skin as spheres on its bones: rows of them along the capsules, and the points of the soles."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import Point, Skeleton
from ..math.arrays import Floats, as_vector, cross, determinants, norm, unit
from .character import Character
from .motion import Motion

_SPACING = 0.7  # radii; an edge can then enter between two spheres by 6% of their radius
_MAX_SPHERES = 16  # on one capsule


class Sphere(NamedTuple):
    centre: Point
    radius: float  # in the joint's space


def skin_spheres(motion: Motion, joints: Collection[int] | None, *, ends_only: bool = False) -> list[Sphere]:
    """The spheres of these joints, or of the whole body. `ends_only` is enough against a plane.

    A joint without a capsule, such as a finger or a collar bone, has its head and the spheres that it lies in.
    """
    skeleton, spheres = motion.skeleton, list(_body_spheres(motion.skeleton, motion.character, ends_only=ends_only))
    if joints is None:
        return spheres or [Sphere(Point(joint), 0.0) for joint in range(motion.character.root, len(skeleton))]
    chosen = [Sphere(Point(joint), 0.0) for joint in joints]
    for joint in joints:
        middle = rest_position(skeleton, skeleton.point(joint, 0.5))
        chosen += [sphere for sphere in spheres if sphere.centre.joint == joint] or [
            sphere for sphere in spheres if norm(rest_position(skeleton, sphere.centre) - middle) < sphere.radius
        ]
    return list(dict.fromkeys(chosen))


def world_radii(motion: Motion, spheres: Collection[Sphere], frame: int) -> Floats:
    """(spheres,): the radii in world units, with the joints' scales on one frame."""
    pose = forward_kinematics(motion.skeleton, motion.channels.take(np.array([motion.row(frame)])))
    scales = np.cbrt(np.abs(determinants(pose.bone_to_world[0, :, :3, :3])))
    return np.array([sphere.radius * scales[sphere.centre.joint] for sphere in spheres])


def rest_position(skeleton: Skeleton, point: Point) -> Floats:
    """(3,): a point in the rest pose, in armature space."""
    return np.asarray(skeleton.rest_to_armature[point.joint, :3] @ (*point.local, 1.0))


def _body_spheres(skeleton: Skeleton, character: Character, *, ends_only: bool) -> Iterator[Sphere]:
    soles = {joint: sole for leg, sole in zip(character.legs, character.soles, strict=False) for joint in leg.joints}
    for capsule in character.capsules:
        gaps = np.ceil(norm(np.subtract(capsule.end, capsule.start)) / max(_SPACING * capsule.radius, 1e-9))
        for local in np.linspace(capsule.start, capsule.end, int(min(gaps + 1, 2 if ends_only else _MAX_SPHERES))):
            centre, radius = Point(capsule.joint, as_vector(local)), capsule.radius
            if sole := soles.get(capsule.joint):  # a foot is flatter than its capsule, which reaches below the sole
                heel, ball, position = (rest_position(skeleton, point) for point in (sole.heel, sole.ball, centre))
                radius = min(radius, float(norm(cross(position - heel, unit(ball - heel)))))
            yield Sphere(centre, radius)
    yield from (Sphere(point, 0.0) for sole in character.soles for point in sole)
