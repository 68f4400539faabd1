"""Drags in time: of a bar in the timeline, and of a moment along its trail. Also the look back at the source."""

from collections.abc import Sequence

from bpy.types import Context, Object

from ...core.edits.contacts import Contacts
from ...core.edits.edit import Edit
from ...core.edits.moments import Moment
from ...core.edits.timeline import (
    FOOTPLANTS,
    Bar,
    BarPart,
    edit_bars,
    footplant_bars,
    footplant_marks,
    with_bar_dragged,
)
from ...core.errors import SculptError
from ...core.model.contacts import Footplant
from ..session.session import Session
from ..stack import stored_stack
from ..stack.properties import settings_of
from .drag import Drag
from .footplants import selection_after_marks


class BarDrag(Drag):
    """Moves one `part` of a `Bar` by `frames` of the result."""

    def __init__(self, context: Context, rig: Object, edit: int, items: str, item: int, part: BarPart) -> None:
        super().__init__(context, rig)
        self.bar, self.part, self.frames = _find_bar(self.session, edit, items, item), part, 0
        self._stack = self.session.stack.snapshot()

    @property
    def index(self) -> int:  # type: ignore[override]
        return with_bar_dragged(self._stack, self.bar, self.part, self.frames)[1]

    def edits(self) -> Sequence[Edit]:
        return with_bar_dragged(self._stack, self.bar, self.part, self.frames)[0]

    def commit(self, context: Context, rig: Object) -> None:
        stack = stored_stack.require_stack(rig)
        selected, count = stack.selected_edit, len(stack.edits)
        super().commit(context, rig)
        if self.bar.items == FOOTPLANTS:
            stack.selected_edit = selection_after_marks(selected, self.index, count, len(stack.edits))
        self.select(rig)

    def select(self, rig: Object) -> None:
        stack = stored_stack.require_stack(rig)
        if self.bar.items != FOOTPLANTS and self.bar.edit < len(stack.edits):
            stack.selected_edit = self.bar.edit
            if self.bar.items:
                setattr(settings_of(stack.edits[self.bar.edit]), f"selected_{self.bar.items}", self.bar.item)

    def _draft_edits(self) -> Sequence[Edit]:
        """A footplant's draft moves only its bar. Foot Lock's own draft would crouch to reach a longer one."""
        if not isinstance(self.bar.subject, Footplant):
            return self.edits()
        marks = footplant_marks(self._stack.result, self.bar.subject, self.part, self.frames)
        return [*self._edits, Contacts(marks=tuple(marks))]

    def _constraint_index(self) -> int:
        return self.bar.item


def _find_bar(session: Session, edit: int, items: str, item: int) -> Bar:
    stack = session.stack
    bars = footplant_bars(stack) if items == FOOTPLANTS else edit_bars(stack, edit) if edit < len(stack.steps) else ()
    if (bar := next((bar for bar in bars if (bar.items, bar.item) == (items, item)), None)) is None:
        raise SculptError("That is no longer in the timeline.")
    return bar


class MomentDrag(Drag):
    """Makes what the result shows on `frame` happen on frame `to`."""

    def __init__(self, context: Context, rig: Object, frame: int) -> None:
        super().__init__(context, rig)
        self.moment, self.to = Moment(self.session.stack, frame), frame
        self.index = self.moment.index

    def move_to(self, frame: int) -> None:
        """Raises if the moment cannot go there."""
        if (nearest := self.moment.clamped(frame)) != frame:
            problem = "A moment cannot pass a pin or an end of the clip, and the ends themselves stay."
            raise SculptError(f"{problem} Frame {nearest} is the nearest that this one can go to.")
        self.to = frame

    def edits(self) -> Sequence[Edit]:
        return self.moment.moved_to(self.to)


class SourcePreview(Drag):
    """Plays the source from `show` until `cancel`."""

    index = 0

    def edits(self) -> Sequence[Edit]:
        return ()
