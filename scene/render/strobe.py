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
from .drawing import material, place, render, tube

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
    for _ in armature.visit(context.scene, frames):
        meshes.append(bpy.data.meshes.new_from_object(body.evaluated_get(context.evaluated_depsgraph_get())))
        meshes[-1].transform(body.matrix_world)
    return meshes


def render_rows(rows: Sequence[Row], path: Path) -> None:
    """It leaves a scene of its own behind, so call it after the file is saved."""
    scene: Any = bpy.data.scenes.new("Strobe")
    along = np.concatenate([row.trail[:, 1] for row in rows])
    middle, width = (along.min() + along.max()) / 2, np.ptp(along) + 2 * _MARGIN
    ghost, body = material(_GHOST, shaded=True), material(_BODY, shaded=True)
    for number, row in enumerate(rows):
        floor = -_ROW_HEIGHT * number
        for index, pose in enumerate(row.poses):
            place(scene, pose, body if index == row.picked else ghost, (0, 0, floor))
        for prop in row.props:
            place(scene, prop, material(_PROP, shaded=True), (0, 0, floor))
        place(scene, tube(row.trail, 0.007), material(_TRAIL), (-2, 0, floor))
        place(scene, tube(np.array([(0, -width, 0), (0, width, 0)]), 0.004), material(_INK), (2, 0, floor))
        title: Any = bpy.data.curves.new(row.title, "FONT")
        title.body, title.size = row.title, 0.15
        place(scene, title, material(_INK), (-2, middle + width / 2 - 0.12, floor + 1.93)).rotation_euler = _SIDE_ON

    height = _ROW_HEIGHT * len(rows)
    lens = bpy.data.cameras.new("Strobe")
    lens.type, lens.ortho_scale = "ORTHO", width
    scene.camera = place(scene, lens, None, (-10, middle, _ROW_HEIGHT - 0.12 - height / 2))
    scene.camera.rotation_euler = _SIDE_ON
    backdrop = bpy.data.meshes.new("Backdrop")
    backdrop.from_pydata([(0, -50, -50), (0, 50, -50), (0, 0, 50)], [], [(0, 1, 2)])
    place(scene, backdrop, material(_PAPER), (5, 0, 0))
    render(scene, _PIXELS, height / width, path)
