"""Most of the add-on is loaded on first use, so that it costs Blender's start next to nothing."""

from collections.abc import Callable
from typing import Any

import bpy
from bpy.app.handlers import persistent

_pending: list[Callable[[], None]] = []


def sleep_until_used(load: Callable[[], None]) -> None:
    """`load` is called by the first operator, by the sidebar's tab, or for a file that has a stack."""
    _pending.append(load)
    bpy.app.handlers.load_post.append(_wake_if_needed)
    # A file may be open already, but Blender hides its data from an add-on that is being enabled.
    if hasattr(bpy.data, "actions"):
        _wake_if_needed()
    else:
        bpy.app.timers.register(_wake_if_needed, persistent=True)


def is_awake() -> bool:
    return not _pending


def is_needed() -> bool:
    """Whether the file has data of ours that cannot be read yet."""
    return bool(_pending) and (
        any(map(_has_stack, bpy.data.actions)) or any(tree.type == "UNDEFINED" for tree in bpy.data.node_groups)
    )


def wake() -> None:
    """It may not be called while Blender draws or polls."""
    if _pending:
        _pending.pop()()


def wake_soon() -> None:
    if not bpy.app.timers.is_registered(wake):
        bpy.app.timers.register(wake)


def forget() -> None:
    _pending.clear()
    if _wake_if_needed in bpy.app.handlers.load_post:
        bpy.app.handlers.load_post.remove(_wake_if_needed)
    for timer in filter(bpy.app.timers.is_registered, (wake, _wake_if_needed)):
        bpy.app.timers.unregister(timer)


@persistent
def _wake_if_needed(*_: object) -> None:
    if is_needed():
        wake()


def _has_stack(action: Any) -> bool:
    # From Blender 5, add-ons' properties are kept apart from the user's.
    stored = action.bl_system_properties_get() if hasattr(action, "bl_system_properties_get") else action
    return bool(stored and "motion_sculpt" in stored and stored["motion_sculpt"].get("format_version"))
