"""Adding the demo characters and the demo lamp."""

from collections.abc import Iterator

from bpy.props import EnumProperty
from bpy.types import Context, Operator

from .. import scene
from ..core.errors import SculptError
from .base import Status, lazy_enum_items


def _stunt_items() -> Iterator[tuple[str, str, str]]:
    from ..core.demo.lamp import STUNTS

    return ((key, stunt.title.capitalize(), f"Set up {stunt.title}") for key, stunt in STUNTS.items())


class DemoOperator(Operator):
    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        if context.mode not in ("OBJECT", "POSE"):
            cls.poll_message_set("Switch to Object Mode or Pose Mode.")
        return context.mode in ("OBJECT", "POSE")

    def add(self, context: Context) -> None:
        raise NotImplementedError

    def execute(self, context: Context) -> Status:
        scene.lazy_load.load_now()
        try:
            scene.source.require_scipy()
            self.add(context)
        except SculptError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}


class MOTION_SCULPT_OT_add_demo(DemoOperator):
    """Add a walking mannequin to try the tools on"""

    bl_idname = "motion_sculpt.add_demo"
    bl_label = "Add Demo Character"

    def add(self, context: Context) -> None:
        scene.mannequin.add_demo_character(context)


class MOTION_SCULPT_OT_add_retarget_demo(DemoOperator):
    """Add a troll with no animation, to retarget a clip onto"""

    bl_idname = "motion_sculpt.add_retarget_demo"
    bl_label = "Add Demo Troll"

    def add(self, context: Context) -> None:
        scene.mannequin.add_demo_troll(context)


class MOTION_SCULPT_OT_add_physics_demo(DemoOperator):
    """Add a lamp with a start pose and an end pose, ready to solve"""

    bl_idname = "motion_sculpt.add_physics_demo"
    bl_label = "Add Physics Demo"

    stunt: EnumProperty(name="Demo", description="What the lamp is to do", items=lazy_enum_items(_stunt_items))

    def add(self, context: Context) -> None:
        from ..core.demo.lamp import STUNTS

        scene.lamp.add_stunt(context, STUNTS[self.stunt], solved=False)
