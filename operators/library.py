"""Applying one action's edits to other actions."""

from typing import Any, cast

from bpy.props import BoolProperty, CollectionProperty, IntProperty
from bpy.types import Context, Event, Object, PropertyGroup, UILayout, UIList

from .. import scene
from ..core.errors import SculptError
from .base import RigOperator, Status


class MOTION_SCULPT_PG_action(PropertyGroup):
    use: BoolProperty(name="Use", description="Apply the edits to this action", default=True)


class MOTION_SCULPT_UL_actions(UIList):
    def draw_item(  # type: ignore[override]
        self, _context: Context, layout: UILayout, _data: Any, item: Any, _icon: int, _active: Any, _name: str
    ) -> None:
        row = layout.row(align=True)
        row.prop(item, "use", text="")
        row.label(text=item.name, translate=False)


class MOTION_SCULPT_OT_apply_to_actions(RigOperator):
    """Make the same edits on other actions of this rig, at their own times and in their own directions"""

    bl_idname = "motion_sculpt.apply_to_actions"
    bl_label = "Apply to Other Actions"
    bl_options = {"UNDO"}

    actions: CollectionProperty(
        type=MOTION_SCULPT_PG_action,
        description="Their names. If not given, all that are not being sculpted",
        options={"SKIP_SAVE"},
    )
    selected: IntProperty(name="Action", description="An action that this rig can play", options={"HIDDEN"})

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        if not scene.stored_stack.require_stack(rig).edits:
            raise SculptError("There are no edits to apply. Make some first.")

    def invoke(self, context: Context, _event: Event) -> Status:
        try:
            self._list_actions(scene.armature.require_rig(context))
        except SculptError as error:
            return self.fail(error)
        return cast(Status, context.window_manager.invoke_props_dialog(self, confirm_text="Apply"))

    def draw(self, _context: Context) -> None:
        self.layout.template_list(
            "MOTION_SCULPT_UL_actions", "", self.properties, "actions", self.properties, "selected"
        )

    def run(self, context: Context, rig: Object) -> None:
        if not self.actions:
            self._list_actions(rig)
        channelbags = scene.library.actions_named(rig, [item.name for item in self.actions if item.use])
        succeeded = 0
        for channelbag, outcome in scene.library.copy_stack(context, rig, channelbags):
            notes = [str(outcome)] if isinstance(outcome, SculptError) else outcome["warnings"]
            self.warn(f"{channelbag.action.name}: {note}" for note in notes)
            succeeded += not isinstance(outcome, SculptError)
        level: Any = "INFO" if succeeded == len(channelbags) else "WARNING"
        self.report({level}, f"Sculpted {succeeded} of {len(channelbags)} actions.")

    def _list_actions(self, rig: Object) -> None:
        others = [
            channelbag
            for channelbag in scene.library.playable_actions(rig).values()
            if channelbag != scene.slots.playing(rig)
        ]
        if not others:
            raise SculptError(f'"{rig.name}" has no other actions. Import or append some for the same skeleton.')
        for channelbag in others:
            item = self.actions.add()
            item.name, item.use = channelbag.action.name, not scene.library.is_sculpted(channelbag.action)
