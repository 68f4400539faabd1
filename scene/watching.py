"""Keeps sessions in step with the scene, while an idle viewport reads and solves nothing."""

from typing import Any

import bpy
from bpy.app.handlers import persistent
from bpy.types import Action, Context, Depsgraph, Object

from ..core.errors import SculptError
from . import session, stored_stack
from .listening import listeners
from .rigs import active_rig

_SETTLE_SECONDS = 0.25


def shown(context: Context) -> session.Session | SculptError | None:
    """The active rig's session, for drawing. If there is none yet, one is on its way."""
    rig = active_rig(context)
    if rig is None or stored_stack.stack_of(rig) is None:
        return None
    status = session.status(rig)
    if status is None and not bpy.app.timers.is_registered(_look_again):
        bpy.app.timers.register(_look_again)
    return status


def redraw(context: Context) -> None:
    for window in context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "VIEW_3D":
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
    session.forget()


def _handlers() -> list[tuple[Any, Any]]:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _scene_changed),
        (handlers.undo_post, _history_changed),
        (handlers.redo_post, _history_changed),
        (handlers.load_pre, _file_closing),
    ]


def _stack_changed(action: Action, context: Context) -> None:
    for rig in (active_rig(context), *bpy.data.objects):
        if rig and rig.type == "ARMATURE" and (stack := stored_stack.stack_of(rig)) and stack.id_data == action:
            session.refresh(context, rig, write=True)
            redraw(context)
            return


@persistent
def _scene_changed(_scene: object, depsgraph: Depsgraph) -> None:
    rig = active_rig(bpy.context)
    if rig is None or stored_stack.stack_of(rig) is None:
        return
    # A problem may have been put right by any change at all, such as leaving Edit Mode.
    if not isinstance(session.status(rig), session.Session) or any(
        _matters(update, rig) for update in depsgraph.updates
    ):
        _look_soon(_SETTLE_SECONDS)


def _matters(update: Any, rig: Object) -> bool:
    return isinstance(update.id, Action) or (update.id.original == rig and update.is_updated_transform)


@persistent
def _history_changed(*_: object) -> None:
    _look_soon(0.0)


@persistent
def _file_closing(*_: object) -> None:
    session.forget()


def _look_soon(seconds: float) -> None:
    if bpy.app.background:
        return
    if bpy.app.timers.is_registered(_look_again):
        bpy.app.timers.unregister(_look_again)
    bpy.app.timers.register(_look_again, first_interval=seconds)


def _look_again() -> float | None:
    context = bpy.context
    # A drag in progress, ours or Blender's, has the data half changed.
    running = (operator.bl_idname for window in context.window_manager.windows for operator in window.modal_operators)
    if any(name.startswith(("MOTION_SCULPT_OT", "TRANSFORM_OT")) for name in running):
        return _SETTLE_SECONDS
    rig = active_rig(context)
    if rig is not None and stored_stack.stack_of(rig) is not None:
        session.refresh(context, rig, write=False)
        redraw(context)
    return None
