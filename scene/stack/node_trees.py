"""Converts graphs of function boxes to and from node trees. A node's name is its box's id."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import bpy

from ...core.errors import SculptError
from ...core.graph.box import Box, Socket
from ...core.graph.graph import BOXES, Graph
from ...core.graph.node_layout import layout_of
from ...core.schema.parameters import Parameter
from .callbacks import GRAPH_TREE, suppress_updates

SOCKET = "MotionSculptSocket"
ValueReader = Callable[[Any, Parameter], object]
ValueWriter = Callable[[Any, Parameter, Any], None]


def node_type(box: type[Box]) -> str:
    return f"MotionSculptNode_{box.key}"


def sockets_of(box: type[Box]) -> list[Parameter]:
    return [parameter for parameter in box.parameters() if isinstance(parameter.kind, Socket)]


def settings_in(box: type[Box]) -> list[Parameter]:
    """The parameters that a node holds in its `settings`."""
    unlinked = (parameter for parameter in box.parameters() if not isinstance(parameter.kind, Socket))
    return [parameter for parameter in unlinked if parameter.name != "id"]


def boxes_in(tree: Any) -> Iterator[tuple[Any, Any]]:
    """Yield (node, box type), skipping frames and reroutes."""
    box_types = {node_type(box): box for box in BOXES.types}  # type: ignore[arg-type]
    return ((node, box_types[node.bl_idname]) for node in tree.nodes if node.bl_idname in box_types)


def read_tree(tree: Any, read: ValueReader) -> dict[str, object]:
    """The tree as unvalidated recipe data. Muted output nodes are left out."""
    upstream = {link.to_socket: link.from_node for link in tree.links if not link.is_muted}

    def input_value(socket: Any, parameter: Parameter) -> object:
        node = upstream.get(socket)
        for _ in tree.nodes:  # bounded, since reroutes may form a cycle
            if node is None or node.bl_idname != "NodeReroute":
                break
            node = upstream.get(node.inputs[0])
        return node.name if node else read(socket, parameter)

    boxes = []
    for node, box in sorted(boxes_in(tree), key=lambda pair: pair[0].name):
        if node.outputs or not node.mute:
            settings = {parameter.name: read(node.settings, parameter) for parameter in settings_in(box)}
            sockets = zip(sockets_of(box), node.inputs, strict=True)
            inputs = {parameter.name: input_value(socket, parameter) for parameter, socket in sockets}
            boxes.append({"type": box.key, "id": node.name, **settings, **inputs})
    return {"name": tree.name, "boxes": boxes}


def tree_for(graph: Graph, read: ValueReader, write: ValueWriter) -> Any:
    """The node tree that the graph was read from, or else a new one. No tree is ever overwritten."""
    existing: Any = bpy.data.node_groups.get(graph.name)
    with suppress(SculptError):
        if existing and existing.bl_idname == GRAPH_TREE and Graph.from_data(read_tree(existing, read)) == graph:
            return existing
    _require_valid_links(graph)
    tree: Any = bpy.data.node_groups.new(graph.name, GRAPH_TREE)  # type: ignore[arg-type]
    with suppress_updates():
        nodes = {box.id: tree.nodes.new(node_type(type(box))) for box in graph.boxes}
        for node in nodes.values():  # temporary names, so that no default name collides with a box's id
            node.name = f"\x01{node.name}"
        for box, location in layout_of(graph).items():
            node = nodes[box.id]
            node.name, node.label, node.location = box.id, box.id, location
            for parameter in settings_in(type(box)):
                write(node.settings, parameter, getattr(box, parameter.name))
            for parameter, socket in zip(sockets_of(type(box)), node.inputs, strict=True):
                if not isinstance(value := getattr(box, parameter.name), str):
                    write(socket, parameter, value)
                elif parameter.name in box.sockets():
                    tree.links.new(nodes[value].outputs[0], socket)
        hide_unused_sockets(tree)
    return tree


def hide_unused_sockets(tree: Any) -> None:
    """Enable only the inputs that each node's operation uses."""
    for node, box in boxes_in(tree):
        if operation := getattr(node.settings, "operation", None):
            used = box(id="", operation=operation).sockets()
            for parameter, socket in zip(sockets_of(box), node.inputs, strict=True):
                if socket.enabled != (parameter.name in used):
                    socket.enabled = parameter.name in used


def _require_valid_links(graph: Graph) -> None:
    """A node tree cannot store a link from a box that does not exist."""
    for box in graph.boxes:
        try:
            graph.wires_into(box)
        except SculptError as error:
            raise SculptError(graph.fault(box.id, str(error))) from None
