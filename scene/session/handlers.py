"""Handlers and timers that keep sessions in step with the scene. An idle viewport reads and solves nothing."""

from contextlib import suppress
from itertools import chain
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Context, Depsgraph, Object

from ...core.errors import SculptError
from ...core.schema.parameters import Parameter
from ..action import written_keys
from ..action.slots import edited_or_none
from ..action.unkeyed_channels import get_saved_values, restore_values
from ..rig.armature import Address, active_rig
from ..stack import node_trees, stored_stack
from ..stack.callbacks import listeners, suppress_updates
from ..stack.properties import applied_curve_name
from ..stack.values import curve_text
from . import sessions
from .session import Session

_DEBOUNCE_SECONDS = 0.25
_TICK_SECONDS = 0.05  # a delay is counted in ticks, so that one slow redraw is not mistaken for a pause
_pending_ticks: list[float] = []
_last_seen: dict[int, tuple[int, dict[Address, float]]] = {}  # by rig: its result's id and saved channel values
_changed_names: set[str] = set()  # names of the objects and graphs that have changed since the last refresh


def active_status(context: Context) -> Session | SculptError | None:
    """The active rig's session or error, for drawing. If there is neither yet, a refresh is scheduled."""
    rig = active_rig(context)
    if rig is None or stored_stack.stack_of(rig) is None:
        return None
    status = sessions.status(rig)
    if status is None and not bpy.app.timers.is_registered(_refresh_timer):
        bpy.app.timers.register(_refresh_timer)
    return status


def watch_curve(settings: Any, parameter: Parameter) -> None:
    """Call while drawing a curve widget. If its points moved, a timer updates the result: drawing cannot write."""
    name, text = applied_curve_name(parameter), curve_text(settings, parameter)
    action, path = settings.id_data.name, settings.path_from_id()

    def apply() -> None:
        with suppress(KeyError, ValueError):  # the edit has gone in the meantime
            group = bpy.data.actions[action].path_resolve(path)
            if getattr(group, name) != (now := curve_text(group, parameter)):
                with suppress_updates():
                    setattr(group, name, now)
                _update_result(group.id_data, bpy.context, draft=True)

    if getattr(settings, name) != text:
        bpy.app.timers.register(apply)


def recompute_soon(context: Context, rig: Object) -> None:
    """Compute the rig's stack after a pause. As a draft, it is also computed before a save and after an undo."""
    sessions.mark_as_draft(context, rig)
    _schedule_refresh(_DEBOUNCE_SECONDS)


def is_dragging(context: Context) -> bool:
    """Whether a drag, ours or Blender's, is under way. Timers wait for its end: until then the data is half changed."""
    running = (operator.bl_idname for window in context.window_manager.windows for operator in window.modal_operators)
    return any(name.startswith(("MOTION_SCULPT_OT", "TRANSFORM_OT")) for name in running)


def redraw(context: Context) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in ("VIEW_3D", "DOPESHEET_EDITOR", "NODE_EDITOR"):
                area.tag_redraw()


def register() -> None:
    listeners.append(_stack_changed)
    for handlers, handler in _handlers():
        handlers.append(handler)
    written_keys.remember_all()


def unregister() -> None:
    listeners.remove(_stack_changed)
    for handlers, handler in _handlers():
        handlers.remove(handler)
    if bpy.app.timers.is_registered(_refresh_timer):
        bpy.app.timers.unregister(_refresh_timer)
    sessions.close_all()


def _handlers() -> list[tuple[Any, Any]]:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _scene_changed),
        (handlers.undo_post, _history_changed),
        (handlers.redo_post, _history_changed),
        (handlers.save_pre, _file_saving),
        (handlers.load_pre, _file_closing),
        (handlers.load_post, _file_opened),
    ]


def _stack_changed(group: Any, context: Context) -> None:
    if isinstance(owner := group.id_data, Action):
        _update_result(owner, context, draft=_is_from_slider(context, group))
    else:  # a graph, which is often changed several times in a row
        node_trees.hide_unused_sockets(owner)
        _changed_names.add(owner.name)
        _schedule_refresh(_DEBOUNCE_SECONDS)


