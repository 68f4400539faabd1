"""Frozen. Finds limb-shaped joint chains from a skeleton's shape and motion, without using bone names."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...kinematics.forward_kinematics import Pose
from ...kinematics.skeleton import OBJECT, Skeleton
from ...math.arrays import Bools, Floats, Vector, angle_between, as_vector, cross, dot, norm, unit


@dataclass(frozen=True)
class AnatomyTuning:
    """For this file and body.py. Lengths are fractions of the limb's length, unless stated."""

    max_frames: int = 400  # a longer clip is subsampled
    min_branch_length: float = 0.15  # of `BodyTree.size`; a shorter branch is a finger, an ear or a helper
    max_stretch: float = 0.3  # of a segment; one that stretches more is not part of a limb
    min_long_segments: float = 0.5  # of the branch's length, for the two long segments together
    min_long_segments_paired: float = 0.35  # likewise, in a branch that has a twin
    min_body_joints: int = 12  # a smaller subtree is never taken for the whole body
    straight_angle: float = np.radians(4)  # a joint that never bends further may be a twist bone
    support_height: float = 0.15  # a limb may bear weight while its tip is this near the lowest tip
    min_support_fraction: float = 0.3  # of the frames, for the limb to be a leg
    max_ankle_height: float = 0.24  # median height above the toes; a hock is higher
    min_toe_length: float = 0.04
    pelvis_radius: float = 0.4  # a joint this near the hips is part of the pelvis


TUNING = AnatomyTuning()


@dataclass(frozen=True)
class Branch:
    """A chain of joints from the trunk to an extremity."""

    joints: tuple[int, ...]
    main_joints: tuple[int, int, int]  # hip, knee and ankle, or shoulder, elbow and wrist


class BodyTree:
    """The skeleton as a tree of rigid segments, measured from world positions `heads` (frames, joints, 3)."""

    def __init__(self, skeleton: Skeleton, heads: Floats) -> None:
        self._skeleton, self.heads = skeleton, heads
        parents = [max(joint.parent, OBJECT) for joint in skeleton.joints]
        distances = norm(heads - heads[:, parents])
        self.segments: Floats = np.median(distances, axis=0)  # (joints,) distance from the parent
        stretch = np.ptp(np.percentile(distances, [2, 98], axis=0), axis=0)
        rigid = stretch <= TUNING.max_stretch * self.segments + 1e-4 * self.segments.max()
        subtrees = np.eye(len(skeleton), dtype=bool)
        for joint in reversed(range(1, len(skeleton))):
            subtrees[parents[joint]] |= subtrees[joint]
        # A body that stands far from its origin seems to hang from it on one very long bone.
        rigid &= (subtrees.sum(axis=1) <= len(skeleton) / 2) | (self.segments <= self.segments.sum() / 4)
        rigid &= _body_mask(skeleton, subtrees, heads[0], self.segments)
        self._children = [[child for child in children if rigid[child]] for children in skeleton.children]
        self._reach = np.zeros(len(skeleton))  # longest path from each joint's parent, through the joint, to a tip
        self.size = 0.0  # longest path in the whole tree
        for joint in reversed(range(len(skeleton))):
            longest = sorted(self._reach[self._children[joint]], reverse=True)[:2]
            self._reach[joint] = self.segments[joint] + sum(longest[:1])
            self.size = max(self.size, float(sum(longest)))

    def branches(self) -> list[Branch]:
        """Each chain that is shaped like a limb: long, jointed, and without a long fork."""
        is_fork = [len(self._long_children(joint)) > 1 for joint in range(len(self._skeleton))]
        branches = []
        for fork in np.flatnonzero(is_fork):
            starts = self._long_children(int(fork))
            for start in starts:
                # A leg of three long bones is shaped like a tail, except that it has a twin of the same length.
                paired = np.isclose(self._reach[starts], self._reach[start], rtol=0.05).sum() > 1
                min_fraction = TUNING.min_long_segments_paired if paired else TUNING.min_long_segments
                chain = [start]
                while children := self._children[chain[-1]]:
                    chain.append(max(children, key=lambda child: self._reach[child]))
                if not any(is_fork[joint] for joint in chain) and (main := self._main_joints(chain, min_fraction)):
                    branches.append(Branch(tuple(chain), main))
        return branches

    def length(self, chain: Sequence[int], first: int, last: int) -> float:
        """The distance along a chain between two of its joints."""
        return float(self.segments[list(chain[chain.index(first) + 1 : chain.index(last) + 1])].sum())

    def _long_children(self, joint: int) -> list[int]:
        return [child for child in self._children[joint] if self._reach[child] > TUNING.min_branch_length * self.size]

    def _main_joints(self, chain: list[int], min_fraction: float) -> tuple[int, int, int] | None:
        """The joints that bound the two long segments, or None if those make up less than `min_fraction` of `chain`."""
        corners = self._corners(chain)
        lengths = [self.length(chain, *pair) for pair in pairwise(corners)]
        if len(lengths) < 2:
            return None
        scores = np.minimum(lengths[:-1], lengths[1:])
        # A first segment that starts on the spine is a collarbone, and can be as long as a forearm.
        # An animal's shoulder blade or pelvis starts further off, and doubles back.
        offset, fork = self.segments[chain[0]], self._skeleton[chain[0]].parent
        span = norm(self.heads[:, corners[1]] - self.heads[:, fork]).max()
        doubles_back = len(lengths) > 3 and span < 0.5 * (offset + lengths[0])
        if (offset < 0.3 * lengths[0] or doubles_back) and (scores[1:] > 0.6 * scores[0]).any():
            scores[0] = 0.0
        best = int(np.argmax(scores))
        shorter, longer = sorted(lengths[best : best + 2])
        total = max(sum(lengths), 2 * TUNING.min_branch_length * self.size)
        if shorter + longer < min_fraction * total or longer > 2.5 * shorter:
            return None
        return corners[best], corners[best + 1], corners[best + 2]

    def _corners(self, chain: list[int]) -> list[int]:
        """The chain without coincident joints, and without twist bones that split a segment."""
        joints = [chain[0], *(joint for joint in chain[1:] if self.segments[joint] > 0.005 * self.size)]
        segments = np.diff(self.heads[:, joints], axis=1)
        bends = angle_between(segments[:, :-1], segments[:, 1:]).max(axis=0) > TUNING.straight_angle
        if not bends.any():
            return joints
        lengths = np.median(norm(segments), axis=0)
        is_twist = ~bends & (np.abs(np.log(lengths[1:] / lengths[:-1])) < np.log(2.2))
        return [joint for joint, twist in zip(joints, [False, *is_twist, False], strict=True) if not twist]


