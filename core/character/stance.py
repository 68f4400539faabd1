"""Chooses the pose in which the body is measured: its rest pose if that stands, or else its mean pose."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kinematics.skeleton import OBJECT, Point
from ..math import rotations
from ..math.arrays import UP, Floats, norm, unit
from .joint_tree import JointTree, rotations_of
from .symmetry import Twins, find_twins

_LEG_PARTS = ("thigh", "shin", "leg")


@dataclass(frozen=True)
class StanceTuning:
    """Lengths are fractions of a branch's length, unless stated."""

    min_branch: float = 0.1  # of the body's size; a shorter branch is no limb, unless it is named as one
    min_descent: float = 0.35  # from a leg's highest joint to its lowest
    max_twin_ratio: float = 1.4  # a branch that is longer than this many times its twin holds a prop
    floor_gap: float = 0.2  # from a leg's lowest joint to that of any leg
    max_rest_rotation: float = np.radians(120)  # a rest pose is no pose if a long bone is always further from it
    min_long_limb: float = 0.15  # of the body's size; a nameless body with two such pairs has legs, however it lies
    square_to_axis: float = np.radians(25)  # an up direction this near one of the armature's axes is that axis


TUNING = StanceTuning()


class StandingPose:
    """A pose with Z up. `source` is "rest", "actions", or "stood up" for a rig that stands in neither."""

    def __init__(self, tree: JointTree, bone_to_world: Floats, source: str) -> None:
        self.tree, self.bone_to_world, self.source = tree, bone_to_world, source
        self.heads: Floats = bone_to_world[:, :3, 3]
        self.twins, self.lateral = find_twins(tree, self.heads)

    def locate(self, point: Point) -> Floats:
        return np.asarray(self.bone_to_world[point.joint, :3] @ (*point.local, 1.0))

    def tail(self, joint: int) -> Floats:
        return self.locate(self.tree.evidence.skeleton.point(joint, 1.0))

    def lowest(self, top: int) -> float:
        """The height of the lowest joint in a branch."""
        return float(self._lowest[top])

    def descends(self, top: int) -> bool:
        """Whether a branch reaches down as a leg does."""
        highest = self.heads[self.tree.main_chain(top), 2].max()
        return bool(highest - self.lowest(top) > TUNING.min_descent * self.tree.reach[top] > 0)

    def span(self, top: int) -> float:
        """The length of a branch, less any long prop that its twin does not have."""
        tops = next((twins.tops for twins in self.twins if top in twins), [top])
        return float(min(self.tree.reach[top], TUNING.max_twin_ratio * self.tree.reach[tops].min()))

    def is_named(self, twins: Twins, parts: tuple[str, ...]) -> bool:
        return any(self.tree.names[joint].part in parts for top in twins.tops for joint in self.tree.main_chain(top))

    @cached_property
    def skin(self) -> Floats:
        """(vertices, 3): the skin's vertices, each moved by its main joint alone."""
        evidence = self.tree.evidence
        rest_to_stance = (self.bone_to_world @ np.linalg.inv(evidence.skeleton.rest_to_armature))[evidence.skin.joints]
        rotated: Floats = np.einsum("vab,vb->va", rest_to_stance[:, :3, :3], evidence.skin.positions)
        return rotated + rest_to_stance[:, :3, 3]

    @property
    def standing_twins(self) -> list[Twins]:
        """The pairs of long branches that reach down to the level of the lowest."""
        tree, long = self.tree, []
        for twins in self.twins:
            # A body that lies on its side has no pairs across it, and its lower arm points down.
            is_long = len(twins.tops) == 2 and min(tree.reach[twins.tops]) > TUNING.min_branch * tree.size
            is_long |= self.is_named(twins, _LEG_PARTS)
            if is_long and all(len(tree.main_chain(top)) > 2 and not tree.slides[top] for top in twins.tops):
                long.append(twins)
        floor = min((self.lowest(top) for twins in long for top in twins.tops), default=0.0)

        def stands(top: int) -> bool:
            return self.descends(top) and self.lowest(top) - floor < TUNING.floor_gap * tree.reach[top]

        return [twins for twins in long if all(map(stands, twins.tops))]

    @cached_property
    def _lowest(self) -> Floats:
        lowest = self.heads[:, 2].copy()
        for joint in reversed(self.tree.order):
            lowest[joint] = lowest[[joint, *self.tree.body_children(joint)]].min()
        return lowest


def find_stance(tree: JointTree) -> StandingPose:
    """The first candidate that stands, or else the first."""
    first = None
    for stance in _candidates(tree):
        if stance.standing_twins:
            return stance
        first = first or stance
    assert first is not None
    return first


