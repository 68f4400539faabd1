"""Converts a drag of a path's handles into the parameters of a Path edit."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..limits import FLIGHT_HEIGHT_RANGE
from ..math.arrays import Floats, as_vector, rotate_z
from ..path.overlay import PathOverlay
from .path import FlightHeight, Move, Path


def pivot_of(overlay: PathOverlay, handles: Collection[int]) -> Floats:
    """(3,): the centre of rotation for some handles: where they join the rest of the path, or else their mean."""
    positions, first, last = overlay.handle_positions, min(handles), max(handles)
    if first > 0 or last < len(positions) - 1:
        return np.asarray(positions[first if first > 0 else last])
    return np.asarray(positions[list(handles)].mean(axis=0))


def with_handles_moved(
    edit: Path, overlay: PathOverlay, handles: Collection[int], offset: Floats, angle: float
) -> Path:
    """The edit with these handles rotated by `angle` radians about their pivot, and moved by `offset`."""
    if not angle and not offset.any():
        return edit
    from_pivot, count = overlay.handle_positions - pivot_of(overlay, handles), len(overlay.handle_positions)
    changes = (rotate_z(from_pivot, np.full(count, angle)) - from_pivot + offset) / edit.influence
    moves, move_of_handle = list(edit.moves), {move.handle % count: index for index, move in enumerate(edit.moves)}
    for handle in sorted(handles):
        if (index := move_of_handle.get(handle)) is not None:
            moves[index] = replace(moves[index], offset=as_vector(moves[index].offset + changes[handle]))
        else:
            # The last handle is stored as -1, so that it is still the last if an earlier edit adds a step.
            stored = -1 if handle == count - 1 else handle
            moves.append(Move(handle=stored, offset=as_vector(overlay.offsets[handle] + changes[handle])))
    return replace(edit, moves=tuple(moves))


def with_flight_height(edit: Path, overlay: PathOverlay, flight: int, height: float) -> Path:
    """The edit with one flight's arc `height` times the source's."""
    others = [item for item in edit.flights if item.flight % len(overlay.apex_rows) != flight]
    log_height = float(
        np.clip(np.log(height) / edit.influence, np.log(FLIGHT_HEIGHT_RANGE.least), np.log(FLIGHT_HEIGHT_RANGE.most))
    )
    changed = FlightHeight(flight=flight, height=round(float(np.exp(log_height)), 6))
    return replace(edit, flights=(*others, changed) if height != 1 else tuple(others))


def without_moves(edit: Path, overlay: PathOverlay | None, handles: Collection[int]) -> Path:
    """The edit with these handles reset. With no handles, every move, flight height and pin is reset."""
    if not handles or overlay is None:
        return replace(edit, handles=(), moves=(), flights=())
    return replace(edit, moves=tuple(move for move in edit.moves if move.handle % len(overlay.handles) not in handles))
