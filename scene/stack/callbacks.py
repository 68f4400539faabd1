"""Tells the add-on when a user or a script sets a property of a stack.

Blender 4.2 never lets go of a property's callback. If the callback's module held bpy, that would
keep bpy alive too, and it would crash as Python exits.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

GRAPH_TREE = "MotionSculptGraph"

listeners: list[Callable[[Any, Any], None]] = []
"""Each is called with what holds the property, which is part of an action or of a node tree, and the context."""


def changed(group: Any, context: Any) -> None:
    for listener in listeners:
        listener(group, context)


@contextmanager
def quietly() -> Iterator[None]:
    """Set several properties without an evaluation after each."""
    muted = listeners.copy()
    listeners.clear()
    try:
        yield
    finally:
        listeners.extend(muted)


def object_filter(form: str) -> Callable[[Any, Any], bool]:
    """A callback that says which objects a property may hold."""
    return lambda _group, item: form in ("any", item.type.lower())


def is_graph(_group: Any, tree: Any) -> bool:
    return bool(tree.bl_idname == GRAPH_TREE)


def noting_name(pointer: str, name: str) -> Callable[[Any, Any], None]:
    """`changed`, for an object property that has its object's name kept beside it."""

    def note(group: Any, context: Any) -> None:
        setattr(group, name, getattr(getattr(group, pointer), "name", ""))
        changed(group, context)

    return note