def _body_mask(skeleton: Skeleton, subtrees: Bools, heads: Floats, segments: Floats) -> Bools:
    """(joints,): False for a root bone on the ground and for the IK helpers on it, which can be as long as limbs."""
    rest = skeleton.rest_to_armature[:, :3, 3]
    for joint in np.flatnonzero(subtrees.sum(axis=1) >= TUNING.min_body_joints)[:0:-1]:
        spans_the_rig = norm(np.ptp(rest[subtrees[joint]], axis=0)) > 0.8 * norm(np.ptp(rest[1:], axis=0))
        if spans_the_rig and segments[joint] > 0.3 * norm(np.ptp(heads[subtrees[joint]], axis=0)):
            return np.asarray(subtrees[joint])
    return np.ones(len(skeleton), bool)


def find_hinge(pose: Pose, main_joints: tuple[int, int, int], forward: Floats | None) -> Vector | None:
    """The axis about which a knee or elbow bends, in that joint's rotation space.

    A limb that the clip never bends is taken to bend towards its toes, `forward` (frames, 3), if it has any.
    """
    upper, middle, end = (pose.heads[:, joint] for joint in main_joints)
    normals = cross(unit(middle - upper), unit(end - middle))
    if norm(normals).max() < np.sin(2 * TUNING.straight_angle):
        if forward is None:
            return None
        normals = unit(cross(forward, unit(middle - upper)))
    local_to_world = pose.rotation_axes([main_joints[1]])[:, 0]
    # Normals transform by the transpose, and a mirror reverses the sense of a rotation.
    local = unit(np.einsum("fij,fi->fj", local_to_world, normals)) * np.sign(np.linalg.det(local_to_world))[:, None]
    axis = (local * dot(normals, normals)[:, None]).sum(axis=0)
    return as_vector(unit(axis)) if norm(axis) > 0 else None
