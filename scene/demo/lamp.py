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

_ENAMEL_COLOUR = (0.75, 0.78, 0.82, 1.0)
# Each bone's cones, as (start, end, X offset, start radius, end radius). Start and end are fractions of the bone.
_ARM = [(0, 1, side, 0.008, 0.008) for side in (-0.02, 0.02)]
_CONES: dict[str, Sequence[tuple[float, ...]]] = {
    "Base": [(0, 0.3, 0, BASE_RADIUS, BASE_RADIUS), (0.3, 0.65, 0, BASE_RADIUS, 0.04), (0.65, 1, 0, 0.02, 0.02)],
    "Lower Arm": _ARM,
    "Upper Arm": _ARM,
    "Shade": [(0, 0.35, 0, 0.03, 0.04), (0.35, 1, 0, 0.04, 0.11)],
}


def add_stunt(context: Context, stunt: Stunt, *, solved: bool) -> tuple[Object, list[Object], Session]:
    """Add the stunt's rig, with linear keys and its edit, and its props. Returns the rig, the props and the session."""
    scene, sets_timing = context.scene, not is_animated(context.scene)
    props = {name: add_block(context, name, centre, size) for name, centre, size in stunt.blocks}
    props |= {name: _add_slope(context, name, points) for name, points in stunt.slopes}
    rig = (_add_lamp if stunt.is_lamp else _add_particle)(context, stunt.poses)
    for fcurve in playing(rig):
        for key in fcurve.keyframe_points:
            key.interpolation = "LINEAR"
    playing(rig).action.name = "Poses"
    if sets_timing:
        scene.render.fps, scene.render.fps_base = RATE, 1
        scene.frame_start, scene.frame_end = playing(rig).frame_range()
    scene.frame_set(1)

    edit = _with_object_names(stunt.edit, props) | {"stop_after": None if solved else 0}
    recipe = Recipe.from_data({"edits": [edit], "clip_rate": None if sets_timing else RATE})
    return rig, list(props.values()), lifecycle.append_recipe(context, rig, recipe)


def _with_object_names(data: Any, props: dict[str, Object], key: str = "") -> Any:
    """Recipe data with the names that the props really got: Blender adds a suffix to a name that is taken."""
    if isinstance(data, dict):
        return {name: _with_object_names(value, props, name) for name, value in data.items()}
    if isinstance(data, list):
        return [_with_object_names(value, props) for value in data]
    return props[data].name if key in ("curve", "object") else data


def _add_lamp(context: Context, poses: Sequence[LampPose]) -> Object:
    rig = add_armature(context, "Lamp", BONES)
    bones = rig.pose.bones
    add_skin(context, rig, _ENAMEL_COLOUR, lambda mesh: ((bone.name, _add_shape(mesh, bone.bone)) for bone in bones))
    root = bones[0]
    for frame, position, angles in poses:
        root.location = root.bone.matrix_local.to_3x3().transposed() @ Vector(position)
        root.keyframe_insert("location", frame=frame, group=root.name)
        for bone in bones:
            rest, rotation = bone.bone.matrix_local.to_3x3(), Matrix.Rotation(angles.get(bone.name, 0), 3, "X")
            bone.rotation_quaternion = (rest.transposed() @ rotation @ rest).to_quaternion()
            bone.keyframe_insert("rotation_quaternion", frame=frame, group=bone.name)
    return rig


def _add_particle(context: Context, poses: Sequence[LampPose]) -> Object:
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.05)
    particle = context.view_layer.objects.active
    particle.name = "Particle"
    for frame, particle.location, _ in poses:
        particle.keyframe_insert("location", frame=frame)
    return particle


def _add_shape(mesh: bmesh.types.BMesh, bone: Any) -> list[Any]:
    """Add a bone's cones and the ball of its joint. Returns the new vertices."""
    head, tail = bone.head_local, bone.tail_local
    rotation = (tail - head).to_track_quat("Z", "Y").to_matrix().to_4x4()
    vertices: list[Any] = []
    for start, end, side, start_radius, end_radius in _CONES[bone.name]:
        cone_to_rig = Matrix.Translation(head.lerp(tail, (start + end) / 2) + Vector((side, 0, 0))) @ rotation
        size: dict[str, Any] = {"radius1": start_radius, "radius2": end_radius, "depth": (end - start) * bone.length}
        vertices += bmesh.ops.create_cone(mesh, cap_ends=True, segments=24, matrix=cone_to_rig, **size)["verts"]
    if bone.parent:
        ball_to_rig = Matrix.Translation(head)
        ball = bmesh.ops.create_uvsphere(mesh, u_segments=12, v_segments=8, radius=0.026, matrix=ball_to_rig)
        vertices += ball["verts"]
    return vertices


def _add_slope(context: Context, name: str, points: Floats) -> Object:
    curve = tube(points, 0.008)
    curve.name = name
    context.collection.objects.link(slope := bpy.data.objects.new(name, curve))
    return slope
