"""Adding to and deleting from the lists inside an edit: constraints, pins, keys and so on."""

from typing import TYPE_CHECKING, Any

from bpy.props import StringProperty
from bpy.types import Context, Object

from .. import scene
from .base import HIDDEN, RigOperator

if TYPE_CHECKING:
    from ..core.schema.parameters import Parameter


class ListOperator(RigOperator):
    bl_options = {"UNDO", "INTERNAL"}

    path: StringProperty(description="The list's data path on the action", options={"HIDDEN"})

    def alter(self, context: Context, rig: Object, settings: Any, parameter: "Parameter") -> None:
        raise NotImplementedError

    def run(self, context: Context, rig: Object) -> None:
        settings, parameter = scene.stored_stack.find_parameter(scene.stored_stack.require_stack(rig), self.path)
        session = scene.lifecycle.change_stack(context, rig, lambda: self.alter(context, rig, settings, parameter))
        self.warn(session.edit_notes)


class MOTION_SCULPT_OT_add_item(ListOperator):
    """Add to this list, at the current frame or for the active bone"""

    bl_idname = "motion_sculpt.add_item"
    bl_label = "Add"

    type: StringProperty(description="Which kind, if the list holds several", options=HIDDEN)

    def alter(self, context: Context, rig: Object, settings: Any, parameter: "Parameter") -> None:
        bone = (rig.data.bones.active or rig.data.bones[0]).name if rig.pose else ""
        scene.values.add_item(settings, parameter, self.type, bone, scene.slots.current_frame(context.scene, rig))


class MOTION_SCULPT_OT_delete_item(ListOperator):
    """Delete the selected item of this list"""

    bl_idname = "motion_sculpt.delete_item"
    bl_label = "Delete"

    def alter(self, _context: Context, _rig: Object, settings: Any, parameter: "Parameter") -> None:
        items, index = getattr(settings, parameter.name), getattr(settings, scene.properties.selection_name(parameter))
        if index < len(items):
            items.remove(index)
        setattr(settings, scene.properties.selection_name(parameter), min(index, len(items) - 1))


class MOTION_SCULPT_OT_key_pose(RigOperator):
    """Add the difference between the pose on screen and the clip to the motion, fading in and out"""

    bl_idname = "motion_sculpt.key_pose"
    bl_label = "Key This Pose"
    # No redo panel: redoing would undo first, and the pose would be gone.
    bl_options = {"UNDO"}

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.pose_keys.key_pose(context, rig).edit_notes)
