"""Stores the user's footplant corrections in a Footplants edit (`Contacts`)."""

from bpy.types import Context, Object

from ...core.edits.contacts import marks_for
from ...core.edits.timeline import with_marks
from ..session.session import Session
from ..session.sessions import open_session, status
from ..stack import stored_stack


def correct_footplant(context: Context, rig: Object, action: str, bone: str, frame: int) -> Session:
    session = open_session(context, rig)
    count, selected = len(session.run_stored(context, rig)), stored_stack.require_stack(rig).selected_edit
    edits, index = with_marks(session.stack, marks_for(session.stack.result, action, bone, frame))
    session.store(context, rig, edits, selection_after_marks(selected, index, count, len(edits)))
    return session


def selection_after_marks(selected: int, index: int, old_count: int, new_count: int) -> int:
    """The selected edit's index, given that a Footplants edit may have been inserted at `index`."""
    return min(selected + (new_count > old_count and selected >= index), new_count - 1)


def is_planted(context: Context, rig: Object, bone: str, frame: int) -> bool:
    """Whether the bone is part of a foot that is planted on this frame. An open session is not read again."""
    if not isinstance(session := status(rig), Session):
        session = open_session(context, rig)
    session.run_stored(context, rig)
    return session.stack.result.is_planted(session.stack.result.skeleton.bone(bone), frame)
