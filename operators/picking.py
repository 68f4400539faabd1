"""What is under the mouse."""

from collections.abc import Iterable, Iterator
from typing import Any

from bpy.types import Context, Event, Object
from bpy_extras import view3d_utils
from mathutils import Vector, geometry

from .. import scene

_REACH = 60  # pixels
_PROP = 4.0  # leg lengths; anything larger is the ground, and not a thing on it

Candidate = tuple[Vector, dict[str, object]]
"""A place in the world, and the operator's properties if it is chosen."""


def pick(
    context: Context, event: Event, rig: Object, wanted: str, leg: float, ground: float
) -> dict[str, object] | None:
    """`wanted` is one of a `Start`'s asks."""
    mouse = Vector((event.mouse_region_x, event.mouse_region_y))
    if wanted in ("bone", "other_bone"):
        return _nearest(context, mouse, ((place, {wanted: name}) for place, name in _bones(rig)))
    others = [item for item in context.visible_objects if item != rig and item not in rig.children_recursive]
    if wanted == "curve":
        return _nearest(context, mouse, (found for item in others if item.type == "CURVE" for found in _points(item)))
    origin, sight = (
        ray(context.region, context.region_data, mouse[:])
        for ray in (view3d_utils.region_2d_to_origin_3d, view3d_utils.region_2d_to_vector_3d)
    )
    hit, place, _, _, item, _ = context.scene.ray_cast(context.evaluated_depsgraph_get(), origin, sight)
    thing: dict[str, object] | None = (
        {"object": item.name} if hit and item in others and not item.find_armature() else None
    )
    if wanted == "object":
        return _nearest(context, mouse, (found for other in others for found in _parts(other))) or thing
    if thing and max(item.dimensions[:]) < _PROP * leg:
        return {**thing, "location": place}
    on_floor = geometry.intersect_line_plane(origin, origin + sight, (0, 0, ground), (0, 0, 1))
    return {"location": place} if thing else {"location": on_floor} if on_floor else None


def _bones(rig: Object) -> Iterator[tuple[Vector, str]]:
    """Last first, so that of bones that share a head the outermost is chosen."""
    return ((rig.matrix_world @ bone.head, bone.name) for bone in reversed(list(scene.armature.pose_bones(rig))))


def _parts(item: Object) -> Iterator[Candidate]:
    if item.pose:
        for place, name in _bones(item):
            yield place, {"object": item.name, "other_bone": name}
    elif not item.find_armature():
        yield item.matrix_world.translation, {"object": item.name}


def _points(curve: Any) -> Iterator[Candidate]:
    places = [curve.matrix_world @ vertex.co for vertex in curve.to_mesh().vertices]
    curve.to_mesh_clear()
    return ((place, {"object": curve.name}) for place in places)


def _nearest(context: Context, mouse: Vector, candidates: Iterable[Candidate]) -> dict[str, object] | None:
    best, reach = None, _REACH * context.preferences.system.ui_scale
    for place, properties in candidates:
        on_screen = view3d_utils.location_3d_to_region_2d(context.region, context.region_data, place)
        if on_screen is not None and (distance := (on_screen - mouse).length) < reach - 0.01:
            best, reach = properties, distance
    return best
