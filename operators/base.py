"""What the operators share: saying why they are disabled, and turning errors into reports."""

from collections.abc import Iterable
from typing import Any

from bpy.types import Context, Object, Operator

from ..core.errors import SculptError
from ..scene import stored_stack
from ..scene.actions import playing
from ..scene.rigs import require_rig
from ..scene.rollback import all_or_nothing
from ..scene.session import Session, settle
from ..scene.watching import redraw

Status = set[Any]


class RigOperator(Operator):
    """An undoable operator on the active armature."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def require(cls, rig: Object) -> None:
        """Raise the reason why the operator cannot run on this rig, if there is one."""
        stored_stack.require_stack(rig)

    def run(self, context: Context, rig: Object) -> None:
        raise NotImplementedError

    @classmethod
    def poll(cls, context: Context) -> bool:
        try:
            cls.require(require_rig(context))
        except SculptError as error:
            cls.poll_message_set(str(error))
            return False
        return True

    def execute(self, context: Context) -> Status:
        settle(context)
        try:
            with all_or_nothing(context, rig := require_rig(context)):
                self.run(context, rig)
        except SculptError as error:
            return self.fail(error)
        redraw(context)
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
        playing(rig)

    def tell(self, session: Session) -> None:
        self.warn(session.edit_notes)
        if facts := session.stack.steps[-1].outcome.facts:
            self.report({"INFO"}, " ".join(facts))
