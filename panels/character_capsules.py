"""The Character panel's list of capsules, and the sliders for the selected one."""

from typing import Any

import bpy
from bpy.props import CollectionProperty, IntProperty
from bpy.types import Context, PropertyGroup, UILayout, UIList

from ..core.model.character import Character
from ..scene.editing.character_status import CharacterStatus, shown_character
from ..scene.session import handlers
from .character_fields import capsule_name, draw_refusal


class MOTION_SCULPT_PG_capsule_row(PropertyGroup):
    """Only a name. Blender's list widget needs a collection to show."""


class MOTION_SCULPT_UL_capsules(UIList):
    def draw_item(  # type: ignore[override]
        self, context: Context, layout: UILayout, _data: Any, item: Any, _icon: int, _owner: Any, _prop: str
    ) -> None:
        layout.label(text=item.name.capitalize(), translate=False)
        if (status := shown_character(context)) and (size := status.correction.capsules.get(item.name)):
            factors = layout.row()
            factors.alignment = "RIGHT"
            factors.label(text=f"{size.radius:.2f}, {size.length:.2f}", translate=False)


CLASSES = (MOTION_SCULPT_PG_capsule_row, MOTION_SCULPT_UL_capsules)


def draw_capsules(layout: UILayout, context: Any, status: CharacterStatus, character: Character) -> None:
    header, body = layout.panel("motion_sculpt_capsules")
    header.label(text="Capsules")
    if status.correction.capsules:
        header.label(icon="GREASEPENCIL")
    if body is None:
        return
    manager = context.window_manager
    is_stale = manager.motion_sculpt_capsules.keys() != [capsule.name for capsule in character.capsules]
    if is_stale and not bpy.app.timers.is_registered(_list_capsules):
        bpy.app.timers.register(_list_capsules)  # drawing cannot write
    body.template_list(
        "MOTION_SCULPT_UL_capsules", "", manager, "motion_sculpt_capsules", manager, "motion_sculpt_capsule", rows=5
    )
    sliders = body.column(align=True)
    sliders.enabled = capsule_name(context, status) is not None
    sliders.prop(context.scene.motion_sculpt_fields, "radius")
    sliders.prop(context.scene.motion_sculpt_fields, "length")
    draw_refusal(body, context, status, "size")


def register() -> None:
    manager: Any = bpy.types.WindowManager
    manager.motion_sculpt_capsules = CollectionProperty(type=MOTION_SCULPT_PG_capsule_row)
    manager.motion_sculpt_capsule = IntProperty(name="Capsule", description="The capsule to resize", default=-1)


def unregister() -> None:
    if bpy.app.timers.is_registered(_list_capsules):
        bpy.app.timers.unregister(_list_capsules)
    manager: Any = bpy.types.WindowManager
    del manager.motion_sculpt_capsules, manager.motion_sculpt_capsule


def _list_capsules() -> None:
    """Fill the list from the character. The selection stays on the capsule of the same name."""
    context: Any = bpy.context
    status, manager = shown_character(context), context.window_manager
    rows, index = manager.motion_sculpt_capsules, manager.motion_sculpt_capsule
    selected = rows[index].name if 0 <= index < len(rows) else ""
    rows.clear()
    for capsule in status.character.capsules if status and status.character else ():
        rows.add().name = capsule.name
    manager.motion_sculpt_capsule = rows.find(selected)
    handlers.redraw(context)
