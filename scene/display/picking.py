"""Finds the bone, object, curve or spot on the ground that is under the mouse."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from bpy.types import Context, Event, Object
from bpy_extras import view3d_utils
from mathutils import Vector, geometry

from ..rig.armature import pose_bones
from .bone_selection import is_visible

_PICK_RADIUS = 60  # pixels
_MAX_PROP_SIZE = 4.0  # leg lengths; a larger object counts as ground

Properties = dict[str, object]
Candidate = tuple[Vector, Properties]  # a world position, and the operator properties to set if it is picked


def pick(context: Context, event: Event, rig: Object, kind: str, leg_length: float, ground: float) -> Properties | None:
    """Operator properties for what is under the mouse. `kind` is one of a `ClickTool`'s `clicks_needed`."""
    mouse = Vector((event.mouse_region_x, event.mouse_region_y))
    if kind in ("bone", "other_bone"):
        return {kind: bone} if (bone := nearest_bone(context, mouse, rig)) else None
    others = [other for other in context.visible_objects if other != rig and other not in rig.children_recursive]
    if kind == "curve":
        curves = [other for other in others if other.type == "CURVE"]
        return _nearest(context, mouse, chain.from_iterable(map(_curve_candidates, curves)))
    origin = view3d_utils.region_2d_to_origin_3d(context.region, context.region_data, mouse[:])
    direction = view3d_utils.region_2d_to_vector_3d(context.region, context.region_data, mouse[:])
    hit, location, _, _, hit_object, _ = context.scene.ray_cast(context.evaluated_depsgraph_get(), origin, direction)
    hit_scenery = hit and hit_object in others and not hit_object.find_armature()
    if kind == "prop":
        return {"object": hit_object.name} if hit_scenery else None
    if kind == "object":
        nearest = _nearest(context, mouse, chain.from_iterable(map(_object_candidates, others)))
        return nearest or ({"object": hit_object.name} if hit_scenery else None)
    if hit_scenery:
        is_prop = max(hit_object.dimensions[:]) < _MAX_PROP_SIZE * leg_length
        return {"object": hit_object.name, "location": location} if is_prop else {"location": location}
    on_ground = geometry.intersect_line_plane(origin, origin + direction, (0, 0, ground), (0, 0, 1))
    return {"location": on_ground} if on_ground else None


def nearest_bone(context: Context, mouse: Vector, rig: Object) -> str:
    """The bone whose head is under the mouse, which is in the region's pixels, or ""."""
    return str((_nearest(context, mouse, ((head, {"": name}) for head, name in _bone_heads(rig))) or {}).get("", ""))


def _bone_heads(rig: Object) -> Iterator[tuple[Vector, str]]:
    """World positions and names of the visible bones, reversed so that the outermost wins where they share a head."""
    bones = list(filter(is_visible, pose_bones(rig))) or list(pose_bones(rig))
    return ((rig.matrix_world @ bone.head, bone.name) for bone in reversed(bones))


def _object_candidates(target: Object) -> Iterator[Candidate]:
    if target.pose:
        for position, name in _bone_heads(target):
            yield position, {"object": target.name, "other_bone": name}
    elif not target.find_armature():
        yield target.matrix_world.translation, {"object": target.name}


def _curve_candidates(curve: Any) -> Iterator[Candidate]:
    positions = [curve.matrix_world @ vertex.co for vertex in curve.to_mesh().vertices]
    curve.to_mesh_clear()
    return ((position, {"object": curve.name}) for position in positions)


def _nearest(context: Context, mouse: Vector, candidates: Iterable[Candidate]) -> Properties | None:
    best, best_distance = None, _PICK_RADIUS * context.preferences.system.ui_scale
    for position, properties in candidates:
        on_screen = view3d_utils.location_3d_to_region_2d(context.region, context.region_data, position)
        if on_screen is not None and (distance := (on_screen - mouse).length) < best_distance - 0.01:
            best, best_distance = properties, distance
    return best
