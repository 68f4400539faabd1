"""Adding a constraint, by clicking on what it is to act on."""

from collections.abc import Iterator
from typing import Any

from bpy.props import EnumProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties

from .. import scene
from ..core.errors import SculptError
from .base import RigOperator, Status, choices
from .modal import clear_texts
from .picking import pick

_PROMPTS = {
    "bone": "Click a bone",
    "other_bone": "Click the other bone",
    "object": "Click an object, or a bone of another armature",
    "curve": "Click a curve",
    "place": "Click on the ground, or on an object to use",
}
_NAVIGATION = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NUMPAD", "NDOF", "TIMER")
_HIDDEN = {"SKIP_SAVE", "HIDDEN"}


def _starts() -> Any:
    from ..core.edits.constraints.from_clicks import STARTS

    return STARTS


def _kinds() -> Iterator[tuple[str, str, str]]:
    return ((key, start.label, start.tooltip) for key, start in _starts().items())


class MOTION_SCULPT_OT_add_constraint(RigOperator):
    """Add a constraint at the current frame, by clicking on what it acts on"""

    bl_idname = "motion_sculpt.add_constraint"
    bl_label = "Add Constraint"

    type: EnumProperty(name="Type", description="The kind of constraint", items=choices(_kinds), options={"HIDDEN"})
    frame: IntProperty(name="Frame", description="The current frame if not given", options={"SKIP_SAVE"})
    bone: StringProperty(description="The bone that it acts on", options=_HIDDEN)
    other_bone: StringProperty(description="The second bone, or that of the other object", options=_HIDDEN)
    object: StringProperty(description="The name of the object or curve that it uses", options=_HIDDEN)
    location: FloatVectorProperty(description="The place on the ground for a region", options=_HIDDEN)

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return _starts()[properties.type].tooltip if properties.is_property_set("type") else ""

    def run(self, context: Context, rig: Object) -> None:
        if not self.properties.is_property_set("frame"):
            self.frame = context.scene.frame_current
        clicked = self.frame, self.bone, self.other_bone, self.object, self.location[:]
        self.warn(scene.drag.add_constraint(context, rig, self.type, *clicked).edit_notes)

    def invoke(self, context: Context, _event: Event) -> Status:
        scene.lazy_load.wake()
        self._asks = list(_starts()[self.type].asks)
        if not self._asks or context.area is None or context.area.type != "VIEW_3D":
            return self.execute(context)
        try:
            self._anatomy = scene.sessions.open_session(
                context, scene.armature.require_rig(context)
            ).clip.motion.anatomy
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
            return {"PASS_THROUGH"} if event.type.startswith(_NAVIGATION) else {"RUNNING_MODAL"}
        found = pick(
            context,
            event,
            scene.armature.require_rig(context),
            self._asks[0],
            self._anatomy.leg_length,
            self._anatomy.ground,
        )
        if found and (event.type, event.value) == ("LEFTMOUSE", "PRESS"):
            for name, value in found.items():
                setattr(self, name, value)
            found, self._asks = None, self._asks[1:]
        if self._asks:
            self._prompt(context, found)
            return {"RUNNING_MODAL"}
        self.cancel(context)
        return self.execute(context)

    def cancel(self, context: Context) -> None:
        context.window.cursor_modal_restore()
        clear_texts(context)

    def _prompt(self, context: Context, found: dict[str, object] | None) -> None:
        names = ", ".join(value for value in (found or {}).values() if isinstance(value, str))
        context.area.header_text_set(f"{_starts()[self.type].label}: {_PROMPTS[self._asks[0]]}    {names}")
