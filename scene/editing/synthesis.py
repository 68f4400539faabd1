"""Adds a synthesis edit, and solves it step by step."""

from collections.abc import Sequence
from dataclasses import replace

from bpy.types import Context, Object

from ...core.edits.edit import Edit
from ...core.edits.recipe import Recipe
from ...core.edits.synthesis.body import default_stances
from ...core.edits.synthesis.edit import Synthesis
from ...core.errors import SculptError
from ..session import lifecycle
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack
from .drag import Drag


def add_synthesis(context: Context, rig: Object) -> Session:
    """Append a synthesis that is set up for a jump, and not yet solved."""
    session = open_session(context, rig) if stored_stack.stack_of(rig) else lifecycle.start(context, rig)
    session.run_stored(context, rig)
    edit = Synthesis(stances=default_stances(session.stack.result), stop_after=0)
    return lifecycle.append_recipe(context, rig, Recipe(edits=(edit,)))


def selected_synthesis(rig: Object) -> int:
    return stored_stack.selected_of_type(rig, Synthesis.key, "The selected edit is not a synthesis. Press Synthesize.")


class SteppedSynthesis(Drag):
    """Shows the selected synthesis after `steps` solver iterations. None means fully solved."""

    def __init__(self, context: Context, rig: Object) -> None:
        super().__init__(context, rig)
        self.index = selected_synthesis(rig)
        self.steps: int | None = 0

    def edits(self) -> Sequence[Edit]:
        edit = self._edits[self.index]
        assert isinstance(edit, Synthesis)
        return self._edits_with(replace(edit, stop_after=self.steps, enabled=True))

    def advance(self, context: Context, rig: Object) -> bool:
        """Run one more iteration and show it. Returns whether any remain."""
        assert self.steps is not None
        self.steps += 1
        self.show(context, rig)
        if self.session.stack.steps[self.index].outcome.progress < 1:
            return True
        self.steps = None
        return False

    def commit(self, context: Context, rig: Object) -> None:
        """If the synthesis proves infeasible, this cancels and raises."""
        self.session.run(context, rig, self.edits())
        if problem := self.session.stack.steps[self.index].error:
            self.cancel(context, rig)
            raise SculptError(problem)
        super().commit(context, rig)
