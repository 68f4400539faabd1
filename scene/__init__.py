"""All reading and writing of Blender data.

Operators are registered before this is loaded. A module is imported on first access, as in `scene.armature`.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

_PACKAGES = (
    "rig",
    "action",
    "formats",
    "character",
    "clip",
    "stack",
    "retarget",
    "session",
    "editing",
    "display",
    "render",
    "demo",
)

__all__ = [
    "armature",
    "baked_copy",
    "bone_selection",
    "characters",
    "drag",
    "footplants",
    "handlers",
    "labels",
    "lamp",
    "library",
    "lifecycle",
    "mannequin",
    "path_drag",
    "picking",
    "pose_keys",
    "properties",
    "retargeting",
    "rollback",
    "screen",
    "sessions",
    "slots",
    "source",
    "stored_character",
    "stored_stack",
    "synthesis",
    "time_drag",
    "timeline_rows",
    "trails",
    "unkeyed_pose",
    "values",
]

if TYPE_CHECKING:
    from .action import slots
    from .character import stored_character
    from .clip import baked_copy, source
    from .demo import lamp, mannequin
    from .display import bone_selection, labels, picking, screen, timeline_rows, trails
    from .editing import characters, drag, footplants, library, path_drag, pose_keys, retargeting, synthesis, time_drag
    from .rig import armature, unkeyed_pose
    from .session import handlers, lifecycle, rollback, sessions
    from .stack import properties, stored_stack, values
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        path = next(path for package in _PACKAGES if find_spec(path := f"{__name__}.{package}.{name}"))
        return globals().setdefault(name, import_module(path))
