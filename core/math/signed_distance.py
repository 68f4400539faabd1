"""Simple solids, and how far a point is from their surfaces."""

from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, Ints, norm, unit


@dataclass(frozen=True, eq=False)
class Solid:
    """A "sphere", a "box", or a "floor", which is all that lies under its centre. It may move.

    `centres` is (frames, 3), `axes` (frames, 3, 3), and `half_extents` (3,) half its size along each axis.
    """

    shape: str
    centres: Floats
    axes: Floats
    half_extents: Floats

    def at_rows(self, rows: Ints | slice) -> "Solid":
        return replace(self, centres=self.centres[rows], axes=self.axes[rows])

    def local(self, points: Floats) -> Floats:
        """Points (frames, count, 3) in its own axes."""
        return (points - self.centres[:, None]) @ self.axes

    def signed_distance(self, points: Floats) -> tuple[Floats, Floats]:
        """The distances (frames, count) of points from its surface, negative inside, and their gradients."""
        local = self.local(points)
        if self.shape == "floor":
            distances, normals = local[..., 2], np.broadcast_to(np.eye(3)[2], local.shape)
        elif self.shape == "sphere":
            distances, normals = norm(local) - self.half_extents[0], unit(local)
        else:
            beyond = np.abs(local) - self.half_extents
            inside, past = beyond.max(axis=-1) <= 0, np.maximum(beyond, 0)
            distances = np.where(inside, beyond.max(axis=-1), norm(past))
            normals = np.copysign(np.where(inside[..., None], np.eye(3)[beyond.argmax(axis=-1)], unit(past)), local)
        return distances, normals @ self.axes.swapaxes(1, 2)

    def horizontal_distance(self, points: Floats) -> Floats:
        """How far points (count, 3) are from it on its first frame, seen from above."""
        level = points * (1, 1, 0) + self.centres[0] * (0, 0, 1)
        return np.asarray(np.maximum(self.at_rows(slice(1)).signed_distance(level[None])[0][0], 0))

    def wireframe(self, row: int) -> Floats:
        """(segments, 2, 3): its outline on one frame."""
        if self.shape == "sphere":
            angles = np.linspace(0, 2 * np.pi, 33)
            ring = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1) * self.half_extents[0]
            lines = np.stack([ring[:-1], ring[1:]], axis=1)
        else:
            lines = np.array([[(-1, y, z), (1, y, z)] for y in (-1, 1) for z in (-1, 1)], float)
        lines = np.concatenate([np.roll(lines, axis, axis=-1) for axis in range(3)])
        size = {"sphere": np.ones(3), "box": self.half_extents, "floor": self.half_extents * (1, 1, 0)}[self.shape]
        return np.asarray(self.centres[row] + (lines * size) @ self.axes[row].T)
