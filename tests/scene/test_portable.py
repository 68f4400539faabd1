"""Recipes that name roles, events and leg lengths."""

import json
import re

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.portable.body_roles import BodyRoles

from support import ROOT, blender, families
from support.blender import heads, keys, recipe, stack
from support.quality import CMU_LEGS, measured, motion_check

ops = bpy.ops.motion_sculpt
REACH = {"type": "position", "bone": "left hand", "frame": "50%", "offset": {"right": -0.1, "up": 0.2}}


def stored(rig, edit):
    api.apply(recipe(edit), rig)
    return api.recipe_of(rig)["edits"][-1]


@pytest.mark.parametrize(
    "clip",
    [
        *("16_19", "09_12", "49_06", "cmu_daz/10_03_daz.bvh", "fbx/pab_walk.fbx", "gltf/CesiumMan.glb", "gltf/Fox.glb"),
        *("quadruped/dog_quad_walkrun_007.bvh", "blend/m2m_human_run_anime.blend", "blend/m2m_kaiju_walk_rm.blend"),
    ],
)
def test_sides_agree_with_the_rigs_own_names(clip):
    roles = api.inspect(blender.load(clip))["roles"]
    assert {"left foot", "right foot"} < roles.keys()
    for role, name in (item for item in roles.items() if item[0].endswith(("foot", "hand"))):
        side = role.split()[0]
        assert re.search(rf"{side}|^{side[0]}[A-Z]|[_. ]{side[0]}($|[_. ])", name, re.IGNORECASE), (role, name)


@pytest.mark.parametrize("family", ["mixamo", "unreal", "nameless"])
def test_one_recipe_moves_the_same_hand_the_same_way_on_any_rig(family):
    rig, names = families.build(family)
    rig.rotation_euler.z += 2
    found, bones = api.inspect(rig), [names[bone] for bone in ("LeftHand", "LeftUpLeg", "RightUpLeg")]
    frame = [round(np.mean(found["frame_range"]))]
    hand, left, right = heads(rig, frame, bones)[0]
    assert api.apply(recipe({"type": "constraints", "constraints": [REACH]}), rig)["unmet"] == []
    move = (heads(rig, frame, bones)[0, 0] - hand) / found["leg_length"]
    np.testing.assert_allclose(move, 0.1 * (left - right) / np.linalg.norm(left - right) + (0, 0, 0.2), atol=0.015)


@pytest.mark.parametrize(
    ("time", "frame"),
    [("start", 1), ("End", 133), ("25%", 34), ("1.5 s", 46), ("end - 1s", 103), ("50 % + 0.1 s", 70)],
)
def test_times(walker, time, frame):
    assert stored(walker, blender.pull(frame=time, offset=(0, 0, 0.1)))["constraints"][0]["frame"] == frame


def test_events(walker):
    motion = blender.motion_of(walker)
    left = [
        plant
        for plant in motion.footplants
        if motion.skeleton[motion.character.limbs[plant.limb].foot].name == "LeftFoot"
    ]
    held = {"type": "position", "bone": "Head", "range": "second left footplant"}
    pulls = [REACH | {"frame": time} for time in ("end of the 3rd left footplant", "last left footplant")]
    made = stored(walker, {"type": "constraints", "enabled": False, "constraints": [held, *pulls]})["constraints"]
    assert made[0]["range"] == [left[1].start, left[1].end] and made[0]["frame"] == left[1].start
    assert made[1]["frame"] == left[2].end and abs(made[2]["frame"] - left[-1].middle) <= 1


def test_a_time_is_of_the_clip_as_the_edit_gets_it(walker):
    api.apply(recipe({"type": "retime", "speed": 0.5}, blender.pull(frame="50%")), walker)
    assert api.recipe_of(walker)["edits"][1]["constraints"][0]["frame"] == 133


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"frame": "ninth left footplant"}, 'Edit 1: There is no "ninth left footplant": the clip has 5 left'),
        ({"frame": "first flight"}, "the clip has no flights"),
        ({"frame": "2nd left foot plant"}, 'must be a whole frame number.*may also be like "40%"'),
        ({"offset": {"left": 1}}, r'must be \[x, y, z\].*"forward"'),
        ({"range": ["60%", "40%"]}, "frames 80 to 54"),
        ({"bone": "left hnd"}, "no bone"),
    ],
)
def test_a_wrong_value_says_why_and_changes_nothing(walker, change, message):
    with pytest.raises(api.SculptError, match=message):
        api.apply(recipe({"type": "constraints", "constraints": [REACH | change]}), walker)
    assert list(bpy.data.actions.keys()) == ["Walk"]


