"""Look At, judged by the poses that Blender evaluates."""

import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.math.arrays import angle_between, norm

from support import blender, bodies, props

FRAMES = range(40, 91)
MET = 0.25  # degrees: the goals' tolerance at the solver's lever arm


def look(rig, edit=None, **settings):
    constraint = {"type": "look_at", "range": [FRAMES[0], FRAMES[-1]], **settings}
    return blender.sculpt(rig, {"type": "constraints", "constraints": [constraint], **(edit or {})}).edit_notes


def facing(rig, bone, frames=FRAMES):
    """(frames, 3): where the rest pose's forward points on this bone."""
    forward = np.linalg.inv(rig.data.bones[bone].matrix_local)[:3, :3] @ (0, -1, 0)
    return blender.matrices(rig, frames, [bone])[:, 0, :3, :3] @ forward


def yaw(rig, bone):
    x, y, _ = facing(rig, bone).T
    return np.degrees(np.arctan2(x, -y))


def degrees_off(rig, bone, targets):
    (capsule,) = (capsule for capsule in blender.motion_of(rig).character.capsules if capsule.name == "head")
    eyes = blender.matrices(rig, FRAMES, [bone])[:, 0, :3] @ (*np.add(capsule.start, capsule.end) / 2, 1)
    return np.degrees(angle_between(facing(rig, bone), targets - eyes))


def flying(places):
    ball = props.add_primitive("cube", scale=(0.05,) * 3)
    for frame, ball.location in zip(FRAMES, places, strict=True):
        ball.keyframe_insert("location", frame=frame)
    return ball


@pytest.mark.parametrize("scale", [(1, 1, 1), (-1, 1, 1), (0.01,) * 3])
def test_the_head_follows_an_object_and_the_hips_stay(walker, scale):
    walker.scale = scale
    places = np.linspace((3, -3, 0.5), (-2, -4, 3), len(FRAMES)) * scale[2]
    hips, feet = facing(walker, "Hips"), blender.heads(walker, None, blender.FEET)
    assert look(walker, object=flying(places).name) == []
    assert degrees_off(walker, "Head", places).max() < MET
    assert np.degrees(angle_between(facing(walker, "Hips"), hips)).max() < 2
    assert norm(blender.heads(walker, None, blender.FEET) - feet).max() < 0.01 * scale[2]


def test_the_turn_is_shared_and_fades_with_the_influence(walker):
    bones, target = ("Chest", "Neck", "Head"), [87, -50, 1.6]
    source = np.array([yaw(walker, bone) for bone in bones])
    for influence in (1, 0.5):
        assert look(walker, {"influence": influence}, target=target) == []
        turns = (np.array([yaw(walker, bone) for bone in bones]) - source).mean(axis=1)
        np.testing.assert_allclose(turns, influence * 60 * np.array([0.15, 0.575, 1]), atol=2.5)
        api.revert(walker)


def test_a_target_that_wavers_behind_is_reported_and_keeps_the_head_on_one_side(walker):
    places = [(0.6 * np.cos(frame / 3), 4, 1.6) for frame in range(len(FRAMES))]
    (note,) = look(walker, object=flying(places).name)
    assert "cannot turn so far" in note
    turns = yaw(walker, "Head")
    assert np.ptp(turns) < 20 and 70 < np.abs(turns).min() < np.abs(turns).max() < 105


def test_a_target_that_circles_behind_is_picked_up_on_the_other_side_without_a_jump(walker):
    angles = np.radians(np.linspace(50, 330, len(FRAMES)))
    places = 9 * np.stack([np.sin(angles), -np.cos(angles), 0 * angles + 0.18], axis=1)
    look(walker, object=flying(places).name)
    assert degrees_off(walker, "Head", places)[[0, -1]].max() < MET
    assert np.abs(np.diff(yaw(walker, "Head"))).max() < 20 and np.abs(yaw(walker, "Head")).max() < 105


@pytest.mark.parametrize("target", [(1.5, -2.5, 1.5), (0.1, 3, 1.1)])
def test_an_animal_looks_to_the_side_of_its_target(scene, target):
    rig = bodies.build(bodies.quadruped())
    for frame in (1, 120):
        bodies.key_turn(rig, "tail0", (0, 0, 1), frame / 10, frame)
    notes = look(rig, target=target)
    assert yaw(rig, "head").min() > 30
    assert (degrees_off(rig, "head", np.array(target)).max() < MET) == (target[1] < 0) == (notes == [])


def test_it_is_portable_and_is_saved(walker, tmp_path):
    assert look(walker, target={"forward": 3, "right": 1, "up": 1}, range=["30%", "60%"], bone="head") == []
    blender.assert_saved_and_portable(walker, tmp_path)
