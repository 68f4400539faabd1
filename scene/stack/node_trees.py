"""Graphs of function boxes, to and from node trees. A node's name is its box's id."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import bpy

from ...core.errors import SculptError
from ...core.graph.box import Box, Socket
from ...core.graph.graph import BOXES, Graph
from ...core.graph.node_layout import layout_of
from ...core.schema.parameters import Parameter
from .callbacks import GRAPH_TREE, quietly

SOCKET = "MotionSculptSocket"
Read = Callable[[Any, Parameter], object]
Write = Callable[[Any, Parameter, Any], None]


def node_type(box: type[Box]) -> str:
    return f"MotionSculptNode_{box.key}"


def sockets_of(box: type[Box]) -> list[Parameter]:
    return [own for own in box.parameters() if isinstance(own.kind, Socket)]


def settings_in(box: type[Box]) -> list[Parameter]:
    """The parameters that a node holds in its `settings`."""
    return [own for own in box.parameters() if own.name != "id" and not isinstance(own.kind, Socket)]


def boxes_in(tree: Any) -> Iterator[tuple[Any, Any]]:
    """Each node with its kind of box. Frames and reroutes have none."""
    kinds = {node_type(own): own for own in BOXES.types}  # type: ignore[arg-type]
    return ((node, kinds[node.bl_idname]) for node in tree.nodes if node.bl_idname in kinds)


def read_tree(tree: Any, read: Read) -> dict[str, object]:
    """As recipe data, which has yet to be checked. Outputs that are muted are left out."""
    sources = {link.to_socket: link.from_node for link in tree.links if not link.is_muted}

    def given(socket: Any, parameter: Parameter) -> object:
        node = sources.get(socket)
        for _ in tree.nodes:  # reroutes may be wired in a circle
            if node is None or node.bl_idname != "NodeReroute":
                break
            node = sources.get(node.inputs[0])
        return node.name if node else read(socket, parameter)

    boxes = [
        {"type": box.key, "id": node.name}
        | {own.name: read(node.settings, own) for own in settings_in(box)}
        | {own.name: given(socket, own) for own, socket in zip(sockets_of(box), node.inputs, strict=True)}
        for node, box in sorted(boxes_in(tree), key=lambda pair: pair[0].name)
        if node.outputs or not node.mute
    ]
    return {"name": tree.name, "boxes": boxes}


def tree_for(graph: Graph, read: Read, write: Write) -> Any:
    """The node tree that this graph was read from, or else a new one. No tree is ever written over."""
    known: Any = bpy.data.node_groups.get(graph.name)
    with suppress(SculptError):
        if known and known.bl_idname == GRAPH_TREE and Graph.from_data(read_tree(known, read)) == graph:
            return known
    _require_wires(graph)
    tree: Any = bpy.data.node_groups.new(graph.name, GRAPH_TREE)  # type: ignore[arg-type]
    with quietly():
        nodes = {box.id: tree.nodes.new(node_type(type(box))) for box in graph.boxes}
        for node in nodes.values():  # so that no node holds a name that another wants
            node.name = f"\x01{node.name}"
        for box, place in layout_of(graph).items():
            node = nodes[box.id]
            node.name, node.label, node.location = box.id, box.id, place
            for own in settings_in(type(box)):
                write(node.settings, own, getattr(box, own.name))
            for own, socket in zip(sockets_of(type(box)), node.inputs, strict=True):
                if not isinstance(value := getattr(box, own.name), str):
                    write(socket, own, value)
                elif own.name in box.sockets():
                    tree.links.new(nodes[value].outputs[0], socket)
        show_sockets(tree)
    return tree


def show_sockets(tree: Any) -> None:
    """Hide those that a node's operation does not use."""
    for node, box in boxes_in(tree):
        if operation := getattr(node.settings, "operation", None):
            used = box(id="", operation=operation).sockets()
            for own, socket in zip(sockets_of(box), node.inputs, strict=True):
                if socket.enabled != (own.name in used):
                    socket.enabled = own.name in used


def _require_wires(graph: Graph) -> None:
    """A node tree cannot hold a wire that comes from nowhere."""
    for box in graph.boxes:
        try:
            graph.wires_into(box)
        except SculptError as error:
            raise SculptError(graph.fault(box.id, str(error))) from None