def test_the_released_form_still_reads(walker):
    report = api.apply(ROOT / "tests" / "fixtures" / "recipe_v1_portable.json", walker)
    assert (report["warnings"], report["unmet"]) == ([], []) and report["slide"] < 2e-3


def test_the_slide_that_is_reported_is_what_blender_plays():
    rig = blender.load("02_01")
    api.apply(recipe({"type": "retime", "speed": 0.8}), rig)
    before, check = measured(rig), motion_check()
    report = api.apply(recipe({"type": "eq", "preset": "tone_down", "keep_contacts": False}), rig)
    seen = check.added_slide(before.track, measured(rig).track, blender.FEET, before.track.leg_length(*CMU_LEGS[0]))
    # The check measures from the middle of a slide, and the report from end to end.
    assert seen > 5 and 100 * report["slide"] == pytest.approx(2 * seen, rel=0.15)


def clicked(rig):
    ops.start()
    ops.drag(bone="RightHand", frame=60, offset=(0.05, -0.1, 0.2))
    ops.drag(bone="LeftFoot", frame=70, offset=(0.06, 0, 0), footplant=True)
    ops.edit_path()
    ops.drag_path(handles="5", offset=(0.1, 0, 0))
    return heads(rig)


def test_a_clicked_recipe_comes_back_on_its_own_clip_and_suits_another(walker, tmp_path):
    exact = clicked(walker)
    ops.export_recipe(filepath=str(path := tmp_path / "clicked.json"), portable=True)
    hand, foot = json.loads(path.read_text())["edits"][0]["constraints"]
    assert (hand["bone"], hand["frame"], foot["frame"]) == ("right hand", "44.7%", "third left footplant")
    ops.revert()
    ops.import_recipe(filepath=str(path))
    np.testing.assert_allclose(heads(walker), exact, atol=1e-4)

    rig = blender.load("16_15")
    source = blender.motion_of(rig)
    report = api.apply(path, rig)
    assert report["unmet"] == [] and report["slide"] < 2e-3
    goal = stack(rig).edits[0].constraints.constraints[0].position
    axes = BodyRoles(source).space(goal.frame)[1]
    np.testing.assert_allclose(np.linalg.solve(axes.T, goal.offset), np.array([-0.05, 0.1, 0.2]) / 0.84, atol=0.02)


def test_a_stack_is_applied_to_other_actions():
    rig, _ = families.build("no toes")
    fast, source = bpy.data.actions["Fast"], keys(rig, bpy.data.actions["Fast"])
    blender.sculpt(rig, blender.pull("RightHand", 40, (0, 0, 0.2)))
    shown, playing = heads(rig), rig.animation_data.action
    ops.apply_to_actions()
    assert rig.animation_data.action == playing and keys(rig, fast) == source
    np.testing.assert_array_equal(heads(rig), shown)
    rig.animation_data.action = bpy.data.actions["Fast Sculpted"]
    after = heads(rig, None, ["RightHand"])
    ops.revert()
    assert (after - heads(rig, None, ["RightHand"]))[..., 2].max() == pytest.approx(0.2, abs=0.02)
    rig.animation_data.action = playing
    blender.refused(ops.apply_to_actions, 'Did you mean "Fast"', actions=[{"name": "Fats", "use": True}])


def test_places_left_at_their_defaults_and_the_start_of_a_step_are_portable_too(walker):
    start = next(plant.start for plant in blender.motion_of(walker).footplants if plant.start > 20)
    region = {"type": "region", "bones": ["Head"], "range": [1, 2]}
    side = "LeftFoot" if heads(walker, [start + 5], blender.FEET)[0, ::2, 2].argmin() == 0 else "RightFoot"
    step = {"type": "footplant", "bone": side, "frame": start, "offset": [0, -0.2, 0]}
    blender.sculpt(walker, {"type": "constraints", "constraints": [region, step]})
    portable = api.recipe_of(portable=True)
    assert {"centre", "size"} <= portable["edits"][0]["constraints"][0].keys()
    ops.revert()
    api.apply(portable)
    assert stack(walker).edits[0].constraints.constraints[1].footplant.offset[:] == pytest.approx(
        (0, -0.2, 0), abs=1e-4
    )


def test_a_mistyped_role_is_offered_the_right_one(walker):
    with pytest.raises(api.SculptError, match=r'no role\. Did you mean "left hand"'):
        api.apply(blender.recipe(blender.pull("left hnad")))