def _candidates(tree: JointTree) -> Iterator[StandingPose]:
    evidence, has_actions = tree.evidence, bool(len(tree.evidence.poses))
    rest, mean = _at_played_scale(tree, evidence.rest), _mean_pose(tree)
    rest_is_a_pose = not has_actions or _rest_is_a_pose(tree, rest)
    if rest_is_a_pose:
        yield StandingPose(tree, rest, "rest")
    if has_actions and rest_is_a_pose and (legs := _thighs(tree, mean)):
        # The rest pose may lie down, where every action stands the root up.
        hips = tree.common_ancestor(legs)
        yield StandingPose(tree, _stood_up(tree, rest, rotations_of(rest[hips]) @ rotations_of(mean[hips])[2]), "rest")
    if has_actions:
        yield StandingPose(tree, mean, "actions")
    pose = rest if rest_is_a_pose else mean
    legs = [joint for joint in tree.order if tree.names[joint].part in _LEG_PARTS and tree.body_children(joint)]
    if legs:
        up = sum(pose[joint, :3, 3] - pose[tree.main_chain(joint)[-1], :3, 3] for joint in legs)
        yield StandingPose(tree, _stood_up(tree, pose, np.asarray(up)), "stood up")
    elif not any(name.part for name in tree.names):
        yield from _on_other_axes(tree, pose)


def _on_other_axes(tree: JointTree, pose: Floats) -> list[StandingPose]:
    """The pose with each of the armature's axes up, where it has two long pairs. The tallest on its legs is first."""
    axes, found = rotations_of(pose[OBJECT]).T, []
    for up in (*axes, *-axes):
        stance = StandingPose(tree, _stood_up(tree, pose, up), "stood up")
        long = [twins for twins in stance.twins if min(tree.reach[twins.tops]) > TUNING.min_long_limb * tree.size]
        if len(long) > 1 and (legs := [top for twins in stance.standing_twins for top in twins.tops]):
            found.append((max(stance.heads[top, 2] - stance.lowest(top) for top in legs), stance))
    return [stance for _, stance in sorted(found, key=lambda item: -item[0])]


def _thighs(tree: JointTree, pose: Floats) -> list[int]:
    return [top for twins in StandingPose(tree, pose, "actions").standing_twins for top in twins.tops]


def _at_played_scale(tree: JointTree, rest: Floats) -> Floats:
    """The rest pose, at the scale that the actions play at."""
    main = tree.main_chain(OBJECT)
    scale = np.median(tree.scales[main] / np.maximum(norm(rest[main, :3, 0]), 1e-12))
    return np.asarray(np.diag([scale, scale, scale, 1.0]) @ rest)


def _mean_pose(tree: JointTree) -> Floats:
    """(joints, 4, 4). The mean of quaternions, as their principal axis, is upright however much the body turns."""
    quaternions = np.linalg.eigh(np.einsum("pja,pjb->jab", tree.local_rotations, tree.local_rotations))[1][..., -1]
    pose = np.tile(np.eye(4), (len(tree.order), 1, 1))
    pose[:, :3, :3], pose[:, :3, 3] = rotations.to_matrix(quaternions), np.median(tree.offsets, axis=0)
    for joint in tree.order[1:]:
        pose[joint] = pose[tree.parents[joint]] @ pose[joint]
    pose[:, :3, :3] *= tree.scales[:, None, None]
    return pose


def _rest_is_a_pose(tree: JointTree, rest: Floats) -> bool:
    """False where a file's rest pose is only its bones laid along one axis, as in many BVH files."""
    joints = [j for j in tree.order[1:] if tree.reach[j] > TUNING.min_branch * tree.size and not tree.slides[j]]
    # The hips and the root above them may be turned any way.
    half = tree.lengths[tree.carries_flesh & ~tree.slides].sum() / 2
    joints = [j for j in joints if tree.carries_flesh[j] and tree.lengths[tree.subtree(j)[1:]].sum() < half]
    axes = rotations_of(rest)
    at_rest = rotations.from_matrix(axes[[tree.parents[joint] for joint in joints]].swapaxes(1, 2) @ axes[joints])
    angles = norm(rotations.to_vector(rotations.multiply(tree.local_rotations[:, joints], rotations.invert(at_rest))))
    return bool(angles.min(axis=0).max(initial=0.0) < TUNING.max_rest_rotation)


def _stood_up(tree: JointTree, pose: Floats, up: Floats) -> Floats:
    """The pose, rotated so that the world direction `up` is Z."""
    axes = rotations_of(pose[OBJECT]).T
    nearest = max((*axes, *-axes), key=lambda axis: float(axis @ up))
    up = nearest if nearest @ unit(up) > np.cos(TUNING.square_to_axis) else up
    rotation = np.eye(4)
    rotation[:3, :3] = rotations.to_matrix(rotations.rotation_between(up, UP))
    return np.asarray(rotation @ pose)
