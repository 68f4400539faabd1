"""Curves and meshes that edits name, read into the core's terms."""

from typing import Any, NamedTuple

import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils.bvhtree import BVHTree

from ...core.errors import SculptError, suggest
from ...core.math.arrays import Floats
from ...core.model.scenery import MovingObject, Polyline, Terrain
from ...core.schema.kinds import ObjectName
from ..action.reading import digest
from ..stack.callbacks import object_filter
from . import moving_objects

_LEAST_RESOLUTION = 32  # points a span; a coarser curve's corners would show as turns


class Scenery(NamedTuple):
    """What was read, and a text that changes when the object does."""

    shape: Polyline | Terrain | MovingObject
    digest: str


def object_of(name: ObjectName) -> Object:
    fitting = {item.name: item for item in bpy.data.objects if object_filter(name.form)(None, item)}
    if name.name not in fitting:
        noun = f"{name.form} object".removeprefix("any ")
        remedy = suggest(name.name, fitting) if fitting else "Add one to the clip's file."
        raise SculptError(f'There is no {noun} "{name.name}". {remedy}')
    return fitting[name.name]


def read_scenery(context: Context, rig: Object, name: ObjectName, known: Scenery | None) -> Scenery:
    """`known` is given back if the object has not changed, so that the edits need not run again."""
    item = object_of(name)
    if name.form == "any":
        now = moving_objects.fingerprint(item, rig)
        return known if known and known.digest == now else Scenery(moving_objects.SceneMover(item), now)
    evaluated = item.evaluated_get(context.evaluated_depsgraph_get())
    to_world = np.array(evaluated.matrix_world)
    if name.form == "curve":
        if item.mode == "EDIT":
            item.update_from_editmode()
        now = digest(repr(_controls(item)), [to_world])
        return known if known and known.digest == now else Scenery(_centre_line(item, to_world), now)
    vertices, triangles = _triangles(evaluated)
    now = digest("", [to_world, vertices, triangles])
    return known if known and known.digest == now else Scenery(_Mesh(_placed(vertices, to_world), triangles), now)


class _Mesh(Terrain):
    def __init__(self, vertices: Floats, triangles: np.ndarray) -> None:
        self._tree: Any = BVHTree.FromPolygons(vertices.tolist(), triangles.tolist(), all_triangles=True)
        self._above = float(vertices[:, 2].max() + 0.01 * np.ptp(vertices))

    def under(self, places: Floats) -> tuple[Floats, Floats]:
        heights, normals = np.full(len(places), np.nan), np.zeros((len(places), 3))
        for index, (x, y) in enumerate(places.tolist()):
            hit, normal, _, _ = self._tree.ray_cast((x, y, self._above), (0, 0, -1))
            if hit is not None:
                heights[index], normals[index] = hit.z, normal if normal.z > 0 else -normal
        return heights, normals


def _triangles(evaluated: Object) -> tuple[Floats, np.ndarray]:
    mesh = evaluated.to_mesh()
    vertices, triangles = _vertices(mesh), np.empty((len(mesh.loop_triangles), 3), np.int32)
    mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
    evaluated.to_mesh_clear()
    if not len(triangles):
        raise SculptError(f'"{evaluated.name}" has no faces to stand on. Choose another mesh.')
    return vertices, triangles


def _controls(item: Object) -> list[object]:
    if not item.data.splines:
        raise SculptError(f'The curve "{item.name}" is empty. Draw it in Edit Mode.')
    spline: Any = item.data.splines[0]
    settings = [spline.type, spline.use_cyclic_u, spline.order_u, spline.use_endpoint_u, spline.use_bezier_u]
    points = [(*point.co, *point.handle_left, *point.handle_right) for point in spline.bezier_points]
    return [settings, points, [tuple(point.co) for point in spline.points]]


def _centre_line(item: Object, to_world: Floats) -> Polyline:
    """The first spline, from a copy without the thickness that would make a tube of it."""
    curve: Any = item.data.copy()
    stand_in = bpy.data.objects.new(item.name, curve)
    try:
        for spline in list(curve.splines)[1:]:
            curve.splines.remove(spline)
        curve.dimensions, curve.bevel_object, curve.bevel_depth, curve.extrude, curve.offset = "3D", None, 0, 0, 0
        spline = curve.splines[0]
        spline.resolution_u, closed = max(spline.resolution_u, _LEAST_RESOLUTION), spline.use_cyclic_u
        points = _placed(_vertices(stand_in.to_mesh()), to_world)
    finally:
        bpy.data.batch_remove([stand_in, curve])
    if len(points) < 2:
        raise SculptError(f'The curve "{item.name}" has too few points to follow. Add some in Edit Mode.')
    return Polyline(np.concatenate([points, points[:1]]) if closed else points, closed)


def _vertices(mesh: Any) -> Floats:
    vertices = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", vertices.ravel())
    return vertices


def _placed(points: Floats, to_world: Floats) -> Floats:
    return np.asarray(points @ to_world[:3, :3].T + to_world[:3, 3])
