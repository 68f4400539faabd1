"""Props that the edited character holds, picks up and lets go."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import HAS_SLOTS, playing

from support import blender, props, rigify, shots
from support.blender import hand, heads, pull, recipe

GRIP = {"type": "follow", "bone": "LeftHand", "object": "Prop", "range": [70, 100], "offset": [0.2, 0, 0]}
ASIDE = {"type": "path", "hold": "ends", "moves": [{"handle": -1, "offset": [1, 0, 0]}]}


def hold(rig, how, frame=1, bone="RightHand"):
    """A small box at the hand."""
    prop = props.add_primitive("cube", heads(rig, [frame], [bone])[0, 0], (0.03, 0.03, 0.1))
    prop.name, bpy.context.view_layer.objects.active = "Prop", rig
    bpy.context.view_layer.update()
    if how == "parent":
        to_world = prop.matrix_world.copy()
        prop.parent, prop.parent_type, prop.parent_bone = rig, "BONE", bone
        prop.matrix_world = to_world
    else:
        constraint = prop.constraints.new("CHILD_OF")
        constraint.target, constraint.subtarget = rig, bone
        constraint.inverse_matrix = (rig.matrix_world @ rig.pose.bones[bone].matrix).inverted()
    return prop


def pick_up(rig):
    prop = hold(rig, "child of", 60)
    shots.key(prop.constraints[0], "influence", {59: 0, 60: 1})
    return prop


@pytest.mark.parametrize("how", ["parent", "child of"])
@pytest.mark.parametrize("also", [[], pull(frame=85, offset=(0.1, -0.1, 0.2))["constraints"]])
def test_the_other_hand_follows_a_held_prop(walker, how, also):
    prop, frames = hold(walker, how), range(70, 101)
    before = hand(walker, 85)
    assert blender.sculpt(walker, {"type": "constraints", "constraints": [GRIP, *also]}).edit_notes == []
    gaps = heads(walker, frames, ["LeftHand"])[:, 0] - shots.places(prop, frames)[:, :3, 3]
    np.testing.assert_allclose(gaps, [GRIP["offset"]] * len(frames), atol=1e-3)
    np.testing.assert_allclose(hand(walker, 85) - before, also[0]["offset"] if also else 0, atol=1e-3)
    held = shots.places(prop, frames)
    bpy.ops.motion_sculpt.recompute()
    np.testing.assert_allclose(shots.places(prop, frames), held, atol=5e-3)


def test_the_other_hand_grabs_a_held_prop(walker):
    prop = hold(walker, "child of")
    front = {"type": "position", "bone": "RightHand", "frame": 85, "offset": [0.15, -0.15, 0.25]}
    grab = {"type": "grab", "bone": "LeftHand", "object": "Prop", "range": [84, 86]}
    assert blender.sculpt(walker, {"type": "constraints", "constraints": [front, grab]}).edit_notes == []
    wrist = heads(walker, [85], ["LeftHand"])[0]
    assert 0 < props.signed_distances(prop, wrist)[0] < 0.12


def test_a_prop_on_a_control_rig_is_followed():
    rig = rigify.open_rigify_walker("IK")
    prop = hold(rig, "child of", bone="ORG-hand.R")
    grip = GRIP | {"bone": "DEF-hand.L", "range": [30, 32], "offset": [0.3, -0.1, 0.1]}
    assert blender.sculpt(rig, {"type": "constraints", "constraints": [grip]}).edit_notes == []
    gap = heads(rig, [31], ["DEF-hand.L"])[0, 0] - shots.places(prop, [31])[0, :3, 3]
    np.testing.assert_allclose(gap, grip["offset"], atol=2e-3)


@pytest.mark.parametrize("edit", [ASIDE, {"type": "retime", "speed": 0.8}, pull()])
def test_an_edit_that_takes_the_hand_from_a_pick_up_names_the_prop(walker, edit):
    prop = pick_up(walker)
    (warning,) = api.apply(recipe(edit), walker)["warnings"]
    jump = np.linalg.norm(np.diff(shots.places(prop, [59, 60])[:, :3, 3], axis=0))
    assert f'"Prop" jumps by {jump:.3g} units' in warning and "frame 60" in warning


def test_an_edit_elsewhere_leaves_a_pick_up_alone(walker):
    pick_up(walker)
    assert api.apply(recipe(pull(frame=110)), walker)["warnings"] == []


@pytest.mark.parametrize("attach", [lambda rig: hold(rig, "child of"), *[pick_up] * HAS_SLOTS])
def test_a_prop_stays_in_the_hand_in_a_gltf_file(walker, tmp_path, attach):
    prop, frames = attach(walker), [1, 59, 60, 110]
    blender.sculpt(walker, pull(frame=110))
    before = shots.places(prop, frames)
    api.save_clip(path := tmp_path / "held.glb", walker)
    assert prop.constraints[0].enabled and prop.parent is None
    np.testing.assert_allclose(shots.places(prop, frames), before, atol=1e-5)
    first = playing(api.open_clip(path)).frame_range()[0]
    after = shots.places(bpy.data.objects["Prop"], [frame - 1 + first for frame in frames])
    np.testing.assert_allclose(after, before, atol=1e-3)
