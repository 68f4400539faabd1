"""`restore_contacts` for drafts: two-bone IK in place of the solver, so the hips sink and the trunk never leans."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..analysis.support import contact_counts
from ..kinematics.poser import Poser
from ..kinematics.two_bone_ik import TwoBoneIK
from ..math import rotations
from ..math.arrays import Floats, distance_to_spans
from ..model.motion import Motion
from .leg_ik import IkTargets, plant_with_ik
from .plant_feet import feet_with_edit_weights, restore_toes


def restore_contacts_draft(before: Motion, after: Motion) -> Motion:
    if not before.character.legs:
        return after
    indices, source, edit_weight = _source_targets(before)
    limbs, quaternions = [before.character.limbs[index] for index in indices], after.channels.rotations.copy()
    for column, limb in enumerate(limbs):
        restore_toes(quaternions, before, limb, edit_weight[:, column])
    ends, weights = [limb.end for limb in limbs], edit_weight[..., None]
    poser = Poser(replace(after, channels=replace(after.channels, rotations=quaternions)), ends)
    moves = poser.heads(ends) / before.leg_length - source.positions
    moves[..., 2] = np.maximum(moves[..., 2], -source.clearance / 2)
    added = rotations.to_matrix(rotations.from_vector(weights * rotations.between_axes(source.axes, poser.axes(ends))))
    targets = source._replace(positions=source.positions + weights * moves, axes=added @ source.axes)
    flying = contact_counts(before) == 0
    ik = TwoBoneIK(poser, limbs, before.character.joint_ranges, before.fps)
    plant_with_ik(poser, ik, targets, before, flying, flying, 1.0)
    return replace(after, channels=poser.channels)


@lru_cache(maxsize=1)
def _source_targets(motion: Motion) -> tuple[list[int], IkTargets, Floats]:
    """The limbs that bear weight, IK targets at their source poses, and `SourceFoot.edit_weight` (frames, limbs)."""
    feet, edit_weights = zip(*feet_with_edit_weights(motion), strict=True)
    poser, targets = Poser(motion, [foot.joints[-1] for foot in feet]), []
    for foot in feet:
        target, end = foot.target([]), [foot.limb.end]
        plants = np.array([(plant.start, plant.end) for plant in motion.footplants if plant.limb == foot.index])
        seconds_from_plant = distance_to_spans(plants.reshape(-1, 2), motion.frames) / motion.fps
        positions, axes = poser.heads(end)[:, 0] / motion.leg_length, poser.axes(end)[:, 0]
        weight = np.maximum(target.weight, foot.limb.is_leg)
        targets.append(IkTargets(positions, axes, np.zeros(len(motion)), weight, target.clearance, seconds_from_plant))
    return [foot.index for foot in feet], IkTargets.stacked(targets), np.array(edit_weights).T
