"""Puts another clip on this clip's skeleton, at its size and frame rate."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .. import rotations
from ..errors import SculptError, listed
from ..kinematics import Channels, forward_kinematics
from ..motion import Motion
from ..skeleton import OBJECT, Skeleton
from .resampling import retimed


@lru_cache(maxsize=4)
def retargeted(other: Motion, own: Motion) -> Motion:
    """The bones must match by name and parent. Their lengths and rolls may differ."""
    _require_same_bones(own.skeleton, other.skeleton)
    if abs(other.fps / own.fps - 1) > 1e-3:
        frames = max(2, round((len(other) - 1) * own.fps / other.fps) + 1)
        other = retimed(other, np.linspace(0, len(other) - 1, frames))
    order = [OBJECT, *(other.skeleton.bone(joint.name) for joint in own.skeleton.joints[1:])]
    theirs = other.channels.take(slice(None), order)
    # From each of their bones' rest spaces to ours.
    to_ours = own.skeleton.rest_to_armature[:, :3, :3].swapaxes(1, 2) @ other.skeleton.rest_to_armature[order, :3, :3]
    quaternions = theirs.rotations.copy()
    quaternions[..., 1:] = np.einsum("jab,fjb->fja", to_ours, quaternions[..., 1:])
    locations = np.einsum("jab,fjb->fja", to_ours, theirs.locations) * _size(own.skeleton) / _size(other.skeleton)

    # Their object's place in the world goes into ours, scaled so that the legs are as long.
    placed = forward_kinematics(other.skeleton.part([OBJECT]), other.channels.take(slice(None), [OBJECT]))
    growth, scales = own.anatomy.leg_length / other.anatomy.leg_length, theirs.scales.copy()
    to_world = placed.bone_to_world[:, OBJECT].copy()
    to_world[:, :3] *= growth
    to_world[:, :3, :3] *= _size(other.skeleton) / _size(own.skeleton)
    to_world[:, 2, 3] += own.anatomy.floor - growth * other.anatomy.floor
    locations[:, OBJECT], quaternions[:, OBJECT] = 0.0, rotations.IDENTITY
    scales[:, OBJECT] = 1 / np.array(own.skeleton.delta_scale)
    to_world = to_world @ np.linalg.inv(own.skeleton[OBJECT].rest_to_parent)

    limbs = {order[limb.end]: index for index, limb in enumerate(own.anatomy.limbs)}
    ends = [limb.end for limb in other.anatomy.limbs]
    contacts = tuple(replace(item, limb=limbs[ends[item.limb]]) for item in other.contacts if ends[item.limb] in limbs)
    channels = Channels(locations, quaternions, scales, to_world)
    return Motion(own.skeleton, channels, other.first_frame, own.fps, own.anatomy, contacts)


def _size(skeleton: Skeleton) -> float:
    """In armature units. A top bone's offset is only where the rig stands."""
    offsets = [joint.rest_to_parent[:3, 3] for joint in skeleton.joints[1:] if joint.parent != OBJECT]
    return float(np.linalg.norm(offsets, axis=1).sum()) or 1.0 if offsets else 1.0


def _require_same_bones(own: Skeleton, other: Skeleton) -> None:
    ours, theirs = (
        {joint.name: rig[joint.parent].name if joint.parent else "" for joint in rig.joints[1:]} for rig in (own, other)
    )
    differences = {
        "Only this rig has": [name for name in ours if name not in theirs],
        "Only the other has": [name for name in theirs if name not in ours],
        "These have different parents:": [name for name in ours if theirs.get(name, ours[name]) != ours[name]],
    }
    if found := [f"{words} {listed(names)}." for words, names in differences.items() if names]:
        raise SculptError(f"The two clips have different skeletons. {' '.join(found)} Retarget the other clip first.")
