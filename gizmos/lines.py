"""Draws line segments with the GPU module."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.math.arrays import Floats, line_segments
from .colours import theme_colour

_DASH_SECONDS = 1 / 30


class Stroke(NamedTuple):
    """Line segments in one style. `ends` (segments, 2, 3) is in world space, or in pixels in the timeline."""

    ends: Floats
    colour_name: str
    alpha: float
    width: float  # pixels


def draw_strokes(context: Context, strokes: Iterable[Stroke]) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    gpu.state.blend_set("ALPHA")
    for ends, colour_name, alpha, width in (stroke for stroke in strokes if len(stroke.ends)):
        shader.uniform_float("viewportSize", (context.region.width, context.region.height))
        shader.uniform_float("lineWidth", width * context.preferences.system.ui_scale)
        shader.uniform_float("color", (*theme_colour(context, colour_name), alpha))
        points: Any = np.ascontiguousarray(ends.reshape(-1, 3), np.float32)
        batch_for_shader(shader, "LINES", {"pos": points}).draw(shader)
    gpu.state.blend_set("NONE")


def before_after_strokes(before: Floats, after: Floats, fps: float) -> Iterator[Stroke]:
    """A point's path (frames, 3) before an edit, dashed, and after it, solid."""
    yield Stroke(line_segments(before[:: max(1, round(_DASH_SECONDS * fps))])[::2], "highlight", 0.6, 1.5)
    yield Stroke(line_segments(after), "handle", 0.9, 2.5)
