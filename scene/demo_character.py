"""Builds the demo mannequin in a scene: an armature, a skinned mesh and a walk."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy.types import Context, Object, Scene
from mathutils import Vector

from ..core import rotations
from ..core.demo.mannequin import BONES, SHAPES, Capsule
from ..core.fcurves.keys import NO_KEYS, Keys
from .actions import playing
from .keyframes import write_keys

_WOOD = (0.8, 0.58, 0.36, 1.0)


def add_demo_character(context: Context) -> Object:
    """It walks from the scene's first frame, and becomes the active object."""
    alone, rig = not is_animated(context.scene), add_armature(context, "Mannequin", BONES)
    add_skin(context, rig, _WOOD, lambda mesh: ((shape.bone, _add_capsule(mesh, shape)) for shape in SHAPES))
    last = _add_walk(context, rig)
    if alone:
        context.scene.frame_end = last
    context.scene.frame_set((context.scene.frame_start + last) // 2)
    return rig


def is_animated(scene: Scene) -> bool:
    """If so, a demo leaves its range alone."""
    return any(item.animation_data and item.animation_data.action for item in scene.objects)


def add_armature(context: Context, name: str, bones: Mapping[str, Any]) -> Object:
    """`bones` gives each its parent, head and tail. It becomes the active object, and the only selected one."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for selected in context.selected_objects:
        selected.select_set(False)
    rig = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    context.collection.objects.link(rig)
    context.view_layer.objects.active = rig
    rig.select_set(True)
    rig.data.display_type = "STICK"
    bpy.ops.object.mode_set(mode="EDIT")
    for own, (parent, head, tail) in bones.items():
        bone = rig.data.edit_bones.new(own)
        bone.head, bone.tail = head, tail
        if parent:
            bone.parent = rig.data.edit_bones[parent]
            bone.use_connect = head == bones[parent][2]
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def add_skin(
    context: Context, rig: Object, colour: Sequence[float], build: Callable[[Any], Iterable[tuple[str, list[Any]]]]
) -> None:
    """`build` adds shapes to a bmesh, and gives each one's bone and vertices."""
    body: Any = bpy.data.objects.new(f"{rig.name} Body", bpy.data.meshes.new(f"{rig.name} Body"))
    context.collection.objects.link(body)
    body.parent = rig
    body.modifiers.new("Armature", "ARMATURE").object = rig
    mesh = bmesh.new()
    weights = mesh.verts.layers.deform.new()
    for bone, vertices in build(mesh):
        group = body.vertex_groups.new(name=bone)
        for vertex in vertices:
            vertex[weights][group.index] = 1.0
    mesh.to_mesh(body.data)
    mesh.free()
    body.data.shade_smooth()
    body.data.set_sharp_from_angle(angle=0.9)
    body.data.materials.append(bpy.data.materials.new(rig.name))
    body.data.materials[0].diffuse_color = colour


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
