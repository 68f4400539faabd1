"""The flat outlines of handles, and the gizmo that draws one."""

from functools import cache
from typing import Any

import numpy as np
from bpy.types import Context, Gizmo

from ..core.math.arrays import Floats

# The right half of a sole, from the back of the heel to the tip. The ankle is over the origin,
# and the ball of the foot at y = 1.
_SOLE = [
    (0, -0.48),
    (0.14, -0.44),
    (0.23, -0.33),
    (0.26, -0.15),
    (0.24, 0.25),
    (0.3, 0.6),
    (0.36, 0.95),
    (0.33, 1.25),
    (0.24, 1.45),
    (0.12, 1.55),
]


def _regular_polygon(corners: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.stack([np.sin(angles), np.cos(angles)], axis=1)


OUTLINES = {
    "disc": _regular_polygon(24),
    "diamond": 1.25 * _regular_polygon(4),
    "square": 0.85 * np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]),
    "hexagon": 1.2 * _regular_polygon(6)[:, ::-1],
    "triangle": 1.4 * _regular_polygon(3),
    "ring": 5 * _regular_polygon(48),
    "sole": np.array([*_SOLE, (0, 1.58), *((-x, y) for x, y in reversed(_SOLE[1:]))]),
}


@cache
def shape_batches(outline: str) -> tuple[Any, Any]:
    """GPU batches of the filled shape and of its border. A ring is hollow, so its fill is its border."""
    corners = np.pad(OUTLINES[outline], ((0, 0), (0, 1)))
    extent = np.maximum(np.ptp(corners, axis=0), 1e-9)
    aspect = extent[0] / extent * (1, 1, 0)  # gives a long shape a border of even width
    inner = corners - 0.2 * (corners - corners.mean(axis=0)) * aspect
    next_corners, next_inner = np.roll(corners, -1, axis=0), np.roll(inner, -1, axis=0)
    fan = np.stack([np.zeros(corners.shape), corners, next_corners], axis=1).reshape(-1, 3)
    border = np.stack([corners, next_corners, inner, inner, next_corners, next_inner], axis=1).reshape(-1, 3)
    fill = border if outline == "ring" else fan
    return Gizmo.new_custom_shape("TRIS", fill.tolist()), Gizmo.new_custom_shape("TRIS", border.tolist())


class MOTION_SCULPT_GT_shape(Gizmo):
    bl_idname = "MOTION_SCULPT_GT_shape"
    __slots__ = ("outline",)

    def setup(self) -> None:
        self.outline = "disc"

    def draw(self, _context: Context) -> None:
        fill, border = shape_batches(self.outline)
        self.draw_custom_shape(fill)
        # A gizmo has one alpha, so the border is drawn repeatedly to make it opaque.
        for _ in range(0 if self.outline == "ring" else 3):
            self.draw_custom_shape(border)

    def draw_select(self, _context: Context, select_id: int | None = 0) -> None:
        self.draw_custom_shape(shape_batches(self.outline)[0], select_id=select_id)
