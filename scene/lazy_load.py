"""Defers loading most of the add-on until its first use, to keep Blender's start quick."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app.handlers import persistent

_pending: list[Callable[[], None]] = []


def defer(load: Callable[[], None]) -> None:
    """Defer `load` until an operator runs, the sidebar's tab is shown, or a file with a stack is opened."""
    _pending.append(load)
    bpy.app.handlers.load_post.append(_load_if_needed)
    # A file may be open already, but Blender hides its data from an add-on that is being enabled.
    if hasattr(bpy.data, "actions"):
        _load_if_needed()
    else:
        bpy.app.timers.register(_load_if_needed, persistent=True)


def is_loaded() -> bool:
    return not _pending


def is_needed() -> bool:
    """Whether loading is still pending although the file has a stack or a graph."""
    return bool(_pending) and (
        any(map(_has_stack, bpy.data.actions)) or any(tree.type == "UNDEFINED" for tree in bpy.data.node_groups)
    )


def load_now() -> None:
    """Run the deferred load, if it is still pending. Not allowed while Blender draws or polls."""
    if _pending:
        _pending.pop()()


def load_soon() -> None:
    if not bpy.app.timers.is_registered(load_now):
        bpy.app.timers.register(load_now)


def cancel() -> None:
    _pending.clear()
    if _load_if_needed in bpy.app.handlers.load_post:
        bpy.app.handlers.load_post.remove(_load_if_needed)
    for timer in filter(bpy.app.timers.is_registered, (load_now, _load_if_needed)):
        bpy.app.timers.unregister(timer)


@persistent
def _load_if_needed(*_: object) -> None:
    if is_needed():
        load_now()


def _has_stack(action: Any) -> bool:
    # From Blender 5, add-ons' properties are kept apart from the user's.
    stored = action.bl_system_properties_get() if hasattr(action, "bl_system_properties_get") else action
    return bool(stored and "motion_sculpt" in stored and stored["motion_sculpt"].get("format_version"))
