"""Dragging a bone, a footstep or a constraint."""

import math
import operator
from typing import TYPE_CHECKING

from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties
from mathutils import Quaternion

from .. import scene
from ..core.limits import FALLOFF_RANGE, KNOT_SPACING_RANGE
from .base import HIDDEN, Status
from .modal import MOVE_KEY_HINTS, DragOperator
from .pointer import Pointer

if TYPE_CHECKING:
    from ..scene.editing.drag import GoalDrag

_WHEEL_FACTORS = {"WHEELUPMOUSE": 1.15, "WHEELDOWNMOUSE": 1 / 1.15}
_SETTING_LIMITS = {"falloff": FALLOFF_RANGE, "knot_spacing": KNOT_SPACING_RANGE}


class MOTION_SCULPT_OT_drag(DragOperator):
    """Pull a bone at one frame, or move a footstep or a constraint. The rest of the clip follows"""

    bl_idname = "motion_sculpt.drag"
    bl_label = "Drag Motion"
    hints = f"{MOVE_KEY_HINTS}    R: Turn    Wheel: Falloff    Shift Wheel: Detail"

    bone: StringProperty(name="Bone", description="The bone to pull", options={"SKIP_SAVE"})
    frame: IntProperty(
        name="Frame", description="The frame to pull it at. The current frame if not given", options={"SKIP_SAVE"}
    )
    offset: FloatVectorProperty(
        name="Move", description="How far to move it, in world space", subtype="TRANSLATION", options={"SKIP_SAVE"}
    )
    angle: FloatProperty(
        name="Turn", description="How far to turn it, if it can be turned", subtype="ANGLE", options={"SKIP_SAVE"}
    )
    axis: FloatVectorProperty(
        name="About", description="The axis that a bone turns about", default=(0, 0, 1), options={"SKIP_SAVE"}
    )
    falloff: FloatProperty(
        name="Falloff",
        description="Seconds over which the change fades in, and again out. The edit keeps its own if not given",
        min=FALLOFF_RANGE.least,
        max=FALLOFF_RANGE.most,
        default=1.0,
        options={"SKIP_SAVE"},
    )
    knot_spacing: FloatProperty(
        name="Finest Detail",
        description="Seconds in which the change can turn about. The edit keeps its own if not given",
        min=KNOT_SPACING_RANGE.least,
        max=KNOT_SPACING_RANGE.most,
        default=0.125,
        options={"SKIP_SAVE"},
    )
    at: FloatProperty(name="Along Bone", description="0 is the bone's head, 1 its tail", min=0, max=1, options=HIDDEN)
    footplant: BoolProperty(name="Footplant", description="Move this foot's whole footstep", options=HIDDEN)
    constraint: IntProperty(
        description="Which of the selected edit's constraints to drag, instead of a bone", default=-1, options=HIDDEN
    )

    rotating: BoolProperty(description="The mouse turns it, until G is pressed", options=HIDDEN)
    to_mouse: BoolProperty(description="The point starts under the mouse", options=HIDDEN)

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if properties.constraint >= 0:
            return f"Drag to change constraint {properties.constraint + 1}. Click to select it"
        if not properties.bone:
            return ""
        bone = scene.labels.bone_label(context, properties.bone)
        action = f"move this footstep of {bone}" if properties.footplant else f"pull {bone}"
        return f"Drag to {action} at frame {properties.frame}, and press R to turn it"

    def invoke(self, context: Context, event: Event) -> Status:
        status = super().invoke(context, event)
        if "RUNNING_MODAL" in status and self.to_mouse:
            self.pointer.start_on_anchor(context)
            self.show(context, scene.armature.require_rig(context))
        return status

    def create_drag(self, context: Context, rig: Object) -> "GoalDrag":
        if not self.properties.is_property_set("frame"):
            self.frame = scene.slots.current_frame(context.scene, rig)
        drag = scene.drag.goal_drag(
            context, rig, self.constraint, self.bone, self.frame, self.at, footplant=self.footplant
        )
        drag.delta, drag.angle, drag.axis = self.offset[:], self.angle, self.axis[:]
        drag.adjust(**{name: getattr(self, name) for name in _SETTING_LIMITS if self.properties.is_property_set(name)})
        return drag

    def create_pointer(self, context: Context, event: Event) -> Pointer:
        marker, leg_length = self.drag.marker, self.drag.session.clip.motion.leg_length
        self._at_mode_start = self.drag.delta, self.drag.angle, self.drag.axis
        frame = round(self.drag.session.stack.from_result(self.drag.index + 1, self.frame))
        return Pointer(
            event,
            self.shown_at(context, marker.place(frame)),
            leg_length,
            plane="Z" if self.drag.stays_level else "",
        )

    def handle_key(self, context: Context, event: Event) -> bool:
        if event.type in _WHEEL_FACTORS:
            name = "knot_spacing" if event.shift else "falloff"
            limits = _SETTING_LIMITS[name]
            value = round(getattr(self.drag.settings, name) * _WHEEL_FACTORS[event.type], 3)
            self.drag.adjust(**{name: min(max(value, limits.least), limits.most)})
        elif event.type in ("R", "G") and event.value == "PRESS":
            self.rotating = event.type == "R" and self.drag.can_turn
            self.pointer.restart()
            self._at_mode_start = self.drag.delta, self.drag.angle, self.drag.axis
        else:
            return False
        return True

    def follow_pointer(self, context: Context) -> None:
        """Add to the offset or angle that the drag had when G or R was last pressed, so that one drag can do both."""
        delta, angle, axis = self._at_mode_start
        if self.rotating and self.drag.turns_bone:
            added, about = self.pointer.turn_in_view(context)
            total = Quaternion(self.to_ground(context, about), added) @ Quaternion(axis, angle)
            self.drag.angle, self.drag.axis = math.remainder(total.angle, math.tau), total.axis[:]
        elif self.rotating:
            self.drag.angle = angle + self.pointer.sideways_angle()
        else:
            self.drag.delta = tuple(map(operator.add, delta, self.pointer_offset(context, self.drag.frame)))

    def store_properties(self) -> None:
        self.offset, self.angle, self.axis = self.drag.delta, self.drag.angle, self.drag.axis
        self.falloff, self.knot_spacing = self.drag.settings.falloff, self.drag.settings.knot_spacing

    def handle_click(self, context: Context, event: Event) -> None:
        rig, session = scene.armature.require_rig(context), self.drag.session
        if self.constraint >= 0:
            self.drag.select(rig)
        if self.frame != session.shown_frame(context.scene, rig):
            self.select_or_go_to(context, event, self.frame)
        else:
            joints = [point.joint for point in self.drag.marker.goal.points]
            session.trail_bone = self.bone or (session.clip.motion.skeleton[joints[0]].name if joints else "")
            scene.bone_selection.click_select(context, event, rig, session.trail_bone)

    def header_parts(self) -> list[str]:
        drag, marker = self.drag, self.drag.marker
        return [
            f'"{self.bone}" at frame {self.frame}' if self.bone else drag.constraint.label,
            f"Turn: {math.degrees(drag.angle):.1f}°{self.pointer.lock_text}" if self.rotating else self.move_text(),
            f"Falloff: {drag.settings.falloff:.2f} s    Detail: {drag.settings.knot_spacing:.2f} s",
            "" if marker.met else f"Short by {marker.shortfall}",
        ]
