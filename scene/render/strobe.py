"""Renders a before-and-after picture of an edit, as rows of strobed poses."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object
from mathutils import Euler

from ...core.math.arrays import Floats
from ..rig import armature
from .drawing import add_object, emission_material, render, tube

_SIDE_ON = Euler((np.pi / 2, 0, -np.pi / 2))  # looks along +X, so that walking down -Y goes right
_ROW_HEIGHT = 2.3  # world units
_MARGIN = 0.7  # world units
_WIDTH_PIXELS = 1280
_FOREGROUND = (0.06, 0.07, 0.09)
_BACKGROUND = (0.93, 0.93, 0.92)
_GHOST_COLOUR = (0.66, 0.68, 0.72)
_BODY_COLOUR = (0.85, 0.45, 0.16)
_TRAIL_COLOUR = (0.03, 0.3, 0.75)
_PROP_COLOUR = (0.15, 0.55, 0.3)


@dataclass(frozen=True)
class StrobeRow:
    """One row of the picture, in world space: poses, the index of the one to colour, a point's path, and props."""

    title: str
    poses: Sequence[Mesh]
    highlighted: int
    trail: Floats
    props: Sequence[Mesh]


def evaluated_meshes(context: Context, body: Object, frames: Sequence[int]) -> list[Mesh]:
    """A copy of the deformed mesh on each of these frames, in world space."""
    meshes = []
    for _ in armature.step_through_frames(context.scene, frames):
        meshes.append(bpy.data.meshes.new_from_object(body.evaluated_get(context.evaluated_depsgraph_get())))
        meshes[-1].transform(body.matrix_world)
    return meshes


def render_rows(rows: Sequence[StrobeRow], path: Path) -> None:
    """Save the picture to `path`. The scene that is built for it stays in the file, so save the file first."""
    scene: Any = bpy.data.scenes.new("Strobe")
    trail_y = np.concatenate([row.trail[:, 1] for row in rows])
    middle, width = (trail_y.min() + trail_y.max()) / 2, np.ptp(trail_y) + 2 * _MARGIN
    ghost, body = emission_material(_GHOST_COLOUR, shaded=True), emission_material(_BODY_COLOUR, shaded=True)
    for number, row in enumerate(rows):
        floor = -_ROW_HEIGHT * number
        for index, pose in enumerate(row.poses):
            add_object(scene, pose, body if index == row.highlighted else ghost, (0, 0, floor))
        for prop in row.props:
            add_object(scene, prop, emission_material(_PROP_COLOUR, shaded=True), (0, 0, floor))
        add_object(scene, tube(row.trail, 0.007), emission_material(_TRAIL_COLOUR), (-2, 0, floor))
        ground_line = tube(np.array([(0, -width, 0), (0, width, 0)]), 0.004)
        add_object(scene, ground_line, emission_material(_FOREGROUND), (2, 0, floor))
        title: Any = bpy.data.curves.new(row.title, "FONT")
        title.body, title.size = row.title, 0.15
        top_left = (-2, middle + width / 2 - 0.12, floor + 1.93)
        add_object(scene, title, emission_material(_FOREGROUND), top_left).rotation_euler = _SIDE_ON

    height = _ROW_HEIGHT * len(rows)
    camera = bpy.data.cameras.new("Strobe")
    camera.type, camera.ortho_scale = "ORTHO", width
    scene.camera = add_object(scene, camera, None, (-10, middle, _ROW_HEIGHT - 0.12 - height / 2))
    scene.camera.rotation_euler = _SIDE_ON
    backdrop = bpy.data.meshes.new("Backdrop")
    backdrop.from_pydata([(0, -50, -50), (0, 50, -50), (0, 0, 50)], [], [(0, 1, 2)])
    add_object(scene, backdrop, emission_material(_BACKGROUND), (5, 0, 0))
    render(scene, _WIDTH_PIXELS, height / width, path)
