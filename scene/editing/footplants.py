"""Corrects footplants by hand, in an edit that all the others which count in the same frames come after."""

from dataclasses import replace

from bpy.types import Context, Object

from ...core.edits.contacts import Contacts, marks_for
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack


def mark(context: Context, rig: Object, action: str, bone: str, frame: int) -> Session:
    session, stack = open_session(context, rig), stored_stack.require_stack(rig)
    edits, selected = list(session.run_stored(context, rig)), stack.selected_edit
    marks = marks_for(session.stack.result, action, bone, frame)
    index = sum(step.input.timing is not session.stack.result.timing for step in session.stack.steps)
    there = edits[index] if index < len(edits) else None
    if isinstance(there, Contacts) and there.enabled:
        edits[index] = replace(there, marks=(*there.marks, *marks))
    else:
        edits.insert(index, Contacts(marks=tuple(marks)))
        selected += selected >= index
    stored_stack.write_edits(stack, edits)
    stack.selected_edit = min(selected, len(edits) - 1)
    session.update(context, rig)
    return session


def is_planted(context: Context, rig: Object, bone: str, frame: int) -> bool:
    """Whether the bone is part of a foot that stands on this frame."""
    session = open_session(context, rig)
    session.run_stored(context, rig)
    motion = session.stack.result
    carriers = motion.skeleton.lineage(motion.skeleton.bone(bone))
    return any(plant.covers(frame) and motion.anatomy.limbs[plant.limb].foot in carriers for plant in motion.footplants)
