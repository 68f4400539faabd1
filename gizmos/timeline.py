"""Footplants as bars in the timeline and the dope sheet, a row for each foot."""

from typing import Any

import bpy
import numpy as np

from .handle import visible_session
from .lines import Stroke, draw_strokes

_BAR_HEIGHT = 3  # pixels
_ROW_HEIGHT = 4  # pixels
_RULER_HEIGHT = 26  # pixels


def draw() -> None:
    context: Any = bpy.context
    session = visible_session(context)
    if session is None:
        return
    plants, scale = session.stack.result.footplants, context.preferences.system.ui_scale
    limbs = sorted({plant.limb for plant in plants})
    left, right = (context.region.view2d.region_to_view(x, 0)[0] for x in (0, context.region.width))
    for row, limb in enumerate(limbs):
        frames = np.array([(plant.start - 0.4, plant.end + 0.4) for plant in plants if plant.limb == limb])
        frames = np.vectorize(session.clip.carrier.timing.to_scene)(frames)
        ends = np.zeros((*frames.shape, 3))
        ends[..., 0] = (frames - left) / (right - left) * context.region.width
        ends[..., 1] = context.region.height - (_RULER_HEIGHT + _ROW_HEIGHT * row) * scale
        draw_strokes(context, [Stroke(ends, f"foot{limb % 2}", 0.9, _BAR_HEIGHT)])
