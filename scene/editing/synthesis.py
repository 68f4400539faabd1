"""Beginning a synthesis, and solving it step by step."""

from collections.abc import Sequence
from dataclasses import replace

from bpy.types import Context, Object

from ...core.edits.edit import Edit
from ...core.edits.recipe import Recipe
from ...core.edits.synthesis.body import usual_stances
from ...core.edits.synthesis.edit import Synthesis
from ...core.errors import SculptError
from ..session import lifecycle
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack
from .drag import Drag


def add_synthesis(context: Context, rig: Object) -> Session:
    """One that is set up for a jump, and not yet solved."""
    session = open_session(context, rig) if stored_stack.stack_of(rig) else lifecycle.start(context, rig)
    session.run_stored(context, rig)
    edit = Synthesis(stances=usual_stances(session.stack.result), stop_after=0)
    return lifecycle.append_recipe(context, rig, Recipe(edits=(edit,)))


def selected_synthesis(rig: Object) -> int:
    return stored_stack.selected_of_type(rig, Synthesis.key, "The selected edit is not a synthesis. Press Synthesize.")


class Solving(Drag):
    """The selected synthesis, after `steps` steps of its solver, or with None solved."""

    def __init__(self, context: Context, rig: Object) -> None:
        super().__init__(context, rig)
        self.index = selected_synthesis(rig)
        self._edits = [step.edit for step in self.session.stack.steps]
        self.steps: int | None = 0

    @property
    def changed(self) -> bool:
        return self.edits() != self._edits

    def edits(self) -> Sequence[Edit]:
        edit = self._edits[self.index]
        assert isinstance(edit, Synthesis)
        return [
            *self._edits[: self.index],
            replace(edit, stop_after=self.steps, enabled=True),
            *self._edits[self.index + 1 :],
        ]

    def advance(self, context: Context, rig: Object) -> bool:
        """Take a step and show it. Returns whether there are more."""
        assert self.steps is not None
        self.steps += 1
        self.show(context, rig)
        if self.session.stack.steps[self.index].outcome.progress < 1:
            return True
        self.steps = None
        return False

    def commit(self, context: Context, rig: Object) -> None:
        """A request that proves impossible changes nothing."""
        self.session.run(context, rig, self.edits())
        if problem := self.session.stack.steps[self.index].error:
            self.cancel(context, rig)
            raise SculptError(problem)
        super().commit(context, rig)
