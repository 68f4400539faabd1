"""One edit of the stack, drawn like a modifier: a header, and under it the selected edit's settings and warnings."""

from typing import Any

from bpy.types import Context, Menu, UILayout

from ..core.edits import EDITS
from ..core.edits.path import Path
from ..core.edits.stack import Stack, Step
from ..core.edits.synthesis.edit import Synthesis
from ..scene.display.labels import edit_label
from ..scene.stack.properties import settings_of
from .base import draw_notes, shown_run, shown_stack, shown_step
from .curve_icon import draw_transfer_curve
from .parameters import MOTION_SCULPT_MT_examples, MOTION_SCULPT_UL_items, draw_parameters
from .warnings import draw_edit_warnings, draw_warning_icon


def draw_edit(layout: UILayout, context: Context, index: int) -> None:
    item, stack, step = shown_stack(context).edits[index], shown_run(context), shown_step(context, index)
    header, body = layout.panel_prop(item, "is_expanded")
    _draw_header(header, context, item, stack, index)
    if body:
        _draw_settings(body, context, item, step)
        # Below the controls, so that a message that comes and goes does not move a slider in mid-drag.
        if stack and step:
            draw_edit_warnings(body, context, stack, index)
            draw_notes(body, context, step.outcome.facts)


def _draw_header(layout: UILayout, context: Context, item: Any, stack: Stack | None, index: int) -> None:
    settings, known = settings_of(item), stack and index < len(stack.steps)
    name = layout.row()
    name.active = settings.enabled
    text = edit_label(context, stack.steps[index].edit) if stack and known else EDITS.type_named(item.type).label
    name.label(text=text, translate=False)
    buttons = layout.row(align=True)
    draw_warning_icon(buttons, context, stack, index)
    buttons.prop(settings, "enabled", text="", icon="HIDE_OFF" if settings.enabled else "HIDE_ON", emboss=False)
    buttons.context_pointer_set("motion_sculpt_edit", item)
    buttons.menu(MOTION_SCULPT_MT_edit.__name__, text="", icon="DOWNARROW_HLT")
    buttons.operator("motion_sculpt.delete_edit", text="", icon="X", emboss=False).index = index


def _draw_settings(layout: UILayout, context: Context, item: Any, step: Step | None) -> None:
    if item.type == Path.key:
        row = layout.row(align=True)
        row.operator("motion_sculpt.select_handles", text="Select All").select = True
        row.operator("motion_sculpt.select_handles", text="Deselect").select = False
        row.operator("motion_sculpt.reset_path")
    elif item.type == Synthesis.key:
        layout.operator("motion_sculpt.solve", icon="PLAY")
        progress = step.outcome.progress if step and not step.error else 0.0
        text = "Solved" if progress == 1 else f"{progress:.0%}" if progress else "Not Solved"
        layout.progress(factor=progress, text=text)
    edit_type: Any = EDITS.type_named(item.type)
    shown = [parameter for parameter in edit_type.parameters() if parameter.name not in {"enabled", *edit_type.ignores}]
    draw_parameters(layout, context, settings_of(item), (one for one in shown if not one.advanced), step)
    if step and step.outcome.overlay.curve is not None:
        draw_transfer_curve(layout, context, step.outcome.overlay.curve)
    if advanced := [parameter for parameter in shown if parameter.advanced]:
        header, body = layout.panel(f"motion_sculpt_more_{item.type}", default_closed=True)
        header.label(text="More")
        if body:
            draw_parameters(body, context, settings_of(item), advanced, step)


class MOTION_SCULPT_MT_edit(Menu):
    """Apply this edit earlier or later"""

    bl_label = "Edit"

    def draw(self, context: Any) -> None:
        index = list(shown_stack(context).edits).index(context.motion_sculpt_edit)
        icons: dict[str, Any] = {"UP": "TRIA_UP", "DOWN": "TRIA_DOWN"}
        for direction, icon in icons.items():
            button = self.layout.operator("motion_sculpt.move_edit", text=f"Move {direction.title()}", icon=icon)
            button.index, button.direction = index, direction


CLASSES = (MOTION_SCULPT_UL_items, MOTION_SCULPT_MT_examples, MOTION_SCULPT_MT_edit)
