"""Keeps a Path edit's moves on the same handles, and its heights on the same flights.

One whose moment the clip no longer has gets an index beyond the last, so that the edit fails and says so.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ..analysis.flights import find_flights
from ..edits.contacts import FlightMark
from ..edits.path import Move, Path, PinnedHandle
from ..math.arrays import as_vector
from ..model.motion import Motion
from ..path.overlay import PathOverlay
from ..path.source_frames import source_frame
from .correspondence import Correspondence, same_event

PathFinder: TypeAlias = Callable[[Sequence[FlightMark]], PathOverlay | None]
"""The edit's path before any move, with some marks above it. None if the clip has no path."""


def without_changes(edit: Path) -> Path:
    """The edit turned on, but with nothing to solve, so that it only finds its handles and flights."""
    return replace(edit, enabled=True, influence=1.0, pace=1.0, terrain=None, moves=(), flights=())


def upgrade_path(
    edit: Path, old: PathOverlay, new_input: Motion, find_path: PathFinder
) -> tuple[list[FlightMark], Path]:
    """The marks that must go above the edit, and the edit."""
    new = find_path([])
    if new is None:  # the edit fails, but its moves are to be right if the user mends that
        return [], replace(edit, handles=_pins(old.before, old.handles.tolist()) if edit.moves else ())

    old_flights = find_flights(old.before)
    raised = [item.flight % len(old_flights) for item in edit.flights if _in_range(item.flight, len(old_flights))]
    clips = Correspondence(old.before, new_input)
    untried = {flight: span for flight in sorted(raised) if (span := clips.span(*old_flights[flight]))}
    marks: list[FlightMark] = []
    # Marking one flight may change another, so all are looked at again after each.
    while lost := [
        flight for flight, match in enumerate(_matching_flights(old, new)) if match is None and flight in untried
    ]:
        start, end = untried.pop(lost[0])
        tried = [*marks, FlightMark(start=start, end=end)]
        if (marked := find_path(tried)) and _matching_flights(old, marked)[lost[0]] is not None:
            marks, new = tried, marked
    matches, count = _matching_flights(old, new), len(new.apex_rows)
    flights = tuple(replace(item, flight=_new_index(item.flight, matches, count)) for item in edit.flights)
    return marks, _with_old_handles(replace(edit, flights=flights), old, new)


def _with_old_handles(edit: Path, old: PathOverlay, new: PathOverlay) -> Path:
    if not edit.moves:
        return edit
    clips, last = Correspondence(old.before, new.before), len(new.before) - 1
    inner = [clips.frame(old.before.first_frame + row) - new.before.first_frame for row in old.handles[1:-1].tolist()]
    old_rows = [0, *inner, last]
    rows = sorted({row for row in old_rows if 0 <= row <= last})
    matches = [rows.index(row) if row in rows else None for row in old_rows]

    def upgraded(move: Move) -> Move:
        index = _new_index(move.handle, matches, len(rows))
        roots = {clip.skeleton[clip.character.root].name for clip in (old.before, new.before)}
        if move.position is None or len(roots) == 1 or not _in_range(index, len(rows)):
            return replace(move, handle=index)
        # A position is the root's, and another bone is now the root.
        shift = new.old[rows[index]] - old.old[old.handles[move.handle]]
        return replace(move, handle=index, position=as_vector(np.add(move.position, shift)))

    pins = () if rows == new.handles.tolist() else _pins(new.before, rows)
    return replace(edit, handles=pins, moves=tuple(map(upgraded, edit.moves)))


def _pins(motion: Motion, rows: list[int]) -> tuple[PinnedHandle, ...]:
    return tuple(PinnedHandle(frame=source_frame(motion, row)) for row in rows)


def _matching_flights(old: PathOverlay, new: PathOverlay) -> list[int | None]:
    """The new index of each old flight."""
    clips, new_flights = Correspondence(old.before, new.before), find_flights(new.before)
    spans = [clips.span(*flight) for flight in find_flights(old.before)]
    return [span and same_event(span, [other for other in spans if other], new_flights) for span in spans]


def _new_index(index: int, matches: Sequence[int | None], count: int) -> int:
    """`matches` gives each old item's index among the `count` new ones. A negative index stays negative."""
    match = matches[index] if _in_range(index, len(matches)) else None
    if match is None:
        return count if _in_range(index, count) else index
    return match - count if index < 0 else match


def _in_range(index: int, count: int) -> bool:
    return -count <= index < count
