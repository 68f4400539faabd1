"""A warning, with the buttons that go to its frame and apply its remedy."""

from bpy.types import Context, UILayout

from ..core.edits.stack import Stack
from ..core.wording import frame_in
from ..scene.display.labels import for_animator
from .base import draw_notes


def draw_warning(layout: UILayout, context: Context, note: str, frame: int | None) -> UILayout:
    """Returns the row of its buttons."""
    column = layout.box().column()
    draw_notes(column, context, [note], "ERROR")
    row = column.grid_flow(align=True)
    if frame is not None:
        row.operator("motion_sculpt.go_to_warning", text=f"Go to Frame {frame}", icon="TIME").frame = frame
    return row


def draw_edit_warnings(layout: UILayout, context: Context, stack: Stack, index: int) -> None:
    step = stack.steps[index]
    for number, note in enumerate(_notes(stack, index)):
        row = draw_warning(layout, context, note, _result_frame(stack, index, note))
        if fix := step.outcome.fixes.get(note):
            button = row.operator("motion_sculpt.fix_warning", text=fix.label, icon="CHECKMARK")
            button.edit, button.note = index, number


def draw_warning_icon(layout: UILayout, context: Context, stack: Stack | None, index: int) -> None:
    """For an edit's header. It takes the same room with no warning, so that nothing moves when one comes."""
    notes = _notes(stack, index) if stack and index < len(stack.steps) else ()
    frame = _result_frame(stack, index, notes[0]) if stack and notes else None
    row = layout.row()
    row.alert = bool(notes)
    if frame is None:
        row.label(icon="ERROR" if notes else "BLANK1")
    else:
        button = row.operator("motion_sculpt.go_to_warning", text="", icon="ERROR", emboss=False)
        button.frame, button.message = frame, for_animator(context, notes[0])


def _notes(stack: Stack, index: int) -> tuple[str, ...]:
    step = stack.steps[index]
    return (step.error,) if step.error else step.outcome.notes


def _result_frame(stack: Stack, index: int, note: str) -> int | None:
    frame = frame_in(note)
    return None if frame is None else round(stack.to_result(index + 1, frame))
