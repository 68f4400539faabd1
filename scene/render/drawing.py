"""Flat pictures, rendered by Blender with no window and no graphics card."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Object, Scene

from ...core.math.arrays import Floats


def render(scene: Any, pixels: int, tallness: float, path: Path) -> None:
    """Through the scene's camera. `tallness` is the picture's height over its width."""
    # Cycles is the one engine that needs no graphics card. Glowing surfaces leave it no noise.
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 12, False, 0
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.render.resolution_x, scene.render.resolution_y = pixels, round(pixels * tallness)
    scene.render.image_settings.color_mode, scene.render.use_stamp_filename = "RGB", False
    bpy.ops.render.render(scene=scene.name)
    bpy.data.images["Render Result"].save_render(str(path), scene=scene)


def place(scene: Scene, data: Any, surface: Material | None, location: tuple[float, float, float]) -> Object:
    item = bpy.data.objects.new(data.name, data)
    scene.collection.objects.link(item)
    item.location = location
    if surface:
        data.materials.clear()
        data.materials.append(surface)
    return item


def tube(points: Floats, radius: float) -> bpy.types.Curve:
    curve = bpy.data.curves.new("Line", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", radius
    line = curve.splines.new("POLY")
    line.points.add(len(points) - 1)
    line.points.foreach_set("co", np.pad(points, ((0, 0), (0, 1)), constant_values=1).ravel().tolist())
    return curve


def material(colour: tuple[float, float, float], *, shaded: bool = False) -> Material:
    made = bpy.data.materials.new("Strobe")
    if made.node_tree is None:
        made.use_nodes = True
    made.cycles.emission_sampling = "NONE"
    nodes: Any = made.node_tree.nodes
    links = made.node_tree.links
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
    return made
