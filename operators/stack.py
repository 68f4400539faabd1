"""Adding, moving and deleting edits, and choosing their bones."""

from collections.abc import Iterator
from typing import Any

from bpy.props import EnumProperty, IntProperty, StringProperty
from bpy.types import Context, Object

from .. import scene
from ..core.errors import SculptError
from .base import HIDDEN, RigOperator, lazy_enum_items


def _edit_items() -> Iterator[tuple[str, str, str]]:
    from ..core.edits import EDITS

    return ((edit.key, edit.label, (edit.__doc__ or "").rstrip(".")) for edit in EDITS.types)


class MOTION_SCULPT_OT_add_edit(RigOperator):
    """Add an edit at the end of the list"""

    bl_idname = "motion_sculpt.add_edit"
    bl_label = "Add Edit"

    type: EnumProperty(name="Type", description="The kind of edit", items=lazy_enum_items(_edit_items))

    def run(self, context: Context, rig: Object) -> None:
        scene.lifecycle.add_edit(context, rig, self.type)


class SelectedEditOperator(RigOperator):
    """Changes the stored stack at its selected edit, or at another that it then selects."""

    index: IntProperty(description="Which edit. The selected one if negative", default=-1, options=HIDDEN)

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        if scene.stored_stack.selected_settings(scene.stored_stack.require_stack(rig)) is None:
            raise SculptError("No edit is selected. Drag a handle to make one.")

    def alter(self, stack: Any) -> None:
        raise NotImplementedError

    def run(self, context: Context, rig: Object) -> None:
        stack = scene.stored_stack.require_stack(rig)
        if self.index >= len(stack.edits):
            raise SculptError(f"There is no edit {self.index}. There are {len(stack.edits)}, from 0.")
        stack.selected_edit = stack.selected_edit if self.index < 0 else self.index
        session = scene.lifecycle.change_stack(context, rig, lambda: self.alter(stack))
        self.warn(session.edit_notes)


class MOTION_SCULPT_OT_delete_edit(SelectedEditOperator):
    """Delete the selected edit"""

    bl_idname = "motion_sculpt.delete_edit"
    bl_label = "Delete Edit"

    def alter(self, stack: Any) -> None:
        stack.edits.remove(stack.selected_edit)
        stack.selected_edit = min(stack.selected_edit, len(stack.edits) - 1)


class MOTION_SCULPT_OT_move_edit(SelectedEditOperator):
    """Apply the selected edit earlier or later"""

    bl_idname = "motion_sculpt.move_edit"
    bl_label = "Move Edit"

    direction: EnumProperty(
        name="Direction",
        description="Which way in the list",
        items=[("UP", "Up", "Earlier"), ("DOWN", "Down", "Later")],
    )

    def alter(self, stack: Any) -> None:
        index = stack.selected_edit + (-1 if self.direction == "UP" else 1)
        if 0 <= index < len(stack.edits):
            stack.edits.move(stack.selected_edit, index)
            stack.selected_edit = index


class MOTION_SCULPT_OT_use_selected_bones(SelectedEditOperator):
    """Use the bones that are selected in Pose Mode"""

    bl_idname = "motion_sculpt.use_selected_bones"
    bl_label = "Use Selected Bones"

    path: StringProperty(
        description="The list's data path on the action. If empty, the bones that the selected edit may change",
        options=HIDDEN,
    )

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        super().check_rig(rig)
        if not hasattr(scene.stored_stack.selected_settings(scene.stored_stack.require_stack(rig)), "bones"):
            raise SculptError("This edit always acts on all bones.")
        if not scene.armature.selected_bones(rig):
            raise SculptError("No bones are selected. Select some in Pose Mode.")

    def run(self, context: Context, rig: Object) -> None:
        self._bones = tuple(scene.armature.selected_bones(rig))
        super().run(context, rig)

    def alter(self, stack: Any) -> None:
        path = self.path or scene.stored_stack.selected_settings(stack).path_from_id("bones")
        scene.values.write_value(*scene.stored_stack.find_parameter(stack, path), self._bones)
