"""Converts a Pull edit's function graph to a solver goal, and reports how well the result meets it."""

import numpy as np

from ...graph.box import GraphSetup
from ...graph.compiler import CompiledGraph, Plots, output_violation
from ...graph.graph import Graph
from ...math.arrays import Floats
from ...model.motion import Motion
from ...model.segments import find_segments
from ...solver.constraints.graph import GraphGoal
from ..edit import GOAL_TOLERANCE, Workspace


def graph_goal(graph: Graph, motion: Motion, influence: float, workspace: Workspace) -> GraphGoal:
    """The goal's frame range is empty if the graph has no output box."""
    inputs = tuple(map(workspace.input, graph.references()))
    compiled = workspace.cached(_compile, graph, motion, inputs)
    compiled.require_no_faults()
    goal = GraphGoal(
        frames=compiled.frames() or (0, -1),
        points=compiled.points(),
        compiled=compiled,
        objects=workspace.input,
        influence=influence,
    )
    compiled.require_finite(goal.context_for(motion, motion.frames))
    return goal


def graph_report(goal: GraphGoal, result: Motion, anchors: Floats | None) -> tuple[list[str], Plots]:
    """Warnings for the output boxes that are not met, and every box's values."""
    context, notes = goal.context_for(result, result.frames, anchors), []
    for output in goal.compiled.evaluate_outputs(context, result.leg_length) if goal.influence == 1 else ():
        if (errors := output_violation(output)).max() > GOAL_TOLERANCE:
            frame, error = context.frames[output.samples[np.argmax(errors)]], errors.max() * output.scale
            remedy = "Ask for less, or lower Finest Detail."
            notes.append(f'The box "{output.box.id}" is off by {error:.3g}{output.unit} at frame {frame}. {remedy}')
    return notes, goal.compiled.plots(context)


def _compile(graph: Graph, motion: Motion, _cache_key: object) -> CompiledGraph:
    return CompiledGraph(graph, GraphSetup(motion, find_segments(motion, {})))
