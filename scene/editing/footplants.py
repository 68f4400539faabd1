"""Stores the user's footplant corrections in a Footplants edit (`Contacts`)."""

from dataclasses import replace

from bpy.types import Context, Object

from ...core.edits.contacts import Contacts, marks_for
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack


def correct_footplant(context: Context, rig: Object, action: str, bone: str, frame: int) -> Session:
    """The edit goes right after the last retiming, so that every edit in the result's timing sees the correction."""
    session = open_session(context, rig)
    edits, selected = list(session.run_stored(context, rig)), stored_stack.require_stack(rig).selected_edit
    marks = marks_for(session.stack.result, action, bone, frame)
    index = sum(step.input.timing is not session.stack.result.timing for step in session.stack.steps)
    existing = edits[index] if index < len(edits) else None
    if isinstance(existing, Contacts) and existing.enabled:
        edits[index] = replace(existing, marks=(*existing.marks, *marks))
    else:
        edits.insert(index, Contacts(marks=tuple(marks)))
        selected += selected >= index
    session.store(context, rig, edits, min(selected, len(edits) - 1))
    return session


def is_planted(context: Context, rig: Object, bone: str, frame: int) -> bool:
    """Whether the bone is part of a foot that is planted on this frame."""
    session = open_session(context, rig)
    session.run_stored(context, rig)
    motion = session.stack.result
    lineage = motion.skeleton.lineage(motion.skeleton.bone(bone))
    return any(
        plant.covers(frame) and motion.character.limbs[plant.limb].foot in lineage for plant in motion.footplants
    )
