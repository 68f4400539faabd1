"""What every drag operator shares: the loop from press to release."""

from typing import Any

import bpy
from bpy.types import Context, Event, Object

from .. import scene
from ..core.errors import SculptError
from .base import RigOperator, Status
from .pointer import Pointer

MOVE_KEYS = "X, Y, Z: Lock Axis    Shift: Precision    Ctrl: Snap"


class DragOperator(RigOperator):
    """Run as a plain operator, it makes the whole drag that its properties describe."""

    bl_options = {"REGISTER", "UNDO", "BLOCKING"}
    hints = MOVE_KEYS
    drag: Any
    pointer: Pointer

    def begin(self, context: Context, rig: Object) -> Any:
        """A `Drag`, set as the properties have it."""
        raise NotImplementedError

    def aim(self, context: Context, event: Event) -> Pointer:
        raise NotImplementedError

    def follow(self, context: Context) -> None:
        """Set the drag from the pointer."""
        raise NotImplementedError

    def record(self) -> None:
        """Set the properties from the drag, so that it can be redone."""
        raise NotImplementedError

    def header(self) -> list[str]:
        raise NotImplementedError

    def handle_key(self, context: Context, event: Event) -> bool:
        """Whether the event was one of this drag's own keys."""
        return False

    def click(self, context: Context, event: Event) -> None:
        """The mouse was let go without having changed anything."""

    def run(self, context: Context, rig: Object) -> None:
        drag = self.begin(context, rig)
        drag.commit(context, rig)
        self.warn(drag.session.edit_notes)

    def invoke(self, context: Context, event: Event) -> Status:
        scene.lazy_load.wake()
        if context.region_data is None:
            return self.execute(context)
        try:
            self.drag = self.begin(context, scene.armature.require_rig(context))
        except SculptError as error:
            return self.fail(error)
        self.pointer = self.aim(context, event)
        context.workspace.status_text_set(f"Release: Confirm    Esc: Cancel    {self.hints}    Space: Play")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Status:
        try:
            return self._handle(context, event)
        except Exception:
            self.cancel(context)
            raise

    def cancel(self, context: Context) -> None:
        clear_texts(context)
        self.drag.cancel(context, scene.armature.require_rig(context))

    def _handle(self, context: Context, event: Event) -> Status:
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
        if self.pointer.handle(context, event) or self.handle_key(context, event):
            self.follow(context)
            self.drag.show(context, rig)
            context.area.header_text_set("    ".join(self.header()))
            scene.handlers.redraw(context)
        return {"RUNNING_MODAL"}

    def _release(self, context: Context, rig: Object, event: Event) -> Status:
        if not self.drag.changed:
            self.cancel(context)
            self.click(context, event)
            return {"CANCELLED"}
        clear_texts(context)
        self.record()
        self.drag.commit(context, rig)
        self.warn(self.drag.session.edit_notes)
        return {"FINISHED"}

    def move_text(self) -> str:
        return (
            "Move: {:.3g}, {:.3g}, {:.3g}".format(*(round(part, 4) + 0 for part in self.drag.delta)) + self.pointer.lock
        )


def clear_texts(context: Context) -> None:
    if context.area:
        context.area.header_text_set(None)
    if context.workspace:
        context.workspace.status_text_set(None)
    scene.handlers.redraw(context)
