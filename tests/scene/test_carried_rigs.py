"""Rigs that a parent, a constraint or a curve carries, over the world's floor or as on a deck."""

import bpy
import numpy as np
import pytest
from mathutils import Matrix

from motion_sculpt import api
from motion_sculpt.gizmos.handles import find_handles
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.session import sessions

from support import blender, paths, shots
from support.blender import hand, heads, pull, recipe

ops = bpy.ops.motion_sculpt
SHOT = range(1, 134)
LOCK = {"type": "foot_lock"}


def add_route():
    """About four strides long, with a bend."""
    route = paths.add_curve([(0, 0, 0), (0, -2, 0), (0.8, -3.5, 0), (2.2, -4.2, 0)])
    route.data.use_path, route.data.path_duration = True, 132
    shots.key(route.data, "eval_time", {1: 0, 133: 132})
    return route


def follow(owner):
    constraint = owner.constraints.new("FOLLOW_PATH")
    constraint.target, constraint.use_curve_follow, constraint.forward_axis = add_route(), True, "TRACK_NEGATIVE_Y"
    return constraint


def on_object(rig):
    follow(rig)


def by_offset_keys(rig):
    constraint = follow(rig)
    constraint.use_fixed_location = True
    shots.key(constraint, "offset_factor", {1: 0, 133: 1})


def on_parent(rig):
    rig.parent = shots.add_empty("Cart")
    follow(rig.parent)


def on_root_bone(rig):
    follow(shots.add_root_bone(rig).pose.bones["Root"])


def parented_to_curve(rig):
    rig.parent = add_route()
    rig.parent.data.use_path_follow, rig.track_axis = True, "NEG_Y"


def child_of_cart(rig):
    follow(cart := shots.add_empty("Cart"))
    constraint = rig.constraints.new("CHILD_OF")
    constraint.target, constraint.inverse_matrix = cart, Matrix()


PATHS = [on_object, by_offset_keys, on_parent, on_root_bone, parented_to_curve]


@pytest.fixture
def treading(walker, scene):
    """A repeating cycle in place, over the origin."""
    shots.as_cycle(walker, repeating=True)
    forward = blender.fcurve(walker, 'pose.bones["Hips"].location', 2)
    start = forward.evaluate(1)
    for point in forward.keyframe_points:
        point.co_ui.y -= start
    scene.frame_end = 133
    return walker


@pytest.mark.parametrize("carry", [*PATHS, child_of_cart])
def test_a_cycle_that_is_carried_round_a_bend_is_edited_as_a_whole_shot(treading, carry, scene):
    carry(treading)
    before, sliding = heads(treading, SHOT), shots.skate(treading, SHOT)
    assert api.inspect(treading)["ground"] == "world"
    assert blender.sculpt(treading, LOCK).edit_notes == []
    assert shots.skate(treading, SHOT) < min(2, sliding / 2)
    assert np.abs(heads(treading, SHOT) - before).max() < 0.2
    blender.assert_pulled(treading, 90)
    ops.revert()
    np.testing.assert_allclose(heads(treading, SHOT), before, atol=1e-5)
    assert scene.frame_end == 133


@pytest.mark.parametrize("carry", PATHS)
def test_follow_curve_takes_over_from_what_carried_the_rig_until_revert(treading, carry):
    carry(treading)
    before = heads(treading, SHOT, ["Hips"])[:, 0, :2]
    ops.follow_curve()
    frames = range(1, playing(treading).frame_range()[1] + 1)
    hips = heads(treading, frames, ["Hips"])[:, 0, :2]
    assert np.linalg.norm(hips[:, None] - before, axis=2).min(axis=1).max() < 0.1
    assert np.linalg.norm(hips[-1] - before[-1]) < 0.15 and shots.skate(treading, frames) < 3
    ops.revert()
    np.testing.assert_allclose(heads(treading, SHOT, ["Hips"])[:, 0, :2], before, atol=1e-5)


def test_a_cycle_that_is_carried_steadily_stays_a_cycle(treading):
    treading.parent = shots.add_empty("Cart")
    shots.key(treading.parent, "location", {1: (0, 0, 0), 133: (0, -4.3 * shots.STRIDE, 0)})
    sliding = shots.skate(treading, SHOT)
    assert blender.sculpt(treading, LOCK).edit_notes == []
    assert playing(treading).frame_range() == (1, 34)
    assert shots.skate(treading, SHOT) < min(2, sliding / 2)
    assert np.abs(np.diff(heads(treading, SHOT, ["Hips"]), axis=0)).max() < 0.06


