"""What every drag operator shares: the loop from press to release."""

from typing import Any

import bpy
from bpy.types import Context, Event, Object
from mathutils import Matrix, Vector

from .. import scene
from ..core.errors import SculptError
from .base import RigOperator, Status
from .pointer import PixelPointer, Pointer

MOVE_KEY_HINTS = "X, Y, Z: Lock Axis    Shift: Precision    Ctrl: Snap"


class DragOperator(RigOperator):
    """A drag that follows the mouse when invoked, and is read from the properties in a script or a redo."""

    bl_options = {"REGISTER", "UNDO", "BLOCKING"}
    hints = MOVE_KEY_HINTS
    area_type = "VIEW_3D"
    drag: Any
    pointer: Any

    def create_drag(self, context: Context, rig: Object) -> Any:
        """A `Drag`, initialised from the operator's properties."""
        raise NotImplementedError

    def create_pointer(self, context: Context, event: Event) -> Pointer | PixelPointer:
        raise NotImplementedError

    def follow_pointer(self, context: Context) -> None:
        raise NotImplementedError

    def store_properties(self) -> None:
        """Copy the drag into the operator's properties, so that it can be redone."""
        raise NotImplementedError

    def header_parts(self) -> list[str]:
        raise NotImplementedError

    def handle_key(self, context: Context, event: Event) -> bool:
        """Handle a key that is particular to this kind of drag. Returns whether the event was used."""
        return False

    def handle_click(self, context: Context, event: Event) -> None:
        """Called if the mouse is released with nothing changed."""

    def run(self, context: Context, rig: Object) -> None:
        drag = self.create_drag(context, rig)
        drag.commit(context, rig)
        self.warn(drag.session.edit_notes)

    def invoke(self, context: Context, event: Event) -> Status:
        scene.lazy_load.load_now()
        if context.region is None or context.region.type != "WINDOW" or context.area.type != self.area_type:
            return self.execute(context)
        try:
            self.drag = self.create_drag(context, scene.armature.require_rig(context))
        except SculptError as error:
            return self.fail(error)
        self.pointer = self.create_pointer(context, event)
        context.workspace.status_text_set(f"Release: Confirm    Esc: Cancel    {self.hints}    Space: Play")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        try:
            return self._handle_event(context, event)
        except Exception:
            self.cancel(context)
            raise

    def cancel(self, context: Context) -> None:
        clear_header_and_status(context)
        self.drag.cancel(context, scene.armature.require_rig(context))

    def _handle_event(self, context: Context, event: Event) -> Status:
        rig, key = scene.armature.require_rig(context), (event.type, event.value)
        if key in (("ESC", "PRESS"), ("RIGHTMOUSE", "PRESS")):
            self.cancel(context)
            return {"CANCELLED"}
        if key in (("LEFTMOUSE", "RELEASE"), ("RET", "PRESS"), ("NUMPAD_ENTER", "PRESS")):
            return self._release(context, rig, event)
        if event.type.startswith("TIMER"):  # playback runs on these
            return {"PASS_THROUGH"}
        if key == ("SPACE", "PRESS"):
            bpy.ops.screen.animation_play()
        # Every other event is swallowed: an undo now would free the data under the drag.
        if self.pointer.handle_event(context, event) or self.handle_key(context, event):
            self.show(context, rig)
        return {"RUNNING_MODAL"}

    def show(self, context: Context, rig: Object) -> None:
        self.follow_pointer(context)
        self.drag.show(context, rig)
        context.area.header_text_set(scene.labels.for_animator(context, "    ".join(self.header_parts())))
        scene.handlers.redraw(context)

    def _release(self, context: Context, rig: Object, event: Event) -> Status:
        if not self.drag.changed:
            self.cancel(context)
            self.handle_click(context, event)
            return {"CANCELLED"}
        clear_header_and_status(context)
        self.store_properties()
        self.drag.commit(context, rig)
        if self.drag.keys_pose:
            self.report({"INFO"}, "The pose that you had not keyed is now a pose key.")
        self.warn(self.drag.session.edit_notes)
        return {"FINISHED"}

    def shown_at(self, context: Context, place: Any) -> Vector:
        """Where a point of the edited motion is in the viewport."""
        return self._ground_to_view(context) @ Vector(place)

    def pointer_offset(self, context: Context, frame: int | None) -> tuple[float, ...]:
        """The pointer's move as a world offset on `frame`, by when a moving ground may have turned."""
        ground_to_world = Matrix(self.drag.session.clip.ground_to_world(frame).tolist())
        turn = (ground_to_world @ self._ground_to_view(context).inverted_safe()).to_3x3()
        return tuple(turn @ self.pointer.delta(context))

    def to_ground(self, context: Context, direction: Vector) -> Vector:
        """A direction in the viewport, in the space of the edits."""
        return self._ground_to_view(context).inverted_safe().to_3x3() @ direction

    def select_or_go_to(self, context: Context, event: Event, frame: int) -> None:
        """A click on something that is drawn over the body must not keep a bone there from being selected."""
        if not scene.bone_selection.click_select(context, event, scene.armature.require_rig(context)):
            self.go_to_frame(context, frame)

    def go_to_frame(self, context: Context, frame: int) -> None:
        scene.slots.go_to_frame(context.scene, scene.armature.require_rig(context), frame)

    def _ground_to_view(self, context: Context) -> Matrix:
        return Matrix(self.drag.session.ground_to_view(context.scene, scene.armature.require_rig(context)).tolist())

    def move_text(self) -> str:
        # Adding 0 turns -0.0 into 0.0.
        lengths = (scene.labels.length_text(bpy.context.scene, round(part, 4) + 0, 3) for part in self.drag.delta)
        return f"Move: {', '.join(lengths)}{self.pointer.lock_text}"


def clear_header_and_status(context: Context) -> None:
    if context.area:
        context.area.header_text_set(None)
    if context.workspace:
        context.workspace.status_text_set(None)
    scene.handlers.redraw(context)
