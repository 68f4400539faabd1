"""Follow Through, against a damped pendulum's closed form and on real rigs."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.dynamics.follow_through import TUNING
from motion_sculpt.scene.action.slots import channelbag_for
from motion_sculpt.scene.demo.objects import add_armature

from support import blender, clip_path
from support.blender import FEET, WALKER_LEG, heads

FOLLOW = {"type": "follow_through"}


@pytest.mark.parametrize("fps", [24, 120])
def test_a_pendulum_whose_pivot_sets_off_swings_as_its_closed_form(scene, fps):
    bpy.context.scene.render.fps, speed, length, damping = fps, 0.05, 0.5, 0.2
    bones = {"Cart": (None, (0, 0, 2), (0, 1, 2)), "Rod": ("Cart", (0, 0, 2), (0, 0, 2 - length))}
    rig = add_armature(bpy.context, "Pendulum", bones)
    cart = rig.pose.bones["Cart"]
    for seconds, cart.location.x in ((0, 0), (0.5, 0), (3, 2.5 * speed)):
        cart.keyframe_insert("location", frame=1 + seconds * fps)
    for key in blender.fcurve(rig, 'pose.bones["Cart"].location').keyframe_points:
        key.interpolation = "LINEAR"
    edit = FOLLOW | {"bones": ["Rod"], "looseness": 0.5, "damping": damping, "gravity": 9.81}
    assert blender.sculpt(rig, edit).edit_notes == []

    times = np.arange(3 * fps + 1) / fps - 0.5
    frequency = np.sqrt(9.81 / length * (1 + (TUNING.loosest_stiffness / 0.5) ** 2))
    ringing = frequency * np.sqrt(1 - damping**2)
    expected = -speed / ringing / length * np.exp(-damping * frequency * times) * np.sin(ringing * times) * (times > 0)
    lean = blender.matrices(rig, range(1, 3 * fps + 2), ["Rod"])[:, 0, 0, 1]
    np.testing.assert_allclose(lean, expected, atol=0.002 * np.abs(expected).max())


def test_arms_and_head_lag_and_the_feet_stay(walker):
    before, hand = heads(walker, bones=FEET), heads(walker, bones=["LeftHand"])
    assert blender.sculpt(walker, FOLLOW | {"parts": "body"}).edit_notes == []
    np.testing.assert_allclose(heads(walker, bones=FEET), before, atol=1e-5)
    assert 0.02 < np.linalg.norm(heads(walker, bones=["LeftHand"]) - hand, axis=-1).max() / WALKER_LEG < 0.4


def test_a_body_with_nothing_loose_says_what_to_do(walker):
    assert "Set Parts to Arms and Head" in blender.sculpt(walker, FOLLOW).edit_notes[0]


def test_a_foxs_tail_and_ears_swing_and_its_loop_stays_closed():
    rig = blender.load("game/fox.glb", real=True)
    rig.animation_data.use_nla = False
    channelbag_for(rig, next(action for action in bpy.data.actions if action.name.startswith("Walk"))).assign_to(rig)
    blender.sculpt(rig, {"type": "loop"})
    names, before = rig.pose.bones.keys(), heads(rig)
    session = blender.sculpt(rig, FOLLOW)
    assert not session.stack.steps[-1].outcome.notes and session.stack.result.period
    moves = (heads(rig) - before) / session.stack.result.leg_length
    moved = {name for name, size in zip(names, np.abs(moves).max(axis=(0, 2)), strict=True) if size > 1e-4}
    assert {"Tail_Tip", "Ear_Tip_L", "Ear_Tip_R"} <= moved and all(name.startswith(("Tail", "Ear")) for name in moved)
    assert np.abs(moves[-1] - moves[0]).max() <= np.abs(np.diff(moves, axis=0)).max() * session.stack.result.seam + 1e-3


def test_a_bunnys_ears_swing_although_they_have_only_the_heads_end_bone(walker):
    bpy.ops.import_scene.gltf(filepath=str(clip_path("characters/bunny.glb", real=True)))
    bunny = next(item for item in bpy.data.objects if item.type == "ARMATURE" and item != walker)
    api.retarget(walker, bunny)
    assert api.apply(blender.recipe(FOLLOW), bunny)["edits"][0]["facts"] == ['It swings from "head_leaf".']
