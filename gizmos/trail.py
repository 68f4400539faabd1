"""The path of the dragged or selected point, before the edit and after."""

from functools import lru_cache
from typing import Any

import bpy
import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.arrays import Floats
from ..core.edits.constraints import Constraints
from ..core.motion import Motion
from ..core.skeleton import Point
from ..scene.rigs import require_rig
from ..scene.stored_stack import require_stack, selected_settings
from .colours import colour
from .handles import step_in_focus, visible_session

_DASH_SECONDS = 1 / 30


def draw() -> None:
    context: Any = bpy.context
    session = visible_session(context)
    step = step_in_focus(context, session) if session and context.space_data.overlay.show_overlays else None
    if session is None or step is None or not isinstance(step.edit, Constraints):
        return
    selected = selected_settings(require_stack(require_rig(context)))
    item = session.held[1] if session.held else getattr(selected, "selected_constraints", 0)
    if item >= len(step.outcome.markers):
        return
    marker, before, after = step.outcome.markers[item], step.input, step.outcome.motion
    margin = max(3, round(step.edit.falloff * before.fps))
    first, last = step.edit.range or (marker.frame - margin, marker.frame + margin)
    first, last = max(first, before.first_frame), min(last, before.last_frame)

    old, new = (_path(motion, marker.point, first, last) for motion in (before, after))
    dashes = old[:: max(1, round(_DASH_SECONDS * before.fps))]
    _line(context, "LINES", dashes[: len(dashes) // 2 * 2], (*colour(context, "highlight"), 0.6), 1.5)
    _line(context, "LINE_STRIP", new, (*colour(context, "handle"), 0.9), 2.5)
    if not marker.met:
        gap = np.array([new[marker.frame - first], marker.target])
        _line(context, "LINES", gap, (*colour(context, "missed"), 1.0), 2.5)


@lru_cache(maxsize=2)
def _path(motion: Motion, point: Point, first: int, last: int) -> Floats:
    return motion.track([point], slice(motion.row(first), motion.row(last) + 1))[:, 0]


def _line(context: Context, kind: str, points: Floats, rgba: tuple[float, ...], width: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", width * context.preferences.system.ui_scale)
    shader.uniform_float("color", rgba)
    gpu.state.blend_set("ALPHA")
    batch_for_shader(shader, kind, {"pos": points.tolist()}).draw(shader)
    gpu.state.blend_set("NONE")
