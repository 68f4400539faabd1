"""A physics edit in the viewport: the bodies, the centre of mass and its arc, the ground's forces, and faults."""

from collections.abc import Iterator, Sequence

import numpy as np
from bpy.types import Context

from ..core.dynamics.plausibility import Plausibility
from ..core.math.arrays import line_segments, norm
from ..core.model.segments import outlines
from .lines import Stroke, old_and_new

_FORCE, _CROSS = 0.25, 0.04  # as shares of the body's size: the line of one weight, and the centre's mark
_FORCES_A_SECOND, _LEAST_FORCE = 30, 0.05


def physics_strokes(context: Context, audits: Sequence[Plausibility]) -> Iterator[Stroke]:
    """The first is of the result, and any other of the input."""
    after, motion = audits[0], audits[0].motion
    row = int(np.clip(context.scene.frame_current - motion.first_frame, 0, len(motion) - 1))
    size = float(norm(np.ptp(after.solids.ends[0].reshape(-1, 3), axis=0))) or motion.anatomy.leg_length
    yield Stroke(outlines(after.solids.ends[row], after.segments), "highlight", 0.25, 1.0)
    yield from old_and_new(audits[-1].centres, after.centres, motion.fps)
    yield Stroke(after.centres[row] + _CROSS * size * np.stack([np.eye(3), -np.eye(3)], axis=1), "highlight", 1, 3)
    if not after.judged:
        return
    for audit, alpha in zip(audits, (1.0, 0.5), strict=False):
        yield Stroke(line_segments(audit.centres)[audit.unphysical[1:]], "missed", alpha, 4.0)
    arrows = np.stack([after.pressure_points, after.pressure_points + _FORCE * size * after.forces], axis=1)
    shown = (np.arange(len(motion)) % max(1, round(motion.fps / _FORCES_A_SECOND)) == 0) & (
        norm(after.forces) > _LEAST_FORCE
    )
    yield Stroke(arrows[shown], "met", 0.3, 1.0)
    yield Stroke(arrows[[row]], "met", 1.0, 3.5)
