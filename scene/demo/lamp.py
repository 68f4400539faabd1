"""Builds the desk lamp in a scene, with the keys and the props of one of its stunts."""

from collections.abc import Sequence
from typing import Any

import bmesh
import bpy
from bpy.types import Context, Object
from mathutils import Matrix, Vector

from ...core.demo.lamp import BASE_RADIUS, BONES, RATE, LampPose, Stunt
from ...core.edits.recipe import Recipe
from ...core.math.arrays import Floats
from ..action.slots import playing
from ..render.drawing import tube
from ..session import lifecycle
from ..session.session import Session
from .objects import add_armature, add_block, add_skin, is_animated

_ENAMEL = (0.75, 0.78, 0.82, 1.0)
# For each bone, cones: from and to shares of the way along it, a step sideways, and two radii.
_ARM = [(0, 1, side, 0.008, 0.008) for side in (-0.02, 0.02)]
_CONES: dict[str, Sequence[tuple[float, ...]]] = {
    "Base": [(0, 0.3, 0, BASE_RADIUS, BASE_RADIUS), (0.3, 0.65, 0, BASE_RADIUS, 0.04), (0.65, 1, 0, 0.02, 0.02)],
    "Lower Arm": _ARM,
    "Upper Arm": _ARM,
    "Shade": [(0, 0.35, 0, 0.03, 0.04), (0.35, 1, 0, 0.04, 0.11)],
}


def add_stunt(context: Context, stunt: Stunt, *, solved: bool) -> tuple[Object, list[Object], Session]:
    """The rig, keyed with straight lines between its poses and given its edit, and its props."""
    scene, alone = context.scene, not is_animated(context.scene)
    props = {own[0]: add_block(context, *own) for own in stunt.blocks}
    props |= {own[0]: _add_slope(context, *own) for own in stunt.slopes}
    rig = (_add_lamp if stunt.is_lamp else _add_particle)(context, stunt.poses)
    for fcurve in playing(rig):
        for key in fcurve.keyframe_points:
            key.interpolation = "LINEAR"
    playing(rig).action.name = "Poses"
    if alone:
        scene.render.fps, scene.render.fps_base = RATE, 1
        scene.frame_start, scene.frame_end = playing(rig).frame_range()
    scene.frame_set(1)

    def named(value: Any) -> Any:
        """Blender gives a prop another name if its own is taken."""
        if isinstance(value, dict):
            return {key: props[own].name if key in ("curve", "object") else named(own) for key, own in value.items()}
        return list(map(named, value)) if isinstance(value, list) else value

    edit = named(stunt.edit) | {"stop_after": None if solved else 0}
    recipe = Recipe.from_data({"edits": [edit], "clip_rate": None if alone else RATE})
    return rig, list(props.values()), lifecycle.append_recipe(context, rig, recipe)


def _add_lamp(context: Context, poses: Sequence[LampPose]) -> Object:
    rig = add_armature(context, "Lamp", BONES)
    add_skin(context, rig, _ENAMEL, lambda mesh: ((bone.name, _add_shape(mesh, bone)) for bone in rig.pose.bones))
    root = rig.pose.bones[0]
    for frame, place, turns in poses:
        root.location = root.bone.matrix_local.to_3x3().transposed() @ Vector(place)
        root.keyframe_insert("location", frame=frame, group=root.name)
        for bone in rig.pose.bones:
            rest, turn = bone.bone.matrix_local.to_3x3(), Matrix.Rotation(turns.get(bone.name, 0), 3, "X")
            bone.rotation_quaternion = (rest.transposed() @ turn @ rest).to_quaternion()
            bone.keyframe_insert("rotation_quaternion", frame=frame, group=bone.name)
    return rig


def _add_particle(context: Context, poses: Sequence[LampPose]) -> Object:
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.05)
    particle = context.view_layer.objects.active
    particle.name = "Particle"
    for frame, particle.location, _ in poses:
        particle.keyframe_insert("location", frame=frame)
    return particle


def _add_shape(mesh: bmesh.types.BMesh, posed: Any) -> list[Any]:
    bone = posed.bone
    vertices: list[Any] = []
    for start, end, side, first, last in _CONES[bone.name]:
        middle = Matrix.Translation(bone.head_local.lerp(bone.tail_local, (start + end) / 2) + Vector((side, 0, 0)))
        place = middle @ (bone.tail_local - bone.head_local).to_track_quat("Z", "Y").to_matrix().to_4x4()
        size: dict[str, Any] = {"radius1": first, "radius2": last, "depth": (end - start) * bone.length}
        vertices += bmesh.ops.create_cone(mesh, cap_ends=True, segments=24, matrix=place, **size)["verts"]
    if bone.parent:
        place = Matrix.Translation(bone.head_local)
        vertices += bmesh.ops.create_uvsphere(mesh, u_segments=12, v_segments=8, radius=0.026, matrix=place)["verts"]
    return vertices


def _add_slope(context: Context, name: str, points: Floats) -> Object:
    curve = tube(points, 0.008)
    curve.name = name
    context.collection.objects.link(item := bpy.data.objects.new(name, curve))
    return item
