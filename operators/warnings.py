"""The buttons beside a warning."""

from bpy.props import IntProperty, StringProperty
from bpy.types import Context, Object, OperatorProperties

from .. import scene
from .base import HIDDEN, RigOperator


class MOTION_SCULPT_OT_go_to_warning(RigOperator):
    """Go to the frame that this warning is about"""

    bl_idname = "motion_sculpt.go_to_warning"
    bl_label = "Go to Frame"
    bl_options = {"INTERNAL"}

    frame: IntProperty(description="The result's frame", options=HIDDEN)
    message: StringProperty(description="The warning, for the tooltip", options=HIDDEN)

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return str(properties.message).removesuffix(".")

    def run(self, context: Context, rig: Object) -> None:
        scene.slots.go_to_frame(context.scene, rig, self.frame)


class MOTION_SCULPT_OT_fix_warning(RigOperator):
    """Change the edit as this warning advises"""

    bl_idname = "motion_sculpt.fix_warning"
    bl_label = "Apply the Remedy"
    bl_options = {"UNDO", "INTERNAL"}

    edit: IntProperty(description="The edit's index", options=HIDDEN)
    note: IntProperty(description="The warning's index in that edit", options=HIDDEN)

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.lifecycle.apply_fix(context, rig, self.edit, self.note).edit_notes)
