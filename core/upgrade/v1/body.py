"""Frozen. Finds a body in one clip: tells legs from arms, and finds the feet, the root, the head and the floor."""

from typing import NamedTuple

import numpy as np

from ...kinematics.channels import Channels
from ...kinematics.forward_kinematics import Pose, forward_kinematics
from ...kinematics.joint_ranges import JointRanges
from ...kinematics.limb import Limb
from ...kinematics.skeleton import OBJECT, Point, Skeleton
from ...math.arrays import Floats, norm
from ...model.character import Capsule, Character
from .limbs import TUNING, BodyTree, Branch, find_hinge

_LEG_MASSES = (0.1, 0.0465, 0.0145)
_ARM_MASSES = (0.028, 0.016, 0.006)
_TRUNK_MASS = 0.497
_HEAD_MASS = 0.081
_JOINT_RANGES = JointRanges(min_bend=8.0, max_bend=145.0)  # its solver's; leg_ik.py has its own


class Anatomy(NamedTuple):
    """Lengths and heights are in world units. The limbs have no side or pair, which no edit asks for."""

    root: int
    limbs: tuple[Limb, ...]
    head: int | None
    leg_length: float
    floor: float

    def as_character(self, skeleton: Skeleton) -> Character:
        """Just enough for edits to run on. Its capsules are points that only carry the masses."""
        masses = [("", self.root, _TRUNK_MASS)] + ([] if self.head is None else [("", self.head, _HEAD_MASS)])
        for limb in self.limbs:
            parts = zip((limb.upper, limb.middle, limb.end), _LEG_MASSES if limb.is_leg else _ARM_MASSES, strict=True)
            masses += [(limb.side, joint, mass) for joint, mass in parts]
        origin = (0.0, 0.0, 0.0)
        capsules = tuple(Capsule("", side, joint, origin, origin, 0.0, mass) for side, joint, mass in masses)
        root_bone = next(iter(skeleton.lineage(self.root)[1:-1]), None)
        return Character(
            self.root,
            self.leg_length,
            self.limbs,
            root_bone=root_bone,
            head=self.head,
            capsules=capsules,
            joint_ranges=_JOINT_RANGES,
        )


