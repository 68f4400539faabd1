"""The selected edit's settings."""

from typing import Any

from bpy.types import Context

from ..core.edits import EDITS
from ..core.edits.path import Path
from ..core.edits.stack import Step
from ..core.edits.synthesis.edit import Synthesis
from ..core.schema.parameters import Parameter
from ..scene.stack.stored_stack import selected_settings
from .base import draw_notes, shown_stack, shown_step
from .curve_icon import draw_transfer_curve
from .parameters import MOTION_SCULPT_UL_items, draw_parameters
from .tab import SidebarPanel


def _split_parameters(stack: Any) -> tuple[list[Parameter], list[Parameter]]:
    """The selected edit's main parameters, and those of its Limits panel. `enabled` is left to the list of edits."""
    edit_type: Any = EDITS.type_named(stack.edits[stack.selected_edit].type)
    shown = [parameter for parameter in edit_type.parameters() if parameter.name not in {"enabled", *edit_type.ignores}]
    advanced = [parameter for parameter in shown if parameter.advanced]
    return [parameter for parameter in shown if not parameter.advanced], advanced


class EditPanel(SidebarPanel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        stack = shown_stack(context)
        return stack is not None and selected_settings(stack) is not None


class MOTION_SCULPT_PT_edit(EditPanel):
    bl_label = "Selected Edit"

    def draw(self, context: Context) -> None:
        stack = shown_stack(context)
        step = shown_step(context, stack.selected_edit)
        if stack.edits[stack.selected_edit].type == Path.key:
            row = self.layout.row(align=True)
            row.operator("motion_sculpt.select_handles", text="All").select = True
            row.operator("motion_sculpt.select_handles", text="None").select = False
            row.operator("motion_sculpt.reset_path")
        elif stack.edits[stack.selected_edit].type == Synthesis.key:
            self.layout.operator("motion_sculpt.solve", icon="PLAY")
            progress = step.outcome.progress if step and not step.error else 0.0
            text = "Solved" if progress == 1 else f"{progress:.0%}" if progress else "Not Solved"
            self.layout.progress(factor=progress, text=text)
            self._draw_outcome(context, step)
            step = None  # so that the outcome is not drawn twice
        draw_parameters(self.layout, context, selected_settings(stack), _split_parameters(stack)[0], step)
        # Below the controls, so that a note that comes and goes does not move a slider in mid-drag.
        self._draw_outcome(context, step)

    def _draw_outcome(self, context: Context, step: Step | None) -> None:
        if step:
            if step.outcome.overlay.curve is not None:
                draw_transfer_curve(self.layout, context, step.outcome.overlay.curve)
            draw_notes(self.layout, context, [step.error] if step.error else step.outcome.notes, "ERROR")
            draw_notes(self.layout, context, step.outcome.facts)


class MOTION_SCULPT_PT_limits(EditPanel):
    bl_label = "Limits"
    bl_parent_id = "MOTION_SCULPT_PT_edit"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return super().poll(context) and bool(_split_parameters(shown_stack(context))[1])

    def draw(self, context: Context) -> None:
        stack = shown_stack(context)
        draw_parameters(self.layout, context, selected_settings(stack), _split_parameters(stack)[1], None)


CLASSES = (MOTION_SCULPT_UL_items, MOTION_SCULPT_PT_edit, MOTION_SCULPT_PT_limits)
