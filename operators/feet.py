"""Locking feet, and correcting footplants by hand."""

from bpy.props import EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Object, OperatorProperties

from .. import scene
from .base import RigOperator, StartingOperator

_ACTION_TOOLTIPS = {
    "START": "Make the footplant start on this frame",
    "END": "Make the footplant end on this frame",
    "SPLIT": "Split the footplant in two at this frame",
    "ADD": "Add a footplant at this frame",
    "DELETE": "Delete the footplant at this frame",
}


class MOTION_SCULPT_OT_foot_lock(StartingOperator):
    """Stop the feet sliding and sinking, and keep their roll from heel to toe"""

    bl_idname = "motion_sculpt.foot_lock"
    bl_label = "Foot Lock"

    def run(self, context: Context, rig: Object) -> None:
        self.report_new_edit(scene.lifecycle.add_edit(context, rig, "foot_lock"))


class MOTION_SCULPT_OT_mark_footplant(RigOperator):
    """Correct a footplant by hand"""

    bl_idname = "motion_sculpt.mark_footplant"
    bl_label = "Correct Footplant"
    bl_options = {"UNDO"}  # a redo panel would cover the timeline's rows

    action: EnumProperty(
        name="Action",
        description="What to do to the footplant",
        items=[(key, key.title(), tooltip) for key, tooltip in _ACTION_TOOLTIPS.items()],
    )
    bone: StringProperty(name="Bone", description="Any bone of the leg or arm", options={"HIDDEN"})
    frame: IntProperty(name="Frame", description="The current frame if not given", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return _ACTION_TOOLTIPS[properties.action]

    def run(self, context: Context, rig: Object) -> None:
        if not self.properties.is_property_set("frame"):
            self.frame = scene.slots.current_frame(context.scene, rig)
        self.warn(scene.footplants.correct_footplant(context, rig, self.action, self.bone, self.frame).edit_notes)
