"""The frame rate that an action's file stated, and the signs that Blender's BVH importer has dropped it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import bpy
import numpy as np
from bpy.types import Action, Scene

from ...core.io.fcurves.keys import LINEAR, Keys
from ...core.io.fcurves.sampling import Channel, KeyedCurve
from ...core.kinematics.skeleton import OBJECT
from ..action.slots import fps_of

FRAME_TIME_ROUNDING = 2e-4
"""Relative. A BVH frame time of .0083333 means 120 frames a second, not 120.0005."""

# A custom property of the action, so that it is saved, appended, and copied to every result.
_FILE_FPS = "motion_sculpt_file_fps"
_MIN_IMPORTED_SHARE = 0.8  # of the F-curves; the user may have keyed a few since


@contextmanager
def recording_file_rate(scene: Scene) -> Iterator[None]:
    """Stores the scene's rate on each action that is added, for an import that sets that rate to its file's."""
    known = {action.session_uid for action in bpy.data.actions}
    yield
    for action in bpy.data.actions:
        if action.session_uid not in known:
            set_file_rate(action, fps_of(scene))


def set_file_rate(action: Action, fps: float) -> None:
    action[_FILE_FPS] = fps


def file_rate_of(action: Action) -> float | None:
    """The rate that `recording_file_rate` stored, unless the user has since made nonsense of it."""
    rate = action.get(_FILE_FPS)
    return float(rate) if isinstance(rate, int | float) and 0 < rate < np.inf else None


def may_have_lost_rate(curves: Mapping[Channel, KeyedCurve], scene_fps: float) -> bool:
    """Whether an action looks like the work of Blender's BVH importer with its defaults, which ignore the file's rate.

    That importer keys only bones, in location and Euler rotation, with a linear key on every frame. The FBX and glTF
    importers key quaternions, keys set by hand are sparse or Bezier, and Scale FPS changes the keys' spacing.
    """
    if _is_from_frame_time(scene_fps):
        return False
    imported = [
        channel.property
        for channel, curve in curves.items()
        if channel.joint != OBJECT
        and channel.property in ("location", "rotation_euler")
        and _is_linear_on_every_frame(curve.keys)
    ]
    return "rotation_euler" in imported and len(imported) >= _MIN_IMPORTED_SHARE * len(curves)


def _is_from_frame_time(fps: float) -> bool:
    """Update Scene FPS leaves the keys as they are, but a rounded frame time sets the scene just off a whole rate."""
    return 0 < abs(fps - round(fps)) < FRAME_TIME_ROUNDING * fps


def _is_linear_on_every_frame(keys: Keys) -> bool:
    return len(keys) > 1 and bool((np.diff(keys.times) == 1).all() and (keys.interpolation == LINEAR).all())
