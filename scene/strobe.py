"""Renders a before-and-after picture of an edit, as rows of strobed poses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Material, Mesh, Object, Scene
from mathutils import Euler

from ..core.arrays import Floats
from . import rigs

_SIDE_ON = Euler((np.pi / 2, 0, -np.pi / 2))  # looks along +X, so that walking down -Y goes right
_ROW_HEIGHT, _MARGIN, _PIXELS = 2.3, 0.7, 1280
_INK, _PAPER, _GHOST = (0.06, 0.07, 0.09), (0.93, 0.93, 0.92), (0.66, 0.68, 0.72)
_BODY, _TRAIL, _PROP = (0.85, 0.45, 0.16), (0.03, 0.3, 0.75), (0.15, 0.55, 0.3)


@dataclass(frozen=True)
class Row:
    """Poses in world space, of which one is `picked` out, the path of one point, and things that stand still."""

    title: str
    poses: Sequence[Mesh]
    picked: int
    trail: Floats
    props: Sequence[Mesh]


def freeze(context: Context, body: Object, frames: Sequence[int]) -> list[Mesh]:
    """The deformed mesh on each of these frames."""
    meshes = []
    for _ in rigs.visit(context.scene, frames):
        meshes.append(bpy.data.meshes.new_from_object(body.evaluated_get(context.evaluated_depsgraph_get())))
        meshes[-1].transform(body.matrix_world)
    return meshes


def render_rows(rows: Sequence[Row], path: Path) -> None:
    """It leaves a scene of its own behind, so call it after the file is saved."""
    scene: Any = bpy.data.scenes.new("Strobe")
    along = np.concatenate([row.trail[:, 1] for row in rows])
    middle, width = (along.min() + along.max()) / 2, np.ptp(along) + 2 * _MARGIN
    ghost, body = _material(_GHOST, shaded=True), _material(_BODY, shaded=True)
    for number, row in enumerate(rows):
        floor = -_ROW_HEIGHT * number
        for index, pose in enumerate(row.poses):
            _place(scene, pose, body if index == row.picked else ghost, (0, 0, floor))
        for prop in row.props:
            _place(scene, prop, _material(_PROP, shaded=True), (0, 0, floor))
        _place(scene, _tube(row.trail, 0.007), _material(_TRAIL), (-2, 0, floor))
        _place(scene, _tube(np.array([(0, -width, 0), (0, width, 0)]), 0.004), _material(_INK), (2, 0, floor))
        title: Any = bpy.data.curves.new(row.title, "FONT")
        title.body, title.size = row.title, 0.15
        _place(scene, title, _material(_INK), (-2, middle + width / 2 - 0.12, floor + 1.93)).rotation_euler = _SIDE_ON

    height = _ROW_HEIGHT * len(rows)
    lens = bpy.data.cameras.new("Strobe")
    lens.type, lens.ortho_scale = "ORTHO", width
    scene.camera = _place(scene, lens, None, (-10, middle, _ROW_HEIGHT - 0.12 - height / 2))
    scene.camera.rotation_euler = _SIDE_ON
    backdrop = bpy.data.meshes.new("Backdrop")
    backdrop.from_pydata([(0, -50, -50), (0, 50, -50), (0, 0, 50)], [], [(0, 1, 2)])
    _place(scene, backdrop, _material(_PAPER), (5, 0, 0))

    # Cycles is the one engine that needs no graphics card. Glowing surfaces leave it no noise.
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 12, False, 0
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.render.resolution_x, scene.render.resolution_y = _PIXELS, round(_PIXELS * height / width)
    scene.render.image_settings.color_mode, scene.render.use_stamp_filename = "RGB", False
    bpy.ops.render.render(scene=scene.name)
    bpy.data.images["Render Result"].save_render(str(path), scene=scene)


def _place(scene: Scene, data: Any, material: Material | None, location: tuple[float, float, float]) -> Object:
    item = bpy.data.objects.new(data.name, data)
    scene.collection.objects.link(item)
    item.location = location
    if material:
        data.materials.clear()
        data.materials.append(material)
    return item


def _tube(points: Floats, radius: float) -> bpy.types.Curve:
    curve = bpy.data.curves.new("Line", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", radius
    line = curve.splines.new("POLY")
    line.points.add(len(points) - 1)
    line.points.foreach_set("co", np.pad(points, ((0, 0), (0, 1)), constant_values=1).ravel().tolist())
    return curve


def _material(colour: tuple[float, float, float], *, shaded: bool = False) -> Material:
    material = bpy.data.materials.new("Strobe")
    if material.node_tree is None:
        material.use_nodes = True
    material.cycles.emission_sampling = "NONE"
    nodes: Any = material.node_tree.nodes
    links = material.node_tree.links
    nodes.clear()
    glow = nodes.new("ShaderNodeEmission")
    glow.inputs["Color"].default_value = (*colour, 1.0)
    links.new(glow.outputs[0], nodes.new("ShaderNodeOutputMaterial").inputs["Surface"])
    if shaded:
        facing, strength = nodes.new("ShaderNodeVectorMath"), nodes.new("ShaderNodeMapRange")
        facing.operation = "DOT_PRODUCT"
        facing.inputs[1].default_value = (-0.8, -0.3, 0.52)
        strength.inputs["To Min"].default_value = 0.35
        links.new(nodes.new("ShaderNodeNewGeometry").outputs["Normal"], facing.inputs[0])
        links.new(facing.outputs["Value"], strength.inputs["Value"])
        links.new(strength.outputs[0], glow.inputs["Strength"])
    return material
