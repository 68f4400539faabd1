"""Where a rig stands in the world, and the move that takes a clip from one such place to another."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.skeleton import OBJECT, Point
from ..math import rotations
from ..math.arrays import UP, Floats, unit
from ..model.body_volume import skin_floor
from ..model.motion import Motion
from .neutral_pose import reference_pose
from .undersides import floor_height, leg_undersides

_NEAR_LEVEL = 0.15  # leg lengths from the soles to a level on which the body is taken to stand


class Placement(NamedTuple):
    """In world units."""

    origin: Floats  # (3,), on the floor
    yaw: float  # radians from facing -Y
    sole_height: float  # at which the soles stand
    is_measured: bool = False  # whether a skin shows that height. Otherwise a clip's footplants know better


def placement_at_rest(motion: Motion, own_clip: Motion | None = None) -> Placement:
    """As the armature object stands on the first frame, with its bones at rest.

    A capture's floor is often a little off zero, and a rig with no skin keeps to that of its `own_clip`.
    """
    character, rest = motion.character, in_rest_pose(motion, 1)
    origin = rest.track([Point(OBJECT)])[0, 0]
    soles = rest.track([point for sole in character.soles for point in sole])[0, :, 2].min(initial=np.inf)
    near = _NEAR_LEVEL * motion.leg_length
    # A BVH file's rig rests with its hips at the origin, and an FBX file's may have its object for the hips.
    origin[2] = 0.0 if abs(soles) < near < abs(soles - origin[2]) else origin[2]
    axis = np.eye(3)[np.abs(character.forward).argmax()]
    forward, up = unit(np.array([axis * np.sign(axis @ character.forward), character.up]) @ motion.armature_to_world.T)
    stands = bool(character.legs) and reference_pose(motion).is_modelled and up[2] > np.cos(np.pi / 4)
    is_on_floor = bool(stands and character.is_skinned and abs(soles - origin[2]) < 2 * near)
    height = placement_on_floor(own_clip).sole_height if own_clip and own_clip.contacts else np.inf
    height = soles if is_on_floor else height if abs(height - origin[2]) < near else origin[2]
    return Placement(origin, float(np.arctan2(forward[0], -forward[1])) * stands, float(height), is_on_floor)


def placement_on_floor(motion: Motion) -> Placement:
    """At the world's origin, but on the clip's own floor."""
    found = floor_height(leg_undersides(motion, motion.leg_length))
    return Placement(motion.floor * UP, 0.0, (skin_floor(motion) if found is None else found) * motion.leg_length)


def moved_between(motion: Motion, old: Placement, new: Placement, scale: float) -> Motion:
    """The whole motion, carried from one placement to another and scaled about it."""
    old_to_new = np.eye(4)
    old_to_new[:3, :3] = scale * rotations.to_matrix(rotations.from_vector((new.yaw - old.yaw) * UP))
    old_to_new[:3, 3] = new.origin - old_to_new[:3, :3] @ old.origin
    channels = replace(motion.channels, parent_to_world=old_to_new @ motion.channels.parent_to_world)
    floor = new.origin[2] + scale * (motion.floor - old.origin[2])
    return replace(motion, channels=channels, leg_length=scale * motion.leg_length, floor=float(floor))


def in_rest_pose(motion: Motion, count: int) -> Motion:
    """`count` frames of the rest pose. The object, and the size that the hips have, are as on the first frame."""
    first, joints = motion.channels.take(np.zeros(count, int)), np.arange(len(motion.skeleton))[:, None]
    is_object, sizes_body = joints == OBJECT, np.isin(joints, motion.skeleton.lineage(motion.character.root))
    channels = Channels(
        first.locations * is_object,
        np.where(is_object, first.rotations, rotations.IDENTITY),
        np.where(sizes_body, first.scales, 1.0),
        first.parent_to_world,
    )
    return Motion(
        motion.skeleton, channels, motion.first_frame, motion.fps, motion.character, motion.leg_length, motion.floor
    )
