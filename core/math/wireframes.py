"""Lines and triangles that draw cylinders and capsules, given their `ends` (count, 2, 3) and `radii` (count,)."""

import numpy as np

from .arrays import Floats, cross, line_segments, norm, unit


def cylinder_wireframes(ends: Floats, radii: Floats) -> Floats:
    """(segments, 2, 3): a ring at each end, and four lines between them."""
    rings = _rings(ends, radii, sides=12)
    return np.concatenate([line_segments(rings).reshape(-1, 2, 3), rings[:, :, :-1:3].swapaxes(1, 2).reshape(-1, 2, 3)])


def capsule_rings(ends: Floats, radii: Floats) -> Floats:
    """(count, segments, 2, 3): the rings where the caps begin."""
    return line_segments(_rings(ends, radii, sides=24)).reshape(len(ends), 2 * 24, 2, 3)


def capsule_outlines(ends: Floats, radii: Floats, view: Floats) -> Floats:
    """(count, segments, 2, 3): the silhouettes, as seen along the unit vector `view`."""
    along = ends[:, 1] - ends[:, 0]
    across = unit(cross(along, view))
    across[norm(across) < 0.5] = _perpendicular(view[None])  # a sphere, or a capsule that is seen end on
    onward, angles = cross(view, across), np.linspace(0, np.pi, 19)
    cap = _arcs(across, onward, radii, angles)
    return line_segments(np.concatenate([ends[:, 1:] + cap, ends[:, :1] - cap, ends[:, 1:] + cap[:, :1]], axis=1))


def capsule_triangles(ends: Floats, radii: Floats) -> Floats:
    """(triangles, 3, 3): the closed surfaces."""
    along = unit(ends[:, 1] - ends[:, 0] + (0.0, 0.0, 1e-9))[:, None, None] * radii[:, None, None, None]
    around = (_rings(ends, radii, sides=10) - ends[:, :, None])[:, :1]
    latitudes = np.radians([-90, -55, -25, 0, 0, 25, 55, 90])[:, None, None]
    grid = ends.repeat(4, axis=1)[:, :, None] + around * np.cos(latitudes) + along * np.sin(latitudes)
    a, b, c, d = grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:], grid[:, 1:, :-1]
    return np.stack([a, b, c, a, c, d], axis=3).reshape(-1, 3, 3)


def _rings(ends: Floats, radii: Floats, sides: int) -> Floats:
    """(count, 2, sides + 1, 3)."""
    along = unit(ends[:, 1] - ends[:, 0] + (0.0, 0.0, 1e-9))  # a sphere's ring is level
    radial = _perpendicular(along)
    ring = _arcs(radial, cross(along, radial), radii, np.linspace(0, 2 * np.pi, sides + 1))
    return np.asarray(ends[:, :, None] + ring[:, None])


def _arcs(x: Floats, y: Floats, radii: Floats, angles: Floats) -> Floats:
    """(count, angles, 3), about the origin, in the planes of the axes `x` and `y` (count, 3)."""
    directions = x[:, None] * np.cos(angles)[:, None] + y[:, None] * np.sin(angles)[:, None]
    return np.asarray(radii[:, None, None] * directions)


def _perpendicular(directions: Floats) -> Floats:
    return unit(cross(directions, np.eye(3)[np.abs(directions).argmin(axis=1)]))
