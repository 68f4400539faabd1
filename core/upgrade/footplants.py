"""Keeps footplant constraints and marks on the same footsteps.

One whose bone is in no limb any more, and follows no foot, is left as it is. Its edit then fails and lists the feet.
"""

from contextlib import suppress
from dataclasses import replace

from ..edits.constraints.edit import Constraints
from ..edits.constraints.footplant import FootplantMove
from ..edits.contacts import Contacts, Mark
from ..errors import SculptError
from ..kinematics.limb import Limb
from ..model.contacts import apply_corrections
from .correspondence import Correspondence, FrameSpan, limb_holding, same_event, shared_frames
from .helper_feet import FollowedFeet, old_plant, on_real_foot


def upgrade_constraints(
    edit: Constraints, clips: Correspondence, followed: FollowedFeet
) -> tuple[list[Mark], Constraints]:
    """The marks that must go above the edit, and the edit."""
    marks: list[Mark] = []
    constraints = list(edit.constraints)
    moves = {index: move for index, move in enumerate(constraints) if isinstance(move, FootplantMove)}
    for index, move in moves.items():
        if real := on_real_foot(move, list(moves.values()), clips, followed):
            moves[index] = real
            added, constraints[index] = _upgrade_move(real, _with_marks(clips, marks), followed)
            marks += added
    return marks, replace(edit, constraints=tuple(constraints))


def upgrade_marks(edit: Contacts, clips: Correspondence) -> Contacts:
    return replace(edit, marks=tuple(_upgrade_mark(mark, clips) for mark in edit.marks))


def _upgrade_move(
    move: FootplantMove, clips: Correspondence, followed: FollowedFeet
) -> tuple[list[Mark], FootplantMove]:
    if (plant := old_plant(move, clips)) is None:
        return [], move
    limb, span = clips.limb(plant.limb) or followed.get(plant.limb), clips.span(plant.start, plant.end)
    if limb is None:
        return [], move
    if span is None:  # a frame outside the clip is reported, unless it is within reach of another plant
        return [], replace(move, frame=clips.frame(plant.middle))
    joint = clips.new.skeleton.bones.get(move.bone)
    if joint is None or limb.end not in clips.new.skeleton.lineage(joint):
        move = replace(move, bone=clips.foot_name(limb))

    old_plants, new_plants = clips.old_plants(plant.limb), clips.new_plants(limb)
    match = same_event(span, old_plants, new_plants)
    marks = _restoring_marks(limb, span, old_plants, clips) if match is None else []
    with suppress(SculptError):
        found = move.plant(_with_marks(clips, marks).new)
        if shared_frames((found.start, found.end), span):
            return marks, move
    return marks, replace(move, frame=sum(span if match is None else new_plants[match]) // 2)


def _restoring_marks(limb: Limb, span: FrameSpan, old_plants: list[FrameSpan], clips: Correspondence) -> list[Mark]:
    """Marks that make `span` one footplant again. The plants before and after it keep their old frames."""
    bone, (start, end) = clips.foot_name(limb), span
    touching = [plant for plant in clips.new_plants(limb) if shared_frames(plant, (start - 1, end + 1))]
    first = max([min([start, *(plant[0] for plant in touching)]), *(p[1] + 1 for p in old_plants if p[1] < start)])
    last = min([max([end, *(plant[1] for plant in touching)]), *(p[0] - 1 for p in old_plants if p[0] > end)])
    spans = (start, end, True), (first, start - 1, False), (end + 1, last, False)
    return [Mark(bone=bone, start=a, end=b, planted=planted) for a, b, planted in spans if a <= b]


def _upgrade_mark(mark: Mark, clips: Correspondence) -> Mark:
    try:
        old = mark.correction(clips.old)
    except SculptError:
        return mark
    limb = clips.limb(old.limb)
    if limb is None:
        return mark
    start, end = clips.frame(mark.start), clips.frame(mark.end)
    if not mark.planted:
        # A plant that was deleted whole must not leave its ends behind where it is now found to be longer.
        old_plants, new_plants = clips.old_plants(old.limb), clips.new_plants(limb)
        for plant in [plant for plant in old_plants if start <= plant[0] and plant[1] <= end]:
            if (match := same_event(plant, old_plants, new_plants)) is not None:
                start, end = min(start, new_plants[match][0]), max(end, new_plants[match][1])
    bone = mark.bone if limb_holding(clips.new, mark.bone) == limb else clips.foot_name(limb)
    return replace(mark, bone=bone, start=start, end=end)


def _with_marks(clips: Correspondence, marks: list[Mark]) -> Correspondence:
    new = clips.new
    contacts = apply_corrections(new.contacts, [mark.correction(new) for mark in marks], new.character)
    return replace(clips, new=replace(new, contacts=contacts))
