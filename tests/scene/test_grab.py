"""Grab, judged by the poses and meshes that Blender evaluates."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.math.arrays import angle_between, norm, unit

from support import blender, bodies, props
from support.blender import WALKER_LEG as LEG

FRAMES = range(58, 67)


def grab(rig, prop, bone="right hand", edit=None, **settings):
    constraint = {"type": "grab", "bone": bone, "object": prop.name, "range": [FRAMES[0], FRAMES[-1]], **settings}
    return blender.sculpt(rig, {"type": "constraints", "constraints": [constraint], **(edit or {})})


def within_reach(walker, kind="cube", scale=(0.06, 0.06, 0.1)):
    return props.add_primitive(kind, blender.heads(walker, [62], ["RightArm"])[0, 0] + (-0.05, -0.4, -0.3), scale)


def standing_body():
    """In a T pose with its palms down. It has fingers."""
    bones = bodies.human()
    for side in "LR":
        bones[f"shin_{side}"][1][1] -= 0.08  # knees that can straighten
    rig = bodies.build(bones)
    for frame in (1, 120):
        for side, sign in (("L", 1), ("R", -1)):
            bodies.key_turn(rig, f"upper_{side}", (0, 1, 0), sign * (70 + frame / 60), frame)
            bodies.key_turn(rig, f"fore_{side}", (0, 0, 1), -sign * 30, frame)
    return rig


@pytest.mark.parametrize("kind", ["cube", "uv_sphere", "cylinder", "torus"])
def test_the_skin_of_the_hand_touches_the_surface_and_the_wrist_is_firm(walker, kind):
    prop = within_reach(walker, kind, (0.08,) * 3)
    assert grab(walker, prop).edit_notes == []
    for frame in FRAMES:
        bpy.context.scene.frame_set(frame)
        skin = props.skin(walker, ["RightHand"])
        chords = np.linspace(skin[:, None], skin, 5).reshape(-1, 3)  # the hand has few vertices, and is convex
        assert abs(props.signed_distances(prop, chords[:: len(chords) // 4000 + 1]).min()) < 0.015 * LEG
    forearm, hand = blender.matrices(walker, FRAMES, ["RightForeArm", "RightHand"])[..., :3, 1].swapaxes(0, 1)
    assert np.degrees(angle_between(forearm, hand)).max() < 60


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_hold_keeps_its_place_on_a_prop_that_moves_and_turns(walker, mirrored):
    prop = within_reach(walker, scale=(0.06 - 0.12 * mirrored, 0.06, 0.1))
    for frame, move in ((52, (0, 0.3, 0)), (72, (0.05, -0.6, 0.1))):
        prop.location, prop.rotation_euler = np.add(prop.location, move), (0.01 * (frame - 62), 0, 0.03 * (frame - 62))
        prop.keyframe_insert("location", frame=frame)
        prop.keyframe_insert("rotation_euler", frame=frame)
    assert grab(walker, prop).edit_notes == []
    in_prop = []
    for frame in FRAMES:
        hand_to_world = blender.matrices(walker, [frame], ["RightHand"])[0, 0]
        in_prop.append(np.linalg.inv(prop.matrix_world.normalized()) @ hand_to_world)
    assert np.ptp(in_prop, axis=0)[:3, 3].max() < 1e-3 * LEG and np.ptp(in_prop, axis=0)[:3, :3].max() < 4e-3


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("side", ["L", "R"])
def test_the_palm_faces_a_ball_and_the_fingers_close_on_it(scene, side, mirrored):
    rig = standing_body()
    rig.scale.x = -1 if mirrored else 1
    centre = np.array([0.2 * (1 if (side == "L") != mirrored else -1), -0.45, 1.2])
    assert grab(rig, props.add_primitive("uv_sphere", centre, (0.07,) * 3), f"index1_{side}").edit_notes == []
    hand, *finger = blender.matrices(rig, [62], [f"hand_{side}", f"index1_{side}", f"index2_{side}"])[0]
    ball_at_rest = (np.array(rig.data.bones[f"hand_{side}"].matrix_local) @ np.linalg.inv(hand) @ (*centre, 1))[:3]
    from_wrist = ball_at_rest - rig.data.bones[f"hand_{side}"].head_local
    assert -0.1 < from_wrist[2] < -0.08 and 0.03 < abs(from_wrist[0]) < 0.08 and abs(from_wrist[1]) < 0.01
    assert all(0.07 < norm(bone[:3, 3] - centre) < 0.095 for bone in finger)
    scene.frame_set(30)
    assert rig.pose.bones[f"index0_{side}"].matrix_basis.to_quaternion().angle < 1e-6


@pytest.mark.parametrize("settings", [{"fingers": False}, {"edit": {"locked": ["index0_R"]}}])
def test_fingers_can_be_left_alone(scene, settings):
    rig = standing_body()
    grab(rig, props.add_primitive("uv_sphere", (-0.2, -0.45, 1.2), (0.07,) * 3), **settings)
    scene.frame_set(62)
    assert rig.pose.bones["index0_R"].matrix_basis.to_quaternion().angle < 1e-6


@pytest.mark.parametrize(
    ("location", "rotation", "normal"),
    [((0, -0.45, 1.3), (np.pi / 2, 0, 0), (0, -1, 0)), ((0, -1.2, 1.0), (0, 0, 0), (0, 0, -1))],
)
def test_a_wall_and_a_table_top_are_touched_on_the_side_of_the_arm(scene, location, rotation, normal):
    rig = standing_body()
    assert grab(rig, props.add_primitive("plane", location, rotation=rotation)).edit_notes == []
    hand = blender.matrices(rig, [62], ["hand_R"])[0, 0]
    palm = hand[:3, :3] @ np.linalg.inv(rig.data.bones["hand_R"].matrix_local)[:3, :3] @ (0, 0, -1)
    np.testing.assert_allclose(unit(palm), normal, atol=4e-3)
    assert 0.01 < (location - hand[:3, 3]) @ normal < 0.03


def test_a_prop_out_of_reach_or_without_faces_is_reported(walker):
    (note, *_) = grab(walker, props.add_primitive("cube", (-4, 0, 1), (0.1,) * 3)).edit_notes
    assert "short of its goal" in note and "Bring the prop closer" in note
    api.revert(walker)
    (note,) = grab(walker, props.add_primitive("circle")).edit_notes
    assert "no faces to grab" in note


def test_it_is_portable_and_is_saved(walker, tmp_path):
    grab(walker, within_reach(walker), "RightHand", offset=[0, 0, 0.03], turn=10)
    (stored,) = api.recipe_of(walker, portable=True)["edits"][0]["constraints"]
    assert stored["bone"] == "right hand" and stored["range"][0].endswith("%")
    blender.assert_saved_and_portable(walker, tmp_path)
