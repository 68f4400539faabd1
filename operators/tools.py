"""The operators behind the Pull Motion tool and the shortcuts."""

from bpy.props import BoolProperty
from bpy.types import Context, Event, Object

from .. import scene
from ..core.errors import SculptError
from .base import HIDDEN, RigOperator, StartingOperator, Status
from .modal import clear_header_and_status
from .time import pull_bone


class PullOperator(StartingOperator):
    bl_options = {"INTERNAL"}

    def pull(self, context: Context, rig: Object, bone: str, **options: bool) -> Status:
        """Start sculpting if need be, and hand over to the drag."""
        try:
            self.start_for_modal(context, rig)
            pull_bone(context, bone, scene.slots.current_frame(context.scene, rig), **options)
        except SculptError as error:
            return self.fail(error)
        return {"FINISHED"}


class MOTION_SCULPT_OT_pull_nearest(PullOperator):
    """Pull the joint under the mouse, and start sculpting if need be"""

    bl_idname = "motion_sculpt.pull_nearest"
    bl_label = "Pull a Joint"

    def invoke(self, context: Context, event: Event) -> Status:
        scene.lazy_load.load_now()
        rig = scene.armature.require_rig(context)
        picked = scene.picking.pick(context, event, rig, "bone", leg_length=0, ground=0)
        return self.pull(context, rig, str(picked["bone"])) if picked else {"PASS_THROUGH"}


class MOTION_SCULPT_OT_pull_selected(PullOperator):
    """Move or turn the active bone over time, with the rest of the clip following"""

    bl_idname = "motion_sculpt.pull_selected"
    bl_label = "Pull the Active Bone"

    rotating: BoolProperty(description="Turn it, and not move it", options=HIDDEN)

    def invoke(self, context: Context, _event: Event) -> Status:
        scene.lazy_load.load_now()
        rig = scene.armature.require_rig(context)
        if not (bone := scene.bone_selection.active_bone(rig)):
            return self.fail(SculptError("No bone is selected. Click one in Pose Mode."))
        return self.pull(context, rig, bone, rotating=self.rotating)


class MOTION_SCULPT_OT_show_source(RigOperator):
    """Show the clip as it was before any edit, for as long as the key is held"""

    bl_idname = "motion_sculpt.show_source"
    bl_label = "Show the Source"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Status:
        scene.lazy_load.load_now()
        rig = scene.armature.require_rig(context)
        try:
            self._key, self._preview = event.type, scene.time_drag.SourcePreview(context, rig)
        except SculptError as error:
            return self.fail(error)
        self._preview.show(context, rig)
        context.area.header_text_set("Before any edit")
        scene.handlers.redraw(context)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        if (event.type, event.value) == (self._key, "RELEASE") or event.type in ("ESC", "WINDOW_DEACTIVATE"):
            self.cancel(context)
            return {"CANCELLED"}
        return {"PASS_THROUGH"} if event.type.startswith("TIMER") else {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        self._preview.cancel(context, scene.armature.require_rig(context))
        clear_header_and_status(context)
