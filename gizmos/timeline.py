"""Draws footplants, goals, keys and ranges as rows in the timeline and the dope sheet."""

from typing import Any

import blf
import bpy
import gpu
from bpy.types import Context
from gpu_extras.batch import batch_for_shader

from ..core.edits.constraints.constraint import Constraint
from ..core.edits.timeline import Bar
from ..scene.display.labels import subject_label
from ..scene.display.timeline_rows import SIZES, Row, TimelineRows, shown_rows
from .colours import theme_colour

_Colour = tuple[float, ...]
_BACKING = (0.11, 0.11, 0.11, 0.94)
_SELECTED_BACKING = (1.0, 1.0, 1.0, 0.07)
_TEXT, _DARK_TEXT = (0.9, 0.9, 0.9, 1.0), (0.0, 0.0, 0.0, 1.0)
_FONT_POINTS = 10
_PADDING = 5  # pixels beside a label


def draw() -> None:
    context: Any = bpy.context
    if (rows := shown_rows(context)) is None:
        return
    gpu.state.blend_set("ALPHA")
    blf.size(0, _FONT_POINTS * rows.scale)
    if not rows.is_cramped:
        _rectangle(0, rows.region.width, rows.bottom, rows.top, _BACKING)
    for number, row in enumerate(rows.rows):
        _draw_row(context, rows, row, rows.top - (number + 1) * rows.height)
    gpu.state.blend_set("NONE")


def _draw_row(context: Context, rows: TimelineRows, row: Row, bottom: float) -> None:
    if row.edit == rows.selected_edit:
        _rectangle(0, rows.region.width, bottom, bottom + rows.height, _SELECTED_BACKING)
    for bar in row.bars:
        left, right = sorted(rows.ends(bar))
        if right >= 0 and left <= rows.region.width:
            _draw_bar(context, rows, row, bar, bottom)
    if rows.has_labels and row.label:
        # After the clip if there is room, since the clip mostly starts at the left edge.
        width, result = blf.dimensions(0, row.label)[0] + 2 * _PADDING * rows.scale, rows.session.stack.result
        left = min(max(rows.x_of(result.first_frame), rows.x_of(result.last_frame)) + 6, rows.region.width - width)
        _rectangle(left, left + width, bottom + 1, bottom + rows.height - 1, (*_BACKING[:3], 1.0))
        _text(rows, row.label, left, bottom, _TEXT)


def _draw_bar(context: Context, rows: TimelineRows, row: Row, bar: Bar, bottom: float) -> None:
    (left, right), gap = sorted(rows.ends(bar)), rows.height / 8
    colour, low, high = theme_colour(context, _colour_name(rows, row, bar)), bottom + gap, bottom + rows.height - gap
    if row.edit is not None and not rows.session.stack.steps[row.edit].edit.active:
        colour = (0.4, 0.4, 0.4)
    if bar.parts == ("WHOLE",):
        middle, radius = (low + high) / 2, max(rows.height / 2, SIZES.grip * rows.scale * 0.8)
        _polygon([(left - radius, middle), (left, low), (left + radius, middle), (left, high)], (*colour, 1.0))
        return
    _rectangle(left, right, low, high, (*colour, 0.75 if bar.items else 0.35 if bar.is_set else 0.12))
    for end in (left, right - 2 * rows.scale) if bar.parts else ():
        _rectangle(end, end + 2 * rows.scale, low, high, (*colour, 1.0))
    if rows.has_labels and bar.items and row.edit is not None:
        label = subject_label(context, bar.subject)
        if blf.dimensions(0, label)[0] + 2 * _PADDING * rows.scale < right - left:
            _text(rows, label, left, bottom, _DARK_TEXT)


def _colour_name(rows: TimelineRows, row: Row, bar: Bar) -> str:
    if row.limb is not None:
        return rows.session.stack.result.character.limbs[row.limb].side
    if isinstance(bar.subject, Constraint):
        return "met" if bar.met else "missed"
    return "handle" if bar.items else "highlight"


def _text(rows: TimelineRows, text: str, left: float, bottom: float, colour: _Colour) -> None:
    blf.color(0, *colour)
    blf.position(0, left + _PADDING * rows.scale, bottom + (rows.height - 0.75 * _FONT_POINTS * rows.scale) / 2, 0)
    blf.draw(0, text)
    gpu.state.blend_set("ALPHA")  # drawing text turns it off


def _rectangle(left: float, right: float, bottom: float, top: float, colour: _Colour) -> None:
    _polygon([(left, bottom), (right, bottom), (right, top), (left, top)], colour)


def _polygon(corners: list[Any], colour: _Colour) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    shader.uniform_float("color", colour)
    batch_for_shader(shader, "TRIS", {"pos": corners}, indices=[(0, 1, 2), (0, 2, 3)]).draw(shader)
