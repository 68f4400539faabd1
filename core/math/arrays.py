"""Array types, and the few operations on them that numpy lacks."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Vector: TypeAlias = tuple[float, float, float]

TINY = 1e-12
UP = np.array([0.0, 0.0, 1.0])


def dot(a: Floats, b: Floats) -> Floats:
    """Dot products along the last axis."""
    return np.asarray(np.einsum("...i,...i->...", a, b))


def cross(a: Floats, b: Floats) -> Floats:
    """Cross products along the last axis, at a third of `np.cross`'s cost on small arrays."""
    ax, ay, az = a[..., 0], a[..., 1], a[..., 2]
    bx, by, bz = b[..., 0], b[..., 1], b[..., 2]
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def determinants(matrices: Floats) -> Floats:
    """Determinants of matrices (..., 3, 3) by the triple product, which at this size is far cheaper than LAPACK."""
    return dot(cross(matrices[..., 0], matrices[..., 1]), matrices[..., 2])


def inverses(matrices: Floats) -> Floats:
    """Inverses of matrices (..., 3, 3). A singular matrix, as on a rig scaled to zero, gives a zero matrix."""
    columns = matrices.swapaxes(-1, -2)
    adjugate = cross(columns[..., [1, 2, 0], :], columns[..., [2, 0, 1], :])
    determinant = dot(adjugate[..., 0, :], columns[..., 0, :])
    return np.asarray(adjugate / np.where(determinant == 0, np.inf, determinant)[..., None, None])


def norm(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length 1. A zero vector stays zero."""
    return vectors / np.maximum(norm(vectors), TINY)[..., None]


def angle_between(a: Floats, b: Floats) -> Floats:
    """Unsigned angles in radians."""
    return np.asarray(np.arctan2(norm(cross(a, b)), dot(a, b)))


def as_vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def runs(mask: Bools) -> list[tuple[int, int]]:
    """The first and last index of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(int(first), int(stop) - 1) for first, stop in edges]


def distance_to_spans(spans: Ints, times: Ints) -> Floats:
    """Distance from each of `times` to the nearest of the inclusive `spans` (count, 2). Zero inside a span."""
    if not len(spans):
        return np.full(len(times), np.inf)
    starts, ends = spans[np.argsort(spans[:, 0])].T
    following = np.searchsorted(starts, times)
    next_start = np.append(starts, np.inf)[following]
    previous_end = np.append(-np.inf, np.maximum.accumulate(ends))[following]
    return np.asarray(np.maximum(np.minimum(next_start - times, times - previous_end), 0))


def interpolate(times: Floats | Ints, known_times: Floats | Ints, values: Floats) -> Floats:
    """Linear interpolation of `values` (known, ...) at `times`, constant beyond the ends."""
    index = np.interp(times, known_times, np.arange(len(known_times)))
    before = index.astype(int)
    after = np.minimum(before + 1, len(known_times) - 1)
    fraction = (index - before).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] + fraction * (values[after] - values[before]))


def smoothstep(values: Floats) -> Floats:
    """Quintic smoothstep: rises from 0 at 0 to 1 at 1, with continuous first and second derivatives."""
    x = np.clip(values, 0.0, 1.0)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x**2))


def ease_between(times: Floats | Ints, spans: Floats | Ints, values: Floats) -> Floats:
    """Sample at `times` a curve that is `values[i]` over `spans[i]` (first, last), with smoothsteps between spans."""
    index = np.interp(times, spans.ravel(), np.repeat(np.arange(len(values)), 2))
    return interpolate(np.floor(index) + smoothstep(index % 1), np.arange(len(values)), values)


def edge_means(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def line_segments(paths: Floats) -> Floats:
    """The segments (..., points - 1, 2, 3) of polylines (..., points, 3)."""
    return np.stack([paths[..., :-1, :], paths[..., 1:, :]], axis=-2)


def to_plane(points: Floats) -> Complexes:
    """Points (..., 3) projected onto the ground plane, as x + iy."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def from_plane(xy: Complexes, heights: Floats | float) -> Floats:
    """Points (..., 3) from their ground-plane positions x + iy and their heights."""
    return np.stack([xy.real, xy.imag, np.broadcast_to(heights, xy.shape)], axis=-1)


def rotate_z(vectors: Floats, angles: Floats) -> Floats:
    """Vectors (frames, ..., 3) rotated about Z by `angles` (frames,), in radians."""
    angles = angles.reshape(-1, *[1] * (vectors.ndim - 2))
    cosine, sine, x, y = np.cos(angles), np.sin(angles), vectors[..., 0], vectors[..., 1]
    return np.stack([cosine * x - sine * y, sine * x + cosine * y, vectors[..., 2]], axis=-1)