@pytest.mark.parametrize("carry", [on_parent, by_offset_keys])
def test_a_retime_slows_what_the_carrier_adds_too(treading, carry):
    carry(treading)
    before = heads(treading, SHOT[::4])
    assert blender.sculpt(treading, {"type": "retime", "speed": 0.5, "keep_contacts": False}).edit_notes == []
    np.testing.assert_allclose(heads(treading, range(1, 266, 8)), before, atol=5e-3)


@pytest.mark.parametrize("kind", ["CHILD_OF", "COPY_TRANSFORMS", "COPY_LOCATION", "COPY_ROTATION", "driver"])
def test_a_constraint_or_a_driver_on_the_object(walker, kind):
    mark = shots.add_empty("Mark", (2, 1, 0))
    mark.rotation_euler.z = 1
    if kind == "driver":
        walker.driver_add("rotation_euler", 2).driver.expression = "1 + frame / 500"
    else:
        walker.constraints.new(kind).target = mark
    blender.assert_pulled(walker)


@pytest.fixture
def deck(walker):
    """Sails, turns and rolls under the walker."""
    deck = walker.parent = shots.add_empty("Deck")
    shots.key(deck, "location", {1: (0, 0, 0), 133: (3, 1, 0)})
    shots.key(
        deck, "rotation_euler", {1: (0, 0.08, 0), 45: (0, -0.08, 0.3), 90: (0, 0.08, 0.6), 133: (0, -0.08, 1)}, "BEZIER"
    )
    return deck


@pytest.mark.parametrize("edit", [LOCK, {"type": "eq", "preset": "exaggerate"}, {"type": "retime", "speed": 0.8}])
def test_feet_stay_planted_on_a_deck(walker, deck, edit):
    assert api.inspect(walker)["ground"] == "parent"
    assert api.apply(recipe(edit), walker)["warnings"] == []
    assert shots.skate(walker, range(1, playing(walker).frame_range()[1] + 1), deck) < 1


def test_goals_on_a_deck_are_given_in_the_world(walker, deck):
    blender.assert_pulled(walker, 100)
    target = hand(walker, 40) + np.array([0, -0.1, 0.2])
    bell = shots.add_empty("Bell", heads(walker, [70], ["LeftHand"])[0, 0] + (0, 0, 0.2))
    goals = [
        {"type": "position", "bone": "RightHand", "frame": 40, "target": target.tolist()},
        {"type": "follow", "bone": "LeftHand", "object": "Bell", "range": [70, 71]},
    ]
    assert blender.sculpt(walker, {"type": "constraints", "constraints": goals}).edit_notes == []
    np.testing.assert_allclose(hand(walker, 40), target, atol=1e-3)
    np.testing.assert_allclose(heads(walker, [70, 71], ["LeftHand"])[:, 0], [bell.location] * 2, atol=1e-3)


def test_footprints_ride_on_the_deck(walker, deck):
    ops.start()
    feet = heads(walker, [110], ["LeftFoot", "RightFoot"])[0]
    handles = find_handles(bpy.context, sessions.status(walker))
    prints = np.array([handle.shape_to_world.translation for handle in handles if handle.outline == "sole"])
    assert np.linalg.norm(prints[:, None] - feet, axis=2).min() < 0.1


def test_the_user_can_say_that_the_ground_is_the_world(walker):
    deck = walker.parent = shots.add_empty("Deck")
    shots.key(deck, "location", {1: (0, 0, 0), 133: (0.5, 0, 0)})
    api.apply({**recipe(LOCK), "ground": "world"}, walker)
    assert shots.skate(walker, SHOT) < 1 < shots.skate(walker, SHOT, deck)
    assert api.recipe_of(walker)["ground"] == "world"
    blender.stack(walker).ground = "parent"
    assert shots.skate(walker, SHOT, deck) < 1 < shots.skate(walker, SHOT)


@pytest.mark.parametrize(
    "change", [lambda rig: blender.sculpt(rig, pull(frame=10)), lambda rig: (follow(rig), ops.follow_curve())]
)
def test_the_change_alone_plays_the_whole_shot(treading, change):
    change(treading)
    result = heads(treading, SHOT)
    api.bake(treading, as_layer=True)
    np.testing.assert_allclose(heads(treading, SHOT), result, atol=1e-3)
