"""The selected edit's settings, drawn from its declared parameters."""

from collections.abc import Iterable
from typing import Any

from bpy.types import Context, UILayout, UIList

from ..core import parameters as kinds
from ..core.edits import EDITS
from ..core.edits.edit import Edit
from ..core.errors import listed
from ..core.parameters import Items, Parameter
from ..scene.properties import selection, settings_of, switch
from ..scene.rigs import require_rig
from ..scene.stored_stack import selected_settings
from .base import SidebarPanel, draw_notes, shown_stack, shown_step

_SHARED = {parameter.name: parameter for parameter in Edit.parameters()}


class MOTION_SCULPT_UL_constraints(UIList):
    def draw_item(  # type: ignore[override]
        self,
        context: Context,
        layout: UILayout,
        _data: Any,
        item: Any,
        _icon: int,
        _active_data: Any,
        _active_name: str,
        index: int,
    ) -> None:
        settings, step = settings_of(item), shown_step(context, shown_stack(context).selected_edit)
        missed = step is not None and any(not marker.met for marker in step.outcome.markers[index : index + 1])
        row = layout.row()
        row.alert = missed
        icon: Any = "ERROR" if missed else "MOD_DYNAMICPAINT" if item.type == "footplant" else "EMPTY_AXIS"
        row.label(text=settings.bone, icon=icon, translate=False)
        frame = row.row()
        frame.alignment = "RIGHT"
        frame.label(text=str(settings.frame))


class EditPanel(SidebarPanel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        stack = shown_stack(context)
        return stack is not None and selected_settings(stack) is not None


class MOTION_SCULPT_PT_edit(EditPanel):
    bl_label = "Selected Edit"

    def draw(self, context: Context) -> None:
        stack = shown_stack(context)
        item = stack.edits[stack.selected_edit]
        if step := shown_step(context, stack.selected_edit):
            draw_notes(self.layout, context, [step.error] if step.error else step.outcome.notes, "ERROR")
        own = [parameter for parameter in EDITS.type_named(item.type).parameters() if parameter.name not in _SHARED]
        _draw_parameters(self.layout, context, settings_of(item), [_SHARED["influence"], *own])


class MOTION_SCULPT_PT_limits(EditPanel):
    bl_label = "Limits"
    bl_parent_id = "MOTION_SCULPT_PT_edit"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        limits = [_SHARED[name] for name in ("keep_contacts", "range", "bones")]
        _draw_parameters(self.layout, context, selected_settings(shown_stack(context)), limits)


def _draw_parameters(layout: UILayout, context: Context, settings: Any, parameters: Iterable[Parameter]) -> None:
    for parameter in parameters:
        if parameter.optional:
            layout.prop(settings, switch(parameter))
            if not getattr(settings, switch(parameter)):
                continue
        match parameter.kind:
            case Items():
                _draw_items(layout, context, settings, parameter, parameter.kind)
            case kinds.BoneName():
                layout.prop_search(settings, parameter.name, require_rig(context).data, "bones", text="")
            case kinds.BoneNames():
                names = listed(entry.bone for entry in getattr(settings, parameter.name))
                draw_notes(layout, context, [names or "No bones"], "BONE_DATA")
                layout.operator("motion_sculpt.use_selected_bones")
            case kinds.FrameRange():
                layout.row(align=True).prop(settings, parameter.name, text="")
            case kinds.WorldVector():
                layout.column(align=True).prop(
                    settings, parameter.name, text="" if parameter.optional else parameter.label
                )
            case _:
                layout.prop(settings, parameter.name)


def _draw_items(layout: UILayout, context: Context, settings: Any, parameter: Parameter, items: Items) -> None:
    row = layout.row()
    row.template_list(
        f"MOTION_SCULPT_UL_{items.noun}s", "", settings, parameter.name, settings, selection(parameter), rows=2
    )
    row.operator(f"motion_sculpt.delete_{items.noun}", text="", icon="REMOVE")
    stored, index = getattr(settings, parameter.name), getattr(settings, selection(parameter))
    if index < len(stored):
        item = stored[index]
        _draw_parameters(layout.box().column(), context, settings_of(item), items.type_named(item.type).parameters())


CLASSES = (MOTION_SCULPT_UL_constraints, MOTION_SCULPT_PT_edit, MOTION_SCULPT_PT_limits)