def _is_from_slider(context: Context, group: Any) -> bool:
    """Whether the change comes from a number field in a panel. A script's change must be exact at once."""
    owner, path, _ = getattr(context, "property", None) or (None, "", 0)
    declared = group.bl_rna.properties.get(path.rpartition(".")[2])
    return bool(owner == group.id_data and declared and declared.type in ("FLOAT", "INT"))


def _update_result(action: Action, context: Context, *, draft: bool) -> None:
    for rig in chain([active_rig(context)], bpy.data.objects):
        if rig and (stack := stored_stack.stack_of(rig)) and action in (stack.id_data, stack.source):
            if draft:
                sessions.refresh_draft(context, rig)
                _schedule_refresh(_DEBOUNCE_SECONDS)
            else:
                sessions.refresh(context, rig, write=True)
            redraw(context)
            return


@persistent
def _scene_changed(_scene: object, depsgraph: Depsgraph) -> None:
    rig = active_rig(bpy.context)
    _restore_after_action_switch(rig)
    changed = {update.id.name for update in depsgraph.updates if _is_object_change(update)}
    if changed and not bpy.app.background:
        _changed_names.update(changed)
        _schedule_refresh(_DEBOUNCE_SECONDS)
    if rig is None or stored_stack.stack_of(rig) is None:
        return
    # Any change at all, such as leaving Edit Mode, may have cleared an error.
    failed = not isinstance(sessions.status(rig), Session)
    if failed or any(_affects_source(update, rig) for update in depsgraph.updates):
        _schedule_refresh(_DEBOUNCE_SECONDS)


def _restore_after_action_switch(rig: Object | None) -> None:
    """After the user picks another action, restore the channels that only the result keyed, or they keep its pose."""
    if rig is None:
        return
    action = channelbag.action if (channelbag := edited_or_none(rig)) else None
    result_id, saved_values = _last_seen.pop(rig.session_uid, (0, {}))
    if action is None or action.session_uid != result_id:
        restore_values(rig, saved_values)
    if (stack := stored_stack.stack_of(rig)) and stack.covered:
        _last_seen[rig.session_uid] = action.session_uid, get_saved_values(stack)


def _is_object_change(update: Any) -> bool:
    return isinstance(update.id, Object) and (update.is_updated_transform or update.is_updated_geometry)


def _update_dependent_rigs(context: Context) -> None:
    """Update every rig, active or not, whose edits refer to an object or a graph that has changed."""
    changed = _changed_names.copy()
    _changed_names.clear()
    for rig in context.scene.objects if changed else ():
        stack = rig.animation_data and stored_stack.stack_of(rig)
        if stack and changed & (stored_stack.referenced_objects(stack) | stored_stack.referenced_graphs(stack)):
            sessions.refresh(context, rig, write=True)


def _affects_source(update: Any, rig: Object) -> bool:
    return isinstance(update.id, Action) or (update.id.original == rig and update.is_updated_transform)


@persistent
def _history_changed(*_: object) -> None:
    _last_seen.clear()
    # The undo step for moving an object is pushed before the result follows, so a restored result may be stale.
    _changed_names.update(bpy.data.objects.keys(), bpy.data.node_groups.keys())
    _schedule_refresh(0.0)


@persistent
def _file_saving(*_: object) -> None:
    sessions.finalize_drafts(bpy.context)
    sessions.take_in_hand_keys(bpy.context)


@persistent
def _file_opened(*_: object) -> None:
    written_keys.remember_all()


@persistent
def _file_closing(*_: object) -> None:
    _last_seen.clear()
    sessions.close_all()


def _schedule_refresh(seconds: float) -> None:
    if bpy.app.background:
        return
    if bpy.app.timers.is_registered(_refresh_timer):
        bpy.app.timers.unregister(_refresh_timer)
    _pending_ticks[:] = [_TICK_SECONDS] * round(seconds / _TICK_SECONDS)
    bpy.app.timers.register(_refresh_timer)


def _refresh_timer() -> float | None:
    if _pending_ticks:
        return _pending_ticks.pop()
    context = bpy.context
    if is_dragging(context):
        return _DEBOUNCE_SECONDS
    sessions.finalize_drafts(context)
    _update_dependent_rigs(context)
    rig = active_rig(context)
    if rig is not None and stored_stack.stack_of(rig) is not None:
        sessions.refresh(context, rig, write=False)
    redraw(context)
    return None
