"""What the panels share."""

from collections.abc import Iterable
from typing import Any, cast

import blf
import bpy
from bpy.types import Context, UILayout

from ..core.edits.stack import Stack, Step
from ..scene.display.labels import for_animator
from ..scene.rig.armature import active_rig
from ..scene.session import handlers
from ..scene.session.session import Session
from ..scene.stack import stored_stack

_MARGINS = 88  # pixels that tabs, padding and an icon take from the sidebar's width


def shown_stack(context: Context) -> Any:
    """The active rig's stored stack, if it has one that this version can read."""
    rig = active_rig(context)
    stack = stored_stack.stack_of(rig) if rig else None
    return stack if stack and stack.format_version <= stored_stack.FORMAT_VERSION else None


def shown_run(context: Context) -> Stack | None:
    """The stack's last run, or the one before a drag that has added an edit which is not stored yet."""
    session = handlers.active_status(context)
    if not isinstance(session, Session):
        return None
    is_ahead = session.dragged and len(session.stack.steps) != len(session.before_drag.steps)
    return session.before_drag if is_ahead else session.stack


def shown_step(context: Context, index: int) -> Step | None:
    """The input and outcome of the stored edit at `index`."""
    stack = shown_run(context)
    return stack.steps[index] if stack and index < len(stack.steps) else None


def draw_add_constraint(layout: UILayout, text: str, icon: Any) -> None:
    """The Add Constraint menu. Its operator is invoked in the viewport's main region, where the user will click."""
    row = layout.row(align=True)
    row.enabled = cast(Any, bpy.ops).motion_sculpt.add_constraint.poll()  # a menu is not greyed out with its entries
    row.operator_context = "INVOKE_REGION_WIN"
    row.operator_menu_enum("motion_sculpt.add_constraint", "type", text=text, icon=icon)


def draw_notes(layout: UILayout, context: Context, notes: Iterable[str], icon: Any = "INFO", width: float = 0) -> None:
    """Draw notes word-wrapped to `width` pixels, or to the region's width. Blender's labels do not wrap."""
    scale = context.preferences.system.ui_scale
    blf.size(0, context.preferences.ui_styles[0].widget.points * scale)
    width = (width * scale or context.region.width) - _MARGINS * scale
    for note in notes:
        lines: list[str] = []
        for word in for_animator(context, note).split():
            if lines and blf.dimensions(0, f"{lines[-1]} {word}")[0] <= width:
                lines[-1] += f" {word}"
            else:
                lines.append(word)
        column = layout.column(align=True)
        column.scale_y = 0.8
        for number, line in enumerate(lines):
            column.label(text=line, icon="BLANK1" if number else icon, translate=False)
