"""The main panel: the Start Sculpting button, the tools, and the list of edits."""

from typing import Any

from bpy.types import Context, UILayout, UIList

from ..core.edits import EDITS
from ..core.edits.constraints.edit import CONSTRAINTS
from ..core.errors import SculptError
from ..scene.action.slots import playing
from ..scene.action.strips import chosen_strip, playing_strips
from ..scene.editing.character_status import shown_character
from ..scene.rig.armature import require_rig
from ..scene.session import handlers
from ..scene.session.session import Session
from ..scene.session.sessions import HandEdited
from ..scene.stack.properties import settings_of
from .base import draw_add_constraint, draw_notes, shown_stack, shown_step
from .retarget import draw_retarget_button
from .tab import SidebarPanel


def _edit_label(edit: Any) -> str:
    """The edit's type, its first constraint's bone (or kind), and how many others there are: "Pull Hand +2"."""
    constraints = getattr(settings_of(edit), "constraints", ())
    names = [getattr(settings_of(item), "bone", "") or CONSTRAINTS.type_named(item.type).label for item in constraints]
    label, others = " ".join([EDITS.type_named(edit.type).label, *names[:1]]), len(set(names)) - 1
    return f"{label} +{others}" if others > 0 else label


class MOTION_SCULPT_UL_edits(UIList):
    def draw_item(  # type: ignore[override]
        self, context: Context, layout: UILayout, _data: Any, item: Any, _icon: int, _owner: Any, _prop: str, index: int
    ) -> None:
        settings, step = settings_of(item), shown_step(context, index)
        has_warning = step is not None and bool(step.error or step.outcome.notes)
        row = layout.row()
        # Red is hard to read on the selected row's colour.
        row.active, row.alert = settings.enabled, has_warning and index != shown_stack(context).selected_edit
        row.label(text=_edit_label(item), icon="ERROR" if has_warning else "NONE", translate=False)
        layout.prop(settings, "enabled", text="", icon="HIDE_OFF" if settings.enabled else "HIDE_ON", emboss=False)


class MOTION_SCULPT_PT_stack(SidebarPanel):
    bl_label = "Motion Sculpt"

    def draw(self, context: Context) -> None:
        layout, stack, status = self.layout, shown_stack(context), handlers.active_status(context)
        self._draw_character_warning(context, status)
        if stack is None:
            self._draw_start(context, status)
            return
        row = layout.row()
        row.label(text=stack.source.name if stack.source else "No source", icon="ACTION", translate=False)
        toggles = row.row(align=True)
        toggles.prop(context.window_manager, "motion_sculpt_show", text="", icon="GIZMO")
        toggles.prop(context.window_manager, "motion_sculpt_ghosts", text="", icon="GHOST_ENABLED")
        toggles.prop(context.window_manager, "motion_sculpt_near", text="", icon="FILTER")
        if isinstance(status, SculptError):
            box = layout.box()
            draw_notes(box, context, [str(status)], "ERROR")
            if isinstance(status, HandEdited):
                box.operator("motion_sculpt.keep_keys")
                box.operator("motion_sculpt.recompute")
        elif isinstance(status, Session):
            draw_notes(layout, context, status.pose_notes, "ERROR")
            if status.pose_notes and stack.through_controls:
                layout.operator("motion_sculpt.baked_copy", icon="DUPLICATE")
            if not stack.edits:
                draw_notes(layout, context, ["Go to a frame, then drag a handle or a footprint."])
        self._draw_tools(context)
        self._draw_edits(stack)

        buttons = layout.column()
        row = buttons.row(align=True)
        row.operator("motion_sculpt.bake", icon="CHECKMARK")
        row.operator("motion_sculpt.revert", icon="LOOP_BACK")
        row = buttons.row(align=True)
        row.operator("motion_sculpt.import_recipe", text="Import", icon="IMPORT")
        row.operator("motion_sculpt.export_recipe", text="Export", icon="EXPORT").portable = True
        buttons.operator("motion_sculpt.apply_to_actions", icon="ACTION")

    def _draw_character_warning(self, context: Context, status: object) -> None:
        """The Character panel may be closed, and every edit relies on what it shows."""
        shown = shown_character(context)
        if shown is None or shown.rig.mode == "EDIT" or isinstance(status, SculptError):
            return
        if shown.error or (shown.character and shown.character.doubts):
            problem = "cannot be found" if shown.error else "is in doubt"
            draw_notes(self.layout.box(), context, [f"The character {problem}. See the Character panel."], "ERROR")

    def _draw_start(self, context: Context, status: object) -> None:
        strip = None
        try:
            if isinstance(status, SculptError):
                raise status
            rig = require_rig(context)
            if playing_strips(rig) and not rig.animation_data.use_tweak_mode:
                strip = chosen_strip(rig)
                self.layout.label(text="All that plays in the NLA", icon="NLA")
            else:
                self.layout.label(text=playing(rig).action.name, icon="ACTION", translate=False)
        except SculptError as error:
            draw_notes(self.layout, context, [str(error)])
        start_row = self.layout.row()
        start_row.scale_y = 1.6
        start_row.operator("motion_sculpt.start", icon="POSE_HLT")
        if strip:
            text = f"Sculpt Only {strip.name}"
            self.layout.operator("motion_sculpt.start", text=text, icon="NLA", translate=False).scope = "STRIP"
        self._draw_tools(context)
        self.layout.operator("motion_sculpt.add_demo", icon="OUTLINER_OB_ARMATURE")
        self.layout.operator("motion_sculpt.add_retarget_demo", icon="OUTLINER_OB_ARMATURE")
        self.layout.operator_menu_enum("motion_sculpt.add_physics_demo", "stunt", icon="LIGHT")

    def _draw_tools(self, context: Context) -> None:
        tools = self.layout.column(align=True)
        draw_retarget_button(tools, context)
        row = tools.row(align=True)
        row.operator("motion_sculpt.foot_lock", icon="LOCKED")
        draw_add_constraint(row, "Constrain", "CONSTRAINT_BONE")
        row = tools.row(align=True)
        row.operator("motion_sculpt.edit_path", icon="IPO_EASE_IN_OUT")
        row.operator("motion_sculpt.follow_curve", icon="CON_FOLLOWPATH")
        row = tools.row(align=True)
        row.operator("motion_sculpt.make_physical", icon="PHYSICS")
        row.operator("motion_sculpt.synthesize", icon="RIGID_BODY")

    def _draw_edits(self, stack: Any) -> None:
        row = self.layout.row()
        row.template_list("MOTION_SCULPT_UL_edits", "", stack, "edits", stack, "selected_edit", rows=4)
        side = row.column(align=True)
        side.operator_menu_enum("motion_sculpt.add_edit", "type", text="", icon="ADD")
        side.operator("motion_sculpt.delete_edit", text="", icon="REMOVE")
        side.separator()
        side.operator("motion_sculpt.move_edit", text="", icon="TRIA_UP").direction = "UP"
        side.operator("motion_sculpt.move_edit", text="", icon="TRIA_DOWN").direction = "DOWN"


CLASSES = (MOTION_SCULPT_UL_edits, MOTION_SCULPT_PT_stack)
