"""Draws lines in the viewport."""

from typing import Any

import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.arrays import Floats, segments
from .colours import colour

_DASH_SECONDS = 1 / 30


def draw_segments(context: Context, ends: Floats, tone: str, alpha: float, width: float) -> None:
    """`ends` is (segments, 2, 3), in world space."""
    if not len(ends):
        return
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.uniform_float("viewportSize", (context.region.width, context.region.height))
    shader.uniform_float("lineWidth", width * context.preferences.system.ui_scale)
    shader.uniform_float("color", (*colour(context, tone), alpha))
    gpu.state.blend_set("ALPHA")
    points: Any = np.ascontiguousarray(ends.reshape(-1, 3), np.float32)
    batch_for_shader(shader, "LINES", {"pos": points}).draw(shader)
    gpu.state.blend_set("NONE")


def draw_old_and_new(context: Context, old: Floats, new: Floats, fps: float) -> None:
    """Two paths (frames, 3): the old one dashed."""
    draw_segments(context, segments(old[:: max(1, round(_DASH_SECONDS * fps))])[::2], "highlight", 0.6, 1.5)
    draw_segments(context, segments(new), "handle", 0.9, 2.5)
