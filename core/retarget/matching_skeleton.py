"""The first guess for two rigs of one kind: the channels are copied, so that every bone goes across exactly."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.poser import Poser
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math import rotations
from ..math.arrays import Bools, Floats, angle_between, norm
from ..model.motion import Motion
from .neutral_pose import neutral_axes, reference_pose

_MIN_ERROR_RATIO = 3.0  # rigs are matched by bone axes only if matching by rest pose is this many times worse
_MAX_SEGMENT_ANGLE = np.radians(2)  # between the two rigs' limb segments
_MAX_MEAN_ANGLE = np.radians(10)  # between all their bones, weighted by length
_MAX_ROLL = np.radians(25)  # between their estimated hinges, or their axes in the neutral pose
_SAME_LENGTH = (1e-3, 1e-2)  # leg lengths, in the legs' segments and elsewhere
_SAME_RADIUS = 0.02  # relative


class _RestPose(NamedTuple):
    axes: Floats  # (joints, 3, 3)
    offsets: Floats  # (joints, 3) from the parent, as fractions of the skeleton's size


class SameBones(NamedTuple):
    """Two rigs whose bodies have the same bones. Lengths may differ, and either the rolls or the rest pose."""

    ours: list[int]  # the target's joints that both have
    theirs: list[int]
    same_axes: bool  # whether they share their bone axes, and not their rest pose


def namesakes(source: Skeleton, target: Skeleton) -> dict[int, int]:
    """The source's joint for each of the target's bones that has its name, whatever prefix a rig gives its bones."""

    def bare_names(skeleton: Skeleton) -> list[str]:
        names = [re.split("[:|]", joint.name)[-1] for joint in skeleton.joints[1:]]
        first_word = re.match(r"[^\W_]+[\W_]+|", names[0] if names else "")
        prefix = first_word[0] if first_word and all(name.startswith(first_word[0]) for name in names) else ""
        return [name.removeprefix(prefix) for name in names]

    def paired(theirs: list[str], ours: list[str]) -> dict[int, int]:
        joints = {name: joint for joint, name in enumerate(theirs, 1)}
        return {joint: joints[name] for joint, name in enumerate(ours, 1) if name in joints}

    whole = paired(*([joint.name for joint in skeleton.joints[1:]] for skeleton in (source, target)))
    return max(whole, paired(bare_names(source), bare_names(target)), key=len)


def find_same_bones(source: Motion, target: Motion) -> SameBones | None:
    skeleton, character, named = target.skeleton, target.character, namesakes(source.skeleton, target.skeleton)
    shared = {OBJECT: OBJECT}
    for joint, other in named.items():
        if shared.get(skeleton[joint].parent) == source.skeleton[other].parent:
            shared[joint] = other
    inner = [joint for joint in range(len(skeleton)) if skeleton.children[joint]]
    body = [
        character.root,
        *([*character.body_joints, *(limb.foot for limb in character.limbs)] if character.limbs else inner),
    ]
    if not shared.keys() >= set(body):
        return None

    ours, theirs = list(shared), list(shared.values())
    by_pose = _rest_in_armature_space(skeleton, ours), _rest_in_armature_space(source.skeleton, theirs)
    by_axes = _rest_in_parent_space(skeleton, ours), _rest_in_parent_space(source.skeleton, theirs)
    pose_error, axes_error = (
        norm(a.offsets - b.offsets)[_has_parent_bone(skeleton, ours)].sum() for a, b in (by_pose, by_axes)
    )
    # Two rigs mostly share a rest pose. But that of an FBX file without a skin is its first frame.
    same = SameBones(ours, theirs, same_axes=bool(pose_error > _MIN_ERROR_RATIO * axes_error + 1e-4))
    if not character.limbs:
        return same
    fits = _are_parallel(target, ours, *(by_axes if same.same_axes else by_pose))
    return same if fits and (not same.same_axes or _have_same_rolls(source, target, shared)) else None


def have_same_build(source: Motion, target: Motion, same: SameBones) -> bool:
    """Whether the two bodies differ in nothing but their size, as far as can be told."""
    lengths = [
        norm(_rest_in_parent_space(motion.skeleton, joints).offsets)
        * _size(motion.skeleton, joints)
        / motion.character.leg_length
        for motion, joints in ((source, same.theirs), (target, same.ours))
    ]
    in_legs = np.isin(same.ours, [joint for leg in target.character.legs for joint in (leg.middle, leg.end, leg.foot)])
    # The offsets of the hips and their ancestors are a matter of where the rig stands.
    is_alike = np.abs(lengths[0] - lengths[1]) < np.where(in_legs, *_SAME_LENGTH)
    is_alike |= np.isin(same.ours, target.skeleton.lineage(target.character.root)) | ~_has_parent_bone(
        target.skeleton, same.ours
    )
    theirs, ours = ({c.name: c.radius / m.character.leg_length for c in m.character.capsules} for m in (source, target))
    has_skins = source.character.is_skinned and target.character.is_skinned
    is_bulkier = has_skins and any(
        ours[name] > (1 + _SAME_RADIUS) * theirs[name] for name in ours.keys() & theirs.keys()
    )
    return bool(is_alike.all()) and not is_bulkier


def copy_channels(source: Motion, at_rest: Motion, same: SameBones) -> Channels:
    """`at_rest` is the target in its rest pose, on each of the source's frames. It ends up where the source is."""
    skeleton, (ours, theirs, same_axes), old = at_rest.skeleton, same, at_rest.channels
    read_rest = _rest_in_parent_space if same_axes else _rest_in_armature_space
    target_rest, source_rest = read_rest(skeleton, ours), read_rest(source.skeleton, theirs)
    source_to_target, channels = (
        target_rest.axes.swapaxes(1, 2) @ source_rest.axes,
        source.channels.take(slice(None), theirs),
    )
    if same_axes:
        quaternions = rotations.multiply(rotations.from_matrix(source_to_target), channels.rotations)
    else:
        quaternions = channels.rotations.copy()
        quaternions[..., 1:] = np.einsum("jab,fjb->fja", source_to_target, quaternions[..., 1:])
    locations = np.einsum("jab,fjb->fja", source_to_target, channels.locations) / _size(source.skeleton, theirs)
    # For the hips and their ancestors, and for a bone that slides at least that far, a difference in rest offset
    # is one of position and not of proportion, so it goes into the location.
    differences, to_root = (
        source_rest.offsets - target_rest.offsets,
        np.isin(ours, skeleton.lineage(at_rest.character.root)),
    )
    positional = to_root | same_axes & (norm(differences) <= norm(np.ptp(locations, axis=0)))
    locations[:, positional] += np.einsum("jab,ja->jb", target_rest.axes, differences)[positional]
    # A scale above the hips gives the whole body its size, and the target has its own.
    scales = channels.scales.copy()
    scales[:, to_root] *= old.scales[0, ours][to_root] / np.where(scales[0, to_root], scales[0, to_root], 1.0)

    arrays = old.locations.copy(), old.rotations.copy(), old.scales.copy()
    for array, copied in zip(arrays, (locations * _size(skeleton, ours), quaternions, scales), strict=True):
        array[:, ours[1:]] = copied[:, 1:]
    is_top = [at_rest.character.root == OBJECT] + [
        at_rest.character.root != OBJECT == skeleton[j].parent for j in ours[1:]
    ]
    leader, poser = (
        Poser(source, theirs),
        Poser(replace(at_rest, channels=Channels(*arrays, old.parent_to_world)), ours),
    )
    for index in np.flatnonzero(is_top).tolist():
        axes = leader.axes([theirs[index]])[:, 0] @ (np.eye(3) if same_axes else source_to_target[index].T)
        poser.place(ours[index], leader.heads([theirs[index]])[:, 0], axes)
    root = at_rest.character.root
    poser.translate(root, leader.heads([theirs[ours.index(root)]])[:, 0] - poser.heads([root])[:, 0])
    return poser.channels


