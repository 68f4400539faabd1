"""Adding a constraint, by clicking on what it is to act on."""

from typing import Any

from bpy.props import EnumProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties

from .. import scene
from ..core.errors import SculptError
from .base import HIDDEN, StartingOperator, Status, lazy_enum_items
from .modal import clear_header_and_status

_PROMPTS = {
    "bone": "Click a bone",
    "other_bone": "Click the other bone",
    "object": "Click an object, or a bone of another armature",
    "prop": "Click the prop",
    "curve": "Click a curve",
    "place": "Click on the ground, or on an object to use",
}
_NAVIGATION_EVENTS = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NUMPAD", "NDOF", "TIMER")


def _click_tools() -> Any:
    from ..core.edits.constraints.from_clicks import CLICK_TOOLS

    return CLICK_TOOLS


_TYPE_ITEMS = lazy_enum_items(lambda: ((key, tool.label, tool.tooltip) for key, tool in _click_tools().items()))


class MOTION_SCULPT_OT_add_constraint(StartingOperator):
    """Add a constraint at the current frame, by clicking on what it acts on"""

    bl_idname = "motion_sculpt.add_constraint"
    bl_label = "Add Constraint"

    type: EnumProperty(name="Type", description="The kind of constraint", items=_TYPE_ITEMS, options={"HIDDEN"})
    frame: IntProperty(name="Frame", description="The current frame if not given", options={"SKIP_SAVE"})
    bone: StringProperty(description="The bone that it acts on", options=HIDDEN)
    other_bone: StringProperty(description="The second bone, or that of the other object", options=HIDDEN)
    object: StringProperty(description="The name of the object or curve that it uses", options=HIDDEN)
    location: FloatVectorProperty(description="The place on the ground for a region", options=HIDDEN)

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return _click_tools()[properties.type].tooltip if properties.is_property_set("type") else ""

    def run(self, context: Context, rig: Object) -> None:
        if scene.stored_stack.stack_of(rig) is None:
            with scene.unkeyed_pose.keeping_unkeyed_pose(context, rig):
                scene.lifecycle.start(context, rig)
        if not self.properties.is_property_set("frame"):
            self.frame = scene.slots.current_frame(context.scene, rig)
        clicked = self.frame, self.bone, self.other_bone, self.object, self.location[:]
        self.warn(scene.drag.add_constraint(context, rig, self.type, *clicked).edit_notes)

    def invoke(self, context: Context, _event: Event) -> Status:
        scene.lazy_load.load_now()
        self._clicks_left = list(_click_tools()[self.type].clicks_needed)
        if not self._clicks_left or context.area is None or context.area.type != "VIEW_3D":
            return self.execute(context)
        try:
            rig = scene.armature.require_rig(context)
            self.start_for_modal(context, rig)
            self._motion = scene.sessions.open_session(context, rig).clip.motion
        except SculptError as error:
            return self.fail(error)
        self._prompt(context, None)
        context.window.cursor_modal_set("EYEDROPPER")
        context.workspace.status_text_set("Click: Choose    Esc: Cancel")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type not in ("MOUSEMOVE", "LEFTMOUSE"):
            return {"PASS_THROUGH"} if event.type.startswith(_NAVIGATION_EVENTS) else {"RUNNING_MODAL"}
        rig = scene.armature.require_rig(context)
        picked = scene.picking.pick(
            context, event, rig, self._clicks_left[0], self._motion.leg_length, self._motion.ground
        )
        if picked and (event.type, event.value) == ("LEFTMOUSE", "PRESS"):
            for name, value in picked.items():
                setattr(self, name, value)
            picked, self._clicks_left = None, self._clicks_left[1:]
        if self._clicks_left:
            self._prompt(context, picked)
            return {"RUNNING_MODAL"}
        self.cancel(context)
        return self.execute(context)

    def cancel(self, context: Context) -> None:
        context.window.cursor_modal_restore()
        clear_header_and_status(context)

    def _prompt(self, context: Context, picked: dict[str, object] | None) -> None:
        names = ", ".join(value for value in (picked or {}).values() if isinstance(value, str))
        label, prompt = _click_tools()[self.type].label, _PROMPTS[self._clicks_left[0]]
        context.area.header_text_set(f"{label}: {prompt}    {names}")
