"""The neutral pose, in which any two bodies are alike whatever their rest poses, bone rolls and up axes.

It faces -Y with Z up. A biped stands in a T with its palms down and its feet flat, and an animal as it rests.
A tail points straight back.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.forward_kinematics import forward_kinematics
from ..kinematics.limb import Limb
from ..kinematics.skeleton import OBJECT, Point
from ..math import rotations
from ..math.arrays import UP, Floats, angle_between, cross, determinants, norm, unit
from ..model.character import Sole
from ..model.motion import Motion
from ..model.palm import find_palm

LEFT, FORWARD = np.array([1.0, 0.0, 0.0]), np.array([0.0, -1.0, 0.0])
REFLECTION = np.diag([-1.0, 1.0, 1.0])
"""Exchanges left and right."""


@dataclass(frozen=True)
class NeutralPoseTuning:
    max_asymmetry: float = np.radians(10)  # between a limb's segment and its twin's, in a rest pose that was modelled
    max_splay: float = np.radians(50)  # of its legs from the vertical
    min_segment: float = 0.02  # leg lengths; a shorter bone has no direction to speak of
    thumb: tuple[float, float, float] = (0.75, -0.6, -0.3)  # the left one's direction


TUNING = NeutralPoseTuning()


class ReferencePose:
    """The body standing, as `axes` (joints, 3, 3) and `heads` (joints, 3), facing -Y with Z up, in armature units.

    It is the clip's T-pose, or else the rest pose, if that `is_modelled`.
    The rest pose of a file with no skin is often one frame of its clip, or
    its bones laid along an axis, and then the clip's mean pose stands in. A mirrored rig has left-handed axes.
    """

    def __init__(self, motion: Motion) -> None:
        self._motion, character = motion, motion.character
        left = cross(np.array(character.up), np.array(character.forward))
        self._handedness = float(np.sign(determinants(motion.armature_to_world)))
        self._from_armature = np.array([self._handedness * left, np.negative(character.forward), character.up])
        self._set(motion.skeleton.rest_to_armature if motion.t_pose is None else _mean_pose(motion, motion.t_pose))
        self.is_modelled = self._is_symmetric_and_standing()
        if not self.is_modelled:
            self._set(_mean_pose(motion, motion.channels))

    def locate(self, point: Point) -> Floats:
        return np.asarray(self.heads[point.joint] + self._scaled_axes[point.joint] @ point.local)

    def hinge(self, limb: Limb) -> Floats:
        """(3,): the axis that bends the knee or elbow further."""
        skeleton, parent = self._motion.skeleton, self._motion.skeleton[limb.middle].parent
        space = self.axes[parent] @ skeleton[limb.middle].rest_to_parent[:3, :3]
        return np.asarray(self._handedness * space @ (limb.hinge or (1.0, 0.0, 0.0)))

    def _set(self, bone_to_armature: Floats) -> None:
        self.scale = float(norm(bone_to_armature[self._motion.character.root, :3, 0]))  # of the hips
        self._scaled_axes: Floats = self._from_armature @ bone_to_armature[:, :3, :3]
        self.axes: Floats = unit(self._scaled_axes.swapaxes(1, 2)).swapaxes(1, 2)
        self.heads: Floats = bone_to_armature[:, :3, 3] @ self._from_armature.T

    def _is_symmetric_and_standing(self) -> bool:
        def segments(limb: Limb) -> Floats:
            return np.diff(self.heads[[limb.upper, limb.middle, limb.end]], axis=0)

        character = self._motion.character
        twins = [(limb, character.limb("right", limb.pair)) for limb in character.limbs if limb.side == "left"]
        angles = [angle_between(segments(left) @ REFLECTION, segments(right)).max() for left, right in twins if right]
        splays = [angle_between(self.heads[leg.upper] - self.heads[leg.foot], UP) for leg in character.legs]
        if character.head is not None and character.legs:  # bones that are laid along one axis may all point down
            to_head = self.heads[character.head] - self.heads[character.root]
            if angle_between(to_head, -UP) < TUNING.max_splay:
                return False
        return bool(max(angles, default=0) < TUNING.max_asymmetry and max(splays, default=0) < TUNING.max_splay)


reference_pose = lru_cache(maxsize=4)(ReferencePose)


@lru_cache(maxsize=4)
def neutral_axes(motion: Motion) -> Floats:
    """(joints, 3, 3): each joint's axes in the neutral pose."""
    pose, turns = reference_pose(motion), np.tile(np.eye(3), (len(motion.skeleton), 1, 1))
    stated = dict(_turns_to_neutral(motion, pose))
    for joint in range(1, len(turns)):
        turns[joint] = stated.get(joint, turns[motion.skeleton[joint].parent])
    return np.asarray(turns @ pose.axes)


