"""Draws curves in a panel as preview icons, the only kind of picture that a panel can show."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import bpy.utils.previews
import numpy as np
from bpy.types import Context, UILayout

from ..core.math.arrays import Floats

_Line = tuple[Floats, Floats, float]  # heights from 0 to 1, a colour and a width
_PIXELS = 160
_GUIDE_COLOUR = np.full(3, 0.4)
_collections: list[Any] = []
_icon_data: dict[str, Floats] = {}  # the array that each icon shows, to redraw it only when that changes


def draw_transfer_curve(layout: UILayout, context: Context, heights: Floats) -> None:
    """A time warp or a waveshape, over the identity diagonal. `heights` run from 0 to 1."""
    lines = [(np.arange(2.0), _GUIDE_COLOUR, 1.0), (heights, _theme_colour(context, "gizmo_primary"), 1.8)]
    _draw_icon(layout, "graph", heights, lambda: lines)


def draw_plot(layout: UILayout, context: Context, values: Floats) -> None:
    """A number or a vector over time (frames, 1 or 3), over a line at zero. NaN values leave gaps."""

    def lines() -> Iterator[_Line]:
        lowest, span = float(np.nanmin(values)), float(np.nanmax(values) - np.nanmin(values)) or 1.0
        colour_names = ["gizmo_primary"] if values.shape[1] == 1 else ["axis_x", "axis_y", "axis_z"]
        yield np.full(2, 0.03 - 0.94 * lowest / span), _GUIDE_COLOUR, 1.0
        for heights, colour_name in zip(0.03 + 0.94 * (values.T - lowest) / span, colour_names, strict=True):
            yield heights, _theme_colour(context, colour_name), 1.4

    _draw_icon(layout, "plot", values, lines)


def _theme_colour(context: Context, name: str) -> Floats:
    return np.array(getattr(context.preferences.themes[0].user_interface, name)[:3])


def _draw_icon(layout: UILayout, name: str, data: Floats, lines: Callable[[], Iterable[_Line]]) -> None:
    if not _collections:
        _collections.append(bpy.utils.previews.new())
    preview = _collections[0].get(name) or _collections[0].new(name)
    if _icon_data.get(name) is not data:
        _icon_data[name], preview.image_size = data, (_PIXELS, _PIXELS)
        preview.image_pixels_float.foreach_set(_rasterise(lines()).ravel())
    layout.template_icon(preview.icon_id, scale=7)


def register() -> None:
    """Nothing to do: the preview collection is created on first draw."""


def unregister() -> None:
    for collection in _collections:
        bpy.utils.previews.remove(collection)
    _collections.clear()
    _icon_data.clear()


def _rasterise(lines: Iterable[_Line]) -> Floats:
    """An anti-aliased image of the lines: (rows, columns, RGBA), bottom row first."""
    pixels = np.arange(_PIXELS, dtype=float)
    colours = np.full((_PIXELS, _PIXELS, 3), 0.12)
    for heights, colour, width in lines:
        line = np.interp(pixels, np.linspace(0, _PIXELS - 1, len(heights)), heights * (_PIXELS - 1))
        distance = np.abs(pixels[:, None] - line) / np.hypot(1, np.gradient(line))
        colours += np.nan_to_num(np.clip(width - distance, 0, 1))[..., None] * (colour - colours)
    return np.pad(colours, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.float32)
