"""A Pull edit in the viewport: its constraints, and the focused one's trails, before and after."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, cast

import numpy as np
from bpy.types import Context

from ..core.edits.overlay import Marker
from ..core.edits.stack import Step
from ..core.math.arrays import Floats
from ..scene.display.trails import joint_path
from .handle import traced_points
from .lines import Stroke, before_after_strokes

_NEAR_SECONDS = 1.5  # a constraint this close to the current frame is nearby
_TICK_RADIUS = 0.015  # leg lengths
_TICK_ENDS = np.array([(0, 0, -1), (0, 0, 1)])


def visible_markers(context: Context, step: Step, focused: int, frame: int) -> Iterator[tuple[int, Marker]]:
    """(index, marker) pairs. Only Nearby Constraints hides those that are distant, met and not focused."""
    near_only = cast(Any, context.window_manager).motion_sculpt_near
    for index, marker in enumerate(step.outcome.overlay.markers):
        near = abs(marker.nearest(frame) - frame) <= _NEAR_SECONDS * step.input.fps
        if near or not near_only or index == focused or not marker.met:
            yield index, marker


def constraint_strokes(context: Context, step: Step, focused: int, frame: int) -> Iterator[Stroke]:
    for index, marker in visible_markers(context, step, focused, frame):
        lines = _cached_outline(marker, marker.nearest(frame))
        yield Stroke(lines, "met" if marker.met else "missed", 0.9 if index == focused else 0.5, 2.0)
        if index == focused:
            yield from _trail_strokes(step, marker)


def _trail_strokes(step: Step, marker: Marker) -> Iterator[Stroke]:
    before, after = step.input, step.outcome.motion
    knots = next(window for window in step.outcome.overlay.knots if window[0] <= marker.frame <= window[-1])
    first, last = round(knots[0]), round(knots[-1])
    for point in traced_points(marker, before):
        old, new = (joint_path(motion, point, first, last) for motion in (before, after))
        yield from before_after_strokes(old, new, before.fps)
        # A tick at each knot, and a longer one at each end of the range.
        sizes = _TICK_RADIUS * before.leg_length * np.where((knots == knots[0]) | (knots == knots[-1]), 4, 1)
        ticks = new[np.round(knots - first).astype(int), None] + sizes[:, None, None] * _TICK_ENDS
        yield Stroke(ticks, "handle", 0.9, 2.0)
        if not marker.met and len(marker.goal.points) == 1:
            yield Stroke(np.array([[new[marker.frame - first], marker.place(marker.frame)]]), "missed", 1.0, 2.5)


@lru_cache(maxsize=64)
def _cached_outline(marker: Marker, frame: int) -> Floats:
    return marker.outline(frame)
