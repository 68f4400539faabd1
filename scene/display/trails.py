"""The paths of joints that the viewport shows, whose points can be dragged on any frame."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from bpy.types import Context

from ...core.kinematics.skeleton import Point
from ...core.math.arrays import Floats, norm
from ...core.model.motion import Motion
from ..rig.armature import require_rig
from ..session.session import Session
from .bone_selection import active_bone
from .screen import to_pixels

_SECONDS = 6.0  # of a trail, on each side of the current frame
_PIXELS_PER_TRAIL = 6.0  # how much nearer to the mouse a point must be that is a whole trail further off in time


class Trail(NamedTuple):
    bone: str
    first_frame: int
    points: Floats  # (frames, 3), in the space of the edits


def trail_of(context: Context, session: Session, joint: int) -> Trail:
    motion = session.stack.result
    frame = min(max(session.shown_frame(context.scene, require_rig(context)), motion.first_frame), motion.last_frame)
    # In whole seconds, so that the trail is not computed again on every frame that plays.
    second, reach = max(round(motion.fps), 1), round(_SECONDS * motion.fps)
    first, last = motion.span((frame - frame % second - reach, frame - frame % second + second + reach))
    return Trail(motion.skeleton[joint].name, first, joint_path(motion, Point(joint), first, last))


def shown_trails(context: Context, session: Session, focused: list[int]) -> list[Trail]:
    """Those of the selected bone and of the `focused` joints."""
    rig, bones = require_rig(context), session.stack.result.skeleton.bones
    selected = bones.get(active_bone(rig) if rig.mode == "POSE" else session.trail_bone)
    return [trail_of(context, session, j) for j in dict.fromkeys((selected, *focused)) if j]


def trail_pixels(context: Context, session: Session, trail: Trail) -> Floats:
    to_view = session.ground_to_view(context.scene, require_rig(context))
    return to_pixels(context, trail.points @ to_view[:3, :3].T + to_view[:3, 3])


def nearest_on_trail(pixels: Floats, mouse: Sequence[float], near_row: float) -> tuple[int, float]:
    """The row nearest to the mouse, and the mouse's distance from the line. Where it overlaps, `near_row` decides."""
    starts, steps = pixels[:-1] - mouse, np.diff(pixels, axis=0)
    along = np.clip(-(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-9), 0, 1)
    distances, rows = norm(starts + along[:, None] * steps), np.arange(len(steps)) + along
    best = int(np.argmin(distances + _PIXELS_PER_TRAIL * np.abs(rows - near_row) / len(pixels)))
    return round(rows[best]), float(distances[best])


@lru_cache(maxsize=8)
def joint_path(motion: Motion, point: Point, first: int, last: int) -> Floats:
    return motion.track([point], motion.rows(first, last))[:, 0]
