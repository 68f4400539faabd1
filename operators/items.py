"""Adding to and deleting from the lists inside an edit: constraints, pins, keys and so on."""

from typing import Any

from bpy.props import StringProperty
from bpy.types import Context, Object

from ..core import kinds
from ..core.parameters import Items, Parameter
from ..scene import lifecycle, posing, stored_stack
from ..scene.properties import selection
from ..scene.values import write_item
from .base import RigOperator


class ListOperator(RigOperator):
    bl_options = {"UNDO", "INTERNAL"}

    path: StringProperty(description="The list's data path on the action", options={"HIDDEN"})

    def alter(self, context: Context, rig: Object, settings: Any, parameter: Parameter) -> None:
        raise NotImplementedError

    def run(self, context: Context, rig: Object) -> None:
        settings, parameter = stored_stack.find_list(stored_stack.require_stack(rig), self.path)
        self.warn(lifecycle.change(context, rig, lambda: self.alter(context, rig, settings, parameter)).edit_notes)


class MOTION_SCULPT_OT_add_item(ListOperator):
    """Add to this list, at the current frame or for the active bone"""

    bl_idname = "motion_sculpt.add_item"
    bl_label = "Add"

    type: StringProperty(description="Which kind, if the list holds several", options={"HIDDEN", "SKIP_SAVE"})

    def alter(self, context: Context, rig: Object, settings: Any, parameter: Parameter) -> None:
        assert isinstance(parameter.kind, Items)
        declared = parameter.kind.type_named(self.type) if self.type else parameter.kind.types[0]
        stored = getattr(settings, parameter.name)
        bone = (rig.data.bones.active or rig.data.bones[0]).name if rig.pose else ""
        guesses = {kinds.BoneName: bone, kinds.Frame: context.scene.frame_current}
        needed = {own.name: guesses.get(type(own.kind), 0) for own in declared.parameters() if own.required}
        write_item(stored.add(), declared.from_data(needed))
        setattr(settings, selection(parameter), len(stored) - 1)


class MOTION_SCULPT_OT_delete_item(ListOperator):
    """Delete the selected item of this list"""

    bl_idname = "motion_sculpt.delete_item"
    bl_label = "Delete"

    def alter(self, _context: Context, _rig: Object, settings: Any, parameter: Parameter) -> None:
        stored, index = getattr(settings, parameter.name), getattr(settings, selection(parameter))
        if index < len(stored):
            stored.remove(index)
        setattr(settings, selection(parameter), min(index, len(stored) - 1))


class MOTION_SCULPT_OT_key_pose(RigOperator):
    """Add the difference between the pose on screen and the clip to the motion, fading in and out"""

    bl_idname = "motion_sculpt.key_pose"
    bl_label = "Key This Pose"
    # No redo panel: redoing would undo first, and the pose would be gone.
    bl_options = {"UNDO"}

    def run(self, context: Context, rig: Object) -> None:
        self.warn(posing.key_pose(context, rig).edit_notes)


CLASSES = (MOTION_SCULPT_OT_add_item, MOTION_SCULPT_OT_delete_item, MOTION_SCULPT_OT_key_pose)
