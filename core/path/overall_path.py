"""The overall path (section 4.3): a natural cubic spline through the handles, without the sway of each step."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Complexes, Floats
from ..math.filters import gaussian_smooth
from .root_path import RootPath, direction
from .tuning import TUNING


class OverallPath(NamedTuple):
    curvature: Floats  # (frames,): in radians a leg length, positive to the left
    tangents: Complexes  # (frames,): of unit length


def overall_path(path: RootPath, xy: Complexes) -> OverallPath:
    """The overall path of `xy` (frames,), which is the source's horizontal path or a deformation of it."""
    from scipy.interpolate import CubicSpline

    rows = [0]
    for row in path.handles[1:]:
        if abs(path.xy[row] - path.xy[rows[-1]]) > TUNING.min_knot_spacing:
            rows.append(row)
    if len(rows) < 2:
        return OverallPath(np.zeros(len(xy)), np.ones(len(xy), complex))
    knots = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(xy[rows])) + 1e-3)])
    closed = len(rows) > 3 and abs(xy[-1] - xy[0]) < 1e-6
    spline = CubicSpline(knots, xy[[*rows[:-1], 0] if closed else rows], bc_type="periodic" if closed else "natural")
    # By arc length. The paper takes the nearest point, which may be on another pass if the path crosses itself.
    along = np.interp(path.arc_lengths, path.arc_lengths[rows], knots)
    velocity, acceleration = np.asarray(spline(along, 1), complex), np.asarray(spline(along, 2), complex)
    curvature = (velocity.conj() * acceleration).imag / np.maximum(np.abs(velocity) ** 3, TINY)
    curvature = np.clip(curvature, -TUNING.max_curvature, TUNING.max_curvature)
    return OverallPath(gaussian_smooth(curvature, TUNING.curvature_smoothing_seconds * path.fps), direction(velocity))
