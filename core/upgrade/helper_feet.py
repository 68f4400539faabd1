"""Finds the IK helper bones that version 1 took for limbs, and moves their footplant constraints to the real feet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from ..edits.constraints.footplant import FootplantMove
from ..errors import SculptError
from ..kinematics.limb import Limb
from ..kinematics.skeleton import Point
from ..math.arrays import norm
from ..model.contacts import Footplant
from .correspondence import Correspondence, limb_holding, shared_frames

FollowedFeet: TypeAlias = Mapping[int, Limb]
"""Today's limb, by the index of the old limb that only follows it."""

_MAX_DISTANCE = 0.05  # leg lengths between a helper and the heel or toe that it follows, on any frame


def followed_feet(sources: Correspondence) -> FollowedFeet:
    """`sources` is the clip before any edit, since an edit may move a foot and leave its helper behind."""
    old, new, followed = sources.old, sources.new, {}
    soles = [
        (limb, Point(joint, point.local))
        for limb in new.character.limbs
        for point in limb.sole.values()
        if (joint := old.skeleton.bones.get(new.skeleton[point.joint].name)) is not None
    ]
    for index, helper in enumerate(old.character.limbs):
        if soles and sources.limb(index) is None:
            offsets = old.track([point for _, point in soles])[:, :, None] - old.track([*helper.sole.values()])[:, None]
            distances = norm(offsets).max(axis=0).min(axis=1)
            if distances.min() < _MAX_DISTANCE * old.leg_length:
                followed[index] = soles[distances.argmin()][0]
    return followed


def on_real_foot(
    move: FootplantMove, others: Sequence[FootplantMove], clips: Correspondence, followed: FollowedFeet
) -> FootplantMove | None:
    """A helper's move, restated for the footplant that its foot had then in version 1. Any other move is unchanged.

    Moves of one footplant add up. So if one of the `others` moves that footplant already, this one becomes a move by
    nothing where the two agree, and None where they do not.
    """
    plant, old = old_plant(move, clips), clips.old
    if plant is None or plant.limb not in followed:
        return move
    bone = clips.foot_name(followed[plant.limb])
    limb = limb_holding(old, bone)

    def overlap(other: Footplant) -> int:
        return shared_frames((plant.start, plant.end), (other.start, other.end))

    plants = [other for other in old.footplants if old.character.limbs[other.limb] == limb and overlap(other)]
    if limb is None or not plants:
        return move
    real = max(plants, key=overlap)
    frame = (max(plant.start, real.start) + min(plant.end, real.end)) // 2
    move = replace(move, bone=old.skeleton[limb.foot].name, frame=frame)
    rivals = [replace(other, bone=move.bone, frame=frame) for other in others if old_plant(other, clips) == real]
    if not rivals:
        return move
    return replace(move, offset=(0.0, 0.0, 0.0), turn=0.0) if move in rivals else None


def old_plant(move: FootplantMove, clips: Correspondence) -> Footplant | None:
    """None if the move meant no footstep in version 1 either."""
    try:
        return move.plant(clips.old)
    except SculptError:
        return None
