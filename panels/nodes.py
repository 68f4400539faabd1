"""The node tree of function boxes: a node type for each type of box, the Add menus, and the Plot panel."""

from typing import Any, cast

import bpy
import numpy as np
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, PointerProperty
from bpy.types import Context, Menu, Node, NodeSocket, NodeTree, Panel, UILayout

from ..core.graph.box import Box
from ..core.graph.graph import BOXES
from ..core.graph.outputs import Output
from ..scene.session import graph_status
from ..scene.stack import callbacks, node_trees
from ..scene.stack.properties import PropertyGroupBuilder
from ..scene.stack.values import write_value
from .base import draw_notes
from .curve_icon import draw_plot
from .parameters import draw_examples, draw_parameters

_BOXES = cast(tuple[type[Box], ...], BOXES.types)
_SOCKET_OPTIONS: dict[str, Any] = {"update": callbacks.notify_listeners, "options": set()}
_VALUE_TOOLTIP = "The constant that is used while nothing is wired here"


class MotionSculptGraph(NodeTree):
    """Constraints and objectives for Motion Sculpt, wired from function boxes"""

    bl_idname = callbacks.GRAPH_TREE
    bl_label = "Function Boxes"
    bl_icon = "CON_KINEMATIC"

    def update(self) -> None:
        callbacks.notify_listeners(self, bpy.context)


class MotionSculptSocket(NodeSocket):
    """A number or a vector"""

    bl_idname = node_trees.SOCKET
    bl_label = "Value"

    number: FloatProperty(name="Value", description=_VALUE_TOOLTIP, precision=3, **_SOCKET_OPTIONS)
    vector: FloatVectorProperty(name="Value", description=_VALUE_TOOLTIP, precision=3, **_SOCKET_OPTIONS)
    is_vector: BoolProperty(name="Vector", description="The constant is a vector, and not a number", **_SOCKET_OPTIONS)

    def draw(self, _context: Context, layout: UILayout, _node: Node, text: str) -> None:
        if self.is_output or self.is_linked:
            layout.label(text=text)
            return
        column = layout.column(align=True)
        row = column.row(align=True)
        row.label(text=text) if self.is_vector else row.prop(self, "number", text=text)
        row.prop(self, "is_vector", text="", icon="EMPTY_ARROWS")
        if self.is_vector:
            column.prop(self, "vector", text="")

    @classmethod
    def draw_color_simple(cls) -> tuple[float, float, float, float]:  # type: ignore[override]
        return 0.39, 0.39, 0.78, 1.0


class _BoxNode:
    box: type[Box]
    bl_width_default = 190

    @classmethod
    def poll(cls, tree: NodeTree) -> bool:
        return tree.bl_idname == callbacks.GRAPH_TREE

    def init(self: Any, _context: Context) -> None:
        with callbacks.suppress_updates():
            for parameter in node_trees.sockets_of(self.box):
                write_value(self.inputs.new(node_trees.SOCKET, parameter.label), parameter, parameter.default)
            if not issubclass(self.box, Output):
                self.outputs.new(node_trees.SOCKET, self.box.label if self.box.category == "Input" else "Result")

    def draw_buttons(self: Any, context: Context, layout: UILayout) -> None:
        if error := graph_status.faults(context, self.id_data).get(self.name):
            alert = layout.column()
            alert.alert = True
            draw_notes(alert, context, [error], "ERROR", width=self.width + 30)
        draw_parameters(layout, context, self.settings, node_trees.settings_in(self.box), None)


class _BoxMenu:
    def draw(self: Any, _context: Context) -> None:
        for box in (box for box in _BOXES if box.category == self.bl_label):
            button: Any = self.layout.operator("node.add_node", text=box.label)
            button.type, button.use_transform = node_trees.node_type(box), True


class MOTION_SCULPT_PT_plot(Panel):
    bl_space_type = "NODE_EDITOR"
    bl_region_type = "UI"
    bl_category = "Motion Sculpt"
    bl_label = "Plot"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return _is_graph_editor(context)

    def draw(self, context: Context) -> None:
        tree = cast(Any, context.space_data).edit_tree
        if tree is None or not tree.nodes:
            draw_notes(self.layout, context, ["Add boxes with Shift A, or start from an example."])
            draw_examples(self.layout.column(align=True), context)
            return
        plots, node = graph_status.plots(context, tree), tree.nodes.active
        if plots is None or node is None or not np.isfinite(plots.values.get(node.name, np.nan)).any():
            hint = "Click a box to see its value over time, once the edit that uses this graph is solved."
            draw_notes(self.layout, context, [hint])
            return
        values = plots.values[node.name]
        self.layout.label(text=node.label or node.name, translate=False)
        self.layout.label(text=f"Most {np.nanmax(values):.4g}")
        draw_plot(self.layout, context, values)
        self.layout.label(text=f"Least {np.nanmin(values):.4g}")
        self.layout.label(text=f"Frames {plots.frames[0]} to {plots.frames[-1]}")


def _is_graph_editor(context: Context) -> bool:
    return getattr(context.space_data, "tree_type", "") == callbacks.GRAPH_TREE


def _draw_add_menu(menu: Menu, context: Context) -> None:
    for submenu in _MENUS if _is_graph_editor(context) else ():
        menu.layout.menu(submenu.__name__)


def _node_class(box: type[Box]) -> type:
    settings = PointerProperty(type=_groups.group_of(f"box_{box.key}", node_trees.settings_in(box)))
    members = {
        "bl_idname": node_trees.node_type(box),
        "bl_label": box.label,
        "box": box,
        "__doc__": (box.__doc__ or "").rstrip("."),
        "__annotations__": {"settings": settings},
    }
    return type(node_trees.node_type(box), (_BoxNode, Node), members)


_groups = PropertyGroupBuilder(callbacks.notify_listeners)
_NODES = [_node_class(box) for box in _BOXES]
_MENUS = [
    type(f"MOTION_SCULPT_MT_{name.lower()}_boxes", (_BoxMenu, Menu), {"bl_label": name})
    for name in dict.fromkeys(box.category for box in _BOXES)
]
CLASSES = (MotionSculptGraph, MotionSculptSocket, *_groups.classes.values(), *_NODES, *_MENUS, MOTION_SCULPT_PT_plot)


def register() -> None:
    bpy.types.NODE_MT_add.append(_draw_add_menu)


def unregister() -> None:
    bpy.types.NODE_MT_add.remove(_draw_add_menu)
