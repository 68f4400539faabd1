"""Draws lines in the viewport."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import gpu
import numpy as np
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.math.arrays import Floats, line_segments
from .colours import colour

_DASH_SECONDS = 1 / 30


class Stroke(NamedTuple):
    """`ends` is (segments, 2, 3), in world space. `tone` names its colour, and `width` is in pixels."""

    ends: Floats
    tone: str
    alpha: float
    width: float


def draw_strokes(context: Context, strokes: Iterable[Stroke]) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    gpu.state.blend_set("ALPHA")
    for ends, tone, alpha, width in (stroke for stroke in strokes if len(stroke.ends)):
        shader.uniform_float("viewportSize", (context.region.width, context.region.height))
        shader.uniform_float("lineWidth", width * context.preferences.system.ui_scale)
        shader.uniform_float("color", (*colour(context, tone), alpha))
        points: Any = np.ascontiguousarray(ends.reshape(-1, 3), np.float32)
        batch_for_shader(shader, "LINES", {"pos": points}).draw(shader)
    gpu.state.blend_set("NONE")


def old_and_new(old: Floats, new: Floats, fps: float) -> Iterator[Stroke]:
    """Two paths (frames, 3): the old one dashed."""
    yield Stroke(line_segments(old[:: max(1, round(_DASH_SECONDS * fps))])[::2], "highlight", 0.6, 1.5)
    yield Stroke(line_segments(new), "handle", 0.9, 2.5)
