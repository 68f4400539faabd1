"""Tells legs from arms, and finds the feet, the root and the floor."""

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import Pose, forward_kinematics
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT, Point, Skeleton
from ..math.arrays import Floats, norm
from ..model.anatomy import Anatomy, hind_legs
from .limbs import BodyTree, Branch, find_hinge

_MOST_FRAMES = 400  # anatomy does not need more, however long the clip
# A leg is among the lowest limbs, to within this share of its length, on this share of frames.
_LOW, _SUPPORT_SHARE = 0.15, 0.3
# An ankle is mostly within this share of its leg's length above the toes. A hock is higher.
_ANKLE_HEIGHT = 0.24
# A joint within this many leg lengths of the hips is part of the pelvis.
_PELVIS = 0.4


def find_anatomy(skeleton: Skeleton, channels: Channels) -> Anatomy:
    channels = channels.take(slice(None, None, -(-len(channels) // _MOST_FRAMES)))
    pose = forward_kinematics(skeleton, channels)
    tree = BodyTree(skeleton, pose.heads)
    rest = (pose.bone_to_world[0, OBJECT] @ skeleton.rest_to_armature)[None, :, :3, 3]
    limbs = tuple(
        _limb(skeleton, pose, tree, branch, is_leg=is_leg) for branch, is_leg in _sorted_limbs(skeleton, tree, rest)
    )
    legs = [limb for limb in limbs if limb.is_leg]
    if not legs:
        return _without_legs(skeleton, channels, pose, tree, limbs)

    leg_length = float(np.mean([leg.length for leg in hind_legs(skeleton, legs)]))
    root = _root(skeleton, pose, legs, leg_length)
    lowest = pose.locate([point for leg in legs for point in leg.sole.values()])[..., 2].min(axis=1)
    return Anatomy(root, limbs, _head(skeleton, channels, limbs, root), leg_length, float(np.percentile(lowest, 10)))


def _without_legs(
    skeleton: Skeleton, channels: Channels, pose: Pose, tree: BodyTree, limbs: tuple[Limb, ...]
) -> Anatomy:
    """A ball or a machine. Its size stands in for a leg's length, or for a plain object its travel."""
    if len(skeleton) == 1:
        extent = np.ptp(pose.heads[:, OBJECT], axis=0)
        size = max(float(extent[2]), 0.1 * float(norm(extent))) or 1.0
        return Anatomy(OBJECT, limbs, None, size, float(pose.heads[..., 2].min()))
    tails = pose.locate([skeleton.point(joint, 1.0) for joint in range(1, len(skeleton))])
    size = max(tree.size / 2.5, float(norm(tails - pose.heads[:, 1:]).max()))
    travel = norm(np.ptp(channels.locations[:, 1:], axis=0)) * [not joint.connected for joint in skeleton.joints[1:]]
    root = 1 + int(np.argmax(travel >= 0.2 * travel.max()))
    return Anatomy(root, limbs, None, size, float(pose.heads[:, 1:, 2].min()))


def _sorted_limbs(skeleton: Skeleton, tree: BodyTree, rest: Floats) -> list[tuple[Branch, bool]]:
    """The limbs, and whether each is a leg.

    Legs are what the body stands on, and their twins: a leg held in the air is still a leg. A
    branch that neither stands nor has a twin is a tail or a neck. A body that crawls or lies all
    through the clip is judged by its `rest` pose (1, joints, 3).
    """
    limbs = tree.branches()
    if not limbs:
        return []
    lengths = np.array([tree.length(limb.joints, limb.joints[0], limb.joints[-1]) for limb in limbs])
    for heads in (tree.heads, rest):
        tips = np.stack([heads[:, limb.joints, 2].min(axis=1) for limb in limbs], axis=1)
        tops = np.stack([heads[:, limb.joints[0], 2] for limb in limbs], axis=1)
        low = (tips - tips.min(axis=1, keepdims=True) < _LOW * lengths) & (tips < tops - _LOW * lengths)
        if (stands := low.mean(axis=0) >= _SUPPORT_SHARE).any():
            break
    forks = np.array([skeleton[limb.joints[0]].parent for limb in limbs])
    twins = (forks[:, None] == forks) & (np.abs(lengths[:, None] - lengths) < 0.15 * lengths)
    is_leg = (twins & stands).any(axis=1)
    return [(limbs[index], bool(is_leg[index])) for index in np.flatnonzero(is_leg | (twins.sum(axis=1) > 1))]


def _limb(skeleton: Skeleton, pose: Pose, tree: BodyTree, branch: Branch, *, is_leg: bool) -> Limb:
    joints, (upper, middle, end) = branch.joints, branch.bend
    foot, toe, forward = end, None, None
    if is_leg:
        below = joints[joints.index(end) :]
        heights = pose.heads[:, below, 2]
        heights = np.median(heights - heights.min(axis=1, keepdims=True), axis=0)
        reach = [tree.length(joints, upper, joint) for joint in below]
        foot = below[int(np.argmax(heights <= _ANKLE_HEIGHT * np.array(reach)))]
    length = tree.length(joints, upper, foot)
    if is_leg and (toe := _toe(skeleton, pose, tree, joints, foot, length)):
        forward = pose.locate([toe])[:, 0] - pose.heads[:, foot]
    return Limb(joints, upper, middle, end, foot, toe, length, find_hinge(pose, branch.bend, forward), is_leg)


def _toe(
    skeleton: Skeleton, pose: Pose, tree: BodyTree, joints: tuple[int, ...], foot: int, leg: float
) -> Point | None:
    """The ball of the foot: the next joint along, or else the foot's tail if that looks like one."""
    for joint in joints[joints.index(foot) + 1 :]:
        if tree.length(joints, foot, joint) > 0.04 * leg:
            return Point(joint)
    # Importers invent the tail of a last bone, often pointing on down through the floor.
    tail = skeleton.point(foot, 1.0)
    along = pose.locate([tail])[:, 0] - pose.heads[:, foot]
    size = float(np.median(norm(along)))
    return tail if 0.04 * leg < size < 0.35 * leg and np.median(-along[:, 2]) < 0.85 * size else None


def _root(skeleton: Skeleton, pose: Pose, legs: list[Limb], leg_length: float) -> int:
    """The joint above all the legs that carries the body's travel, short of any dummy above it."""
    shared = set.intersection(*(set(skeleton.lineage(skeleton[leg.joints[0]].parent)) for leg in legs))
    root = hips = max(shared)
    while root != OBJECT and (parent := skeleton[root].parent) != OBJECT:
        travels = np.ptp(norm(pose.heads[:, root] - pose.heads[:, parent])) > 0.01 * leg_length
        in_pelvis = norm(pose.heads[:, parent] - pose.heads[:, hips]).max() < _PELVIS * leg_length
        if not skeleton[root].connected and (travels or not in_pelvis):
            break
        root = parent
    return root


def _head(skeleton: Skeleton, channels: Channels, limbs: tuple[Limb, ...], root: int) -> int | None:
    """The end of the neck, which leaves the trunk where the arms or forelegs do."""
    chest = max((skeleton[limb.joints[0]].parent for limb in limbs), key=lambda joint: len(skeleton.lineage(joint)))
    starts = {limb.joints[0] for limb in limbs}
    options = [joint for joint in skeleton.children[chest] if joint not in starts] if chest != root else []
    neck: list[int] = []
    # The neck runs on until it forks into a face. An end marker that never turns is not the head.
    while options:
        neck.append(max(options, key=lambda joint: _descendants(skeleton, joint)))
        options = skeleton.children[neck[-1]] if len(skeleton.children[neck[-1]]) == 1 else []
    turning = [joint for joint in neck if np.ptp(channels.rotations[:, joint], axis=0).max() > 1e-4]
    return (turning or neck)[-1] if neck else None


def _descendants(skeleton: Skeleton, joint: int) -> int:
    return sum(1 + _descendants(skeleton, child) for child in skeleton.children[joint])
