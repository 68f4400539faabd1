"""Keeps sessions in step with the scene, while an idle viewport reads and solves nothing."""

from contextlib import suppress
from itertools import chain
from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Context, Depsgraph, Object

from ...core.errors import SculptError
from ...core.schema.parameters import Parameter
from ..action.reading import Address
from ..action.unkeyed_channels import get_covered, uncover
from ..rig.armature import active_rig
from ..stack import node_trees, stored_stack
from ..stack.callbacks import listeners, quietly
from ..stack.properties import applied
from ..stack.values import curve_text
from . import sessions
from .session import Session

_SETTLE_SECONDS, _TICK = 0.25, 0.05
_waits: list[float] = []  # a wait is several ticks, so that one slow redraw does not pass for a pause
_covered: dict[int, tuple[int, dict[Address, float]]] = {}  # by rig: its result and channels, as last seen
_touched: set[str] = set()  # objects and graphs that have changed since the last look


def shown(context: Context) -> Session | SculptError | None:
    """The active rig's session, for drawing. If there is none yet, one is on its way."""
    rig = active_rig(context)
    if rig is None or stored_stack.stack_of(rig) is None:
        return None
    status = sessions.status(rig)
    if status is None and not bpy.app.timers.is_registered(_look_again):
        bpy.app.timers.register(_look_again)
    return status


def watch_curve(settings: Any, parameter: Parameter) -> None:
    """Called while a curve widget is drawn. If its points have moved, the result follows soon.

    Drawing may not change data, so a timer does.
    """
    name, text = applied(parameter), curve_text(settings, parameter)
    action, path = settings.id_data.name, settings.path_from_id()

    def apply() -> None:
        with suppress(KeyError, ValueError):  # the edit has gone in the meantime
            group = bpy.data.actions[action].path_resolve(path)
            if getattr(group, name) != (now := curve_text(group, parameter)):
                with quietly():
                    setattr(group, name, now)
                _follow(group.id_data, bpy.context, sliding=True)

    if getattr(settings, name) != text:
        bpy.app.timers.register(apply)


def redraw(context: Context) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in ("VIEW_3D", "DOPESHEET_EDITOR", "NODE_EDITOR"):
                area.tag_redraw()


def register() -> None:
    listeners.append(_stack_changed)
    for handlers, handler in _handlers():
        handlers.append(handler)


def unregister() -> None:
    listeners.remove(_stack_changed)
    for handlers, handler in _handlers():
        handlers.remove(handler)
    if bpy.app.timers.is_registered(_look_again):
        bpy.app.timers.unregister(_look_again)
    sessions.forget()


def _handlers() -> list[tuple[Any, Any]]:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _scene_changed),
        (handlers.undo_post, _history_changed),
        (handlers.redo_post, _history_changed),
        (handlers.save_pre, _file_saving),
        (handlers.load_pre, _file_closing),
    ]


def _stack_changed(group: Any, context: Context) -> None:
    if not isinstance(action := group.id_data, Action):  # a graph, which is often changed several times in a row
        node_trees.show_sockets(action)
        _touched.add(action.name)
        _look_soon(_SETTLE_SECONDS)
        return
    _follow(action, context, sliding=_on_a_slider(context, group))


def _on_a_slider(context: Context, group: Any) -> bool:
    """Whether the change comes from a number in a panel. A script's must be exact at once."""
    owner, path, _ = getattr(context, "property", None) or (None, "", 0)
    declared = group.bl_rna.properties.get(path.rpartition(".")[2])
    return bool(owner == group.id_data and declared and declared.type in ("FLOAT", "INT"))


def _follow(action: Action, context: Context, *, sliding: bool) -> None:
    for rig in chain([active_rig(context)], bpy.data.objects):
        if rig and (stack := stored_stack.stack_of(rig)) and stack.id_data == action:
            if sliding:
                sessions.slide(context, rig)
                _look_soon(_SETTLE_SECONDS)
            else:
                sessions.refresh(context, rig, write=True)
            redraw(context)
            return


@persistent
def _scene_changed(_scene: object, depsgraph: Depsgraph) -> None:
    rig = active_rig(bpy.context)
    _uncover_after_switch(rig)
    touched = {update.id.name for update in depsgraph.updates if _is_scenery(update)}
    if touched and not bpy.app.background:
        _touched.update(touched)
        _look_soon(_SETTLE_SECONDS)
    if rig is None or stored_stack.stack_of(rig) is None:
        return
    # A problem may have been put right by any change at all, such as leaving Edit Mode.
    if not isinstance(sessions.status(rig), Session) or any(_matters(update, rig) for update in depsgraph.updates):
        _look_soon(_SETTLE_SECONDS)


def _uncover_after_switch(rig: Object | None) -> None:
    """Once the user picks another action, bones that only the result keys would keep its pose."""
    if rig is None:
        return
    action = rig.animation_data.action if rig.animation_data else None
    played, covered = _covered.pop(rig.session_uid, (0, {}))
    if action is None or action.session_uid != played:
        uncover(rig, covered)
    if (stack := stored_stack.stack_of(rig)) and stack.covered:
        _covered[rig.session_uid] = action.session_uid, get_covered(stack)


def _is_scenery(update: Any) -> bool:
    changed = update.is_updated_transform or update.is_updated_geometry
    return changed and isinstance(update.id, Object)


def _follow_scenery(context: Context) -> None:
    """Update each rig whose edits name an object or a graph that has changed, whether the rig is active or not."""
    touched = _touched.copy()
    _touched.clear()
    for rig in context.scene.objects if touched else ():
        stack = rig.animation_data and stored_stack.stack_of(rig)
        if stack and touched.intersection(stored_stack.named_objects(stack) | stored_stack.named_graphs(stack)):
            sessions.refresh(context, rig, write=True)


def _matters(update: Any, rig: Object) -> bool:
    return isinstance(update.id, Action) or (update.id.original == rig and update.is_updated_transform)


@persistent
def _history_changed(*_: object) -> None:
    _covered.clear()
    # An undo step is made as an object is moved, and holds the result from before that.
    _touched.update(bpy.data.objects.keys(), bpy.data.node_groups.keys())
    _look_soon(0.0)


@persistent
def _file_saving(*_: object) -> None:
    sessions.settle(bpy.context)


@persistent
def _file_closing(*_: object) -> None:
    _covered.clear()
    sessions.forget()


def _look_soon(seconds: float) -> None:
    if bpy.app.background:
        return
    if bpy.app.timers.is_registered(_look_again):
        bpy.app.timers.unregister(_look_again)
    _waits[:] = [_TICK] * round(seconds / _TICK)
    bpy.app.timers.register(_look_again)


def _look_again() -> float | None:
    if _waits:
        return _waits.pop()
    context = bpy.context
    # A drag in progress, ours or Blender's, has the data half changed.
    running = (operator.bl_idname for window in context.window_manager.windows for operator in window.modal_operators)
    if any(name.startswith(("MOTION_SCULPT_OT", "TRANSFORM_OT")) for name in running):
        return _SETTLE_SECONDS
    sessions.settle(context)
    _follow_scenery(context)
    rig = active_rig(context)
    if rig is not None and stored_stack.stack_of(rig) is not None:
        sessions.refresh(context, rig, write=False)
    redraw(context)
    return None
