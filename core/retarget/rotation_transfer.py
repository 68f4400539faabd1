"""The first guess for two unlike rigs: each bone turns from the neutral pose, in world space, as its match does."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.limb import Limb
from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import TINY, UP, Floats, dot
from ..math.filters import gaussian_smooth
from ..model.motion import Motion
from .bone_match import BoneMatch
from .neutral_pose import LEFT, neutral_axes, reference_pose

_STEADYING_SECONDS = 0.04


def transfer_rotations(source: Motion, target: Motion, at_rest: Motion, match: BoneMatch) -> Channels:
    """`at_rest` is the `target` in its rest pose, on each of the source's frames."""
    theirs, ours = turns_from_neutral(source, neutral_axes(source)), dict[int, Floats]()
    for joint, (first, second, fraction) in match.joints.items():
        difference = rotations.rotation_difference(theirs[:, first], theirs[:, second])
        ours[joint] = rotations.rotate_by(theirs[:, first], fraction * difference)
    if (root := target.character.root) in ours:
        ours[root] = _steadied(ours[root], min(_hip_width(source) / (_hip_width(target) + TINY), 1.0), source.fps)
    for limb in (target.character.limbs[index] for index in match.limbs):
        ours = _twist_shares(target, limb, ours) | ours
    neutral = neutral_axes(target)
    return with_world_axes(at_rest, {joint: rotations.to_matrix(turn) @ neutral[joint] for joint, turn in ours.items()})


def turns_from_neutral(motion: Motion, neutral: Floats) -> Floats:
    """(frames, joints, 4): each joint's rotation, in world space, from its `neutral` axes (joints, 3, 3)."""
    joints = list(range(len(motion.skeleton)))
    turns = Poser(motion, joints).axes(joints) @ neutral.swapaxes(1, 2)
    return rotations.from_matrix(turns.reshape(-1, 3, 3)).reshape(len(motion), len(joints), 4)


def with_world_axes(motion: Motion, axes: Mapping[int, Floats]) -> Channels:
    """The channels that give some joints these world `axes` (frames, 3, 3). The others go with their parents."""

    def depth(joint: int) -> int:
        return len(motion.skeleton.lineage(joint))

    poser = Poser(motion, axes)
    for joints in (list(level) for _, level in groupby(sorted(axes, key=depth), depth)):
        poser.orient(joints, np.stack([axes[joint] for joint in joints], axis=1))
    quaternions = poser.channels.rotations
    return replace(poser.channels, rotations=rotations.continuous_signs(quaternions, motion.channels.rotations[0]))


def _hip_width(motion: Motion) -> float:
    """In leg lengths."""
    pose, hips = reference_pose(motion), [leg.upper for leg in motion.character.legs]
    return float(np.ptp(pose.heads[hips, 0]) / (motion.character.leg_length * pose.scale))


def _steadied(turns: Floats, kept: float, fps: float) -> Floats:
    """Keeps only a fraction of the quick rotations. On wider hips, those would shake the legs."""
    angles = rotations.cumulative_rotation(rotations.continuous_signs(turns, turns[0]))
    return rotations.rotate_by(turns, (1 - kept) * (gaussian_smooth(angles, _STEADYING_SECONDS * fps) - angles))


def _twist_shares(target: Motion, limb: Limb, turns: Mapping[int, Floats]) -> dict[int, Floats]:
    """The turns of a limb's twist bones, by how far along their segments they lie.

    One below the elbow or knee takes a share of the hand's or foot's twist. One above gives back some of its own
    segment's, so that the skin at the shoulder or hip stays with the trunk.
    """
    skeleton, heads, shares = target.skeleton, reference_pose(target).heads, {}
    along = -UP if limb.is_leg else LEFT
    for joint in limb.twists:
        is_below = limb.middle in skeleton.lineage(joint)
        start, end = (limb.middle, limb.end) if is_below else (limb.upper, limb.middle)
        neighbour = end if is_below else next(j for j in skeleton.lineage(start)[-2::-1] if j in turns or not j)
        if start not in turns or neighbour not in turns or not (is_below or joint not in limb.joints):
            continue
        segment = heads[end] - heads[start]
        fraction = float(np.clip((heads[joint] - heads[start]) @ segment / (segment @ segment + TINY), 0, 1))
        relative = rotations.multiply(rotations.invert(turns[start]), turns[neighbour])
        twist = np.unwrap(rotations.wrap(2 * np.arctan2(dot(relative[:, 1:], along), relative[:, 0])))
        twist -= 2 * np.pi * np.round(np.median(twist) / (2 * np.pi))
        share = fraction if is_below else (1 - fraction) / 2
        shares[joint] = rotations.multiply(turns[start], rotations.from_vector(np.outer(share * twist, along)))
    return shares
