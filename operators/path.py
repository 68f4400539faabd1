"""Editing the path."""

import math
from typing import TYPE_CHECKING

from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty
from bpy.types import Context, Event, Object, OperatorProperties

from .. import scene
from ..core.errors import SculptError
from ..core.limits import FLIGHT_HEIGHT_RANGE
from .base import HIDDEN, RigOperator, StartingOperator
from .modal import MOVE_KEY_HINTS, DragOperator
from .pointer import Pointer

if TYPE_CHECKING:
    from ..scene.editing.path_drag import FlightDrag, HandleDrag

_HEIGHT_SNAP_STEP = 0.1


class MOTION_SCULPT_OT_edit_path(StartingOperator):
    """Show the path with a handle at each step. Drag one, and the character follows with new footplants and timing"""

    bl_idname = "motion_sculpt.edit_path"
    bl_label = "Edit Path"

    def run(self, context: Context, rig: Object) -> None:
        self.report_new_edit(scene.path_drag.edit_path(context, rig))


class MOTION_SCULPT_OT_follow_curve(StartingOperator):
    """Walk along the selected curve, or that of a Follow Path constraint, repeating the cycle with the feet planted"""

    bl_idname = "motion_sculpt.follow_curve"
    bl_label = "Follow Curve"

    curve: StringProperty(name="Curve", description="The curve object's name", options=HIDDEN)

    def run(self, context: Context, rig: Object) -> None:
        curve = scene.path_drag.curve_named(self.curve) if self.curve else None
        session, turned_off = scene.path_drag.follow_curve(context, rig, curve)
        self.report_new_edit(session)
        for name in turned_off:
            self.report({"INFO"}, f'"{name}" is turned off: the action now does the travelling.')


class PathOperator(RigOperator):
    @classmethod
    def check_rig(cls, rig: Object) -> None:
        scene.path_drag.selected_path(rig)


class MOTION_SCULPT_OT_reset_path(PathOperator):
    """Put the selected handles back. With none selected, put back all handles and flight heights, and drop any pins"""

    bl_idname = "motion_sculpt.reset_path"
    bl_label = "Reset"

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.path_drag.reset_path(context, rig).edit_notes)


class MOTION_SCULPT_OT_select_handles(PathOperator):
    """Select all the handles of the path, or none"""

    bl_idname = "motion_sculpt.select_handles"
    bl_label = "Select Handles"
    bl_options = {"INTERNAL"}

    select: BoolProperty(name="Select", description="Select them all, or else none", default=True)

    def run(self, context: Context, rig: Object) -> None:
        session = scene.sessions.open_session(context, rig)
        session.run_stored(context, rig)
        overlay = session.stack.steps[scene.path_drag.selected_path(rig)].outcome.overlay.path
        session.selected_handles = set(range(len(overlay.handles))) if overlay and self.select else set()


