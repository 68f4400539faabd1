"""Finds arms and legs from the shape of a skeleton and from how it moves. Names play no part."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..kinematics.forward_kinematics import Pose
from ..kinematics.skeleton import OBJECT, Skeleton
from ..math.arrays import Bools, Floats, Vector, angle_between, as_vector, cross, dot, norm, unit

# A branch shorter than this share of the body's longest path is a finger, an ear or a helper.
_LEAST_BRANCH = 0.15
# A joint that changes its distance from its parent by this share of it is not part of a limb.
_MOST_STRETCH = 0.3
_SHARE, _PAIRED_SHARE = 0.5, 0.35
_FEWEST_JOINTS = 12  # of a body
_STRAIGHT = np.radians(4)


@dataclass(frozen=True)
class Branch:
    """A chain of joints from the trunk to an extremity, with two long segments around `bend`."""

    joints: tuple[int, ...]
    bend: tuple[int, int, int]


class BodyTree:
    """The skeleton as a tree of rigid segments, measured in the world on some frames."""

    def __init__(self, skeleton: Skeleton, heads: Floats) -> None:
        """`heads` is (frames, joints, 3)."""
        self.heads = heads
        parents = [max(joint.parent, OBJECT) for joint in skeleton.joints]
        spans = norm(heads - heads[:, parents])
        self.segments: Floats = np.median(spans, axis=0)
        wander = np.ptp(np.percentile(spans, [2, 98], axis=0), axis=0)
        rigid = wander <= _MOST_STRETCH * self.segments + 1e-4 * self.segments.max()
        self._skeleton = skeleton
        counts = np.ones(len(skeleton), int)
        for joint in reversed(range(1, len(skeleton))):
            counts[parents[joint]] += counts[joint]
        # A body that stands far from its origin seems to hang from it on one very long bone.
        rigid &= (counts <= len(skeleton) / 2) | (self.segments <= self.segments.sum() / 4)
        rigid &= _in_the_body(skeleton, heads[0], self.segments)
        self._children = [[child for child in children if rigid[child]] for children in skeleton.children]
        # How far the tree reaches through each joint, measured from its parent.
        self._reach = np.zeros(len(skeleton))
        self.size = 0.0
        for joint in reversed(range(len(skeleton))):
            longest = sorted(self._reach[self._children[joint]], reverse=True)[:2]
            self._reach[joint] = self.segments[joint] + sum(longest[:1])
            self.size = max(self.size, float(sum(longest)))

    def branches(self) -> list[Branch]:
        """Each chain that is shaped like a limb: long, jointed, and without a long fork."""
        forks = [len(self._long(joint)) > 1 for joint in range(len(self._skeleton))]
        found = []
        for joint in np.flatnonzero(forks):
            starts = self._long(int(joint))
            for start in starts:
                # A leg of three long bones is no more like a limb than a tail is, but it has a twin.
                paired = np.isclose(self._reach[starts], self._reach[start], rtol=0.05).sum() > 1
                chain = [start]
                while children := self._children[chain[-1]]:
                    chain.append(max(children, key=lambda child: self._reach[child]))
                if not any(forks[member] for member in chain) and (
                    bend := self._bend(chain, _PAIRED_SHARE if paired else _SHARE)
                ):
                    found.append(Branch(tuple(chain), bend))
        return found

    def length(self, joints: tuple[int, ...] | list[int], first: int, last: int) -> float:
        """The distance along a chain between two of its joints."""
        return float(self.segments[list(joints[joints.index(first) + 1 : joints.index(last) + 1])].sum())

    def _long(self, joint: int) -> list[int]:
        return [child for child in self._children[joint] if self._reach[child] > _LEAST_BRANCH * self.size]

    def _bend(self, chain: list[int], share: float) -> tuple[int, int, int] | None:
        """The three joints around the two long segments that make up at least this share of a limb."""
        corners = self._corners(chain)
        lengths = [self.length(chain, *pair) for pair in pairwise(corners)]
        if len(lengths) < 2:
            return None
        scores = np.minimum(lengths[:-1], lengths[1:])
        # A first segment that starts on the spine is a collarbone, and can be as long as a forearm.
        # An animal's shoulder blade or pelvis starts further off, and doubles back.
        lead, fork = self.segments[chain[0]], self._skeleton[chain[0]].parent
        span = norm(self.heads[:, corners[1]] - self.heads[:, fork]).max()
        doubles_back = len(lengths) > 3 and span < 0.5 * (lead + lengths[0])
        if (lead < 0.3 * lengths[0] or doubles_back) and (scores[1:] > 0.6 * scores[0]).any():
            scores[0] = 0.0
        best = int(np.argmax(scores))
        shorter, longer = sorted(lengths[best : best + 2])
        if shorter + longer < share * max(sum(lengths), 2 * _LEAST_BRANCH * self.size) or longer > 2.5 * shorter:
            return None
        return corners[best], corners[best + 1], corners[best + 2]

    def _corners(self, chain: list[int]) -> list[int]:
        """The chain without doubled joints, and without twist bones that split a segment."""
        apart = [chain[0], *(joint for joint in chain[1:] if self.segments[joint] > 0.005 * self.size)]
        steps = np.diff(self.heads[:, apart], axis=1)
        bends = angle_between(steps[:, :-1], steps[:, 1:]).max(axis=0) > _STRAIGHT
        if not bends.any():
            return apart
        lengths = np.median(norm(steps), axis=0)
        splits = ~bends & (np.abs(np.log(lengths[1:] / lengths[:-1])) < np.log(2.2))
        return [apart[0], *(joint for joint, split in zip(apart[1:-1], splits, strict=True) if not split), apart[-1]]


def _in_the_body(skeleton: Skeleton, heads: Floats, segments: Floats) -> Bools:
    """(joints,): False for a root bone on the ground and for the IK helpers on it, which can be as long as limbs."""
    below = np.eye(len(skeleton), dtype=bool)
    for joint in reversed(range(1, len(skeleton))):
        below[skeleton[joint].parent] |= below[joint]
    rest = skeleton.rest_to_armature[:, :3, 3]
    for joint in np.flatnonzero(below.sum(axis=1) >= _FEWEST_JOINTS)[:0:-1]:
        is_most = norm(np.ptp(rest[below[joint]], axis=0)) > 0.8 * norm(np.ptp(rest[1:], axis=0))
        if is_most and segments[joint] > 0.3 * norm(np.ptp(heads[below[joint]], axis=0)):
            return np.asarray(below[joint])
    return np.ones(len(skeleton), bool)


def find_hinge(pose: Pose, bend: tuple[int, int, int], forward: Floats | None) -> Vector | None:
    """The axis about which a knee or elbow bends, in that joint's rotation space.

    A limb that the clip never bends is taken to bend towards `forward` (frames, 3), the way its
    toes point, and has no known axis without that.
    """
    upper, middle, end = (pose.heads[:, joint] for joint in bend)
    above, below = unit(middle - upper), unit(end - middle)
    normals = cross(above, below)
    if norm(normals).max() < np.sin(2 * _STRAIGHT):
        if forward is None:
            return None
        normals = unit(cross(forward, above))
    space = pose.rotation_axes([bend[1]])[:, 0]
    # A normal is carried into a space by the transpose, and a mirror reverses the sense of a turn.
    local = unit(np.einsum("fij,fi->fj", space, normals)) * np.sign(np.linalg.det(space))[:, None]
    axis = (local * dot(normals, normals)[:, None]).sum(axis=0)
    return as_vector(unit(axis)) if norm(axis) > 0 else None
