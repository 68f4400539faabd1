"""Builds and renders unlit scenes, with no window and no graphics card."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Object, Scene

from ...core.math.arrays import Floats


def render(scene: Any, width: int, aspect: float, path: Path) -> None:
    """Render through the scene's camera. `width` is in pixels, and `aspect` is height over width."""
    # Cycles is the one engine that needs no graphics card. With only emissive materials, it has no noise.
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 12, False, 0
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.render.resolution_x, scene.render.resolution_y = width, round(width * aspect)
    scene.render.image_settings.color_mode, scene.render.use_stamp_filename = "RGB", False
    bpy.ops.render.render(scene=scene.name)
    bpy.data.images["Render Result"].save_render(str(path), scene=scene)


def add_object(scene: Scene, data: Any, material: Material | None, location: tuple[float, float, float]) -> Object:
    added = bpy.data.objects.new(data.name, data)
    scene.collection.objects.link(added)
    added.location = location
    if material:
        data.materials.clear()
        data.materials.append(material)
    return added


def tube(points: Floats, radius: float) -> bpy.types.Curve:
    curve = bpy.data.curves.new("Line", "CURVE")
    curve.dimensions, curve.bevel_depth = "3D", radius
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", np.pad(points, ((0, 0), (0, 1)), constant_values=1).ravel().tolist())
    return curve


def emission_material(colour: tuple[float, float, float], *, shaded: bool = False) -> Material:
    """A flat colour. `shaded` fakes a light, by dimming faces that point away from a fixed direction."""
    material = bpy.data.materials.new("Strobe")
    if material.node_tree is None:
        material.use_nodes = True
    material.cycles.emission_sampling = "NONE"
    nodes: Any = material.node_tree.nodes
    links = material.node_tree.links
    nodes.clear()
    emission = nodes.new("ShaderNodeEmission")
    emission.inputs["Color"].default_value = (*colour, 1.0)
    links.new(emission.outputs[0], nodes.new("ShaderNodeOutputMaterial").inputs["Surface"])
    if shaded:
        facing, strength = nodes.new("ShaderNodeVectorMath"), nodes.new("ShaderNodeMapRange")
        facing.operation = "DOT_PRODUCT"
        facing.inputs[1].default_value = (-0.8, -0.3, 0.52)
        strength.inputs["To Min"].default_value = 0.35
        links.new(nodes.new("ShaderNodeNewGeometry").outputs["Normal"], facing.inputs[0])
        links.new(facing.outputs["Value"], strength.inputs["Value"])
        links.new(strength.outputs[0], emission.inputs["Strength"])
    return material
