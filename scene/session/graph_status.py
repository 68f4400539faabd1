"""What the node editor shows of a graph: its faults and its values, in the edit of the active rig that uses it."""

from contextlib import suppress
from typing import Any

from bpy.types import Context

from ...core.edits.physics_parameters import segments_with
from ...core.edits.stack import Step
from ...core.errors import SculptError
from ...core.graph.box import GraphSetup
from ...core.graph.compiler import CompiledGraph, Plots
from ..rig.armature import active_rig
from ..stack import stored_stack
from . import handlers
from .session import Session

_last: list[tuple[Step, dict[str, str]]] = []


def faults(context: Context, tree: Any) -> dict[str, str]:
    """By node, as of the last time that the edit was run."""
    if (step := _step(context, tree)) is None:
        return {}
    if not _last or _last[0][0] is not step:
        _last[:] = [(step, _faults(step))]
    return _last[0][1]


def plots(context: Context, tree: Any) -> Plots | None:
    step = _step(context, tree)
    return step.outcome.overlay.plots if step else None


def _step(context: Context, tree: Any) -> Step | None:
    session = handlers.shown(context)
    if not isinstance(session, Session):
        return None
    steps, selected = session.stack.steps, stored_stack.stack_of(active_rig(context)).selected_edit
    using = (step for step in (*steps[selected : selected + 1], *steps) if getattr(step.edit, "graph", None))
    return next((step for step in using if getattr(step.edit, "graph").name == tree.name), None)  # noqa: B009


def _faults(step: Step) -> dict[str, str]:
    edit: Any = step.edit
    found = {
        box.id: said[said.index(opening) :].replace(opening, "It", 1).removeprefix(f'It of "{edit.graph.name}": ')
        for box in edit.graph.boxes
        for said in (step.error or "", *step.outcome.notes)
        if (opening := f'The box "{box.id}"') in said
    }
    with suppress(SculptError):
        segments = segments_with(step.input, getattr(edit, "masses", ()))
        found |= CompiledGraph(edit.graph, GraphSetup(step.input, segments, edit.offers)).faults
    return found
