"""Finds bones outside the body that are keyed to follow a hand or foot for a game engine's IK, and keeps them on it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import Floats, norm
from ..model.motion import Motion

_SAMPLED_FRAMES = 24
_POSITION_TOLERANCE = 2e-3  # leg lengths
_ROTATION_TOLERANCE = 1e-2  # radians


class IkHelper(NamedTuple):
    helper: int
    leader: int  # the hand or foot that it follows
    helper_to_leader: Floats | None  # (3, 3), or None if it follows the position only


def find_ik_helpers(motion: Motion) -> list[IkHelper]:
    skeleton, character = motion.skeleton, motion.character
    body = skeleton.with_ancestors(limb.joints[-1] for limb in character.limbs)
    translating = np.flatnonzero(np.ptp(motion.channels.locations, axis=0).any(axis=1)).tolist()
    candidates = [joint for joint in translating if joint not in body and not skeleton[joint].connected]
    leaders = [joint for limb in character.limbs for joint in (limb.end, limb.foot)]
    if not candidates or not leaders:
        return []
    rows = np.linspace(0, len(motion) - 1, _SAMPLED_FRAMES).astype(int)
    poser = Poser(replace(motion, channels=motion.channels.take(rows)), [*candidates, *leaders])
    max_distances = norm(poser.heads(candidates)[:, :, None] - poser.heads(leaders)[:, None]).max(axis=0)
    helpers = []
    for joint, distances in zip(candidates, max_distances, strict=True):
        leader = leaders[int(np.argmin(distances))]
        if distances.min() < _POSITION_TOLERANCE * motion.leg_length and leader not in skeleton.lineage(joint):
            joint_to_leader = poser.axes([leader])[:, 0].swapaxes(1, 2) @ poser.axes([joint])[:, 0]
            rigid = norm(rotations.between_axes(joint_to_leader[:-1], joint_to_leader[1:])).max() < _ROTATION_TOLERANCE
            helpers.append(IkHelper(joint, leader, joint_to_leader[0] if rigid else None))
    return helpers


def update_ik_helpers(motion: Motion, helpers: Sequence[IkHelper]) -> Motion:
    """Puts each helper back on its leader. A helper that is still there keeps its keys."""
    if not helpers:
        return motion
    poser = Poser(motion, [joint for helper, leader, _ in helpers for joint in (helper, leader)])
    for helper, leader, helper_to_leader in helpers:
        positions = poser.heads([leader])[:, 0]
        if norm(positions - poser.heads([helper])[:, 0]).max() > _POSITION_TOLERANCE * motion.leg_length / 4:
            axes = poser.axes([helper]) if helper_to_leader is None else poser.axes([leader]) @ helper_to_leader
            poser.place(helper, positions, axes[:, 0])
    return replace(motion, channels=poser.channels)
