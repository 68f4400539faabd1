"""The sessions that are open, one for each rig and result, and why any could not be opened."""

from contextlib import suppress
from typing import Any

from bpy.types import Context, Object

from ...core.edits.stack import Stack
from ...core.errors import SculptError
from ..action.result import Result
from ..action.slots import playing
from ..clip.source import Clip, read_clip
from ..stack import stored_stack
from ..stack.bone_renames import follow_renames
from .session import Session

_MOST_KEPT = 4


class HandEdited(SculptError):
    """The result's keys are not the ones that the stack wrote."""


_sessions: dict[tuple[int, int], Session] = {}
_problems: dict[tuple[int, int], SculptError] = {}
_slid: set[tuple[int, int]] = set()  # results that a slider has left as drafts, now or in a step of the undo history


def open_session(context: Context, rig: Object, *, overwrite: bool = False, clip: Clip | None = None) -> Session:
    """Read the rig afresh. Analysis and solves are reused where nothing that they need has changed.

    Unless `overwrite` is set, this refuses a result whose keys were changed by hand. `clip` is the
    source, if it has only just been read.
    """
    stack = stored_stack.require_stack(rig)
    key = _key(rig)
    _problems.pop(key, None)
    try:
        session = _read(context, rig, stack, _sessions.pop(key, None), clip)
        _sessions[key] = session
        if not (overwrite or _is_slid(rig)) and session.result.digest != stack.written:
            raise HandEdited("The result's keys were changed by hand. Choose Keep My Keys or Recompute in the sidebar.")
    except SculptError as error:
        _problems[key] = error
        raise
    for stale in list(_sessions)[:-_MOST_KEPT]:
        del _sessions[stale]
    return session


def refresh(context: Context, rig: Object, *, write: bool) -> None:
    """Open the session and run the stored stack, where nobody is there to hear of a failure.

    A failure is kept for `status` instead.
    """
    try:
        # Blender can report one change twice.
        known = status(rig)
        if write and isinstance(known, Session) and known.is_up_to_date(context, rig):
            return
        session = open_session(context, rig)
        if write:
            session.update(context, rig)
        else:
            session.run_stored(context, rig)
    except SculptError as error:
        _problems[_key(rig)] = error


def slide(context: Context, rig: Object) -> None:
    """`refresh` as a draft, which `settle` must follow."""
    try:
        known, stack = status(rig), stored_stack.require_stack(rig)
        going_on = (
            isinstance(known, Session) and _is_slid(rig) and known.clip.stated_fps == stored_stack.stated_rate(stack)
        )
        session = _sessions[_key(rig)] if going_on else open_session(context, rig)
        _slid.add(_key(rig))
        session.slide(context, rig)
    except SculptError as error:
        _problems[_key(rig)] = error


def settle(context: Context) -> None:
    """Put the exact result in place of any slider's draft."""
    for rig in context.scene.objects if _slid else ():
        if _is_slid(rig):
            refresh(context, rig, write=True)
        if _is_slid(rig) and (session := _sessions.get(_key(rig))):  # it was let go at a value that is refused
            with suppress(SculptError):
                session.show(context, rig, [step.edit for step in session.stack.steps])


def status(rig: Object) -> Session | SculptError | None:
    """The session as last opened, or why it could not be opened or run, or None. This reads no keys."""
    return _problems.get(_key(rig)) or _sessions.get(_key(rig))


def close(rig: Object) -> None:
    _sessions.pop(_key(rig), None)


def forget() -> None:
    _sessions.clear()
    _problems.clear()
    _slid.clear()


def _is_slid(rig: Object) -> bool:
    """A draft in a file that was just opened is not trusted, since it may have been worked on by hand."""
    stack = stored_stack.stack_of(rig)
    return bool(stack and stack.written == stored_stack.DRAFT and _key(rig) in _slid)


def _read(context: Context, rig: Object, stack: Any, previous: Session | None, clip: Clip | None) -> Session:
    follow_renames(rig, stack)
    stored_stack.own_curves(stack)
    clip = clip or read_clip(
        context,
        rig,
        stored_stack.source_of(stack),
        stored_stack.stated_rate(stack),
        stack,
        previous.clip if previous else None,
        through_controls=stack.through_controls,
    )
    stored_stack.follow_placement(stack, clip.placement)
    result = Result(playing(rig), clip.reading)
    if previous and previous.clip is clip:
        previous.take_over(result)
        return previous
    return Session(clip, Stack(clip.motion), result)


def _key(rig: Object) -> tuple[int, int]:
    return rig.session_uid, rig.animation_data.action.session_uid
