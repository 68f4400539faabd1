"""A gizmo that is one flat shape."""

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


def _circle(corners: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return np.stack([np.sin(angles), np.cos(angles)], axis=1)


OUTLINES = {
    "disc": _circle(24),
    "diamond": 1.25 * _circle(4),
    "triangle": 1.4 * _circle(3),
    "ring": 5 * _circle(48),
    "sole": np.array([*_SOLE, (0, 1.58), *((-x, y) for x, y in reversed(_SOLE[1:]))]),
}


@cache
def _batches(outline: str) -> tuple[Any, Any]:
    """The filled shape and its edge."""
    corners = np.pad(OUTLINES[outline], ((0, 0), (0, 1)))
    following = np.roll(corners, -1, axis=0)
    fan = np.stack([np.zeros(corners.shape), corners, following], axis=1).reshape(-1, 3)
    inner, inner_following = (
        points - 0.2 * (points - corners.mean(axis=0)) * _edge_share(corners) for points in (corners, following)
    )
    edge = np.stack([corners, following, inner, inner, following, inner_following], axis=1).reshape(-1, 3)
    return Gizmo.new_custom_shape("TRIS", (edge if outline == "ring" else fan).tolist()), Gizmo.new_custom_shape(
        "TRIS", edge.tolist()
    )


def _edge_share(corners: Floats) -> Floats:
    """Per axis, so that a long shape gets an even edge."""
    extent = np.maximum(np.ptp(corners, axis=0), 1e-9)
    return np.asarray(extent[0] / extent * (1, 1, 0))


class MOTION_SCULPT_GT_shape(Gizmo):
    bl_idname = "MOTION_SCULPT_GT_shape"
    __slots__ = ("outline",)

    def setup(self) -> None:
        self.outline = "disc"

    def draw(self, _context: Context) -> None:
        fill, edge = _batches(self.outline)
        self.draw_custom_shape(fill)
        for _ in range(0 if self.outline == "ring" else 3):  # layered, to be all but opaque in the gizmo's one colour
            self.draw_custom_shape(edge)

    def draw_select(self, _context: Context, select_id: int | None = 0) -> None:
        self.draw_custom_shape(_batches(self.outline)[0], select_id=select_id)
