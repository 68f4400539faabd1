"""Graphs as node trees, and in the physics edits."""

import json

import bpy
import numpy as np
import pytest

from motion_sculpt.core.demo.lamp import STUNTS
from motion_sculpt.core.dynamics.synthesis import spacetime_problem
from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.edits.recipe import load_recipe
from motion_sculpt.scene.demo.lamp import add_stunt
from motion_sculpt.scene.session import graph_status
from motion_sculpt.scene.stack import stored_stack

from support import ROOT, blender
from support.graphs import graph, random_graph, soup
from support.physics import assert_derivatives_agree
from support.quality import CMU_LEGS, assert_meets_the_bar, measured

ops = bpy.ops.motion_sculpt
RAISED = graph(
    hand=("point", {"bone": "RightHand"}),
    height=("vector_math", {"operation": "z", "a": "hand"}),
    high=("at_least", {"a": "height", "b": 1.25, "range": [60, 60]}),
)


def tree_of(rig):
    return blender.stack(rig).edits[0].constraints.graph


def test_a_full_bowl_of_soup():
    rig = blender.load("16_15")
    before = measured(rig)
    assert blender.sculpt(rig, {"type": "constraints", "graph": soup()}).edit_notes == []
    after = measured(rig)
    assert before.check.pop(before.track, after.track, ["RightHand"]) < 0.5
    assert after.matrices[:, rig.pose.bones.find("RightHand"), 2, 0].min() > np.cos(np.radians(0.5))
    assert_meets_the_bar(before, after, CMU_LEGS, blender.FEET)


def test_a_graph_is_saved_exported_and_follows_a_renamed_bone(walker, tmp_path):
    blender.sculpt(walker, {"type": "constraints", "graph": RAISED}, blender.pull("Head", 100, (0, -0.05, 0)))
    assert blender.hand(walker)[2] == pytest.approx(1.25, abs=1e-3)
    for direction in ("UP", "DOWN"):
        ops.move_edit(direction=direction)
    ops.drag(bone="LeftHand", frame=20, offset=(0, 0, 0.1))
    assert len(bpy.data.node_groups) == 1
    rig = blender.reopened(tmp_path / "wired.blend")
    rig.data.bones["RightHand"].name = "Paw"
    ops.export_recipe(filepath=str(tmp_path / "wired.json"))
    boxes = json.loads((tmp_path / "wired.json").read_text())["edits"][0]["graph"]["boxes"]
    assert boxes[0] == {"type": "point", "id": "hand", "bone": "Paw"} and boxes[1:] == RAISED["boxes"][1:]


def test_changes_in_the_tree_reach_the_result_and_faults_their_nodes(walker):
    blender.sculpt(walker, {"type": "constraints", "graph": RAISED})
    tree = tree_of(walker)
    nodes, reroute = tree.nodes, tree.nodes.new("NodeReroute")
    nodes["high"].inputs[1].number = 1.1
    tree.links.new(nodes["height"].outputs[0], reroute.inputs[0])
    tree.links.new(reroute.outputs[0], nodes["high"].inputs[0])
    ops.recompute()
    assert 1.0992 < blender.hand(walker)[2] < 1.11 and not nodes["height"].inputs[1].enabled
    assert graph_status.plots(bpy.context, tree).values["height"][59, 0] == pytest.approx(
        blender.hand(walker)[2], abs=1e-5
    )
    assert graph_status.faults(bpy.context, tree) == {}

    nodes["hand"].settings.bone = "Wing"
    ops.recompute()
    assert list(graph_status.faults(bpy.context, tree)) == ["hand"]
    tree.links.new(nodes["height"].outputs[0], nodes["height"].inputs[0])
    ops.recompute()
    assert "circle" in graph_status.faults(bpy.context, tree)["height"]
    assert blender.keys(walker) == blender.keys(walker, blender.stack(walker).source)


def test_a_wire_from_nowhere_changes_nothing(walker, tmp_path):
    recipe = blender.saved_recipe(tmp_path, {"type": "constraints", "graph": graph(out=("minimise", {"a": "none"}))})
    blender.refused(ops.import_recipe, 'There is no box "none"', filepath=str(recipe))
    assert bpy.data.actions.keys() == ["Walk"] and not bpy.data.node_groups


def test_a_point_follows_another_object(walker, scene):
    scene.collection.objects.link(cup := bpy.data.objects.new("Cup", None))
    cup.location = blender.hand(walker) + 0.1
    graph_data = graph(
        hand=("point", {"bone": "RightHand"}),
        cup=("object", {"object": "Cup"}),
        take=("equal", {"a": "hand", "b": "cup", "range": [60, 60]}),
    )
    blender.sculpt(walker, {"type": "constraints", "graph": graph_data})
    np.testing.assert_allclose(blender.hand(walker), cup.location, atol=1e-3)


def test_the_lamp_jumps_by_its_graph_which_is_tidy(scene):
    rig, _, solved = add_stunt(bpy.context, STUNTS["lamp-graph"], solved=True)
    shade = blender.heads(rig, None, ["Shade"])[:, 0]
    assert solved.edit_notes == [] and shade[:15, 2].min() < 0.45 and shade[15:28, 2].max() > 0.6
    np.testing.assert_allclose(shade[[0, 1, -2, -1]], [(0, 0, 0.57)] * 2 + [(0, -0.8, 0.57)] * 2, atol=1e-3)
    tree = bpy.data.node_groups["Lamp Jump"]
    assert tree.links and all(link.from_node.location.x < link.to_node.location.x for link in tree.links)
    places = np.array([node.location for node in tree.nodes])
    assert (np.abs(places[:, None] - places) < (200, 90)).all(axis=2).sum() == len(places)


def test_make_physical_takes_a_graph():
    rig = blender.load("16_05")
    graph_data = graph(
        push=("force", {}), up=("vector_math", {"operation": "z", "a": "push"}), soft=("at_most", {"a": "up", "b": 2.2})
    )
    step = blender.sculpt(rig, {"type": "physics", "graph": graph_data}).stack.steps[0]
    after, before = (plausibility.forces[:, 2].max() for plausibility in step.outcome.overlay.plausibility)
    assert after < 2.3 and before > 2.6


@pytest.mark.parametrize("seed", range(3))
def test_random_graphs_in_a_synthesis_have_the_right_derivatives(scene, seed):
    random, stunt = np.random.default_rng(seed), STUNTS["lamp-jump"]
    graph_data = random_graph(random, ["Lower Arm", "Upper Arm", "Shade"], (3, 40), dynamic=True)
    step = add_stunt(bpy.context, stunt._replace(edit=stunt.edit | {"graph": graph_data}), solved=False)[2].stack.steps[
        0
    ]
    setting = step.edit.build_setup(step.outcome.overlay.plausibility[0])
    problem = spacetime_problem(setting, list(step.edit.build_terms(setting, Workspace()))[-1:])
    assert_derivatives_agree(problem, problem.guess + random.normal(0, 0.01, problem.guess.shape), 2)


def test_a_version_1_file_with_physics_and_a_graph_opens_whole():
    fixtures = ROOT / "tests" / "fixtures"
    bpy.ops.wm.open_mainfile(filepath=str(fixtures / "stack_v1_physics.blend"))
    assert stored_stack.read_recipe(blender.stack(bpy.context.object)) == load_recipe(
        fixtures / "recipe_v1_physics.json"
    )
