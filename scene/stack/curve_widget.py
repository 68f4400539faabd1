"""Stores a curve where Blender's own curve widget can edit it: in a node of a hidden node group."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import bpy

_NODE = "Curve"


def node_of(tree: Any) -> Any:
    return tree.nodes.get(_NODE) if tree else None


def read_points(tree: Any) -> list[tuple[float, float]]:
    """The curve's points, sorted by x. Of several with the same x, only the highest is kept."""
    node = node_of(tree)
    points = sorted(tuple(point.location) for point in node.mapping.curves[0].points) if node else []
    return [point for point, after in pairwise([*points, (2.0, 0.0)]) if point[0] < after[0]]


def write_points(tree: Any, points: Sequence[tuple[float, float]]) -> Any:
    """Returns the node group. A new one is made if `tree` is missing or shared."""
    if node_of(tree) is None or tree.users > 1:
        tree = bpy.data.node_groups.new(".Motion Sculpt Curve", "ShaderNodeTree")
        tree.nodes.new("ShaderNodeFloatCurve").name = _NODE
    mapping = node_of(tree).mapping
    y_limit = max(1.0, *(abs(y) for _, y in points))
    mapping.clip_min_x, mapping.clip_max_x, mapping.clip_min_y, mapping.clip_max_y = -1, 1, -y_limit, y_limit
    mapping.extend = "HORIZONTAL"
    stored = mapping.curves[0].points
    while len(stored) > len(points):
        stored.remove(stored[1])
    while len(stored) < len(points):
        stored.new(0, 0)
    for point, location in zip(stored, points, strict=True):
        point.location, point.handle_type = location, "AUTO_CLAMPED"
    mapping.update()
    mapping.reset_view()
    return tree
