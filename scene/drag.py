"""One drag, from taking hold to letting go. It needs no window."""

import numpy as np
from bpy.types import Context, Object

from ..core.arrays import Floats
from ..core.edits.constraints import Constraint
from ..core.edits.edit import Marker
from ..core.edits.grab import grab
from ..core.errors import SculptError
from . import stored_stack
from .properties import settings_of
from .session import open_session


class Drag:
    """The stored stack is not touched until `commit`, so `cancel` has only keys to put back."""

    def __init__(self, context: Context, rig: Object, constraint: Constraint) -> None:
        """Begin, with a hold on what `constraint` names."""
        self.session = open_session(context, rig)
        stack = stored_stack.require_stack(rig)
        self.session.run_stored(context, rig)
        self._grab = grab(self.session.stack, stack.selected_edit, constraint)
        self.delta: Floats = np.zeros(3)
        self.falloff = self._grab.edit.falloff
        before = self.session.stack.steps
        self.session.stack.run(self._grab.edits)
        if problem := self.session.stack.steps[self._grab.index].error:
            self.session.stack.steps = before
            raise SculptError(problem)

    @property
    def marker(self) -> Marker:
        """The held goal, as of the last move."""
        return self.session.stack.steps[self._grab.index].outcome.markers[self._grab.item]

    @property
    def changed(self) -> bool:
        return bool(self.delta.any()) or self.falloff != self._grab.edit.falloff

    def move(self, rig: Object, delta: Floats) -> None:
        """Show a draft with the goal `delta` from where it was grabbed, in world units."""
        self.delta = delta
        self.session.held = self._grab.index, self._grab.item
        self.session.show(rig, self._grab.moved(delta, self.falloff), draft=True)

    def commit(self, context: Context, rig: Object) -> None:
        self.session.held = None
        stack = stored_stack.require_stack(rig)
        stored_stack.write_edits(stack, self._grab.moved(self.delta, self.falloff))
        stack.selected_edit = self._grab.index
        settings_of(stack.edits[self._grab.index]).selected_constraints = self._grab.item
        self.session.update(context, rig)

    def cancel(self, context: Context, rig: Object) -> None:
        self.session.held = None
        self.session.update(context, rig)
