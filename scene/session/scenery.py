"""Reads the curves, meshes and moving objects that edits refer to."""

from dataclasses import replace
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
from ..clip.source import Clip
from ..rig.armature import step_through_frames
from ..stack.callbacks import object_filter
from . import moving_objects
from .meshes import read_triangles, read_vertices

_MIN_RESOLUTION = 32  # points a span; a coarser curve's corners would show as turns


class SceneryEntry(NamedTuple):
    shape: Polyline | Terrain | MovingObject
    digest: str  # changes when the object does


def object_of(name: ObjectName) -> Object:
    candidates = {item.name: item for item in bpy.data.objects if object_filter(name.form)(None, item)}
    if name.name not in candidates:
        noun = f"{name.form} object".removeprefix("any ")
        remedy = suggest(name.name, candidates) if candidates else "Add one to the clip's file."
        raise SculptError(f'There is no {noun} "{name.name}". {remedy}')
    return candidates[name.name]


def read_scenery(
    context: Context, rig: Object, clip: Clip, name: ObjectName, cached: SceneryEntry | None
) -> SceneryEntry:
    """Returns `cached` if the object has not changed, so that the edits need not run again."""
    item, cached_digest = object_of(name), cached.digest if cached else None
    if name.form == "any":
        if (current := moving_objects.fingerprint(item, rig) + repr(clip.carrier.timing)) == cached_digest:
            return cached
        return SceneryEntry(moving_objects.SceneMovingObject(item, rig, clip), current)
    object_to_world = _object_to_ground(context, item, clip)
    if name.form == "curve":
        if item.mode == "EDIT":
            item.update_from_editmode()
        current = digest(repr(_spline_signature(item)), [object_to_world])
        return cached if current == cached_digest else SceneryEntry(_read_curve(item, object_to_world), current)
    evaluated = item.evaluated_get(context.evaluated_depsgraph_get())
    vertices, triangles = read_triangles(evaluated)
    if not len(triangles):
        raise SculptError(f'"{evaluated.name}" has no faces to stand on. Choose another mesh.')
    if (current := digest("", [object_to_world, vertices, triangles])) == cached_digest:
        return cached
    return SceneryEntry(_MeshTerrain(_transform_points(vertices, object_to_world), triangles), current)


def _object_to_ground(context: Context, item: Object, clip: Clip) -> Floats:
    """(4, 4). On a moving ground, a curve or a terrain lies where it does on the clip's first frame."""
    world_to_ground, first = (
        np.linalg.pinv(clip.ground_to_world(None)),
        clip.carrier.timing.to_scene(clip.motion.first_frame),
    )
    (object_to_world,) = (
        np.array(item.evaluated_get(context.evaluated_depsgraph_get()).matrix_world)
        for _ in (step_through_frames(context.scene, [first]) if clip.stands_on_parent else [first])
    )
    return np.asarray(world_to_ground @ object_to_world)


class _MeshTerrain(Terrain):
    def __init__(self, vertices: Floats, triangles: np.ndarray) -> None:
        self._tree: Any = BVHTree.FromPolygons(vertices.tolist(), triangles.tolist(), all_triangles=True)
        self._ray_height = float(vertices[:, 2].max() + 0.01 * np.ptp(vertices))

    def heights_and_normals(self, positions: Floats) -> tuple[Floats, Floats]:
        heights, normals = np.full(len(positions), np.nan), np.zeros((len(positions), 3))
        for index, (x, y) in enumerate(positions.tolist()):
            hit, normal, _, _ = self._tree.ray_cast((x, y, self._ray_height), (0, 0, -1))
            if hit is not None:
                heights[index], normals[index] = hit.z, normal if normal.z > 0 else -normal
        return heights, normals


def _spline_signature(item: Object) -> list[object]:
    if not item.data.splines:
        raise SculptError(f'The curve "{item.name}" is empty. Draw it in Edit Mode.')
    signature: list[object] = []
    splines: Any = item.data.splines
    for spline in splines:
        signature += [spline.type, spline.use_cyclic_u, spline.order_u, spline.use_endpoint_u, spline.use_bezier_u]
        signature += [(*point.co, *point.handle_left, *point.handle_right) for point in spline.bezier_points]
        signature += [tuple(point.co) for point in spline.points]
    return signature


def _read_curve(item: Object, object_to_world: Floats) -> Polyline:
    """The first spline, with the last that has a length."""
    splines: Any = item.data.splines
    drawn = [index for index, spline in enumerate(splines) if len(spline.points) + len(spline.bezier_points) > 1]
    first, *others = (_centre_line(item, index, object_to_world) for index in dict.fromkeys([0, *drawn[-1:]]))
    return replace(first, newest=others[0]) if others else first


def _centre_line(item: Object, index: int, object_to_world: Floats) -> Polyline:
    """One spline in world space. A copy without bevel or extrusion is meshed, which gives a line, not a tube."""
    curve: Any = item.data.copy()
    temporary = bpy.data.objects.new(item.name, curve)
    try:
        for spline in [spline for other, spline in enumerate(curve.splines) if other != index]:
            curve.splines.remove(spline)
        curve.dimensions, curve.bevel_object, curve.bevel_depth, curve.extrude, curve.offset = "3D", None, 0, 0, 0
        spline = curve.splines[0]
        spline.resolution_u, closed = max(spline.resolution_u, _MIN_RESOLUTION), spline.use_cyclic_u
        points = _transform_points(read_vertices(temporary.to_mesh()), object_to_world)
    finally:
        bpy.data.batch_remove([temporary, curve])
    if len(points) < 2:
        raise SculptError(f'The curve "{item.name}" has too few points to follow. Add some in Edit Mode.')
    return Polyline(np.concatenate([points, points[:1]]) if closed else points, closed)


def _transform_points(points: Floats, object_to_world: Floats) -> Floats:
    return np.asarray(points @ object_to_world[:3, :3].T + object_to_world[:3, 3])