def find_anatomy(skeleton: Skeleton, channels: Channels) -> Anatomy:
    channels = channels.take(slice(None, None, -(-len(channels) // TUNING.max_frames)))
    pose = forward_kinematics(skeleton, channels)
    tree = BodyTree(skeleton, pose.heads)
    rest_heads = (pose.bone_to_world[0, OBJECT] @ skeleton.rest_to_armature)[None, :, :3, 3]
    branches = _classify_branches(skeleton, tree, rest_heads)
    limbs = tuple(_build_limb(skeleton, pose, tree, branch, is_leg=is_leg) for branch, is_leg in branches)
    legs = [limb for limb in limbs if limb.is_leg]
    if not legs:
        return _legless_anatomy(skeleton, channels, pose, tree, limbs)

    depths = [len(skeleton.lineage(leg.joints[0])) for leg in legs]
    hind_legs = [leg for leg, depth in zip(legs, depths, strict=True) if depth == min(depths)]
    leg_length = float(np.mean([tree.length(leg.joints, leg.upper, leg.foot) for leg in hind_legs]))
    root = _find_root(skeleton, pose, legs, leg_length)
    lowest = pose.locate([point for leg in legs for point in leg.sole.values()])[..., 2].min(axis=1)
    floor = float(np.percentile(lowest, 10))
    return Anatomy(root, limbs, _find_head(skeleton, channels, limbs, root), leg_length, floor)


def _legless_anatomy(
    skeleton: Skeleton, channels: Channels, pose: Pose, tree: BodyTree, limbs: tuple[Limb, ...]
) -> Anatomy:
    """For a ball or a machine. `leg_length` comes from the rig's size, or from the extent of an object's path."""
    if len(skeleton) == 1:
        extent = np.ptp(pose.heads[:, OBJECT], axis=0)
        size = max(float(extent[2]), 0.1 * float(norm(extent))) or 1.0
        return Anatomy(OBJECT, limbs, None, size, float(pose.heads[..., 2].min()))
    tails = pose.locate([skeleton.point(joint, 1.0) for joint in range(1, len(skeleton))])
    size = max(tree.size / 2.5, float(norm(tails - pose.heads[:, 1:]).max()))
    travel = norm(np.ptp(channels.locations[:, 1:], axis=0)) * [not joint.connected for joint in skeleton.joints[1:]]
    root = 1 + int(np.argmax(travel >= 0.2 * travel.max()))
    return Anatomy(root, limbs, None, size, float(pose.heads[:, 1:, 2].min()))


def _classify_branches(skeleton: Skeleton, tree: BodyTree, rest_heads: Floats) -> list[tuple[Branch, bool]]:
    """The branches that are limbs, and whether each is a leg.

    Legs bear the body, or are twins (same parent, similar length) of such a branch. Any other lone branch is a
    tail or a neck. A body that crawls or lies throughout is judged by its rest pose, `rest_heads` (1, joints, 3).
    """
    branches = tree.branches()
    if not branches:
        return []
    chains = [branch.joints for branch in branches]
    lengths = np.array([tree.length(chain, chain[0], chain[-1]) for chain in chains])
    margins = TUNING.support_height * lengths
    for heads in (tree.heads, rest_heads):
        tips = np.stack([heads[:, chain, 2].min(axis=1) for chain in chains], axis=1)
        tops = heads[:, [chain[0] for chain in chains], 2]
        low = (tips - tips.min(axis=1, keepdims=True) < margins) & (tips < tops - margins)
        if (stands := low.mean(axis=0) >= TUNING.min_support_fraction).any():
            break
    forks = np.array([skeleton[chain[0]].parent for chain in chains])
    twins = (forks[:, None] == forks) & (np.abs(lengths[:, None] - lengths) < 0.15 * lengths)
    is_leg = (twins & stands).any(axis=1)
    return [(branches[index], bool(is_leg[index])) for index in np.flatnonzero(is_leg | (twins.sum(axis=1) > 1))]


def _build_limb(skeleton: Skeleton, pose: Pose, tree: BodyTree, branch: Branch, *, is_leg: bool) -> Limb:
    joints, (upper, middle, end) = branch.joints, branch.main_joints
    foot, toe, forward = end, None, None
    if is_leg:
        below = joints[joints.index(end) :]
        heights = pose.heads[:, below, 2]
        heights = np.median(heights - heights.min(axis=1, keepdims=True), axis=0)
        from_hip = np.array([tree.length(joints, upper, joint) for joint in below])
        foot = below[int(np.argmax(heights <= TUNING.max_ankle_height * from_hip))]
    length = tree.length(joints, upper, foot)
    if is_leg and (toe := _find_toe(skeleton, pose, tree, joints, foot, length)):
        forward = pose.locate([toe])[:, 0] - pose.heads[:, foot]
    hinge = find_hinge(pose, branch.main_joints, forward)
    return Limb("leg" if is_leg else "arm", "unknown", 0, joints, upper, middle, end, foot, toe, hinge)


def _find_toe(
    skeleton: Skeleton, pose: Pose, tree: BodyTree, joints: tuple[int, ...], foot: int, leg_length: float
) -> Point | None:
    """The ball of the foot: the next joint along, or else the foot bone's tail if that is plausible."""
    min_length = TUNING.min_toe_length * leg_length
    for joint in joints[joints.index(foot) + 1 :]:
        if tree.length(joints, foot, joint) > min_length:
            return Point(joint)
    # Importers invent the tail of a last bone, often pointing on down through the floor.
    tail = skeleton.point(foot, 1.0)
    to_tail = pose.locate([tail])[:, 0] - pose.heads[:, foot]
    length = float(np.median(norm(to_tail)))
    return tail if min_length < length < 0.35 * leg_length and np.median(-to_tail[:, 2]) < 0.85 * length else None


def _find_root(skeleton: Skeleton, pose: Pose, legs: list[Limb], leg_length: float) -> int:
    """The common ancestor of the legs that carries the body's travel. A dummy root above it is passed over."""
    ancestors = set.intersection(*(set(skeleton.lineage(skeleton[leg.joints[0]].parent)) for leg in legs))
    root = hips = max(ancestors)
    while root != OBJECT and (parent := skeleton[root].parent) != OBJECT:
        travels = np.ptp(norm(pose.heads[:, root] - pose.heads[:, parent])) > 0.01 * leg_length
        in_pelvis = norm(pose.heads[:, parent] - pose.heads[:, hips]).max() < TUNING.pelvis_radius * leg_length
        if not skeleton[root].connected and (travels or not in_pelvis):
            break
        root = parent
    return root


def _find_head(skeleton: Skeleton, channels: Channels, limbs: tuple[Limb, ...], root: int) -> int | None:
    """The end of the neck, which leaves the trunk where the arms or forelegs do."""
    starts = [limb.joints[0] for limb in limbs]
    chest = max((skeleton[start].parent for start in starts), key=lambda joint: len(skeleton.lineage(joint)))
    options = [joint for joint in skeleton.children[chest] if joint not in starts]
    if chest == root or not options:
        return None
    neck = [max(options, key=lambda joint: _count_descendants(skeleton, joint))]
    # The neck runs on until it forks into a face. An end marker that never rotates is not the head.
    while len(children := skeleton.children[neck[-1]]) == 1:
        neck += children
    rotating = [joint for joint in neck if np.ptp(channels.rotations[:, joint], axis=0).max() > 1e-4]
    return (rotating or neck)[-1]


def _count_descendants(skeleton: Skeleton, joint: int) -> int:
    return sum(1 + _count_descendants(skeleton, child) for child in skeleton.children[joint])
