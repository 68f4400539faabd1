"""All reading and writing of Blender data.

Operators are registered before any of this is loaded. They write `scene.armature`, which imports it on first use.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

PACKAGES = ("rig", "action", "formats", "clip", "stack", "session", "editing", "render", "demo")
"""Each package imports only those before it."""

__all__ = [
    "armature",
    "baked_copy",
    "drag",
    "footplants",
    "handlers",
    "lamp",
    "library",
    "lifecycle",
    "mannequin",
    "path_drag",
    "pose_keys",
    "properties",
    "rollback",
    "sessions",
    "slots",
    "source",
    "stored_stack",
    "synthesis",
    "values",
]

if TYPE_CHECKING:
    from .action import slots
    from .clip import baked_copy, source
    from .demo import lamp, mannequin
    from .editing import drag, footplants, library, path_drag, pose_keys, synthesis
    from .rig import armature
    from .session import handlers, lifecycle, rollback, sessions
    from .stack import properties, stored_stack, values
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        path = next(path for package in PACKAGES if find_spec(path := f"{__name__}.{package}.{name}"))
        return globals().setdefault(name, import_module(path))