def _turns_to_neutral(motion: Motion, pose: ReferencePose) -> Iterator[tuple[int, Floats]]:
    """The rotations (3, 3) of those joints that do not simply go with their parents."""
    character = motion.character
    is_biped, head = len(character.legs) == 2, [] if character.head is None else [character.head]
    if is_biped and not pose.is_modelled:
        # The hips are left as they are, since the character's own axes say how those stand.
        yield from _straightened_chain(motion, pose, [*character.spine, *character.neck, *head], UP)
        yield from ((joint, np.eye(3)) for joint in head)
    elif not pose.is_modelled:  # an animal keeps the arch of its back, but not a bend to one side
        yield from _straightened_chain(motion, pose, [*character.spine, *character.neck, *head], None)
    for tail in character.tails:
        yield from _straightened_chain(motion, pose, tail, -FORWARD)
    for limb in character.limbs:
        if not limb.is_leg:
            yield from _arm_turns(motion, pose, limb)
        # A leg with a hock, or one whose knee points backwards, is never straight.
        elif is_biped and limb.foot == limb.end and pose.hinge(limb) @ LEFT > 0:
            yield from _straightened_limb(pose, limb, -UP, LEFT)
    for leg, sole in zip(character.legs, character.soles, strict=False):
        yield leg.foot, _flat_foot(pose, leg, sole, is_skinned=character.is_skinned)


def _straightened_chain(
    motion: Motion, pose: ReferencePose, chain: Sequence[int], along: Floats | None
) -> Iterator[tuple[int, Floats]]:
    """Turns each bone to point `along` a direction or, with None, into the plane of symmetry."""
    for joint, child in pairwise(chain):
        if (
            norm(segment := pose.heads[child] - pose.heads[joint])
            > TUNING.min_segment * motion.character.leg_length * pose.scale
        ):
            yield (
                joint,
                rotations.to_matrix(
                    rotations.rotation_between(segment, segment * (0, 1, 1) if along is None else along)
                ),
            )


def _straightened_limb(pose: ReferencePose, limb: Limb, along: Floats, hinge: Floats) -> Iterator[tuple[int, Floats]]:
    for joint, child in pairwise((limb.upper, limb.middle, limb.end)):
        yield joint, _aligning((pose.heads[child] - pose.heads[joint], pose.hinge(limb)), (along, hinge))


def _arm_turns(motion: Motion, pose: ReferencePose, arm: Limb) -> Iterator[tuple[int, Floats]]:
    side = np.eye(3) if arm.side == "left" else REFLECTION
    outward, palm = side @ LEFT, find_palm(motion.skeleton, motion.character, arm)
    yield from _straightened_limb(pose, arm, outward, cross(outward, FORWARD))
    along, _, thumbward = palm.axes @ pose.axes[palm.joint].T
    hand = _aligning((along, thumbward), (outward, FORWARD))
    yield arm.end, hand
    for name, joints in palm.fingers:
        turn, direction = hand, side @ TUNING.thumb if name == "thumb" else outward
        for joint, child in pairwise(joints):
            swing = rotations.rotation_between(turn @ (pose.heads[child] - pose.heads[joint]), direction)
            yield joint, (turn := rotations.to_matrix(swing) @ turn)


def _flat_foot(pose: ReferencePose, leg: Limb, sole: Sole, *, is_skinned: bool) -> Floats:
    """A skin is modelled with its feet flat. Without one, the sole was put straight below the ankle."""
    heel, ball = pose.locate(sole.heel), pose.locate(sole.ball)
    up = UP if is_skinned and pose.is_modelled else pose.heads[leg.foot] - heel
    return _aligning((ball - heel, up), (FORWARD, UP))


def _aligning(directions: tuple[Floats, Floats], targets: tuple[Floats, Floats]) -> Floats:
    """The rotation (3, 3) that takes the first direction to the first target, and the second as near as it can."""

    def frame(first: Floats, second: Floats) -> Floats:
        normal = unit(cross(first, second))
        return np.stack([unit(first), cross(normal, unit(first)), normal], axis=1)

    rotation = frame(*targets) @ frame(*directions).T
    return rotation if determinants(rotation) > 0.5 else np.eye(3)  # a bone with no length has no direction


def _mean_pose(motion: Motion, channels: Channels) -> Floats:
    """(joints, 4, 4), bone to armature. The hips are as at rest, for which the character's own axes are given."""
    to_root = motion.skeleton.lineage(motion.character.root)
    quaternions = np.linalg.eigh(np.einsum("fja,fjb->jab", channels.rotations, channels.rotations))[1][..., -1]
    locations = np.median(channels.locations, axis=0)
    quaternions[to_root], locations[to_root] = rotations.IDENTITY, 0.0
    scales = np.where(np.arange(len(locations))[:, None] == OBJECT, 1.0, np.median(channels.scales, axis=0))
    mean = Channels(locations[None], quaternions[None], scales[None], np.eye(4)[None])
    return np.asarray(forward_kinematics(motion.skeleton, mean).bone_to_armature[0])
