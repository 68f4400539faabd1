"""The active armature's character, for drawing. A timer checks it after a change, and only while it is being shown."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, cast

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Object

from ...core.character.correction import Correction
from ...core.errors import SculptError
from ...core.model.character import Character
from ..character.stored_character import correction_of, stored_character
from ..rig import armature
from ..session import handlers
from .characters import read_character

_DEBOUNCE_SECONDS = 0.25
_checked: set[int] = set()  # the rigs that have been checked since the scene last changed
_errors: dict[int, str] = {}  # by rig, from its last check
_recent_changes: list[bool] = []  # not empty if the scene has changed since the timer last ran


class CharacterStatus(NamedTuple):
    rig: Object
    character: Character | None  # as last found. With an `error`, it may no longer fit the rig
    bones: list[str]  # the names of its joints
    correction: Correction
    error: str | None


def active_armature(context: Context) -> Object | None:
    rig = armature.active_rig(context)
    return rig if rig and rig.type == "ARMATURE" else None


def shown_character(context: Context) -> CharacterStatus | None:
    """None if no armature is active. If the character may be stale, a check is scheduled."""
    if (rig := active_armature(context)) is None:
        return None
    if rig.session_uid not in _checked:
        _schedule_check()
    try:
        character, bones = stored_character(rig) or (None, [])
        return CharacterStatus(rig, character, bones, correction_of(rig), _errors.get(rig.session_uid))
    except SculptError as error:  # the correction was saved by a later release
        return CharacterStatus(rig, None, [], Correction(), str(error))


def selected_capsule(context: Context) -> int:
    """The index of the capsule that is selected in the panel, or -1."""
    return int(cast(Any, context.window_manager).motion_sculpt_capsule)


def check(context: Context, rig: Object) -> None:
    """Bring the stored character up to date, or keep the reason why it cannot be."""
    _errors.pop(rig.session_uid, None)
    try:
        with _unkeyed_pose_kept(rig):
            read_character(context, rig)
    except SculptError as error:
        _errors[rig.session_uid] = str(error)
    finally:
        context.view_layer.update()  # or what the check wrote would later count as a change, and start another
        _checked.add(rig.session_uid)


def register() -> None:
    for listeners, handler in _handlers():
        listeners.append(handler)


def unregister() -> None:
    for listeners, handler in _handlers():
        listeners.remove(handler)
    if bpy.app.timers.is_registered(_check_timer):
        bpy.app.timers.unregister(_check_timer)
    _file_closing()


def _handlers() -> list[tuple[Any, Any]]:
    events = bpy.app.handlers
    changes = (events.depsgraph_update_post, events.undo_post, events.redo_post)
    return [*((event, _scene_changed) for event in changes), (events.load_pre, _file_closing)]


@persistent
def _scene_changed(*_: object) -> None:
    """Bones, meshes and actions are all evidence, so any change counts. Playback is not a change."""
    _recent_changes[:] = [True]
    if _checked:
        _checked.clear()
        handlers.redraw(bpy.context)


@persistent
def _file_closing(*_: object) -> None:
    _checked.clear()
    _errors.clear()


def _schedule_check() -> None:
    if not (bpy.app.background or bpy.app.timers.is_registered(_check_timer)):
        bpy.app.timers.register(_check_timer)


def _check_timer() -> float | None:
    context = bpy.context
    if _recent_changes or handlers.is_dragging(context):
        _recent_changes.clear()
        return _DEBOUNCE_SECONDS
    if rig := active_armature(context):
        check(context, rig)
        handlers.redraw(context)
    return None


@contextmanager
def _unkeyed_pose_kept(rig: Object) -> Iterator[None]:
    """Finding a control rig's character steps through frames, which drops a pose that the user has yet to key."""
    names = armature.TRANSFORM_PROPERTIES
    saved = [(owner, name, getattr(owner, name)[:]) for owner in (rig, *armature.pose_bones(rig)) for name in names]
    try:
        yield
    finally:
        for owner, name, values in saved:
            if getattr(owner, name)[:] != values:
                setattr(owner, name, values)
