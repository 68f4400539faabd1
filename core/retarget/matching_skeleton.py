"""Retargets a clip to another clip's skeleton, size and frame rate, where both have the same bones."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import SculptError, join_names
from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math import rotations
from ..math.arrays import Floats, norm
from ..model.motion import Motion
from ..model.retiming import resample_motion

_MIN_ERROR_RATIO = 3.0  # rigs are matched by bone axes only if matching by rest pose is this many times worse


class _RestPose(NamedTuple):
    axes: Floats  # (joints, 3, 3)
    offsets: Floats  # (joints, 3) from the parent, as fractions of the skeleton's size


@lru_cache(maxsize=4)
def retarget_clip(source: Motion, target: Motion) -> Motion:
    """The bones must match by name and parent. Their lengths may differ, and either their rolls or their rest pose."""
    _require_same_bones(target.skeleton, source.skeleton)
    if abs(source.fps / target.fps - 1) > 1e-3:
        frames = max(2, round((len(source) - 1) * target.fps / source.fps) + 1)
        source = resample_motion(source, np.linspace(0, len(source) - 1, frames))
    order = [OBJECT, *(source.skeleton.bone(joint.name) for joint in target.skeleton.joints[1:])]
    channels = source.channels.take(slice(None), order)
    locations, quaternions = _convert_channels(channels, source.skeleton, target, order)

    # The source object's world transform becomes the parent transform, scaled so that the legs are equally long.
    pose = forward_kinematics(source.skeleton.part([OBJECT]), source.channels.take(slice(None), [OBJECT]))
    scale, scales = target.leg_length / source.leg_length, channels.scales.copy()
    object_to_world = pose.bone_to_world[:, OBJECT].copy()
    object_to_world[:, :3] *= scale
    object_to_world[:, :3, :3] *= _size(source.skeleton) / _size(target.skeleton)
    object_to_world[:, 2, 3] += target.floor - scale * source.floor
    locations[:, OBJECT], quaternions[:, OBJECT] = 0.0, rotations.IDENTITY
    scales[:, OBJECT] = 1 / np.array(target.skeleton.delta_scale)
    parent_to_world = object_to_world @ np.linalg.inv(target.skeleton[OBJECT].rest_to_parent)

    limbs = {order[limb.end]: index for index, limb in enumerate(target.character.limbs)}
    ends = [limb.end for limb in source.character.limbs]
    contacts = tuple(replace(c, limb=limbs[ends[c.limb]]) for c in source.contacts if ends[c.limb] in limbs)
    channels = Channels(locations, quaternions, scales, parent_to_world)
    size = target.leg_length, target.floor
    return Motion(target.skeleton, channels, source.first_frame, target.fps, target.character, *size, contacts)


def _convert_channels(channels: Channels, source: Skeleton, target: Motion, order: list[int]) -> tuple[Floats, Floats]:
    """The source's locations and rotations in the target's bone spaces.

    `order` gives the source's joint for each of the target's, and `channels` are in that order already.
    Two rigs mostly share a rest pose, whatever their bone axes. But the rest pose of an FBX file without a skin is
    its first frame, so it shares only the bone axes. The offsets between bones show which case this is.
    """
    skeleton, joints = target.skeleton, list(range(len(target.skeleton)))
    by_pose = _rest_in_armature_space(skeleton, joints), _rest_in_armature_space(source, order)
    by_axes = _rest_in_parent_space(skeleton, joints), _rest_in_parent_space(source, order)
    has_parent_bone = [joint.parent > OBJECT for joint in skeleton.joints]
    pose_error, axes_error = (norm(a.offsets - b.offsets)[has_parent_bone].sum() for a, b in (by_pose, by_axes))
    same_axes = pose_error > _MIN_ERROR_RATIO * axes_error + 1e-4
    target_rest, source_rest = by_axes if same_axes else by_pose
    source_to_target = target_rest.axes.swapaxes(1, 2) @ source_rest.axes
    if same_axes:
        quaternions = rotations.multiply(rotations.from_matrix(source_to_target), channels.rotations)
    else:
        quaternions = channels.rotations.copy()
        quaternions[..., 1:] = np.einsum("jab,fjb->fja", source_to_target, quaternions[..., 1:])
    locations = np.einsum("jab,fjb->fja", source_to_target, channels.locations) / _size(source)
    # For the hips and their ancestors, and for a bone that slides at least that far, a difference in rest offset
    # is one of position and not of proportion, so it goes into the location.
    differences = source_rest.offsets - target_rest.offsets
    positional = same_axes & (norm(differences) <= norm(np.ptp(locations, axis=0)))
    positional[skeleton.lineage(target.character.root)] = True
    locations[:, positional] += np.einsum("jab,ja->jb", target_rest.axes, differences)[positional]
    return locations * _size(skeleton), quaternions


def _rest_in_armature_space(skeleton: Skeleton, joints: list[int]) -> _RestPose:
    rests = skeleton.rest_to_armature
    offsets = rests[joints, :3, 3] - rests[[max(skeleton[joint].parent, OBJECT) for joint in joints], :3, 3]
    return _RestPose(rests[joints, :3, :3], offsets / _size(skeleton))


def _rest_in_parent_space(skeleton: Skeleton, joints: list[int]) -> _RestPose:
    rests = np.array([skeleton[joint].rest_to_parent for joint in joints])
    inherits = np.array([skeleton[joint].inherit_rotation for joint in joints])[:, None, None]
    axes = np.where(inherits, rests[:, :3, :3], skeleton.rest_to_armature[joints, :3, :3])
    return _RestPose(axes, rests[:, :3, 3] / _size(skeleton))


def _size(skeleton: Skeleton) -> float:
    """The total length of the offsets from parent bones, in armature units. A top-level bone has none."""
    offsets = [joint.rest_to_parent[:3, 3] for joint in skeleton.joints[1:] if joint.parent != OBJECT]
    return float(norm(np.reshape(offsets, (-1, 3))).sum()) or 1.0


def _require_same_bones(target: Skeleton, source: Skeleton) -> None:
    def parent_names(rig: Skeleton) -> dict[str, str]:
        return {joint.name: rig[joint.parent].name if joint.parent else "" for joint in rig.joints[1:]}

    ours, theirs = parent_names(target), parent_names(source)
    differences = {
        "Only this rig has": [name for name in ours if name not in theirs],
        "Only the other has": [name for name in theirs if name not in ours],
        "These have different parents:": [name for name in ours if theirs.get(name, ours[name]) != ours[name]],
    }
    if found := [f"{words} {join_names(names)}." for words, names in differences.items() if names]:
        raise SculptError(f"The two clips have different skeletons. {' '.join(found)} Retarget the other clip first.")
