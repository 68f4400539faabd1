"""`restore_contacts` for drafts: closed-form leg IK in place of the solver, so the trunk only sinks and never leans."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..analysis.support import contact_counts
from ..kinematics.poser import Poser
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import Floats, distance_to_spans
from ..model.motion import Motion
from .leg_ik import IkTargets, plant_with_ik
from .plant_feet import feet_with_freedom, restore_toes


class _Feet(NamedTuple):
    indices: list[int]
    aims: IkTargets  # as the source has them
    freedom: Floats  # (frames, limbs)


def restore_contacts_draft(before: Motion, after: Motion) -> Motion:
    if not before.anatomy.legs:
        return after
    (indices, old, freedom), leg = _feet_of(before), before.anatomy.leg_length
    limbs, quaternions = [before.anatomy.limbs[index] for index in indices], after.channels.rotations.copy()
    for limb, own in zip(limbs, freedom.T, strict=True):
        restore_toes(quaternions, before, limb, own)
    poser = Poser(replace(after, channels=replace(after.channels, rotations=quaternions)), [own.end for own in limbs])
    reaching = TwoBoneIK(poser, limbs, before.fps)
    moves = poser.heads(reaching.ends) / leg - old.places
    moves[..., 2] = np.maximum(moves[..., 2], -old.clearance / 2)
    turns = rotations.from_vector(freedom[..., None] * rotations.between_axes(old.axes, poser.axes(reaching.ends)))
    aims = old._replace(places=old.places + freedom[..., None] * moves, axes=rotations.to_matrix(turns) @ old.axes)
    flying = contact_counts(before) == 0
    plant_with_ik(poser, reaching, aims, before, flying, flying, margin=1.0)
    return replace(after, channels=poser.channels)


@lru_cache(maxsize=1)
def _feet_of(motion: Motion) -> _Feet:
    feet, frames = feet_with_freedom(motion), motion.frames
    poser, aims = Poser(motion, [foot.joints[-1] for foot, _ in feet]), []
    for foot, _ in feet:
        hold = foot.hold([])
        plants = np.array([(own.start, own.end) for own in motion.footplants if own.limb == foot.index]).reshape(-1, 2)
        place, axes = poser.heads([hold.limb.end])[:, 0], poser.axes([hold.limb.end])[:, 0]
        holds, up = np.maximum(hold.grip, hold.limb.is_leg), distance_to_spans(plants, frames) / motion.fps
        aims.append(
            IkTargets(place / motion.anatomy.leg_length, axes, np.zeros(len(motion)), holds, hold.clearance, up)
        )
    return _Feet([foot.index for foot, _ in feet], IkTargets.stacked(aims), np.array([own for _, own in feet]).T)
