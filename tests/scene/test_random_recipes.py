"""Whatever a recipe asks, each edit gives a result or a message, as a draft too, and the viewport can draw it."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.gizmos.handles import find_handles
from motion_sculpt.gizmos.overlay import overlay_strokes
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.demo.objects import add_block
from motion_sculpt.scene.stack import stored_stack

from support import blender, paths
from support.random_recipes import RandomEdits


def walk_up_to(last):
    action = playing(rig := blender.add_walker()).action
    action.use_frame_range, action.frame_start, action.frame_end = True, 1, last
    return rig


RIGS = {
    "a loop": blender.add_walker,
    "an open loop": lambda: walk_up_to(33),
    "a walk": lambda: walk_up_to(50),
    "six frames": lambda: walk_up_to(6),
    "two frames": lambda: walk_up_to(2),
    "a ball": paths.add_ball,
}


def with_scenery(rig):
    playing(rig).action.copy().name = "Other"
    leg = blender.motion_of(rig).leg_length
    paths.add_curve([(0, 0, 0), (leg, -2 * leg, 0), (3 * leg, -3 * leg, 0)])
    add_block(bpy.context, "Block", (0, 0, 0), (leg, leg, 0.2 * leg))
    bpy.context.view_layer.objects.active = rig
    return rig


def assert_survives(rig, edits):
    """Returns how many of the edits changed the motion."""
    context, source = bpy.context, blender.keys(rig)
    session = blender.sculpt(rig, *edits)
    session.stack.steps = []
    session.show_draft(context, rig, stored_stack.read_recipe(blender.stack(rig)).edits)
    session.update(context, rig)
    steps = session.stack.steps
    assert np.isfinite([key[:6] for curve in blender.keys(rig).values() for key in curve]).all()
    assert all(step.outcome.motion is step.input for step in steps if step.error), "a refused edit changes nothing"
    for index in range(len(edits)):
        blender.stack(rig).selected_edit = index
        assert all(stroke.ends.shape[1:] == (2, 3) for stroke in overlay_strokes(context, session))
        find_handles(context, session)
    assert len(parse_recipe(api.recipe_of(rig, portable=True)).edits) == len(edits)
    api.revert(rig)
    assert blender.keys(rig) == source
    return sum(step.outcome.motion is not step.input for step in steps)


@pytest.mark.parametrize("kind", RIGS)
def test_random_stacks(scene, kind):
    rig = with_scenery(RIGS[kind]())
    random = RandomEdits(list(RIGS).index(kind), blender.motion_of(rig))
    stacks = applied = 0
    while stacks < 8 or applied < 4:
        assert stacks < 24, "messages alone would test nothing"
        stacks, applied = stacks + 1, applied + assert_survives(rig, [random.edit(), random.edit()])
