"""The graph of a constraints edit: its goal, and what is said of it afterwards."""

import numpy as np

from ...graph.box import GraphSetup
from ...graph.compiler import CompiledGraph, Plots, shortfall
from ...graph.graph import Graph
from ...math.arrays import Floats
from ...model.motion import Motion
from ...model.segments import find_segments
from ...solver.constraints.graph import GraphGoal
from ..edit import MET, Workspace


def graph_goal(graph: Graph, motion: Motion, influence: float, workspace: Workspace) -> GraphGoal:
    """Its frames are none if the graph has no output."""
    inputs = tuple(map(workspace.input, graph.references()))
    program = workspace.remembered(_program, graph, motion, inputs)
    program.require_sound()
    goal = GraphGoal(
        frames=program.frames() or (0, -1),
        points=program.points(),
        program=program,
        objects=workspace.input,
        influence=influence,
    )
    program.require_numbers(goal.stage_of(motion, motion.frames))
    return goal


def graph_report(goal: GraphGoal, result: Motion, anchors: Floats | None) -> tuple[list[str], Plots]:
    """Notes on the outputs that do not hold, and every box's values."""
    stage, notes = goal.stage_of(result, result.frames, anchors), []
    for demand in goal.program.demands(stage, result.anatomy.leg_length) if goal.influence == 1 else ():
        if (off := shortfall(demand)).max() > MET:
            frame = stage.frames[demand.samples[np.argmax(off)]]
            notes.append(
                f'The box "{demand.box.id}" is off by {off.max() * demand.scale:.3g} at frame {frame}. '
                "Ask for less, or lower Finest Detail."
            )
    return notes, goal.program.plots(stage)


def _program(graph: Graph, motion: Motion, _inputs: object) -> CompiledGraph:
    return CompiledGraph(graph, GraphSetup(motion, find_segments(motion, {})))
