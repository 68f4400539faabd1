"""The overall path (section 4.3): a spline through the handles, without the sway of each step."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import TINY, Complexes, Floats
from ..math.filters import gaussian_smooth
from .root_path import RootPath, direction

_APART = 0.2  # nearer handles would only add wobble
_TIGHTEST = 3.0  # for each leg length; a path that doubles back has no curvature to speak of
_SMOOTH_SECONDS = 0.15


class OverallPath(NamedTuple):
    """On each frame. `curvature` is in radians a leg length, and positive to the left."""

    curvature: Floats
    tangents: Complexes


def overall_path(course: RootPath, plan: Complexes) -> OverallPath:
    """`plan` is the course's own, or a deformed one."""
    from scipy.interpolate import CubicSpline

    rows = [0]
    for row in course.handles[1:]:
        if abs(course.plan[row] - course.plan[rows[-1]]) > _APART:
            rows.append(row)
    if len(rows) < 2:
        return OverallPath(np.zeros(len(plan)), np.ones(len(plan), complex))
    knots = np.concatenate([[0.0], np.cumsum(np.abs(np.diff(plan[rows])) + 1e-3)])
    closed = len(rows) > 3 and abs(plan[-1] - plan[0]) < 1e-6
    spline = CubicSpline(knots, plan[[*rows[:-1], 0] if closed else rows], bc_type="periodic" if closed else "natural")
    # Not the nearest point, which on a path that crosses itself may be on another pass.
    along = np.interp(course.distances, course.distances[rows], knots)
    first, second = np.asarray(spline(along, 1), complex), np.asarray(spline(along, 2), complex)
    curvature = (first.conj() * second).imag / np.maximum(np.abs(first) ** 3, TINY)
    return OverallPath(
        gaussian_smooth(np.clip(curvature, -_TIGHTEST, _TIGHTEST), _SMOOTH_SECONDS * course.fps), direction(first)
    )
