"""Distances to a triangle mesh, which may be concave, open, or made of overlapping pieces."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .arrays import TINY, Bools, Floats, Ints, cross, dot, norm, unit

_SITES_ACROSS = 64  # along the bounding box's diagonal
_MAX_SAMPLES = 1_000_000
_CANDIDATES = 12  # the triangles of this many nearest sites are measured exactly
_MIN_ENCLOSING_RAYS = 5  # of the 6 along the axes, so that a box without a bottom is still solid
_MAX_BINNED = 4_000_000  # pairs of a cell and a triangle
_RAY_JITTER = 1e-8 * np.sqrt([2.0, 3.0, 5.0])  # of the diagonal; keeps rays off the edges of a regular mesh
_MAX_DRAWN_EDGES = 3000


class _RayGrid(NamedTuple):
    """The triangles that a ray along one axis may cross, for each of `size` x `size` cells across that axis."""

    size: int
    starts: Ints  # (size * size + 1,): where each cell's run of `triangles` starts
    triangles: Ints


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """`corners` are (triangles, 3, 3). There is at least one triangle, and each has some area."""

    corners: Floats

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3): the lowest and the highest corner of the bounding box."""
        return np.array([self.corners.min(axis=(0, 1)), self.corners.max(axis=(0, 1))])

    @cached_property
    def diagonal(self) -> float:
        return float(norm(self.bounds[1] - self.bounds[0]))

    @cached_property
    def normals(self) -> Floats:
        """(triangles, 3). They follow the winding, so they may point inwards."""
        edges = (self.corners[:, 1:] - self.corners[:, :1]) / self.diagonal
        return unit(cross(edges[:, 0], edges[:, 1]))

    @cached_property
    def has_inside(self) -> bool:
        """Whether it encloses any space. A plane or an open tube does not."""
        rows = slice(None, None, len(self.corners) // 500 + 1)
        centres, steps = self.corners[rows].mean(axis=1), 1e-3 * self.diagonal * self.normals[rows]
        return bool(self.contains(np.concatenate([centres + steps, centres - steps])).any())

    def signed_distance(self, points: Floats) -> tuple[Floats, Floats]:
        """Distances (count,) of points (count, 3) from the surface, negative inside, and their gradients."""
        tree, owners = self._sites
        candidates = owners[tree.query(points, min(_CANDIDATES, len(owners)))[1]]
        offsets = _offsets_from_triangles(points[:, None], self.corners[candidates], self.normals[candidates])
        nearest = np.arange(len(points)), norm(offsets).argmin(axis=1)
        offsets, signs = offsets[nearest], np.where(self.contains(points), -1.0, 1.0)
        gradients = np.where(norm(offsets)[:, None] > TINY, unit(offsets), self.normals[candidates[nearest]])
        return signs * norm(offsets), signs[:, None] * gradients

    def contains(self, points: Floats) -> Bools:
        """(count,): whether the winding number is non-zero along nearly all of the six axial rays from each point."""
        inside = ((points >= self.bounds[0]) & (points <= self.bounds[1])).all(axis=1)
        origins = points[inside] + self.diagonal * _RAY_JITTER
        inside[inside] = sum(self._enclosing_rays(origins, axis) for axis in range(3)) >= _MIN_ENCLOSING_RAYS
        return np.asarray(inside)

    def samples(self, spacing: float) -> tuple[Floats, Ints]:
        """Points (count, 3) on every triangle, at most about `spacing` apart, and each one's triangle.

        They lie in rows parallel to the shortest edge, so that a sliver gets only a single file.
        """
        lengths = norm(np.roll(self.corners, -1, axis=1) - np.roll(self.corners, 1, axis=1))
        order = (lengths.argmin(axis=1)[:, None] + np.arange(3)) % 3
        apex, left, right = np.take_along_axis(self.corners, order[..., None], axis=1).swapaxes(0, 1)
        longest, shortest = lengths.max(axis=1), lengths.min(axis=1)
        spacing = max(spacing, float(np.sqrt(longest @ shortest / _MAX_SAMPLES)), float(longest.sum() / _MAX_SAMPLES))
        row_counts = np.ceil(longest / spacing).astype(int)
        triangles, rows = _expand(row_counts)
        down = (rows + 0.5) / row_counts[triangles]
        column_counts = np.ceil(down * shortest[triangles] / spacing).astype(int)
        rows, columns = _expand(column_counts)
        triangles, across = triangles[rows], ((columns + 0.5) / column_counts[rows])[:, None]
        on_base = left[triangles] + across * (right - left)[triangles]
        return apex[triangles] + down[rows, None] * (on_base - apex[triangles]), triangles

    @cached_property
    def wireframe(self) -> Floats:
        """Line segments (count, 2, 3): the borders and creases, thinned out on a dense mesh."""
        ends = np.stack([self.corners, np.roll(self.corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
        middles = np.round(ends.mean(axis=1) / self.diagonal * 1e6).astype(int)
        _, first, edges, counts = np.unique(middles, axis=0, return_index=True, return_inverse=True, return_counts=True)
        normals = np.repeat(self.normals, 3, axis=0)
        flatness = np.bincount(edges.ravel(), np.abs(dot(normals, normals[first][edges.ravel()]))) / counts
        drawn = first[(counts == 1) | (flatness < 1 - 1e-6)]
        return np.asarray(ends[drawn[:: len(drawn) // _MAX_DRAWN_EDGES + 1]])

    @cached_property
    def _sites(self) -> tuple[Any, Ints]:
        """A k-d tree of points on the surface, and each one's triangle."""
        from scipy.spatial import KDTree

        points, owners = self.samples(self.diagonal / _SITES_ACROSS)
        return KDTree(points, compact_nodes=False, balanced_tree=False), owners

    def _enclosing_rays(self, points: Floats, axis: int) -> Ints:
        """(count,): how many of the two rays along `axis` have a non-zero sum of signed crossings."""
        grid, order = self._ray_grids[axis], np.roll(np.arange(3), 2 - axis)
        cells = self._cells(points, grid.size)[:, order[:2]] @ (grid.size, 1)
        rays, ranks = _expand(grid.starts[cells + 1] - grid.starts[cells])
        corners = (self.corners[grid.triangles[grid.starts[cells[rays]] + ranks]] - points[rays, None])[..., order]
        after, before = np.roll(corners, -1, axis=1), np.roll(corners, 1, axis=1)
        areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]  # barycentric, but for their sum
        crossings = (areas > 0).all(axis=1).astype(int) - (areas < 0).all(axis=1)
        ahead = dot(areas, corners[..., 2]) * crossings > 0
        windings = np.array([np.bincount(rays, crossings * half, len(points)) for half in (ahead, ~ahead)])
        return np.asarray(np.count_nonzero(windings, axis=0))

    @cached_property
    def _ray_grids(self) -> list[_RayGrid]:
        grids = []
        for axis in range(3):
            size, across = 2 * int(np.sqrt(len(self.corners))), np.roll(np.arange(3), 2 - axis)[:2]
            while True:
                cells = self._cells(self.corners, size := size // 2)[..., across]
                low, spans = cells.min(axis=1), np.ptp(cells, axis=1) + 1
                if size == 1 or spans.prod(axis=1).sum() <= _MAX_BINNED:
                    break
            triangles, ranks = _expand(spans.prod(axis=1))
            cells = (low[triangles] + np.stack(np.divmod(ranks, spans[triangles, 1]), axis=1)) @ (size, 1)
            starts = np.append(0, np.cumsum(np.bincount(cells, minlength=size * size)))
            grids.append(_RayGrid(size, starts, triangles[np.argsort(cells)]))
        return grids

    def _cells(self, points: Floats, size: int) -> Ints:
        fractions = (points - self.bounds[0]) / np.maximum(self.bounds[1] - self.bounds[0], TINY)
        return np.asarray(np.clip(fractions * size, 0, size - 1).astype(int))


def mesh_of(corners: Floats) -> TriangleMesh | None:
    """The mesh of those triangles (count, 3, 3) that have an area, or None if none has."""
    areas = norm(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    kept = areas > 1e-10 * areas.max(initial=0.0)
    return TriangleMesh(corners[kept]) if kept.any() else None


def _expand(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, each member's group and its rank within it."""
    groups = np.repeat(np.arange(len(counts)), counts)
    return groups, np.arange(len(groups)) - (np.cumsum(counts) - counts)[groups]


def _offsets_from_triangles(points: Floats, corners: Floats, normals: Floats) -> Floats:
    """(..., 3): to each point from the nearest point of its triangle, whose `corners` are (..., 3, 3)."""
    edges, arms = np.roll(corners, -1, axis=-2) - corners, points[..., None, :] - corners
    from_edges = arms - edges * np.clip(dot(arms, edges) / dot(edges, edges), 0, 1)[..., None]
    nearest = dot(from_edges, from_edges).argmin(axis=-1)[..., None, None]
    over_face = dot(cross(edges, arms), normals[..., None, :]).min(axis=-1) >= 0
    from_face = normals * dot(arms[..., 0, :], normals)[..., None]
    return np.where(over_face[..., None], from_face, np.take_along_axis(from_edges, nearest, axis=-2)[..., 0, :])
