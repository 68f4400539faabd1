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
_parts: list[Any] = []  # modules with a `register` and an `unregister`


def register() -> None:
    _add([*operators.CLASSES, MOTION_SCULPT_PT_tab, menus.MOTION_SCULPT_MT_tools], [menus, toolbar])
    lazy_load.sleep_until_used(_register_the_rest)
    if not bpy.app.binary_path:
        atexit.register(_leave)


def ensure_loaded() -> None:
    """Inside Blender the add-on is enabled already. Under pip it is not."""
    if not _classes:
        register()
    lazy_load.wake()


def unregister() -> None:
    atexit.unregister(_leave)
    lazy_load.forget()
    while _parts:
        _parts.pop().unregister()
    while _classes:
        bpy.utils.unregister_class(_classes.pop())


def _leave() -> None:
    """As a Python module, Blender 4 hangs or crashes on exit while anything is registered, or a graph is open."""
    if bpy.app.version < (5,) and any(tree.bl_idname == GRAPH_TREE for tree in bpy.data.node_groups):
        bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    unregister()


def _register_the_rest() -> None:
    from . import gizmos
    from .operators import keymap
    from .panels import graph, nodes, sidebar
    from .scene.session import handlers
    from .scene.stack import stored_stack

    classes = [*nodes.CLASSES, *stored_stack.CLASSES, *sidebar.CLASSES, *gizmos.CLASSES]
    _add(classes, [stored_stack, handlers, keymap, graph, nodes, gizmos])
    handlers.redraw(bpy.context)


def _add(classes: list[type], parts: list[Any]) -> None:
    for item in classes:
        bpy.utils.register_class(item)
        _classes.append(item)
    for part in parts:
        part.register()
        _parts.append(part)
