"""Runs a version 1 stack on its own analysis and on today's, and upgrades each edit in turn."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..edits.constraints.edit import Constraints
from ..edits.constraints.footplant import FootplantMove
from ..edits.contacts import Contacts, FlightMark, Mark
from ..edits.edit import Edit
from ..edits.join import Join
from ..edits.loop import Loop
from ..edits.path import Path
from ..edits.stack import Stack
from ..model.cycle import close_cycle
from ..model.motion import Motion
from ..path.overlay import PathOverlay
from .correspondence import Correspondence
from .cuts import upgrade_join, upgrade_loop
from .footplants import upgrade_constraints, upgrade_marks
from .helper_feet import followed_feet
from .paths import upgrade_path, without_changes


class UpgradedEdit(NamedTuple):
    marks: Sequence[Mark | FlightMark]  # for a new Footplants edit right above it, if there are any
    edit: Edit

    @property
    def edits(self) -> list[Edit]:
        return [*_as_edits(self.marks), self.edit]


def edits_to_upgrade(edits: Sequence[Edit]) -> Sequence[Edit]:
    """Those down to the last that refers to something detected. A muted one counts: it may be turned on again."""
    return edits[: max((number for number, edit in enumerate(edits, 1) if _uses_detection(edit)), default=0)]


def upgrade_edits(edits: Sequence[Edit], old: Stack, new: Stack) -> list[UpgradedEdit]:
    """`old` and `new` hold the source and the inputs under each analysis. An edit on which they agree is unchanged."""
    upgraded: list[UpgradedEdit] = []
    for index, edit in enumerate(edits):
        above = [each for done in upgraded for each in done.edits]
        upgraded.append(_upgrade(edit, old, edits[:index], new, above))
    return upgraded


def _uses_detection(edit: Edit) -> bool:
    match edit:
        case Path():
            return bool(edit.moves or edit.flights)
        case Constraints():
            return any(isinstance(constraint, FootplantMove) for constraint in edit.constraints)
    return isinstance(edit, Contacts) and bool(edit.marks)


def _upgrade(edit: Edit, old: Stack, old_above: Sequence[Edit], new: Stack, new_above: Sequence[Edit]) -> UpgradedEdit:
    clips = Correspondence(_as_seen_by(edit, old.run(old_above)), _as_seen_by(edit, new.run(new_above)))
    match edit:
        case Constraints():
            followed = followed_feet(Correspondence(old.source, new.source))
            return UpgradedEdit(*upgrade_constraints(edit, clips, followed))
        case Contacts():
            return UpgradedEdit([], upgrade_marks(edit, clips))
        case Path() if _uses_detection(edit) and (old_path := _find_path(edit, old, old_above)):

            def find_path(marks: Sequence[FlightMark]) -> PathOverlay | None:
                return _find_path(edit, new, [*new_above, *_as_edits(marks)])

            return UpgradedEdit(*upgrade_path(edit, old_path, clips.new, find_path))
        case Loop() if _succeeds(edit, old, old_above):
            return UpgradedEdit([], upgrade_loop(edit, clips))
        case Join(other=name) if name and _succeeds(edit, old, old_above):
            old_other, new_other = old.inputs[name], new.inputs[name]
            if isinstance(old_other, Motion) and isinstance(new_other, Motion):
                return UpgradedEdit([], upgrade_join(edit, clips, Correspondence(old_other, new_other)))
    return UpgradedEdit([], edit)


def _as_seen_by(edit: Edit, motion: Motion) -> Motion:
    return close_cycle(motion) if edit.keep_loop else replace(motion, seam=None)


def _find_path(edit: Path, stack: Stack, above: Sequence[Edit]) -> PathOverlay | None:
    stack.run([*above, without_changes(edit)])
    return stack.steps[-1].outcome.overlay.path


def _succeeds(edit: Edit, stack: Stack, above: Sequence[Edit]) -> bool:
    stack.run([*above, edit])
    return edit.active and not stack.steps[-1].error


def _as_edits(marks: Sequence[Mark | FlightMark]) -> list[Edit]:
    plants = tuple(mark for mark in marks if isinstance(mark, Mark))
    flights = tuple(mark for mark in marks if isinstance(mark, FlightMark))
    return [Contacts(marks=plants, flights=flights)] if marks else []
