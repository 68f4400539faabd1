"""What the operators share: saying why they are disabled, and turning errors into reports."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import cache
from typing import TYPE_CHECKING, Any

import bpy
from bpy.types import Context, Object, Operator

from .. import scene
from ..core.errors import SculptError
from ..scene import lazy_load

if TYPE_CHECKING:
    from ..scene.session.session import Session

Status = set[Any]
HIDDEN = {"SKIP_SAVE", "HIDDEN"}  # options of a property that is neither shown nor remembered between calls


def lazy_enum_items(make_items: Callable[[], Iterable[tuple[str, str, str]]]) -> Any:
    """An EnumProperty's `items` callback. The list is made on first use and cached, as Blender needs it kept alive."""
    cached = cache(lambda: list(make_items()))
    return lambda _operator, _context: cached()


class RigOperator(Operator):
    """An undoable operator on the active armature."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        """Raise a `SculptError` that says why, if the operator cannot run on this rig."""
        scene.stored_stack.require_stack(rig)

    def run(self, context: Context, rig: Object) -> None:
        raise NotImplementedError

    def rollback(self, context: Context, rig: Object) -> AbstractContextManager[None]:
        """What undoes a `run` that fails partway."""
        return scene.rollback.rollback_on_error(context, rig)

    @classmethod
    def poll(cls, context: Context) -> bool:
        if lazy_load.is_needed():  # a poll may not register classes, so the check is left to `execute`
            return True
        try:
            cls.check_rig(scene.armature.require_rig(context))
        except SculptError as error:
            cls.poll_message_set(str(error))
            return False
        return True

    def execute(self, context: Context) -> Status:
        lazy_load.load_now()
        scene.sessions.finalize_drafts(context)
        try:
            rig = scene.armature.require_rig(context)
            self.check_rig(rig)
            with self.rollback(context, rig):
                self.run(context, rig)
        except SculptError as error:
            return self.fail(error)
        scene.handlers.redraw(context)
        return {"FINISHED"}

    def fail(self, error: SculptError) -> Status:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}

    def warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            self.report({"WARNING"}, scene.labels.for_animator(bpy.context, note))


class StartingOperator(RigOperator):
    """An operator that needs only an action, since it starts a stack if there is none."""

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        scene.slots.require_animation(rig)

    def start_for_modal(self, context: Context, rig: Object) -> None:
        """Start sculpting if need be, as an undo step of its own, since what follows may be cancelled."""
        if scene.stored_stack.stack_of(rig) is None:
            with scene.unkeyed_pose.keeping_unkeyed_pose(context, rig):
                scene.lifecycle.start(context, rig)
            bpy.ops.ed.undo_push(message="Start Sculpting")

    def report_new_edit(self, session: "Session") -> None:
        self.warn(session.edit_notes)
        if facts := session.stack.steps[-1].outcome.facts:
            self.report({"INFO"}, scene.labels.for_animator(bpy.context, " ".join(facts)))
