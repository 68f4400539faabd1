"""The cache of open sessions, one for each rig and result, and the errors of those that failed."""

from contextlib import nullcontext, suppress
from typing import Any

from bpy.types import Context, Object

from ...core.edits.stack import Stack
from ...core.errors import SculptError
from ...core.io.fcurves.keys import Keys
from ..action import written_keys
from ..action.reading import digest_keys, read_all_keys
from ..action.result import ResultAction, own_curves
from ..action.slots import playing
from ..action.unkeyed_channels import restore_values
from ..clip.source import Clip, read_clip
from ..rig.armature import Address
from ..rig.unkeyed_pose import keeping_unkeyed_pose
from ..stack import stored_stack
from ..stack.bone_renames import follow_renames
from ..stack.solutions import read_solutions
from . import posing
from .session import Session
from .stale_sources import catch_up
from .upgrade import upgrade_stack

_MAX_SESSIONS = 4


class HandEdited(SculptError):
    """The result's keys are not the ones that the stack wrote."""


_sessions: dict[tuple[int, int], Session] = {}
_errors: dict[tuple[int, int], SculptError] = {}
_drafted: set[tuple[int, int]] = set()  # results that a slider has left as drafts, now or in a step of the undo history


def open_session(context: Context, rig: Object, *, overwrite: bool = False, clip: Clip | None = None) -> Session:
    """Read the rig afresh. Analysis and solves are reused where nothing that they need has changed.

    Unless `overwrite` is set, keys that the user has put on the result become pose keys, and a result that was changed
    in any other way is refused. `clip` is the source, if it has only just been read. A stack of an earlier version is
    upgraded, which writes no key.
    """
    stack = stored_stack.require_stack(rig)
    key = _key(rig)
    _errors.pop(key, None)
    try:
        follow_renames(rig, stack)
        keys, previous = read_all_keys(playing(rig)), _sessions.pop(key, None)
        if (digest := digest_keys(keys)) == stack.written:
            written_keys.remember(stack.id_data, digest, keys)
        is_changed = digest != stack.written and not (overwrite or _has_draft(rig))
        keyed = written_keys.find_hand_keys(stack, keys, digest, own_curves(stack)) if is_changed else None
        with keeping_unkeyed_pose(context, rig) if keyed else nullcontext():
            if keyed and previous:  # a channel that the user has posed and keyed is no part of the source
                restore_values(rig, posing.unkeyed_values(previous, keyed.new_transforms))
            session = _sessions[key] = _read_session(context, rig, stack, keys, previous, clip)
            upgrade_stack(context, rig, session)
            if is_changed:
                _take_in(context, rig, session, keyed)
    except SculptError as error:
        _errors[key] = error
        raise
    for stale in list(_sessions)[:-_MAX_SESSIONS]:
        del _sessions[stale]
    return session


def _take_in(context: Context, rig: Object, session: Session, keyed: written_keys.HandKeys | None) -> None:
    cause = ""
    if keyed:
        try:
            return posing.take_in(context, rig, session, keyed)
        except SculptError as error:
            cause = f" {str(error).partition('. ')[0]}."
    problem = "The result's keys were changed by hand, in a way that pose keys cannot hold."
    raise HandEdited(f"{problem}{cause} Choose Keep My Keys or Recompute in the sidebar.")


def refresh(context: Context, rig: Object, *, write: bool) -> None:
    """Open the session and run the stored stack. For handlers and timers: an error is kept for `status`."""
    try:
        if write and catch_up(context, rig):
            close(rig)
        # Blender can report one change twice.
        cached = status(rig)
        if write and isinstance(cached, Session) and cached.is_up_to_date(context, rig):
            return
        session = open_session(context, rig)
        if write:
            session.update(context, rig)
        else:
            session.run_stored(context, rig)
    except SculptError as error:
        _errors[_key(rig)] = error


def refresh_draft(context: Context, rig: Object) -> None:
    """Like `refresh`, as a draft. `finalize_drafts` must follow."""
    try:
        cached, stack = status(rig), stored_stack.require_stack(rig)
        same_rate = isinstance(cached, Session) and cached.clip.stated_fps == stored_stack.stated_clip_rate(stack)
        session = _sessions[_key(rig)] if same_rate and _has_draft(rig) else open_session(context, rig)
        _drafted.add(_key(rig))
        session.update_draft(context, rig)
    except SculptError as error:
        _errors[_key(rig)] = error


def mark_as_draft(context: Context, rig: Object) -> None:
    """Leave the result as it is, for `finalize_drafts` to replace. Keys that were changed by hand are not marked."""
    with suppress(SculptError):  # it is kept for `status`
        if not _has_draft(rig):
            open_session(context, rig)
            _drafted.add(_key(rig))
            stored_stack.require_stack(rig).written = stored_stack.DRAFT


def finalize_drafts(context: Context) -> None:
    """Replace every slider's draft by the exact result."""
    for rig in context.scene.objects if _drafted else ():
        if _has_draft(rig):
            refresh(context, rig, write=True)
        if _has_draft(rig) and (session := _sessions.get(_key(rig))):  # the slider ended on an invalid value
            with suppress(SculptError):
                session.show(context, rig, [step.edit for step in session.stack.steps])


def take_in_hand_keys(context: Context) -> None:
    """Make pose keys of the keys that were put on any result. After a save, they could no longer be told apart."""
    for rig in context.scene.objects:
        stack = rig.animation_data and stored_stack.stack_of(rig)
        keys = read_all_keys(playing(rig)) if stack else {}
        digest = digest_keys(keys)
        if stack and digest != stack.written and written_keys.find_hand_keys(stack, keys, digest, own_curves(stack)):
            refresh(context, rig, write=False)


def status(rig: Object) -> Session | SculptError | None:
    """The session as last opened, or the error from opening or running it, or None. Reads no keys."""
    return _errors.get(_key(rig)) or _sessions.get(_key(rig))


def close(rig: Object) -> None:
    _sessions.pop(_key(rig), None)


def close_all() -> None:
    _sessions.clear()
    _errors.clear()
    _drafted.clear()


def _has_draft(rig: Object) -> bool:
    """Only drafts made since the file was opened count. One that was saved may have been edited by hand since."""
    stack = stored_stack.stack_of(rig)
    return bool(stack and stack.written == stored_stack.DRAFT and _key(rig) in _drafted)


def _read_session(
    context: Context, rig: Object, stack: Any, keys: dict[Address, Keys], previous: Session | None, clip: Clip | None
) -> Session:
    if not stack.slot_handle:
        stack.slot_handle = playing(rig).slot_handle
    stored_stack.make_curves_single_user(stack)
    if clip is None:
        source, rate = stored_stack.source_of(stack), stored_stack.stated_clip_rate(stack)
        cached = previous.clip if previous else None
        settings = {"through_controls": stack.through_controls, "ground": stack.ground}
        clip = read_clip(context, rig, source, rate, stack, cached, **settings, shot_end=stack.shot_end or None)
    stored_stack.follow_placement(stack, clip.armature_to_world)
    result = ResultAction(keys, clip.snapshot)
    if previous and previous.clip is clip:
        previous.replace_result(result)
        return previous
    edits = Stack(clip.motion, clip.restate)
    edits.solutions |= read_solutions(stack)
    return Session(clip, edits, result)


def _key(rig: Object) -> tuple[int, int]:
    return rig.session_uid, playing(rig).action.session_uid
