"""Turns taking hold of a path's handles into the moves of a path edit."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..limits import HEIGHT
from ..math.arrays import Floats, as_vector, rotate_z
from ..path.overlay import PathOverlay
from .path import FlightHeight, Move, Path


def pivot_of(layout: PathOverlay, handles: Collection[int]) -> Floats:
    """(3,): what some handles turn about. It is where they join the rest, so that the path bends there."""
    places, first, last = layout.places, min(handles), max(handles)
    if first > 0 or last < len(places) - 1:
        return np.asarray(places[first if first > 0 else last])
    return np.asarray(places[list(handles)].mean(axis=0))


def with_handles_moved(edit: Path, layout: PathOverlay, handles: Collection[int], offset: Floats, angle: float) -> Path:
    """The edit with these handles turned by `angle` radians about their pivot, and moved by `offset`."""
    if not angle and not offset.any():
        return edit
    arms = layout.places - pivot_of(layout, handles)
    changes = (rotate_z(arms, np.full(len(arms), angle)) - arms + offset) / edit.influence
    moves = {move.handle % len(arms): index for index, move in enumerate(edit.moves)}
    kept = list(edit.moves)
    for handle in sorted(handles):
        if handle in moves:
            kept[moves[handle]] = replace(
                kept[moves[handle]], offset=as_vector(kept[moves[handle]].offset + changes[handle])
            )
        else:
            # The last is stored as -1, which is still the end after a change above adds a step.
            index = -1 if handle == len(arms) - 1 else handle
            kept.append(Move(handle=index, offset=as_vector(layout.offsets[handle] + changes[handle])))
    return replace(edit, moves=tuple(kept))


def with_flight_height(edit: Path, layout: PathOverlay, flight: int, height: float) -> Path:
    """The edit with one flight's arc `height` times the source's."""
    others = [item for item in edit.flights if item.flight % len(layout.tops) != flight]
    factor = float(np.clip(np.log(height) / edit.influence, np.log(HEIGHT.least), np.log(HEIGHT.most)))
    own = FlightHeight(flight=flight, height=round(float(np.exp(factor)), 6))
    return replace(edit, flights=(*others, own) if height != 1 else tuple(others))


def without_moves(edit: Path, layout: PathOverlay | None, handles: Collection[int]) -> Path:
    """The edit with these handles put back, or with everything put back if there are none."""
    if not handles or layout is None:
        return replace(edit, moves=(), flights=())
    return replace(edit, moves=tuple(move for move in edit.moves if move.handle % len(layout.handles) not in handles))
