"""The modal drag."""

import numpy as np
from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties
from mathutils import Vector

from ..core.edits.constraints import FALLOFF, Constraint, Footplant, Position
from ..core.errors import SculptError
from ..scene.drag import Drag
from ..scene.rigs import require_rig
from ..scene.watching import redraw
from .base import RigOperator, Status
from .pointer import Pointer

_KEYS = "Release: Confirm    Esc: Cancel    X, Y, Z: Lock Axis    Shift: Precision    Wheel: Falloff"
_WHEEL = {"WHEELUPMOUSE": 1.15, "WHEELDOWNMOUSE": 1 / 1.15}


class MOTION_SCULPT_OT_drag(RigOperator):
    """Pull a bone at one frame, or move a footstep. The rest of the clip follows"""

    bl_idname = "motion_sculpt.drag"
    bl_label = "Drag Motion"
    bl_options = {"REGISTER", "UNDO", "BLOCKING"}

    bone: StringProperty(name="Bone", description="The bone to pull", options={"SKIP_SAVE"})
    frame: IntProperty(
        name="Frame", description="The frame to pull it at. The current frame if not given", options={"SKIP_SAVE"}
    )
    offset: FloatVectorProperty(
        name="Move", description="How far to move it, in world space", subtype="TRANSLATION", options={"SKIP_SAVE"}
    )
    falloff: FloatProperty(
        name="Falloff",
        description="Seconds over which the change fades in, and again out. The edit keeps its own if not given",
        min=FALLOFF.least,
        max=FALLOFF.most,
        default=1.0,
        options={"SKIP_SAVE"},
    )
    at: FloatProperty(
        name="Along Bone", description="0 is the bone's head, 1 its tail", min=0, max=1, options={"SKIP_SAVE", "HIDDEN"}
    )
    footplant: BoolProperty(
        name="Footplant", description="Move this foot's whole footstep", options={"SKIP_SAVE", "HIDDEN"}
    )

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        if not properties.bone:
            return ""
        action = f"move this footstep of {properties.bone}" if properties.footplant else f"pull {properties.bone}"
        return f"Drag to {action}. Click to go to frame {properties.frame}"

    def run(self, context: Context, rig: Object) -> None:
        drag = self._begin(context, rig)
        drag.delta = np.array(self.offset)
        drag.commit(context, rig)
        self.warn(drag.session.edit_notes)

    def invoke(self, context: Context, event: Event) -> Status:
        if context.region_data is None:
            return self.execute(context)
        try:
            self._drag = self._begin(context, require_rig(context))
        except SculptError as error:
            return self.fail(error)
        self._pointer = Pointer(event, Vector(self._drag.marker.target), on_floor=self.footplant)
        context.workspace.status_text_set(_KEYS)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        try:
            return self._handle(context, event)
        except Exception:
            self.cancel(context)
            raise

    def cancel(self, context: Context) -> None:
        self._clear_texts(context)
        self._drag.cancel(context, require_rig(context))

    def _begin(self, context: Context, rig: Object) -> Drag:
        if not self.properties.is_property_set("frame"):
            self.frame = context.scene.frame_current
        constraint: Constraint = Position(bone=self.bone, frame=self.frame, at=self.at)
        if self.footplant:
            constraint = Footplant(bone=self.bone, frame=self.frame)
        drag = Drag(context, rig, constraint)
        if self.properties.is_property_set("falloff"):
            drag.falloff = self.falloff
        return drag

    def _handle(self, context: Context, event: Event) -> Status:
        drag, rig, pressed = self._drag, require_rig(context), event.value == "PRESS"
        if event.type in ("ESC", "RIGHTMOUSE") and pressed:
            self.cancel(context)
            return {"CANCELLED"}
        if (event.type == "LEFTMOUSE" and event.value == "RELEASE") or (
            event.type in ("RET", "NUMPAD_ENTER") and pressed
        ):
            return self._release(context, rig)
        if event.type == "MOUSEMOVE":
            self._pointer.follow(context, event)
        elif event.type in ("X", "Y", "Z") and pressed and not event.ctrl:
            self._pointer.toggle_axis(event.type)
        elif event.type in _WHEEL:
            drag.falloff = float(np.clip(round(drag.falloff * _WHEEL[event.type], 2), FALLOFF.least, FALLOFF.most))
        else:
            # Everything else is swallowed: an undo now would free the data under the drag.
            return {"RUNNING_MODAL"}
        drag.move(rig, np.array(self._pointer.delta(context)))
        context.area.header_text_set(self._header())
        redraw(context)
        return {"RUNNING_MODAL"}

    def _release(self, context: Context, rig: Object) -> Status:
        drag = self._drag
        if not drag.changed:
            self.cancel(context)
            context.scene.frame_set(self.frame)
            return {"CANCELLED"}
        self._clear_texts(context)
        self.offset, self.falloff = drag.delta.tolist(), drag.falloff
        drag.commit(context, rig)
        self.warn(drag.session.edit_notes)
        return {"FINISHED"}

    def _header(self) -> str:
        drag, axis = self._drag, self._pointer.axis
        parts = [
            f"{self.bone} at frame {self.frame}",
            "Move: {:.3g}, {:.3g}, {:.3g}".format(*drag.delta.round(4)) + (f" along {axis}" if axis else ""),
            f"Falloff: {drag.falloff:.2f} s",
        ]
        return "    ".join(parts + ([] if drag.marker.met else [f"Out of reach by {drag.marker.distance:.3g}"]))

    @staticmethod
    def _clear_texts(context: Context) -> None:
        if context.area:
            context.area.header_text_set(None)
        if context.workspace:
            context.workspace.status_text_set(None)
        redraw(context)
