"""Everything that the add-on adds to Blender."""

import atexit

import bpy

from . import gizmos, operators, panels
from .batch import blender_command
from .operators import keymap
from .panels import graph, nodes
from .scene import stored_stack, watching

_CLASSES = (*nodes.CLASSES, *stored_stack.CLASSES, *operators.CLASSES, *panels.CLASSES, *gizmos.CLASSES)
_PARTS = (stored_stack, watching, keymap, graph, nodes, gizmos, blender_command)


def register() -> None:
    for item in _CLASSES:
        bpy.utils.register_class(item)
    for part in _PARTS:
        part.register()
    # As a Python module, Blender 4 hangs or crashes on exit while anything is still registered.
    if not bpy.app.binary_path:
        atexit.register(unregister)


def is_registered() -> bool:
    return hasattr(bpy.types.Action, "motion_sculpt")


def unregister() -> None:
    atexit.unregister(unregister)
    if not is_registered():
        return
    for part in reversed(_PARTS):
        part.unregister()
    for item in reversed(_CLASSES):
        bpy.utils.unregister_class(item)
