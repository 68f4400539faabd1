"""Reads the vertices and triangles of mesh objects."""

from typing import Any

import numpy as np
from bpy.types import Object

from ...core.math.arrays import Floats, Ints
from ..action.reading import digest


def read_vertices(mesh: Any) -> Floats:
    """(vertices, 3), in object space."""
    vertices = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", vertices.ravel())
    return vertices


def read_triangles(evaluated: Object) -> tuple[Floats, Ints]:
    """An evaluated object's vertices (count, 3) in object space, and its triangles (count, 3) as indices of them."""
    mesh = evaluated.to_mesh()
    vertices, triangles = read_vertices(mesh), np.empty((len(mesh.loop_triangles), 3), np.int32)
    mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
    evaluated.to_mesh_clear()
    return vertices, triangles


def mesh_digest(item: Any) -> str:
    """A digest of a mesh before its modifiers, and of their settings. The evaluated mesh may follow the frame."""
    settings: list[object] = [len(item.data.polygons), len(item.data.loops)]
    for modifier in item.modifiers:
        for declared in modifier.bl_rna.properties:
            if not declared.is_readonly and declared.type in ("BOOLEAN", "INT", "FLOAT", "ENUM"):
                value = getattr(modifier, declared.identifier)
                settings.append(np.array(value).tolist() if getattr(declared, "is_array", False) else value)
    return digest(repr(settings), [read_vertices(item.data)])
