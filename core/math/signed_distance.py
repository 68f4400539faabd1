"""Signed distance functions of spheres, boxes, floors and meshes."""

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, Ints, line_segments, norm, unit
from .triangle_mesh import TriangleMesh


@dataclass(frozen=True, eq=False)
class Solid:
    """A "sphere", a "box", a "floor" (the half-space below its centre) or a "mesh", which may move over frames."""

    shape: str
    centres: Floats  # (frames, 3)
    axes: Floats  # (frames, 3, 3), as columns
    half_extents: Floats  # (3,)
    mesh: TriangleMesh | None = None  # in the solid's own space, and centred on its bounding box

    def at_rows(self, rows: Ints | slice) -> "Solid":
        return replace(self, centres=self.centres[rows], axes=self.axes[rows])

    def signed_distance(self, points: Floats, exact_within: float = np.inf) -> tuple[Floats, Floats]:
        """Distances of points (frames, count, 3) from the surface, negative inside, and their gradients.

        Further than `exact_within` from a mesh's bounding box, they are those of the box, which is far quicker.
        """
        local = (points - self.centres[:, None]) @ self.axes
        if self.shape == "floor":
            distances, normals = local[..., 2], np.broadcast_to(np.eye(3)[2], local.shape)
        elif self.shape == "sphere":
            distances, normals = norm(local) - self.half_extents[0], unit(local)
        else:
            excess = np.abs(local) - self.half_extents
            inside, outside_by = excess.max(axis=-1) <= 0, np.maximum(excess, 0)
            distances = np.where(inside, excess.max(axis=-1), norm(outside_by))
            nearest_face = np.eye(3)[excess.argmax(axis=-1)]
            normals = np.copysign(np.where(inside[..., None], nearest_face, unit(outside_by)), local)
        if self.mesh and (near := distances <= exact_within).any():
            distances[near], normals[near] = self.mesh.signed_distance(local[near])
        return distances, normals @ self.axes.swapaxes(1, 2)

    def horizontal_distance(self, points: Floats) -> Floats:
        """Distances to the solid on its first frame, with points (count, 3) moved to its centre's height."""
        level = points * (1, 1, 0) + self.centres[0] * (0, 0, 1)
        return np.asarray(np.maximum(self.at_rows(slice(1)).signed_distance(level[None])[0][0], 0))

    def wireframe(self, row: int) -> Floats:
        """Line segments (count, 2, 3) that outline the solid on one frame."""
        if self.mesh:
            return np.asarray(self.centres[row] + self.mesh.wireframe @ self.axes[row].T)
        if self.shape == "sphere":
            angles = np.linspace(0, 2 * np.pi, 33)
            ring = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1) * self.half_extents[0]
            lines = line_segments(ring)
        else:
            lines = np.array([[(-1, y, z), (1, y, z)] for y in (-1, 1) for z in (-1, 1)], float)
        lines = np.concatenate([np.roll(lines, axis, axis=-1) for axis in range(3)])
        size = {"sphere": np.ones(3), "box": self.half_extents, "floor": self.half_extents * (1, 1, 0)}[self.shape]
        return np.asarray(self.centres[row] + (lines * size) @ self.axes[row].T)
