"""Helper bones outside the body that are keyed to stay on a hand or a foot, as game engines want for their IK."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinematics.poser import Poser
from ..math import rotations
from ..math.arrays import Floats, norm
from ..model.motion import Motion

_PROBES = 24
_TOGETHER, _RIGID = 2e-3, 1e-2  # leg lengths, and radians


class IkHelper(NamedTuple):
    """`axes` (3, 3) are the helper's as its leader sees them, or None if it does not turn with it."""

    helper: int
    leader: int
    axes: Floats | None


def find_ik_helpers(motion: Motion) -> list[IkHelper]:
    skeleton, anatomy = motion.skeleton, motion.anatomy
    body = skeleton.with_ancestors(limb.joints[-1] for limb in anatomy.limbs)
    sliding = np.flatnonzero(np.ptp(motion.channels.locations, axis=0).any(axis=1)).tolist()
    helpers = [joint for joint in sliding if joint not in body and not skeleton[joint].connected]
    leaders = [joint for limb in anatomy.limbs for joint in (limb.end, limb.foot)]
    if not helpers or not leaders:
        return []
    rows = np.linspace(0, len(motion) - 1, _PROBES).astype(int)
    poser = Poser(replace(motion, channels=motion.channels.take(rows)), [*helpers, *leaders])
    apart = norm(poser.heads(helpers)[:, :, None] - poser.heads(leaders)[:, None]).max(axis=0)
    shadows = []
    for helper, distances in zip(helpers, apart, strict=True):
        leader = leaders[int(np.argmin(distances))]
        if distances.min() < _TOGETHER * anatomy.leg_length and leader not in skeleton.lineage(helper):
            seen = poser.axes([leader])[:, 0].swapaxes(1, 2) @ poser.axes([helper])[:, 0]
            rigid = norm(rotations.between_axes(seen[:-1], seen[1:])).max() < _RIGID
            shadows.append(IkHelper(helper, leader, seen[0] if rigid else None))
    return shadows


def update_ik_helpers(motion: Motion, shadows: Sequence[IkHelper]) -> Motion:
    if not shadows:
        return motion
    poser = Poser(motion, [joint for shadow in shadows for joint in shadow[:2]])
    for helper, leader, axes in shadows:
        places = poser.heads([leader])[:, 0]
        # One whose leader has not moved keeps its keys.
        if norm(places - poser.heads([helper])[:, 0]).max() > _TOGETHER * motion.anatomy.leg_length / 4:
            poser.place(
                helper, places, poser.axes([helper])[:, 0] if axes is None else poser.axes([leader])[:, 0] @ axes
            )
    return replace(motion, channels=poser.channels)