def _are_parallel(target: Motion, joints: list[int], ours: _RestPose, theirs: _RestPose) -> bool:
    angles = angle_between(ours.offsets, theirs.offsets)
    lengths = np.minimum(norm(ours.offsets), norm(theirs.offsets)) * _has_parent_bone(target.skeleton, joints)
    lengths *= ~np.isin(joints, target.skeleton.lineage(target.character.root))
    segments = np.isin(joints, [joint for limb in target.character.limbs for joint in (limb.middle, limb.end)])
    return bool(angles[segments].max() < _MAX_SEGMENT_ANGLE and angles @ lengths <= _MAX_MEAN_ANGLE * lengths.sum())


def _have_same_rolls(source: Motion, target: Motion, shared: dict[int, int]) -> bool:
    """A bone's roll does not show in the offset of a child that lies along it."""
    hinges = {limb.middle: limb.hinge for limb in source.character.limbs}
    pairs = [(limb.hinge, hinges.get(shared[limb.middle])) for limb in target.character.limbs]
    rolls = [angle_between(np.array(ours), np.array(theirs)) for ours, theirs in pairs if ours and theirs]
    if reference_pose(source).is_modelled and reference_pose(target).is_modelled:
        joints = target.character.body_joints
        axes = neutral_axes(target)[joints], neutral_axes(source)[[shared[joint] for joint in joints]]
        rolls += list(norm(rotations.between_axes(*axes)))
    return bool(max(rolls, default=0.0) < _MAX_ROLL)


def _has_parent_bone(skeleton: Skeleton, joints: list[int]) -> Bools:
    return np.array([skeleton[joint].parent > OBJECT for joint in joints])


def _rest_in_armature_space(skeleton: Skeleton, joints: list[int]) -> _RestPose:
    rests = skeleton.rest_to_armature
    offsets = rests[joints, :3, 3] - rests[[max(skeleton[joint].parent, OBJECT) for joint in joints], :3, 3]
    return _RestPose(rests[joints, :3, :3], offsets / _size(skeleton, joints))


def _rest_in_parent_space(skeleton: Skeleton, joints: list[int]) -> _RestPose:
    rests = np.array([skeleton[joint].rest_to_parent for joint in joints])
    inherits = np.array([skeleton[joint].inherit_rotation for joint in joints])[:, None, None]
    axes = np.where(inherits, rests[:, :3, :3], skeleton.rest_to_armature[joints, :3, :3])
    return _RestPose(axes, rests[:, :3, 3] / _size(skeleton, joints))


def _size(skeleton: Skeleton, joints: list[int]) -> float:
    """The total length of these joints' offsets from parent bones, in armature units. A top-level bone has none."""
    offsets = [skeleton[joint].rest_to_parent[:3, 3] for joint in joints if skeleton[joint].parent > OBJECT]
    return float(norm(np.reshape(offsets, (-1, 3))).sum()) or 1.0
