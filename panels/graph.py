"""Draws a curve in a panel, as an icon: panels have no other way to show a picture."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import bpy.utils.previews
import numpy as np
from bpy.types import Context, UILayout

from ..core.math.arrays import Floats

_Line = tuple[Floats, Floats, float]  # heights from 0 to 1, a colour and a width
_PIXELS, _GUIDE = 160, np.full(3, 0.4)
_collections: list[Any] = []
_shown: dict[str, Floats] = {}


def draw_graph(layout: UILayout, context: Context, heights: Floats) -> None:
    """`heights` run from 0 to 1, and are drawn over the diagonal that means no change."""
    _draw(
        layout,
        "graph",
        heights,
        lambda: [(np.arange(2.0), _GUIDE, 1.0), (heights, _colour(context, "gizmo_primary"), 1.8)],
    )


def draw_plot(layout: UILayout, context: Context, values: Floats) -> None:
    """A number or a vector over time (frames, 1 or 3), over a line at zero. It may have NaN."""

    def lines() -> Iterator[_Line]:
        least, span = float(np.nanmin(values)), float(np.nanmax(values) - np.nanmin(values)) or 1.0
        inks = ["gizmo_primary"] if values.shape[1] == 1 else ["axis_x", "axis_y", "axis_z"]
        yield np.full(2, 0.03 - 0.94 * least / span), _GUIDE, 1.0
        for own, ink in zip(0.03 + 0.94 * (values.T - least) / span, inks, strict=True):
            yield own, _colour(context, ink), 1.4

    _draw(layout, "plot", values, lines)


def _colour(context: Context, name: str) -> Floats:
    return np.array(getattr(context.preferences.themes[0].user_interface, name)[:3])


def _draw(layout: UILayout, name: str, shown: Floats, lines: Callable[[], Iterable[_Line]]) -> None:
    if not _collections:
        _collections.append(bpy.utils.previews.new())
    preview = _collections[0].get(name) or _collections[0].new(name)
    if _shown.get(name) is not shown:
        _shown[name], preview.image_size = shown, (_PIXELS, _PIXELS)
        preview.image_pixels_float.foreach_set(_picture(lines()).ravel())
    layout.template_icon(preview.icon_id, scale=7)


def register() -> None:
    """Nothing is made until a graph is drawn."""


def unregister() -> None:
    for collection in _collections:
        bpy.utils.previews.remove(collection)
    _collections.clear()
    _shown.clear()


def _picture(lines: Iterable[_Line]) -> Floats:
    """(rows, columns, RGBA), from the bottom up."""
    pixels = np.arange(_PIXELS, dtype=float)
    colours = np.full((_PIXELS, _PIXELS, 3), 0.12)
    for heights, colour, width in lines:
        line = np.interp(pixels, np.linspace(0, _PIXELS - 1, len(heights)), heights * (_PIXELS - 1))
        away = np.abs(pixels[:, None] - line) / np.hypot(1, np.gradient(line))
        colours += np.nan_to_num(np.clip(width - away, 0, 1))[..., None] * (colour - colours)
    return np.pad(colours, ((0, 0), (0, 0), (0, 1)), constant_values=1).astype(np.float32)
