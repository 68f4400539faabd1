"""`get` and `set` callbacks, for properties that store nothing.

This module must not import bpy. Blender 4.2 never releases a property's callback, which would keep bpy alive
and crash as Python exits. So the callbacks reach their targets through a table that can be emptied.
"""

from collections.abc import Callable
from typing import Any

_targets: dict[str, tuple[Callable[[str], Any], Callable[[str, Any], None]]] = {}


def accessors(key: str, read: Callable[[str], Any], write: Callable[[str, Any], None]) -> dict[str, Any]:
    """A property's keyword arguments. `read` and `write` are called with the `key`."""
    _targets[key] = read, write
    return {"get": lambda _owner: _targets[key][0](key), "set": lambda _owner, value: _targets[key][1](key, value)}


def release() -> None:
    _targets.clear()
