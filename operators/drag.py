"""Dragging a bone, a footstep or a constraint."""

import math
import operator
from typing import TYPE_CHECKING

from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties

from .. import scene
from ..core.limits import FALLOFF_RANGE, KNOT_SPACING_RANGE
from .base import HIDDEN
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

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        if properties.constraint >= 0:
            return f"Drag to change constraint {properties.constraint + 1}. Click to select it"
        if not properties.bone:
            return ""
        action = f"move this footstep of {properties.bone}" if properties.footplant else f"pull {properties.bone}"
        return f"Drag to {action}. Click to go to frame {properties.frame}"

    def create_drag(self, context: Context, rig: Object) -> "GoalDrag":
        if not self.properties.is_property_set("frame"):
            self.frame = scene.slots.current_frame(context.scene, rig)
        drag = scene.drag.goal_drag(
            context, rig, self.constraint, self.bone, self.frame, self.at, footplant=self.footplant
        )
        drag.delta, drag.angle = self.offset[:], self.angle
        drag.adjust(**{name: getattr(self, name) for name in _SETTING_LIMITS if self.properties.is_property_set(name)})
        return drag

    def create_pointer(self, context: Context, event: Event) -> Pointer:
        marker, leg_length = self.drag.marker, self.drag.session.clip.motion.leg_length
        self._rotating, self._at_mode_start = False, (self.drag.delta, self.drag.angle)
        return Pointer(
            event,
            self.shown_at(context, marker.place(self.frame)),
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
            self._rotating = event.type == "R"
            self.pointer.restart()
            self._at_mode_start = self.drag.delta, self.drag.angle
        else:
            return False
        return True

    def follow_pointer(self, context: Context) -> None:
        """Add to the offset or angle that the drag had when G or R was last pressed, so that one drag can do both."""
        delta, angle = self._at_mode_start
        if self._rotating:
            self.drag.angle = angle + self.pointer.sideways_angle()
        else:
            self.drag.delta = tuple(map(operator.add, delta, self.pointer_offset(context, self.drag.frame)))

    def store_properties(self) -> None:
        self.offset, self.angle = self.drag.delta, self.drag.angle
        self.falloff, self.knot_spacing = self.drag.settings.falloff, self.drag.settings.knot_spacing

    def handle_click(self, context: Context, event: Event) -> None:
        if self.constraint >= 0:
            self.drag.select(scene.armature.require_rig(context))
        self.go_to_frame(context, self.frame)

    def header_parts(self) -> list[str]:
        drag, marker = self.drag, self.drag.marker
        return [
            f"{self.bone} at frame {self.frame}" if self.bone else drag.constraint.label,
            f"Turn: {math.degrees(drag.angle):.1f}°" if self._rotating else self.move_text(),
            f"Falloff: {drag.settings.falloff:.2f} s    Detail: {drag.settings.knot_spacing:.2f} s",
            "" if marker.met else f"Short by {marker.shortfall}",
        ]
