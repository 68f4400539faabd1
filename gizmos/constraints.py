"""A Pull edit in the viewport: its constraints, and the focused one's trails and ghosts, before and after."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, cast

import numpy as np
from bpy.types import Context

from ..core.edits.overlay import Marker
from ..core.edits.stack import Step
from ..core.kinematics.skeleton import Point
from ..core.math.arrays import Floats
from ..core.model.motion import Motion
from .handle import clip_frame
from .lines import Stroke, before_after_strokes

_NEAR_SECONDS = 1.5  # a constraint this close to the current frame is nearby
_GHOST_SECONDS = 0.3  # between ghosts
_MAX_GHOSTS = 16
_TICK_RADIUS = 0.015  # leg lengths
_TICK_ENDS = np.array([(0, 0, -1), (0, 0, 1)])


def visible_markers(context: Context, step: Step, focused: int) -> Iterator[tuple[int, Marker]]:
    """(index, marker) pairs. Only Nearby Constraints hides those that are distant, met and not focused."""
    frame, near_only = clip_frame(context), cast(Any, context.window_manager).motion_sculpt_near
    for index, marker in enumerate(step.outcome.overlay.markers):
        near = abs(marker.nearest(frame) - frame) <= _NEAR_SECONDS * step.input.fps
        if near or not near_only or index == focused or not marker.met:
            yield index, marker


def constraint_strokes(context: Context, step: Step, focused: int) -> Iterator[Stroke]:
    for index, marker in visible_markers(context, step, focused):
        lines = _cached_outline(marker, marker.nearest(clip_frame(context)))
        yield Stroke(lines, "met" if marker.met else "missed", 0.9 if index == focused else 0.5, 2.0)
        if index == focused:
            yield from _trail_strokes(context, step, marker)


def _trail_strokes(context: Context, step: Step, marker: Marker) -> Iterator[Stroke]:
    before, after = step.input, step.outcome.motion
    knots = next(window for window in step.outcome.overlay.knots if window[0] <= marker.frame <= window[-1])
    first, last = round(knots[0]), round(knots[-1])
    if cast(Any, context.window_manager).motion_sculpt_ghosts:
        stride = max(round(_GHOST_SECONDS * before.fps), -(-(last - first) // _MAX_GHOSTS), 1)
        frames = range(first + (marker.frame - first) % stride, last + 1, stride)
        yield Stroke(_ghosts(before, frames), "highlight", 0.1, 1.0)
        yield Stroke(_ghosts(after, frames), "handle", 0.3, 1.5)

    # One trail for each constrained joint. A constraint on more than two gets the root's trail instead.
    joints = {point.joint: point for point in reversed(marker.goal.points)}
    for point in joints.values() if len(joints) <= 2 else [Point(before.character.root)]:
        old, new = (_trail(motion, point, first, last) for motion in (before, after))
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


@lru_cache(maxsize=4)
def _trail(motion: Motion, point: Point, first: int, last: int) -> Floats:
    return motion.track([point], motion.rows(first, last))[:, 0]


@lru_cache(maxsize=3)
def _ghosts(motion: Motion, frames: range) -> Floats:
    """Stick figures of the trunk and limbs on these frames, as lines (segments, 2, 3) in world space."""
    skeleton, character = motion.skeleton, motion.character
    tips = [limb.toe.joint if limb.toe else limb.end for limb in character.limbs] or list(range(len(skeleton)))
    joints = [
        joint for joint in skeleton.with_ancestors([*tips, character.head or character.root]) if joint > character.root
    ]
    ends = [Point(end) for joint in joints for end in (skeleton[joint].parent, joint)]
    return motion.track(ends, np.array(frames) - motion.first_frame).reshape(-1, 2, 3)
