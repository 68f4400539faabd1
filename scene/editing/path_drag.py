"""Starts a path edit, and drags its handles and flights."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from bpy.types import Context, Object

from ...core.edits.edit import Edit
from ...core.edits.path import Path, checked_index
from ...core.edits.path_grab import pivot_of, with_flight_height, with_handles_moved, without_moves
from ...core.errors import SculptError
from ...core.math.arrays import Vector, as_vector
from ...core.schema.kinds import ObjectName
from ..session import lifecycle, path_carriers, scenery
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack
from .drag import Drag


def edit_path(context: Context, rig: Object, curve: Object | None = None, *, last_spline: bool = False) -> Session:
    """Select the path edit at the end of the stack, adding the edit and the stack if need be.

    If the clip has no path to edit, this raises and changes nothing.
    """
    is_new = stored_stack.stack_of(rig) is None
    session = lifecycle.start(context, rig) if is_new else open_session(context, rig)
    before = session.run_stored(context, rig)
    *edits, path = before if before and isinstance(before[-1], Path) else (*before, Path())
    assert isinstance(path, Path)
    if curve:
        # Existing moves refer to handles that the curve replaces. Keep them in the stack, muted.
        edits += [replace(path, enabled=False)] if path.moves or path.flights else []
        name, session.selected_handles = ObjectName("curve", curve.name), set()
        path = replace(path, curve=name, last_spline=last_spline, handles=(), moves=(), flights=())
    edits.append(replace(path, enabled=True))
    session.run(context, rig, edits)
    if problem := session.stack.steps[-1].error:
        session.run(context, rig, before)
        if is_new:
            lifecycle.revert(context, rig)
        raise SculptError(problem)
    session.store(context, rig, edits, len(edits) - 1)
    return session


def curve_named(name: str) -> Object:
    return scenery.object_of(ObjectName("curve", name))


def follow_curve(context: Context, rig: Object, curve: Object | None) -> tuple[Session, list[str]]:
    """Walk along `curve`, or else the one that the rig is carried along, or else a selected or the only curve.

    What carries it would move it a second time, so that is turned off until Revert, and its names are returned.
    """
    carriers = [carrier for carrier in path_carriers.path_carriers(rig) if carrier.is_on]
    curves = [item for item in context.view_layer.objects if item.type == "CURVE" and item.visible_get()]
    chosen = (item for item in curves if item.select_get() or len(curves) == 1)
    curve = curve or next((carrier.curve for carrier in carriers), None) or next(chosen, None)
    if curve is None:
        raise SculptError("There is no curve to follow. Select a curve, then Shift-select the character.")
    path_carriers.set_enabled(carriers, enabled=False)
    try:
        context.view_layer.update()
        # Blender carries an object along a curve's first spline. Otherwise the user means the one just drawn.
        session = edit_path(context, rig, curve, last_spline=all(carrier.curve != curve for carrier in carriers))
    except Exception:
        path_carriers.set_enabled(carriers, enabled=True)
        raise
    path_carriers.record_turned_off(stored_stack.require_stack(rig), carriers)
    return session, [carrier.name for carrier in carriers]


def selected_path(rig: Object) -> int:
    """The index of the selected edit, which must be a path edit."""
    return stored_stack.selected_of_type(rig, Path.key, "The selected edit is not a path edit. Press Edit Path.")


def reset_path(context: Context, rig: Object) -> Session:
    """Reset the selected handles, or with none selected all handles and flights."""
    session, index = open_session(context, rig), selected_path(rig)
    edits = list(session.run_stored(context, rig))
    path = edits[index]
    assert isinstance(path, Path)
    edits[index] = without_moves(path, session.stack.steps[index].outcome.overlay.path, session.selected_handles)
    session.store(context, rig, edits, index)
    return session


class PathDrag(Drag):
    """A drag in the selected path edit. `overlay` is its `PathOverlay` at the start of the drag."""

    def __init__(self, context: Context, rig: Object) -> None:
        super().__init__(context, rig)
        self.index = selected_path(rig)
        step = self.session.stack.steps[self.index]
        if step.outcome.overlay.path is None:
            raise SculptError(step.error or "The path edit is muted. Turn it on, with some influence.")
        assert isinstance(step.edit, Path)
        self._path, self.overlay = step.edit, step.outcome.overlay.path


class HandleDrag(PathDrag):
    """Rotates `handles` about `pivot` by `angle` radians, and moves them by `delta` in world units."""

    def __init__(self, context: Context, rig: Object, handles: Collection[int]) -> None:
        super().__init__(context, rig)
        self.handles = {checked_index(handle, len(self.overlay.handles), "handle") for handle in handles}
        self.delta: Vector = (0.0, 0.0, 0.0)
        self.angle = 0.0
        self.pivot = as_vector(pivot_of(self.overlay, self.handles))

    def edits(self) -> Sequence[Edit]:
        path = with_handles_moved(self._path, self.overlay, self.handles, np.array(self.delta), self.angle)
        return self._edits_with(path)


class FlightDrag(PathDrag):
    """Scales a flight to `height` times the source's height."""

    def __init__(self, context: Context, rig: Object, flight: int) -> None:
        super().__init__(context, rig)
        self.flight = checked_index(flight, len(self.overlay.apex_rows), "flight")
        self.height = self.first_height = float(self.overlay.heights[self.flight])

    def edits(self) -> Sequence[Edit]:
        if self.height == self.first_height:
            return self._edits_with(self._path)
        return self._edits_with(with_flight_height(self._path, self.overlay, self.flight, self.height))
