"""Beginning a path edit, and dragging its handles."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.edits.edit import Edit
from ...core.edits.path import Path, checked_index
from ...core.edits.path_grab import pivot_of, with_flight_height, with_handles_moved, without_moves
from ...core.errors import SculptError
from ...core.math.arrays import Vector, as_vector
from ...core.schema.kinds import ObjectName
from ..session import lifecycle, scenery
from ..session.session import Session
from ..session.sessions import open_session
from ..stack import stored_stack
from .drag import Drag


def edit_path(context: Context, rig: Object, curve: Object | None = None) -> Session:
    """Select the path edit that ends the stack, adding one or even the stack if need be.

    If the clip has no path to edit, all is left as it was.
    """
    is_new = stored_stack.stack_of(rig) is None
    session = lifecycle.start(context, rig) if is_new else open_session(context, rig)
    stack, before = stored_stack.require_stack(rig), session.run_stored(context, rig)
    *edits, path = before if before and isinstance(before[-1], Path) else (*before, Path())
    assert isinstance(path, Path)
    if curve:
        # Its moves were made for other handles. They stay in the stack, muted.
        edits += [replace(path, enabled=False)] if path.moves or path.flights else []
        path, session.picked = replace(path, curve=ObjectName("curve", curve.name), moves=(), flights=()), set()
    edits.append(replace(path, enabled=True))
    session.run(context, rig, edits)
    if problem := session.stack.steps[-1].error:
        session.run(context, rig, before)
        if is_new:
            lifecycle.revert(context, rig)
        raise SculptError(problem)
    stored_stack.write_edits(stack, edits)
    stack.selected_edit = len(edits) - 1
    session.update(context, rig)
    return session


def curve_named(name: str) -> Object:
    return scenery.object_of(ObjectName("curve", name))


def follow_curve(context: Context, rig: Object, curve: Object | None) -> tuple[Session, list[str]]:
    """Walk along `curve`, or else the one of a Follow Path constraint, or else a selected one.

    Such constraints would move the rig a second time. Returns the names of those that were turned off.
    """
    constraints = list(_path_constraints(rig))
    selected = (item for item in context.view_layer.objects if item.select_get() and item.type == "CURVE")
    curve = curve or next((constraint.target for constraint in constraints), None) or next(selected, None)
    if curve is None:
        raise SculptError("There is no curve to follow. Select a curve, then Shift-select the character.")
    _enable(context, constraints, enabled=False)
    try:
        return edit_path(context, rig, curve), [constraint.name for constraint in constraints]
    except Exception:
        _enable(context, constraints, enabled=True)
        raise


def _path_constraints(item: Any) -> Iterator[Any]:
    while item:
        yield from (own for own in item.constraints if own.type == "FOLLOW_PATH" and own.enabled and own.target)
        item = item.parent


def _enable(context: Context, constraints: list[Any], *, enabled: bool) -> None:
    for constraint in constraints:
        constraint.enabled = enabled
    context.view_layer.update()


def selected_path(rig: Object) -> int:
    """The index of the selected edit, which must be a path edit."""
    return stored_stack.selected_of_type(rig, Path.key, "The selected edit is not a path edit. Press Edit Path.")


def reset_path(context: Context, rig: Object) -> Session:
    """Put back the picked handles, or with none picked all handles and flights."""
    session, index = open_session(context, rig), selected_path(rig)
    edits = list(session.run_stored(context, rig))
    path = edits[index]
    assert isinstance(path, Path)
    edits[index] = without_moves(path, session.stack.steps[index].outcome.overlay.path, session.picked)
    stored_stack.write_edits(stored_stack.require_stack(rig), edits)
    session.update(context, rig)
    return session


class PathDrag(Drag):
    """A drag in the selected path edit. `layout` is how it was at the start."""

    def __init__(self, context: Context, rig: Object) -> None:
        super().__init__(context, rig)
        self.index = selected_path(rig)
        self._edits = [step.edit for step in self.session.stack.steps]
        step = self.session.stack.steps[self.index]
        if step.outcome.overlay.path is None:
            raise SculptError(step.error or "The path edit is muted. Turn it on, with some influence.")
        assert isinstance(step.edit, Path)
        self._path, self.layout = step.edit, step.outcome.overlay.path

    @property
    def changed(self) -> bool:
        return self.edits()[self.index] != self._path

    def _with(self, path: Path) -> Sequence[Edit]:
        return [*self._edits[: self.index], path, *self._edits[self.index + 1 :]]


class HandleDrag(PathDrag):
    """Some handles, turned by `angle` radians and moved by `delta` in world units."""

    def __init__(self, context: Context, rig: Object, handles: Collection[int]) -> None:
        super().__init__(context, rig)
        self.handles = {checked_index(handle, len(self.layout.handles), "handle") for handle in handles}
        self.delta: Vector = (0.0, 0.0, 0.0)
        self.angle = 0.0
        self.pivot = as_vector(pivot_of(self.layout, self.handles))

    def edits(self) -> Sequence[Edit]:
        return self._with(with_handles_moved(self._path, self.layout, self.handles, np.array(self.delta), self.angle))


class FlightDrag(PathDrag):
    """A flight, at `height` times the source's."""

    def __init__(self, context: Context, rig: Object, flight: int) -> None:
        super().__init__(context, rig)
        self.flight = checked_index(flight, len(self.layout.tops), "flight")
        self.height = self.first_height = float(self.layout.heights[self.flight])

    def edits(self) -> Sequence[Edit]:
        same = self.height == self.first_height
        return self._with(self._path if same else with_flight_height(self._path, self.layout, self.flight, self.height))
