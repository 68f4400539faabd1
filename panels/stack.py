"""The main panel: the Start Sculpting button, the tools, and the list of edits."""

from typing import Any

from bpy.types import Context, Menu

from ..core.errors import SculptError
from ..core.wording import frame_in
from ..scene.action.slots import playing
from ..scene.action.strips import chosen_strip, playing_strips
from ..scene.display.timeline_rows import needs_room_for_rows
from ..scene.editing.character_status import shown_character
from ..scene.rig.armature import require_rig
from ..scene.session import handlers
from ..scene.session.session import Session
from ..scene.session.sessions import HandEdited
from .base import draw_add_constraint, draw_notes, shown_stack
from .edit import draw_edit
from .retarget import draw_retarget_button
from .tab import SidebarPanel
from .warnings import draw_warning


class MOTION_SCULPT_PT_stack(SidebarPanel):
    """The buttons come first and the messages last, so that no button moves when a message comes or goes."""

    bl_label = "Motion Sculpt"

    def draw(self, context: Context) -> None:
        stack, status = shown_stack(context), handlers.active_status(context)
        if stack is None:
            self._draw_start(context, status)
        else:
            self._draw_buttons(context, stack)
            if isinstance(status, SculptError):
                self._draw_error(context, status)
            for index in range(len(stack.edits)):
                draw_edit(self.layout, context, index)
            if not stack.edits:
                draw_notes(self.layout, context, ["Go to a frame, then drag a handle or a footprint."])
            for note in status.pose_notes if isinstance(status, Session) else ():
                row = draw_warning(self.layout, context, note, frame_in(note))
                if stack.through_controls and "Baked Copy" in note:
                    row.operator("motion_sculpt.baked_copy", icon="DUPLICATE")
        self._draw_character_warning(context, status)

    def _draw_buttons(self, context: Context, stack: Any) -> None:
        row = self.layout.row()
        row.label(text=stack.source.name if stack.source else "No source", icon="ACTION", translate=False)
        toggles = row.row(align=True)
        toggles.prop(context.window_manager, "motion_sculpt_show", text="", icon="GIZMO")
        toggles.prop(context.window_manager, "motion_sculpt_ghosts", text="", icon="GHOST_ENABLED")
        toggles.prop(context.window_manager, "motion_sculpt_near", text="", icon="FILTER")
        self._draw_tools(context)
        row = self.layout.row(align=True)
        row.operator("motion_sculpt.bake", icon="CHECKMARK")
        row.operator("motion_sculpt.revert", icon="LOOP_BACK")
        row.menu(MOTION_SCULPT_MT_recipes.__name__, text="Recipe")
        row = self.layout.row(align=True)
        row.operator_menu_enum("motion_sculpt.add_edit", "type", icon="ADD")
        if needs_room_for_rows(context):
            row.operator("motion_sculpt.show_rows", icon="TIME")

    def _draw_error(self, context: Context, error: SculptError) -> None:
        box = self.layout.box()
        draw_notes(box, context, [str(error)], "ERROR")
        if isinstance(error, HandEdited):
            box.operator("motion_sculpt.keep_keys")
            box.operator("motion_sculpt.recompute")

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


class MOTION_SCULPT_MT_recipes(Menu):
    """Use these edits on other clips"""

    bl_label = "Recipes"

    def draw(self, _context: Context) -> None:
        self.layout.operator("motion_sculpt.apply_to_actions", icon="ACTION")
        self.layout.operator("motion_sculpt.export_recipe", icon="EXPORT").portable = True
        self.layout.operator("motion_sculpt.import_recipe", icon="IMPORT")


CLASSES = (MOTION_SCULPT_MT_recipes, MOTION_SCULPT_PT_stack)
