"""The joints as a tree, with the measurements that do not depend on which way the body stands."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..kinematics.skeleton import OBJECT
from ..math import rotations
from ..math.arrays import Bools, Floats, angle_between, determinants, inverses, norm
from .evidence import Evidence

_COINCIDENT = 0.004  # of the body's size; nearer joints are at one place
_LOOSE = 0.5  # of its distance from its parent; a joint that moves further has no one distance
_SLIDING = 0.08  # of the body's size; a joint that moves further in its parent's space is not jointed to it


class JointTree:
    """`parents` may differ from the armature's, so a joint's index may be below its parent's."""

    def __init__(self, evidence: Evidence, parents: Sequence[int]) -> None:
        self.evidence, self.names, self.parents = evidence, evidence.names, list(parents)
        self.children: list[list[int]] = [[] for _ in parents]
        for joint, parent in enumerate(parents[1:], 1):
            self.children[parent].append(joint)
        self.order = self.subtree(OBJECT)
        self._above = np.maximum(parents, OBJECT)

        poses = evidence.poses_or_rest
        self.heads: Floats = poses[..., :3, 3]  # (poses, joints, 3)
        self.scales: Floats = np.median(scales_of(poses), axis=0)  # (joints,) from each joint's space to the world
        offsets = self.heads - self.heads[:, self._above]
        self.axes: Floats = rotations_of(poses)  # (poses, joints, 3, 3)
        self.offsets: Floats = np.einsum("pjab,pja->pjb", self.axes[:, self._above], offsets)  # in the parent's axes

    def subtree(self, top: int) -> list[int]:
        """A joint and its descendants, each after its parent."""
        joints = [top]
        for joint in joints:  # the list grows as it is read
            joints += self.children[joint]
        return joints

    def ancestors(self, joint: int) -> Iterator[int]:
        """From the parent up to the object."""
        while (joint := self.parents[joint]) >= 0:
            yield joint

    def is_within(self, joint: int, top: int) -> bool:
        return joint == top or top in self.ancestors(joint)

    def are_related(self, a: int, b: int) -> bool:
        return self.is_within(a, b) or self.is_within(b, a)

    def path(self, top: int, bottom: int) -> list[int]:
        """The joints from `top` down to its descendant `bottom`, inclusive."""
        joints = [bottom, *self.ancestors(bottom)]
        return joints[joints.index(top) :: -1]

    def path_length(self, top: int, bottom: int) -> float:
        return float(self._distances[bottom] - self._distances[top])

    def common_ancestor(self, joints: Iterable[int]) -> int:
        """The deepest joint that is, or is above, each of `joints`."""
        paths = [self.path(OBJECT, joint) for joint in joints]
        return int([level[0] for level in zip(*paths, strict=False) if len(set(level)) == 1][-1])

    def main_chain(self, top: int) -> list[int]:
        """The longest path from a joint to a tip."""
        chain = [top]
        while children := self.body_children(chain[-1]):
            chain.append(max(children, key=lambda child: self.lengths[child] + self.reach[child]))
        return chain

    def body_children(self, joint: int) -> list[int]:
        return [child for child in self.children[joint] if self.may_be_body[child]]

    def is_coincident(self, joint: int) -> bool:
        """Whether a joint is at its parent."""
        return bool(self.lengths[joint] < _COINCIDENT * self.size)

    @cached_property
    def lengths(self) -> Floats:
        """(joints,): from the parent. A hip or an IK target that walks off from its parent has its length at rest."""
        played = np.median(norm(self.offsets), axis=0)
        rest = self.evidence.skeleton.rest_to_armature[:, :3, 3]
        at_rest = norm(rest - rest[self._above]) * self.scales[self._above]
        return np.asarray(np.where(self.travel > _LOOSE * played, np.minimum(played, at_rest), played))

    @cached_property
    def reach(self) -> Floats:
        """(joints,): the length of each joint's main chain."""
        reach = np.zeros(len(self.parents))
        for joint in self.order[:0:-1]:
            if self.may_be_body[joint]:
                reach[self.parents[joint]] = max(reach[self.parents[joint]], self.lengths[joint] + reach[joint])
        return reach

    @cached_property
    def size(self) -> float:
        """The longest path from tip to tip, such as hand to foot. It is never 0."""
        longest = 0.0
        for joint in self.order:
            paths = sorted(self.lengths[child] + self.reach[child] for child in self.body_children(joint))
            # A body that stands far from its origin seems to hang from it on one very long bone.
            longest = max(longest, sum(paths[-2:]) if len(paths) > 1 else 0.0)
        bone_lengths = self.scales * [joint.length for joint in self.evidence.skeleton.joints]
        return float(longest or max(self.reach[1:].max(initial=0.0), bone_lengths.max()) or 1.0)

    @cached_property
    def travel(self) -> Floats:
        """(joints,): how far each joint moves in its parent's space, leaving out a few poses such as a death."""
        return np.asarray(2 * np.percentile(norm(self.offsets - np.median(self.offsets, axis=0)), 80, axis=0))

    @cached_property
    def slides(self) -> Bools:
        return self.travel > _SLIDING * self.size

    @cached_property
    def local_rotations(self) -> Floats:
        """(poses, joints, 4): quaternions from each joint's axes to its parent's."""
        local = self.axes[:, self._above].swapaxes(-1, -2) @ self.axes
        local[:, OBJECT] = self.axes[:, OBJECT]
        return rotations.from_matrix(local.reshape(-1, 3, 3)).reshape(*local.shape[:2], 4)

    @cached_property
    def rotation_ranges(self) -> Floats:
        """(joints,): the largest angle between a joint's first pose and any other, in radians."""
        differences = rotations.multiply(self.local_rotations, rotations.invert(self.local_rotations[:1]))
        return np.asarray(norm(rotations.to_vector(differences)).max(axis=0))

    def bend(self, before: int, joint: int, after: int) -> float:
        """The angle by which three joints are out of line in the more bent of the poses, in radians."""
        angles = angle_between(*np.diff(self.heads[:, [before, joint, after]], axis=1).swapaxes(0, 1))
        return float(np.sort(angles)[int(0.9 * len(angles))])

    @cached_property
    def carries_flesh(self) -> Bools:
        """(joints,): whether a joint or any of its descendants is flesh."""
        return self._any_within(self.evidence.is_flesh)

    @cached_property
    def may_be_body(self) -> Bools:
        """(joints,): False for a helper, or a bone named as hair or a prop, unless the body goes on below it."""
        is_extra = np.array([name.is_extra for name in self.names])
        is_named_body = np.array([bool(name.part) for name in self.names]) & ~is_extra
        not_mechanism = self._any_within(~self.evidence.is_mechanism)
        return np.asarray(not_mechanism & (~is_extra | self._any_within(is_named_body)))

    @cached_property
    def _distances(self) -> Floats:
        distances = np.zeros(len(self.parents))
        for joint in self.order[1:]:
            distances[joint] = distances[self.parents[joint]] + self.lengths[joint]
        return distances

    def _any_within(self, mask: Bools) -> Bools:
        result = mask.copy()
        for joint in self.order[:0:-1]:
            result[self.parents[joint]] |= result[joint]
        return result


def scales_of(transforms: Floats) -> Floats:
    """The mean scale of transforms (..., 4, 4)."""
    return np.cbrt(np.abs(determinants(transforms[..., :3, :3])))


def rotations_of(transforms: Floats) -> Floats:
    """The rotation matrices (..., 3, 3) nearest to transforms (..., 4, 4)."""
    axes = transforms[..., :3, :3]
    return rotations.to_matrix(rotations.from_matrix(axes.reshape(-1, 3, 3))).reshape(axes.shape)


def in_space_of(transforms: Floats, positions: Floats) -> Floats:
    """World `positions` (..., 3) in the space of bone-to-world `transforms` (..., 4, 4)."""
    offsets = positions - transforms[..., :3, 3]
    return np.asarray(np.einsum("...ab,...b->...a", inverses(transforms[..., :3, :3]), offsets))
