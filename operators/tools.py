"""The operator behind the toolbar's Pull Motion tool."""

from typing import Any, cast

import bpy
from bpy.types import Context, Event

from .. import scene
from ..core.errors import SculptError
from .base import StartingOperator, Status
from .picking import pick


class MOTION_SCULPT_OT_pull_nearest(StartingOperator):
    """Pull the joint under the mouse, and start sculpting if need be"""

    bl_idname = "motion_sculpt.pull_nearest"
    bl_label = "Pull a Joint"
    bl_options = {"INTERNAL"}

    def invoke(self, context: Context, event: Event) -> Status:
        scene.lazy_load.load_now()
        rig, operators = scene.armature.require_rig(context), cast(Any, bpy.ops).motion_sculpt
        if not (picked := pick(context, event, rig, "bone", leg_length=0, ground=0)):
            return {"PASS_THROUGH"}
        try:
            if scene.stored_stack.stack_of(rig) is None:
                scene.lifecycle.start(context, rig)
                bpy.ops.ed.undo_push(message="Start Sculpting")
            planted = scene.footplants.is_planted(
                context, rig, str(picked["bone"]), scene.slots.current_frame(context.scene, rig)
            )
        except SculptError as error:
            return self.fail(error)
        operators.drag("INVOKE_DEFAULT", True, footplant=planted, **picked)
        return {"FINISHED"}
