"""All reading and writing of Blender data.

Operators are registered before any of this is loaded. So they reach its modules as attributes, which import them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "actions",
    "baked_copy",
    "clip",
    "demo_character",
    "demo_lamp",
    "drag",
    "footplants",
    "library",
    "lifecycle",
    "paths",
    "posing",
    "properties",
    "rigs",
    "rollback",
    "sessions",
    "solving",
    "stored_stack",
    "values",
    "waking",
    "watching",
]

if TYPE_CHECKING:
    from . import (
        actions,
        baked_copy,
        clip,
        demo_character,
        demo_lamp,
        drag,
        footplants,
        library,
        lifecycle,
        paths,
        posing,
        properties,
        rigs,
        rollback,
        sessions,
        solving,
        stored_stack,
        values,
        waking,
        watching,
    )
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        return import_module(f".{name}", __name__)
