"""A Pull edit in the viewport: its constraints, the path of the chosen one before and after, and strobed ghosts."""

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
from .lines import Stroke, old_and_new

_NEAR_SECONDS = 1.5
_GHOST_SECONDS, _MOST_GHOSTS = 0.3, 16
_TICK = 0.015  # leg lengths


def shown_markers(context: Context, step: Step, chosen: int) -> Iterator[tuple[int, Marker]]:
    """Those near the current frame, if the user wants no more. The chosen one and any that is unmet always show."""
    frame, near_only = context.scene.frame_current, cast(Any, context.window_manager).motion_sculpt_near
    for item, marker in enumerate(step.outcome.overlay.markers):
        near = abs(marker.nearest(frame) - frame) <= _NEAR_SECONDS * step.input.fps
        if near or not near_only or item == chosen or not marker.met:
            yield item, marker


def constraint_strokes(context: Context, step: Step, chosen: int) -> Iterator[Stroke]:
    for item, marker in shown_markers(context, step, chosen):
        lines = _outline(marker, marker.nearest(context.scene.frame_current))
        yield Stroke(lines, "met" if marker.met else "missed", 0.9 if item == chosen else 0.5, 2.0)
        if item == chosen:
            yield from _change(context, step, marker)


def _change(context: Context, step: Step, marker: Marker) -> Iterator[Stroke]:
    before, after = step.input, step.outcome.motion
    knots = next(own for own in step.outcome.overlay.knots if own[0] <= marker.frame <= own[-1])
    first, last = round(knots[0]), round(knots[-1])
    if cast(Any, context.window_manager).motion_sculpt_ghosts:
        step_frames = max(round(_GHOST_SECONDS * before.fps), -(-(last - first) // _MOST_GHOSTS), 1)
        frames = range(first + (marker.frame - first) % step_frames, last + 1, step_frames)
        yield Stroke(_ghosts(before, frames), "highlight", 0.1, 1.0)
        yield Stroke(_ghosts(after, frames), "handle", 0.3, 1.5)

    # A constraint on the whole body has no one point to follow but the root.
    joints = {point.joint: point for point in reversed(marker.goal.points)}
    for point in joints.values() if len(joints) <= 2 else [Point(before.anatomy.root)]:
        old, new = (_path(motion, point, first, last) for motion in (before, after))
        yield from old_and_new(old, new, before.fps)
        # A tick at each knot, and a longer one at each end of the range.
        sizes = _TICK * before.anatomy.leg_length * np.where((knots == knots[0]) | (knots == knots[-1]), 4, 1)
        ticks = new[np.round(knots - first).astype(int), None] + sizes[:, None, None] * np.array(
            [(0, 0, -1), (0, 0, 1)]
        )
        yield Stroke(ticks, "handle", 0.9, 2.0)
        if not marker.met and len(marker.goal.points) == 1:
            yield Stroke(np.array([[new[marker.frame - first], marker.place(marker.frame)]]), "missed", 1.0, 2.5)


@lru_cache(maxsize=64)
def _outline(marker: Marker, frame: int) -> Floats:
    return marker.outline(frame)


@lru_cache(maxsize=4)
def _path(motion: Motion, point: Point, first: int, last: int) -> Floats:
    return motion.track([point], motion.rows(first, last))[:, 0]


@lru_cache(maxsize=3)
def _ghosts(motion: Motion, frames: range) -> Floats:
    """(segments, 2, 3): stick figures of the trunk and the limbs."""
    skeleton, anatomy = motion.skeleton, motion.anatomy
    tips = [limb.toe.joint if limb.toe else limb.end for limb in anatomy.limbs] or list(range(len(skeleton)))
    joints = [joint for joint in skeleton.with_ancestors([*tips, anatomy.head or anatomy.root]) if joint > anatomy.root]
    ends = [Point(end) for joint in joints for end in (skeleton[joint].parent, joint)]
    return motion.track(ends, np.array(frames) - motion.first_frame).reshape(-1, 2, 3)
