"""Something to try the tools on."""

from bpy.types import Context, Operator

from ..scene.demo_character import add_demo_character
from .base import Status


class MOTION_SCULPT_OT_add_demo(Operator):
    """Add a walking mannequin to try the tools on"""

    bl_idname = "motion_sculpt.add_demo"
    bl_label = "Add Demo Character"
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        if context.mode not in ("OBJECT", "POSE"):
            cls.poll_message_set("Switch to Object Mode or Pose Mode.")
        return context.mode in ("OBJECT", "POSE")

    def execute(self, context: Context) -> Status:
        add_demo_character(context)
        return {"FINISHED"}
