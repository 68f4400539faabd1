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
    """Of matrices (..., 3, 3), at a fraction of LAPACK's cost for so small a size."""
    return dot(cross(matrices[..., 0], matrices[..., 1]), matrices[..., 2])


def inverses(matrices: Floats) -> Floats:
    """Of matrices (..., 3, 3). One that has none, as where a rig is scaled to nothing, gives zero."""
    columns = matrices.swapaxes(-1, -2)
    rows = cross(columns[..., [1, 2, 0], :], columns[..., [2, 0, 1], :])
    volumes = dot(rows[..., 0, :], columns[..., 0, :])
    return np.asarray(rows / np.where(volumes == 0, np.inf, volumes)[..., None, None])


def norm(vectors: Floats) -> Floats:
    """Lengths along the last axis."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length 1. A vector of no length stays zero."""
    return vectors / np.maximum(norm(vectors), TINY)[..., None]


def angle_between(a: Floats, b: Floats) -> Floats:
    """Unsigned angles in radians."""
    return np.asarray(np.arctan2(norm(cross(a, b)), dot(a, b)))


def as_vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def runs(mask: Bools) -> list[tuple[int, int]]:
    """The first and last index of each stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(int(first), int(stop) - 1) for first, stop in edges]


def distance_to_spans(spans: Ints, times: Ints) -> Floats:
    """How far each of `times` is from the nearest of some `spans` (count, 2), which include both their ends."""
    if not len(spans):
        return np.full(len(times), np.inf)
    starts, ends = spans[np.argsort(spans[:, 0])].T
    after = np.searchsorted(starts, times)
    ahead, behind = np.append(starts, np.inf)[after], np.append(-np.inf, np.maximum.accumulate(ends))[after]
    return np.asarray(np.maximum(np.minimum(ahead - times, times - behind), 0))


def interpolate(times: Floats | Ints, known_times: Floats | Ints, values: Floats) -> Floats:
    """Linear interpolation of `values` (known, ...) at `times`, held beyond the ends."""
    place = np.interp(times, known_times, np.arange(len(known_times)))
    before = place.astype(int)
    after = np.minimum(before + 1, len(known_times) - 1)
    share = (place - before).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values[before] + share * (values[after] - values[before]))


def smoothstep(values: Floats) -> Floats:
    """0 up to 0 and 1 from 1, with no jump in slope or curvature between."""
    x = np.clip(values, 0.0, 1.0)
    return np.asarray(x**3 * (10 - 15 * x + 6 * x**2))


def ease_between(times: Floats | Ints, spans: Floats | Ints, values: Floats) -> Floats:
    """At `times`: each of `values` held over its span (first, last), and a smoothstep to the next."""
    place = np.interp(times, spans.ravel(), np.repeat(np.arange(len(values)), 2))
    return interpolate(np.floor(place) + smoothstep(place % 1), np.arange(len(values)), values)


def edge_means(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2


def line_segments(paths: Floats) -> Floats:
    """(..., points - 1, 2, 3): the lines that join the points of paths (..., points, 3)."""
    return np.stack([paths[..., :-1, :], paths[..., 1:, :]], axis=-2)


def to_plane(points: Floats) -> Complexes:
    """Points (..., 3) as seen from above."""
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def from_plane(plan: Complexes, heights: Floats | float) -> Floats:
    """(..., 3): the points above `plan` at these heights."""
    return np.stack([plan.real, plan.imag, np.broadcast_to(heights, plan.shape)], axis=-1)


def rotate_z(vectors: Floats, angles: Floats) -> Floats:
    """Vectors (frames, ..., 3) turned by one angle a frame."""
    angles = angles.reshape(-1, *[1] * (vectors.ndim - 2))
    cosine, sine, x, y = np.cos(angles), np.sin(angles), vectors[..., 0], vectors[..., 1]
    return np.stack([cosine * x - sine * y, sine * x + cosine * y, vectors[..., 2]], axis=-1)
