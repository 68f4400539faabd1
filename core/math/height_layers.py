"""A solid as seen from above: a stack of layers, each with an outline on the ground and a height."""

from functools import lru_cache
from typing import Any

import numpy as np

from .arrays import Floats
from .signed_distance import Solid
from .triangle_mesh import TriangleMesh

_LAYERS = 16
_CELLS_ACROSS = 200  # along the mesh's diagonal


class HeightLayers:
    """A solid on its first frame. A box is one layer. Of a mesh, the parts above `ceiling` are left out.

    `tops` (layers,) are the layers' heights. Each layer's outline holds those of the higher ones.
    """

    def __init__(self, solid: Solid, ceiling: float) -> None:
        self._solid, height = solid, float(solid.centres[0, 2])
        self.tops: Floats = np.array([height + np.abs(solid.axes[0, 2]) @ solid.half_extents])
        if solid.mesh:
            up = tuple(solid.axes[0, 2].round(9))
            self._level_to_mesh, self._cell, self._trees, tops = _slice(solid.mesh, up, round(ceiling - height, 2))
            self.tops = height + tops

    def distances(self, points: Floats) -> Floats:
        """(..., layers): the horizontal distance of points (..., 3) from each layer's outline, or 0 within it."""
        flat = points.reshape(-1, 3)
        if not self._solid.mesh:
            return self._solid.horizontal_distance(flat).reshape(*points.shape[:-1], 1)
        level = (flat - self._solid.centres[0]) @ self._solid.axes[0] @ self._level_to_mesh[:, :2]
        in_band = np.stack([tree.query(level)[0] for tree in self._trees], axis=1)
        distances = np.minimum.accumulate(in_band[:, ::-1], axis=1)[:, ::-1]
        return np.asarray(np.maximum(distances - self._cell, 0).reshape(*points.shape[:-1], -1))


@lru_cache(maxsize=4)
def _slice(mesh: TriangleMesh, up: tuple[float, ...], ceiling: float) -> tuple[Floats, float, list[Any], Floats]:
    """Level axes (3, 3) in mesh space, the cell size, and for each band of heights a k-d tree of its cells and its top.

    `up` is in mesh space, so that moving the mesh or turning it about the vertical needs no new slices.
    """
    from scipy.spatial import KDTree

    axes, cell = np.column_stack([*np.linalg.svd([up])[2][1:], up]), mesh.diagonal / _CELLS_ACROSS
    points = np.concatenate([mesh.samples(cell)[0], mesh.corners.reshape(-1, 3)]) @ axes
    points = points[points[:, 2] <= ceiling]
    if not len(points):
        return axes, cell, [KDTree([[1e9, 1e9]])], np.zeros(1)
    points = points[np.argsort(-points[:, 2])]
    cells = np.round(points[:, :2] / cell).astype(int)
    highest = np.unique(cells @ (1 << 20, 1), return_index=True)[1]
    cells, heights = cells[highest], points[highest, 2]
    bands = np.round((heights - heights.min()) / max(np.ptp(heights), cell) * (_LAYERS - 1))
    masks = [bands == band for band in np.unique(bands)]
    return axes, cell, [KDTree(cells[mask] * cell) for mask in masks], np.array([heights[mask].max() for mask in masks])
