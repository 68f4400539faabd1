"""Armatures, skins and props for the demos."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import bmesh
import bpy
from bpy.types import Context, Object, Scene


def is_animated(scene: Scene) -> bool:
    """Whether any object has an action. A demo leaves the frame range and rate of such a scene alone."""
    return any(item.animation_data and item.animation_data.action for item in scene.objects)


def add_armature(context: Context, name: str, bones: Mapping[str, Any]) -> Object:
    """Add an armature as the active and only selected object. `bones` maps names to (parent, head, tail)."""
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
    for bone_name, (parent, head, tail) in bones.items():
        bone = rig.data.edit_bones.new(bone_name)
        bone.head, bone.tail = head, tail
        if parent:
            bone.parent = rig.data.edit_bones[parent]
            bone.use_connect = head == bones[parent][2]
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def add_skin(
    context: Context, rig: Object, colour: Sequence[float], build: Callable[[Any], Iterable[tuple[str, list[Any]]]]
) -> None:
    """Add a rigidly skinned mesh. `build` adds shapes to a bmesh, and yields each one's bone name and vertices."""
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
