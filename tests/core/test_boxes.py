"""Graphs of function boxes, without the node editor."""

import numpy as np
import pytest

from motion_sculpt.core.dynamics.graph_terms import DynamicsContext, SampledGraph
from motion_sculpt.core.edits.constraints.graph import graph_goal
from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.graph.box import GraphSetup
from motion_sculpt.core.graph.compiler import CompiledGraph
from motion_sculpt.core.graph.graph import Graph
from motion_sculpt.core.kinematics.jacobian import DisplacedPose, SampledSkeleton
from motion_sculpt.core.model.segments import find_segments
from motion_sculpt.core.optimize.augmented_lagrangian import solve
from motion_sculpt.core.optimize.problem import Problem
from motion_sculpt.core.solver.free_joints import choose_dofs
from motion_sculpt.core.solver.goals import Sampling

from support.edits import heads, run, wander
from support.graphs import graph, random_graph

HAND = "point", {"bone": "RightHand"}


def compiled(motion, data):
    return CompiledGraph(Graph.from_data(data), GraphSetup(motion, find_segments(motion, {})))


def test_the_papers_particle_from_boxes_alone(walk):
    """At rest at one place, and then at another: the least fuel is a cubic, whatever gravity is."""
    start, end = np.array([0, 0, 1.0]), np.array([2, -3, 1.5])
    graph_data = graph(
        x=("unknown", {"guess": [0, 0, 0], "varies": True}),
        f=("unknown", {"guess": [0, 0, 0], "varies": True}),
        a=("acceleration", {"a": "x"}),
        forces=("math", {"a": "f", "b": [0, 0, -9.81]}),
        newton=("equal", {"a": "a", "b": "forces"}),
        start=("equal", {"a": "x", "b": start.tolist(), "range": [1, 2]}),
        end=("equal", {"a": "x", "b": end.tolist(), "range": [30, 31]}),
        fuel=("minimise", {"a": "f"}),
    )
    sampled_graph = SampledGraph(compiled(walk, graph_data), np.arange(1, 32), None, 1.0)
    problem = Problem(
        sampled_graph.guesses(),
        lambda unknowns: sampled_graph.residuals(DynamicsContext(sampled_graph, unknowns, None)),
    )
    found = sampled_graph.compiled.plots(
        DynamicsContext(sampled_graph, problem.named(solve(problem).unknowns), None)
    ).values
    steps = np.arange(31.0)
    cubic = steps * (steps - 1) * (44 - steps)
    np.testing.assert_allclose(found["x"], start + np.outer(cubic / cubic[-1], end - start), atol=1e-3)
    np.testing.assert_allclose(found["f"][15], (0, 0, 9.81), atol=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_random_graphs_have_the_right_derivatives(walk, seed):
    random = np.random.default_rng(seed)
    parsed = Graph.from_data(random_graph(random, ["RightHand", "LeftLeg", "Head", "Spine"], (3, 20), dynamic=False))
    goal, rows = graph_goal(parsed, walk, 1.0, Workspace()), np.delete(np.arange(24), [5, 11])
    dofs = choose_dofs(walk, goal.points, None)
    skeleton, count = SampledSkeleton(walk, rows, dofs, goal.points, walk.leg_length), len(rows) * len(dofs)

    def pose_at(unknowns):
        return DisplacedPose(skeleton, unknowns[:count].reshape(len(rows), -1), unknowns[count:].reshape(-1, 3))

    here, direction = random.normal(size=(2, count + 3 * goal.anchors)) / 20
    now, ahead, behind = (pose_at(here + step * direction) for step in (0, 1e-5, -1e-5))
    terms = goal.terms(Sampling(1 + rows, np.full(len(rows), 1 / 30)), 0)
    assert terms
    changes = [[term.error(pose) for term in terms] for pose in (ahead, behind)]
    for term, more, less in zip(terms, *changes, strict=True):
        expected = (more - less) / 2e-5
        np.testing.assert_allclose(
            term.sparse_jacobian(now) @ direction, expected.ravel(), atol=1e-5 * (1 + np.abs(expected).max())
        )
        if not term.couples:
            local = np.einsum(
                "srd,sd->sr", term.jacobian(now, term.samples), pose_at(direction).displacement[term.samples]
            )
            np.testing.assert_allclose(local, expected, atol=1e-5 * (1 + np.abs(expected).max()))


def test_what_repeats_is_shared_and_what_is_constant_is_folded(walk):
    program = compiled(
        walk,
        graph(
            one=HAND,
            two=HAND,
            fast=("velocity", {"a": "one"}),
            quick=("velocity", {"a": "two"}),
            half=("math", {"operation": "divide", "a": 1, "b": 2}),
            up=("combine", {"z": "half"}),
            first=("equal", {"a": "fast", "b": "up"}),
            second=("at_most", {"a": "quick", "b": [0, 0, 0.5]}),
        ),
    )
    assert sorted(step.box.key for step in program.steps if step.box) == ["at_most", "equal", "point", "velocity"]
    assert program.steps[-1].inputs == program.steps[-2].inputs


@pytest.mark.parametrize(
    ("box", "message"),
    [
        (("velocity", {"a": "bad"}), "circle"),
        (("vector_math", {"a": 2}), "needs a vector"),
        (("math", {"a": "hand", "b": 1}), "needs a vector"),
        (("point", {"bone": "RightHnad"}), 'Did you mean "RightHand"'),
        (("velocity", {"a": "hnad"}), 'Did you mean "hand"'),
        (("torque", {}), "Only a Synthesize edit"),
        (("at_frame", {"a": "hand", "frame": 900}), "outside the clip"),
        (("math", {"operation": "divide", "a": "hand"}), "no number"),
        (("math", {"a": "__import__('os')"}), "There is no box"),
    ],
)
def test_a_fault_names_its_box(walk, box, message):
    graph_data = graph(hand=HAND, bad=box, after=("velocity", {"a": "bad"}), out=("minimise", {"a": "after"}))
    with pytest.raises(SculptError, match=f'The box "bad" .*{message}'):
        run(walk, "constraints", graph=graph_data)
    assert run(walk, "constraints", graph=graph(hand=HAND, bad=box)).overlay.plots.values["hand"].shape == (133, 3)


def test_a_constraint_from_boxes_gives_what_the_built_in_one_does(walk):
    target = (heads(walk, "RightHand")[59] + (0, -0.2, 0.2)).tolist()
    position = {"type": "position", "bone": "RightHand", "frame": 60, "target": target}
    for influence in (1, 0.5):
        from_graph = run(
            walk,
            "constraints",
            influence=influence,
            graph=graph(hand=HAND, there=("equal", {"a": "hand", "b": target, "range": [60, 60]})),
        )
        np.testing.assert_allclose(
            heads(from_graph.motion, "RightHand")[59], target - (1 - influence) * np.array([0, -0.2, 0.2]), atol=1e-3
        )
        built_in = run(walk, "constraints", influence=influence, constraints=[position])
        assert from_graph.notes == ()
        assert np.abs(heads(from_graph.motion) - heads(built_in.motion)).max() < 5e-3


def test_an_unknown_and_a_speed_limit(walk):
    graph_data = graph(
        hand=HAND,
        height=("vector_math", {"operation": "z", "a": "hand"}),
        any=("unknown", {"guess": 1.0}),
        flat=("equal", {"a": "height", "b": "any", "range": [40, 70]}),
        knee=("angle", {"bone": "LeftForeArm"}),
        rate=("velocity", {"a": "knee"}),
        size=("math", {"operation": "absolute", "a": "rate"}),
        slow=("at_most", {"a": "size", "b": 0.3, "range": [40, 70]}),
    )
    outcome = run(walk, "constraints", graph=graph_data)
    heights, found = heads(outcome.motion, "RightHand")[39:70, 2], outcome.overlay.plots.values
    assert outcome.notes == () and wander(outcome.motion) < 2e-3
    assert np.ptp(heads(walk, "RightHand")[39:70, 2]) > 0.02 and np.abs(heights - found["any"][0]).max() < 1e-3
    assert found["size"][39:70].max() < 0.32 < found["size"][100:130].max()


def test_an_output_that_cannot_hold_is_named(walk):
    graph_data = graph(hand=HAND, far=("equal", {"a": "hand", "b": [0, 0, 9], "range": [60, 60]}))
    assert 'The box "far" is off by 6.9' in run(walk, "constraints", graph=graph_data).notes[0]


def test_a_power_has_the_unit_of_the_same_product(walk):
    squares = ({"operation": "power", "a": "hand", "b": 2}, {"operation": "multiply", "a": "hand", "b": "hand"})
    power, product = (
        compiled(walk, graph(hand=HAND, square=("math", settings))).steps[-1].value_type for settings in squares
    )
    assert power == product and power.length == 2
