"""The faults and plots that the node editor shows for a graph, taken from the active rig's edit that uses it."""

from contextlib import suppress
from itertools import product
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

_cached_faults: list[tuple[Step, dict[str, str]]] = []


def faults(context: Context, tree: Any) -> dict[str, str]:
    """Error messages by node name, from the last run of the edit."""
    if (step := _step_using(context, tree)) is None:
        return {}
    if not _cached_faults or _cached_faults[0][0] is not step:
        _cached_faults[:] = [(step, _faults(step))]
    return _cached_faults[0][1]


def plots(context: Context, tree: Any) -> Plots | None:
    step = _step_using(context, tree)
    return step.outcome.overlay.plots if step else None


def _step_using(context: Context, tree: Any) -> Step | None:
    session = handlers.active_status(context)
    if not isinstance(session, Session):
        return None
    steps, selected = session.stack.steps, stored_stack.stack_of(active_rig(context)).selected_edit
    for step in (*steps[selected : selected + 1], *steps):
        if (graph := getattr(step.edit, "graph", None)) and graph.name == tree.name:
            return step
    return None


def _faults(step: Step) -> dict[str, str]:
    edit: Any = step.edit
    found = {}
    for box, message in product(edit.graph.boxes, (step.error or "", *step.outcome.notes)):
        if (subject := f'The box "{box.id}"') in message:  # shown on the node itself, where the name is redundant
            text = message[message.index(subject) :].replace(subject, "It", 1)
            found[box.id] = text.removeprefix(f'It of "{edit.graph.name}": ')
    with suppress(SculptError):
        segments = segments_with(step.input, getattr(edit, "masses", ()))
        found |= CompiledGraph(edit.graph, GraphSetup(step.input, segments, edit.offers)).faults
    return found
