"""A physics edit in the viewport: rigid bodies, the centre of mass, ground reaction forces, and unphysical frames."""

from collections.abc import Iterator, Sequence

import numpy as np
from bpy.types import Context

from ..core.dynamics.plausibility import Plausibility
from ..core.math.arrays import line_segments, norm
from ..core.math.wireframes import cylinder_wireframes
from .handle import clip_frame
from .lines import Stroke, before_after_strokes

_ARROW_LENGTH = 0.25  # body sizes for a force of one body weight
_CROSS_RADIUS = 0.04  # body sizes; the cross marks the centre of mass
_ARROWS_PER_SECOND = 30
_MIN_FORCE = 0.05  # body weights


def physics_strokes(context: Context, reports: Sequence[Plausibility]) -> Iterator[Stroke]:
    """`reports` has the plausibility of the edit's result, and then optionally that of its input."""
    after, motion = reports[0], reports[0].motion
    row = int(np.clip(clip_frame(context) - motion.first_frame, 0, len(motion) - 1))
    size = float(norm(np.ptp(after.bodies.ends[0].reshape(-1, 3), axis=0))) or motion.leg_length
    radii = np.array([segment.radius for segment in after.segments])
    yield Stroke(cylinder_wireframes(after.bodies.ends[row], radii), "highlight", 0.25, 1.0)
    yield from before_after_strokes(reports[-1].centres, after.centres, motion.fps)
    cross = _CROSS_RADIUS * size * np.stack([np.eye(3), -np.eye(3)], axis=1)
    yield Stroke(after.centres[row] + cross, "highlight", 1, 3)
    if not after.judged:
        return
    for report, alpha in zip(reports, (1.0, 0.5), strict=False):
        yield Stroke(line_segments(report.centres)[report.unphysical[1:]], "missed", alpha, 4.0)
    arrows = np.stack([after.pressure_points, after.pressure_points + _ARROW_LENGTH * size * after.forces], axis=1)
    stride = max(1, round(motion.fps / _ARROWS_PER_SECOND))
    shown = (np.arange(len(motion)) % stride == 0) & (norm(after.forces) > _MIN_FORCE)
    yield Stroke(arrows[shown], "met", 0.3, 1.0)
    yield Stroke(arrows[[row]], "met", 1.0, 3.5)
