"""Everything that the add-on adds to Blender: operators at once, and the rest on first use."""

import atexit
from typing import Any

import bpy

from . import operators
from .panels import menus, toolbar
from .panels.tab import MOTION_SCULPT_PT_tab
from .scene import lazy_load
from .scene.stack.callbacks import GRAPH_TREE

_classes: list[type] = []
_modules: list[Any] = []  # each has a `register` and an `unregister`


def register() -> None:
    _register(
        [*operators.CLASSES, MOTION_SCULPT_PT_tab, menus.MOTION_SCULPT_MT_retarget, menus.MOTION_SCULPT_MT_tools],
        [menus, toolbar],
    )
    lazy_load.defer(_register_deferred)
    if not bpy.app.binary_path:  # Blender is running as a Python module
        atexit.register(_unregister_at_exit)


def ensure_loaded() -> None:
    """Load the whole add-on now. Under pip, where Blender has not enabled it, register it first."""
    if not _classes:
        register()
    lazy_load.load_now()


def unregister() -> None:
    atexit.unregister(_unregister_at_exit)
    lazy_load.cancel()
    while _modules:
        _modules.pop().unregister()
    while _classes:
        bpy.utils.unregister_class(_classes.pop())


def _unregister_at_exit() -> None:
    """As a Python module, Blender 4 hangs or crashes on exit while anything is registered, or a graph is open."""
    if bpy.app.version < (5,) and any(tree.bl_idname == GRAPH_TREE for tree in bpy.data.node_groups):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    unregister()


def _register_deferred() -> None:
    from . import gizmos
    from .operators import keymap
    from .panels import (
        character,
        character_capsules,
        character_fields,
        clip,
        curve_icon,
        edit,
        nodes,
        retarget,
        stack,
    )
    from .scene.character import stored_character
    from .scene.editing import character_status
    from .scene.retarget import record
    from .scene.session import handlers
    from .scene.stack import stored_stack

    sidebar = [
        *stack.CLASSES,
        *edit.CLASSES,
        *retarget.CLASSES,
        clip.MOTION_SCULPT_PT_clip,
    ]
    sidebar += [*character_capsules.CLASSES, character.MOTION_SCULPT_PT_character]
    classes = [
        *nodes.CLASSES,
        *stored_stack.CLASSES,
        *record.CLASSES,
        *sidebar,
        *gizmos.CLASSES,
    ]  # panels appear in this order
    _register(classes, [stored_stack, record, stored_character, handlers, keymap, curve_icon, nodes, gizmos])
    _register([], [character_status, character_fields, character_capsules])
    handlers.redraw(bpy.context)


def _register(classes: list[type], modules: list[Any]) -> None:
    for blender_class in classes:
        bpy.utils.register_class(blender_class)
        _classes.append(blender_class)
    for module in modules:
        module.register()
        _modules.append(module)
