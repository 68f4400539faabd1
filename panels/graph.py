"""Draws a curve in a panel, as an icon: panels have no other way to show a picture."""

from typing import Any

import bpy.utils.previews
import numpy as np
from bpy.types import Context, UILayout

from ..core.arrays import Floats

_PIXELS = 160
_collections: list[Any] = []
_shown: list[Floats] = []


def draw_graph(layout: UILayout, context: Context, heights: Floats) -> None:
    """`heights` run from 0 to 1, and are drawn over the diagonal that means no change."""
    if not _collections:
        _collections.append(bpy.utils.previews.new())
        _collections[0].new("graph")
    preview = _collections[0]["graph"]
    if not _shown or _shown[0] is not heights:
        _shown[:] = [heights]
        preview.image_size = (_PIXELS, _PIXELS)
        ink = context.preferences.themes[0].user_interface.gizmo_primary[:3]
        preview.image_pixels_float.foreach_set(_picture(heights, np.array(ink)).ravel())
    layout.template_icon(preview.icon_id, scale=7)


def register() -> None:
    """Nothing is made until a graph is drawn."""


def unregister() -> None:
    for collection in _collections:
        bpy.utils.previews.remove(collection)
    _collections.clear()
    _shown.clear()


def _picture(heights: Floats, ink: Floats) -> Floats:
    """(rows, columns, RGBA), from the bottom up."""
    pixels = np.arange(_PIXELS, dtype=float)
    curve = np.interp(pixels, np.linspace(0, _PIXELS - 1, len(heights)), heights * (_PIXELS - 1))
    colours = np.full((_PIXELS, _PIXELS, 3), 0.12)
    for line, colour, width in ((pixels, np.full(3, 0.4), 1.0), (curve, ink, 1.8)):
        away = np.abs(pixels[:, None] - line) / np.hypot(1, np.gradient(line))
        colours += np.clip(width - away, 0, 1)[..., None] * (colour - colours)
    return np.pad(colours, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.float32)
