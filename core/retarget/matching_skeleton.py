"""Puts another clip on this clip's skeleton, at its size and frame rate."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import SculptError, listed
from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math import rotations
from ..math.arrays import Floats, norm
from ..model.motion import Motion
from ..model.retiming import retimed

_CLEARLY = 3.0  # times as well as the other, that one way of matching two rest poses must fit


class _Rest(NamedTuple):
    """Each bone's axes (joints, 3, 3) and its offset from its parent (joints, 3), the skeleton's size being 1."""

    axes: Floats
    offsets: Floats


@lru_cache(maxsize=4)
def retarget_clip(other: Motion, own: Motion) -> Motion:
    """The bones must match by name and parent. Their lengths may differ, and their rolls or their rest pose."""
    _require_same_bones(own.skeleton, other.skeleton)
    if abs(other.fps / own.fps - 1) > 1e-3:
        frames = max(2, round((len(other) - 1) * own.fps / other.fps) + 1)
        other = retimed(other, np.linspace(0, len(other) - 1, frames))
    order = [OBJECT, *(other.skeleton.bone(joint.name) for joint in own.skeleton.joints[1:])]
    theirs = other.channels.take(slice(None), order)
    locations, quaternions = _on_our_bones(theirs, own, other.skeleton, order)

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


def _on_our_bones(theirs: Channels, own: Motion, other: Skeleton, order: list[int]) -> tuple[Floats, Floats]:
    """Locations and rotations. `theirs` are in our order, and `order` gives the other's joint for each of ours.

    Two rigs mostly share a rest pose, whatever their bones' axes. But an FBX file with no skin rests as
    its first frame does, and there it is the bones' axes that are shared. The offsets show which.
    """
    ours, bones = own.skeleton, list(range(len(own.skeleton)))
    by_pose = _in_armature(ours, bones), _in_armature(other, order)
    by_axes = _in_parents(ours, bones), _in_parents(other, order)
    below = [joint.parent > OBJECT for joint in ours.joints]
    pose_misfit, axes_misfit = (norm(a.offsets - b.offsets)[below].sum() for a, b in (by_pose, by_axes))
    shares_axes = pose_misfit > _CLEARLY * axes_misfit + 1e-4
    our_rest, their_rest = by_axes if shares_axes else by_pose
    to_ours = our_rest.axes.swapaxes(1, 2) @ their_rest.axes
    if shares_axes:
        quaternions = rotations.multiply(rotations.from_axes(to_ours), theirs.rotations)
    else:
        quaternions = theirs.rotations.copy()
        quaternions[..., 1:] = np.einsum("jab,fjb->fja", to_ours, quaternions[..., 1:])
    locations = np.einsum("jab,fjb->fja", to_ours, theirs.locations) / _size(other)
    # Down to the hips, and as far as a bone slides, an offset is no length but only where it happened to rest.
    gaps = their_rest.offsets - our_rest.offsets
    placing = shares_axes & (norm(gaps) <= norm(np.ptp(locations, axis=0)))
    placing[ours.lineage(own.anatomy.root)] = True
    locations[:, placing] += np.einsum("jab,ja->jb", our_rest.axes, gaps)[placing]
    return locations * _size(ours), quaternions


def _in_armature(skeleton: Skeleton, joints: list[int]) -> _Rest:
    rests = skeleton.rest_to_armature
    offsets = rests[joints, :3, 3] - rests[[max(skeleton[joint].parent, OBJECT) for joint in joints], :3, 3]
    return _Rest(rests[joints, :3, :3], offsets / _size(skeleton))


def _in_parents(skeleton: Skeleton, joints: list[int]) -> _Rest:
    rests = np.array([skeleton[joint].rest_to_parent for joint in joints])
    follows = np.array([skeleton[joint].inherit_rotation for joint in joints])[:, None, None]
    axes = np.where(follows, rests[:, :3, :3], skeleton.rest_to_armature[joints, :3, :3])
    return _Rest(axes, rests[:, :3, 3] / _size(skeleton))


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
