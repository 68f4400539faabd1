"""Mesh props, and Blender's own measures of them and of a character's skin."""

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree

from motion_sculpt.scene.demo.objects import add_block


def add_primitive(kind, location=(0, 0, 0), scale=(1, 1, 1), **settings):
    """One of Blender's primitives. The active object stays active."""
    active = bpy.context.view_layer.objects.active
    getattr(bpy.ops.mesh, f"primitive_{kind}_add")(location=location, **settings)
    prop, bpy.context.view_layer.objects.active = bpy.context.object, active
    prop.scale = scale
    bpy.context.view_layer.update()
    return prop


def add_blocks(*blocks):
    """One object made of boxes, each (centre, size), which may overlap."""
    vertices, faces = [], []
    for centre, size in blocks:
        block = add_block(bpy.context, "Block", centre, size)
        faces += [[len(vertices) + index for index in face.vertices] for face in block.data.polygons]
        vertices += [block.matrix_world @ vertex.co for vertex in block.data.vertices]
        bpy.data.objects.remove(block)
    prop = bpy.data.objects.new("Blocks", bpy.data.meshes.new("Blocks"))
    prop.data.from_pydata(vertices, [], faces)
    bpy.context.collection.objects.link(prop)
    bpy.context.view_layer.update()
    return prop


def triangles(item):
    """(count, 3, 3): the evaluated mesh on the current frame, in world space."""
    mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    vertices = np.array([item.matrix_world @ vertex.co for vertex in mesh.vertices])
    return vertices[[triangle.vertices[:] for triangle in mesh.loop_triangles]]


def tree(corners):
    return BVHTree.FromPolygons(corners.reshape(-1, 3).tolist(), np.arange(corners.size // 3).reshape(-1, 3).tolist())


def signed_distances(item, points):
    """From points to a closed mesh whose faces point out."""
    found = map(tree(triangles(item)).find_nearest, points)
    return np.array(
        [np.copysign(gap, (point - at) @ normal) for point, (at, normal, _, gap) in zip(points, found, strict=True)]
    )


def skin(rig, bones):
    """(count, 3): the evaluated vertices that mostly follow these bones, on the current frame."""
    found = []
    for item in (item for item in bpy.data.objects if item.find_armature() == rig):
        groups = {group.index for group in item.vertex_groups if group.name in bones}
        mesh = item.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
        chosen = (vertex for vertex in mesh.vertices if sum(g.weight for g in vertex.groups if g.group in groups) > 0.5)
        found += [item.matrix_world @ vertex.co for vertex in chosen]
    return np.array(found)