class MOTION_SCULPT_OT_drag_path(PathOperator, DragOperator):
    """Move or turn handles of the selected path edit"""

    bl_idname = "motion_sculpt.drag_path"
    bl_label = "Drag Path"
    bl_options = DragOperator.bl_options
    hints = f"{MOVE_KEY_HINTS}    R: Rotate    G: Move"

    handles: StringProperty(
        name="Handles", description="Their indices, with spaces between", default="-1", options=HIDDEN
    )
    offset: FloatVectorProperty(
        name="Move", description="How far to move them, in world space", subtype="TRANSLATION", options={"SKIP_SAVE"}
    )
    angle: FloatProperty(
        name="Rotate", description="How far to turn them about Z", subtype="ANGLE", options={"SKIP_SAVE"}
    )
    grabbed: IntProperty(description="The handle under the mouse", default=-1, options=HIDDEN)
    rotating: BoolProperty(description="The mouse turns the handles", options=HIDDEN)

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        if properties.rotating:
            return "Drag to turn the selected handles"
        return f"Drag to move handle {properties.grabbed}. Click to select it, with Shift to add, with Ctrl to the end"

    def create_drag(self, context: Context, rig: Object) -> "HandleDrag":
        try:
            handles = [int(word) for word in self.handles.replace(",", " ").split()]
        except ValueError:
            handles = []
        if not handles:
            raise SculptError(f'"{self.handles}" is not a list of handles. Give whole numbers, such as "3 4 -1".')
        drag = scene.path_drag.HandleDrag(context, rig, handles)
        drag.delta, drag.angle = self.offset[:], self.angle
        return drag

    def create_pointer(self, context: Context, event: Event) -> Pointer:
        overlay = self.drag.overlay
        return Pointer(
            event,
            self.shown_at(context, overlay.handle_positions[self.grabbed]),
            overlay.size,
            plane="Z",
            free_if_edge_on=True,
        )

    def handle_key(self, context: Context, event: Event) -> bool:
        if event.type in ("R", "G") and event.value == "PRESS":
            self.rotating = event.type == "R"
        return event.type in ("R", "G")

    def follow_pointer(self, context: Context) -> None:
        drag = self.drag
        if self.rotating:
            drag.delta, drag.angle = (
                (0.0, 0.0, 0.0),
                self.pointer.angle_around(context, self.shown_at(context, drag.pivot)),
            )
        else:
            drag.delta, drag.angle = self.pointer_offset(context, None), 0.0

    def store_properties(self) -> None:
        self.offset, self.angle = self.drag.delta, self.drag.angle
        self.drag.session.selected_handles = set(self.drag.handles)

    def handle_click(self, context: Context, event: Event) -> None:
        session, overlay = self.drag.session, self.drag.overlay
        if self.grabbed < 0:
            return
        if event.shift:
            session.selected_handles ^= {self.grabbed}
        else:
            session.selected_handles = set(
                range(self.grabbed, len(overlay.handles) if event.ctrl else self.grabbed + 1)
            )
            self.go_to_frame(context, overlay.frame_of(overlay.handles[self.grabbed]))

    def header_parts(self) -> list[str]:
        change = f"Rotate: {math.degrees(self.drag.angle):.1f}°" if self.rotating else self.move_text()
        return [change, *self.drag.session.stack.steps[self.drag.index].outcome.facts[:1]]


class MOTION_SCULPT_OT_drag_flight(PathOperator, DragOperator):
    """Drag to make this jump or bounce higher or lower"""

    bl_idname = "motion_sculpt.drag_flight"
    bl_label = "Drag Flight Height"
    bl_options = DragOperator.bl_options
    hints = "Shift: Precision    Ctrl: Snap"

    flight: IntProperty(name="Flight", description="Which flight, from 0", options=HIDDEN)
    height: FloatProperty(
        name="Height",
        description="A factor for the flight's height in the source",
        default=1.0,
        min=FLIGHT_HEIGHT_RANGE.least,
        max=FLIGHT_HEIGHT_RANGE.most,
        options={"SKIP_SAVE"},
    )

    def create_drag(self, context: Context, rig: Object) -> "FlightDrag":
        drag = scene.path_drag.FlightDrag(context, rig, self.flight)
        if self.properties.is_property_set("height"):
            drag.height = self.height
        return drag

    def create_pointer(self, context: Context, event: Event) -> Pointer:
        overlay = self.drag.overlay
        return Pointer(event, self.shown_at(context, overlay.new[overlay.apex_rows[self.drag.flight]]), overlay.size)

    def follow_pointer(self, context: Context) -> None:
        drag = self.drag
        height = drag.first_height + self.pointer.delta_z(context) / drag.overlay.apex_heights[drag.flight]
        drag.height = min(
            max(self.pointer.snapped(float(height), _HEIGHT_SNAP_STEP), FLIGHT_HEIGHT_RANGE.least),
            FLIGHT_HEIGHT_RANGE.most,
        )

    def store_properties(self) -> None:
        self.height = self.drag.height

    def handle_click(self, context: Context, event: Event) -> None:
        self.go_to_frame(context, self.drag.overlay.frame_of(self.drag.overlay.apex_rows[self.drag.flight]))

    def header_parts(self) -> list[str]:
        facts = self.drag.session.stack.steps[self.drag.index].outcome.facts
        return [f"Height: {self.drag.height:.2f} times", *facts[:1]]
