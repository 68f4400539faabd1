"""What the operators share: saying why they are disabled, and turning errors into reports."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

from bpy.types import Context, Object, Operator

from .. import scene
from ..core.errors import SculptError
from ..scene import lazy_load

if TYPE_CHECKING:
    from ..scene.session.session import Session

Status = set[Any]


def choices(find: Callable[[], Iterable[tuple[str, str, str]]]) -> Any:
    """An enum's items, found when they are first needed. Blender needs them kept alive."""
    kept = cache(lambda: list(find()))
    return lambda _operator, _context: kept()


class RigOperator(Operator):
    """An undoable operator on the active armature."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def require(cls, rig: Object) -> None:
        """Raise the reason why the operator cannot run on this rig, if there is one."""
        scene.stored_stack.require_stack(rig)

    def run(self, context: Context, rig: Object) -> None:
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Context) -> bool:
        if lazy_load.is_needed():  # nothing may be registered from here, so `execute` has to find out
            return True
        try:
            cls.require(scene.armature.require_rig(context))
        except SculptError as error:
            cls.poll_message_set(str(error))
            return False
        return True

    def execute(self, context: Context) -> Status:
        lazy_load.wake()
        scene.sessions.settle(context)
        try:
            self.require(scene.armature.require_rig(context))
            with scene.rollback.all_or_nothing(context, rig := scene.armature.require_rig(context)):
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
            self.report({"WARNING"}, note)


class StartingOperator(RigOperator):
    """Begins a stack if there is none."""

    @classmethod
    def require(cls, rig: Object) -> None:
        scene.slots.playing(rig)

    def tell(self, session: "Session") -> None:
        self.warn(session.edit_notes)
        if facts := session.stack.steps[-1].outcome.facts:
            self.report({"INFO"}, " ".join(facts))
