"""Property callbacks, which tell the add-on when a user or a script changes a stack.

This module must not import bpy. Blender 4.2 never releases a property's callback, which would keep bpy alive
and crash as Python exits.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

GRAPH_TREE = "MotionSculptGraph"

listeners: list[Callable[[Any, Any], None]] = []
"""Each is called with the changed property's group, which belongs to an action or a node tree, and the context."""


def notify_listeners(group: Any, context: Any) -> None:
    for listener in listeners:
        listener(group, context)


@contextmanager
def suppress_updates() -> Iterator[None]:
    """Set properties inside the block without notifying the listeners."""
    muted = listeners.copy()
    listeners.clear()
    try:
        yield
    finally:
        listeners.extend(muted)


def object_filter(form: str) -> Callable[[Any, Any], bool]:
    """A `poll` callback that accepts objects of one type, or of "any"."""
    return lambda _group, item: form in ("any", item.type.lower())


def is_graph(_group: Any, tree: Any) -> bool:
    return bool(tree.bl_idname == GRAPH_TREE)


def name_recorder(pointer: str, name: str) -> Callable[[Any, Any], None]:
    """An `update` callback that copies the name of the object in `pointer` to the property `name`, then notifies."""

    def update(group: Any, context: Any) -> None:
        setattr(group, name, getattr(getattr(group, pointer), "name", ""))
        notify_listeners(group, context)

    return update


def is_expanded(edit: Any) -> bool:
    """Only the selected edit shows its settings."""
    stack = edit.id_data.motion_sculpt
    return not stack.is_collapsed and list(stack.edits).index(edit) == stack.selected_edit


def expand(edit: Any, value: bool) -> None:
    stack = edit.id_data.motion_sculpt
    stack.selected_edit, stack.is_collapsed = list(stack.edits).index(edit), not value
