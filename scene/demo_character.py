"""Builds the demo mannequin in a scene: an armature, a skinned mesh and a walk."""

from collections.abc import Sequence
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.types import Context, Object
from mathutils import Vector

from ..core import rotations
from ..core.demo.mannequin import BONES, SHAPES, Capsule
from ..core.fcurves.keys import NO_KEYS, Keys
from .actions import playing
from .keyframes import write_keys

_WOOD = (0.8, 0.58, 0.36, 1.0)


def add_demo_character(context: Context) -> Object:
    """It walks from the scene's first frame, and becomes the active object."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for selected in context.selected_objects:
        selected.select_set(False)
    rig = _add_armature(context)
    _add_body(context, rig)
    last = _add_walk(context, rig)
    if not any(item.animation_data and item.animation_data.action for item in context.scene.objects if item != rig):
        context.scene.frame_end = last
    context.scene.frame_set((context.scene.frame_start + last) // 2)
    return rig


def _add_armature(context: Context) -> Object:
    rig = bpy.data.objects.new("Mannequin", bpy.data.armatures.new("Mannequin"))
    context.collection.objects.link(rig)
    context.view_layer.objects.active = rig
    rig.select_set(True)
    rig.data.display_type = "STICK"
    bpy.ops.object.mode_set(mode="EDIT")
    for name, (parent, head, tail) in BONES.items():
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail = head, tail
        if parent:
            bone.parent = rig.data.edit_bones[parent]
            bone.use_connect = head == BONES[parent].tail
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _add_body(context: Context, rig: Object) -> None:
    body: Any = bpy.data.objects.new("Mannequin Body", bpy.data.meshes.new("Mannequin Body"))
    context.collection.objects.link(body)
    body.parent = rig
    body.modifiers.new("Armature", "ARMATURE").object = rig
    mesh = bmesh.new()
    weights = mesh.verts.layers.deform.new()
    for shape in SHAPES:
        group = body.vertex_groups.new(name=shape.bone)
        for vertex in _add_capsule(mesh, shape):
            vertex[weights][group.index] = 1.0
    mesh.to_mesh(body.data)
    mesh.free()
    body.data.shade_smooth()
    body.data.materials.append(bpy.data.materials.new("Mannequin"))
    body.data.materials[0].diffuse_color = _WOOD


def _add_capsule(mesh: bmesh.types.BMesh, shape: Capsule) -> list[Any]:
    """A sphere with no ring on its equator, whose halves are pulled apart."""
    vertices: list[Any] = bmesh.ops.create_uvsphere(mesh, u_segments=20, v_segments=13, radius=1)["verts"]
    start, end = Vector(shape.start), Vector(shape.end)
    turn = (end - start).to_track_quat("Z", "Y")
    for vertex in vertices:
        centre, radius = (end, shape.radii[1]) if vertex.co.z > 0 else (start, shape.radii[0])
        vertex.co = centre + (turn @ vertex.co) * Vector(shape.scale) * radius
    return vertices


def _add_walk(context: Context, rig: Object) -> int:
    """Returns the walk's last frame."""
    from ..core.demo.walk import make_walk  # it loads scipy, which enabling the add-on should not

    scene = context.scene
    walk = make_walk(scene.render.fps / scene.render.fps_base)
    frames = scene.frame_start + np.arange(len(walk.travel), dtype=float)
    # Keying is the one way to get an action with a slot and curves in every version of Blender.
    rig.pose.bones["Hips"].keyframe_insert("location", frame=frames[0], group="Hips")
    for bone in rig.pose.bones:
        bone.keyframe_insert("rotation_quaternion", frame=frames[0], group=bone.name)
    track = playing(rig)
    track.action.name = "Walk"

    values = {
        rig.pose.bones["Hips"].path_from_id("location"): walk.travel
        @ np.array(rig.data.bones["Hips"].matrix_local)[:3, :3]
    }
    for bone in rig.pose.bones:
        turns = rotations.continuous_signs(walk.turns[bone.name], rotations.IDENTITY)
        turns[:, 1:] = turns[:, 1:] @ np.array(bone.bone.matrix_local)[:3, :3]
        values[bone.path_from_id("rotation_quaternion")] = turns
    for fcurve in track:
        write_keys(fcurve, Keys.through(frames, values[fcurve.data_path][:, fcurve.array_index]), NO_KEYS)
        fcurve.update()
    return int(frames[-1])


def add_block(context: Context, name: str, centre: Sequence[float], size: Sequence[float]) -> Object:
    """A box for the character to step on, or over, or to take."""
    mesh, shape = bpy.data.meshes.new(name), bmesh.new()
    bmesh.ops.create_cube(shape, size=1)
    shape.to_mesh(mesh)
    shape.free()
    block = bpy.data.objects.new(name, mesh)
    block.location, block.scale = centre, size
    context.collection.objects.link(block)
    context.view_layer.update()
    return block
