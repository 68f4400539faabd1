"""Correcting a character: from a script, a recipe and the command line."""

import json

import bpy
import pytest

from motion_sculpt import api

from support import blender, bodies
from support.command import run


def roles(rig, *names):
    found = api.inspect(rig)["roles"]
    return [found.get(name) for name in names]


def test_a_role_takes_the_bone_that_it_is_given_and_the_rest_of_the_limb_stays(scene):
    rig = bodies.build(bodies.human())
    api.correct_character(
        {"roles": {"Left Hand": "index0_L", "head": "neck", "right thumb": "pinky0_R", "right toe": None}}, rig
    )
    assert roles(rig, "left elbow", "left hand", "right hand", "head", "neck") == [
        "fore_L",
        "index0_L",
        "hand_R",
        "neck",
        None,
    ]
    assert roles(rig, "right thumb", "right little", "right toe", "left toe") == ["pinky0_R", None, None, "toe_L"]
    api.correct_character({}, rig)
    assert roles(rig, "left hand", "head", "right toe") == ["hand_L", "head", "toe_R"]


def test_a_limb_that_is_picked_for_another_changes_places_with_it_and_one_can_be_cleared(scene):
    rig = bodies.build(bodies.human())
    api.correct_character({"roles": {"left hand": "hand_R", "right foot": None}}, rig)
    assert roles(rig, "left elbow", "right elbow", "right knee", "left knee") == ["fore_R", "fore_L", None, "shin_L"]


def test_a_limb_that_was_not_found_can_be_given(scene):
    rig = bodies.build(bodies.quadruped())
    api.correct_character({"roles": {"left hand 2": "ear2_L", "left foot 3": "tail3"}}, rig)
    assert roles(rig, "left shoulder 2", "left elbow 2", "left foot 3", "tail") == ["ear0_L", "ear1_L", "tail3", None]


def test_sides_facing_front_limbs_and_capsules(walker):
    def capsule(report):
        return next(item for item in report["character"]["capsules"] if item["name"] == "head")

    before = api.inspect(walker)
    api.correct_character({"swap_sides": True, "capsules": {"head": {"radius": 1.5}}}, walker)
    swapped = api.inspect(walker)
    assert (swapped["roles"]["left foot"], swapped["character"]["forward"]) == (
        "RightFoot",
        before["character"]["forward"],
    )
    assert capsule(swapped)["radius"] == pytest.approx(1.5 * capsule(before)["radius"])
    api.correct_character({"turn_around": True, "front_limbs": "leg"}, walker)
    turned = api.inspect(walker)
    assert (turned["roles"]["left foot"], len(turned["character"]["soles"])) == ("RightFoot", 4)
    assert turned["character"]["forward"][1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("correction", "message"),
    [
        ([], "must be an object"),
        ({"version": 2}, "Update Motion Sculpt"),
        ({"role": {}}, 'Did you mean "roles"'),
        ({"roles": {"left fot": "LeftFoot"}}, 'Did you mean "left foot"'),
        ({"roles": {"head": 3}}, "must be a bone's name"),
        ({"roles": {"head": "Hed"}}, 'no bone "Hed"'),
        ({"roles": {"head": "LeftHand"}}, "is in the left arm"),
        ({"roles": {"hips": "Chest"}}, "must be below the hips"),
        ({"roles": {"root bone": "Head"}}, "must be below the root bone"),
        ({"roles": {"left foot": "LeftUpLeg"}}, "needs three joints"),
        ({"roles": {"left knee": "LeftFoot", "left foot": "LeftLeg"}}, "needs three joints"),
        ({"roles": {"left foot": "LeftFoot", "right foot": "LeftFoot"}}, "One limb cannot"),
        ({"roles": {"left thumb": "Head"}}, "must be below the left hand"),
        ({"parents": {"Hips": "Head"}}, "cannot hang from"),
        ({"front_limbs": "fins"}, 'one of "arm"'),
        ({"swap_sides": "yes"}, "true or false"),
        ({"capsules": {"hed": {"radius": 2}}}, 'Did you mean "head"'),
        ({"capsules": {"head": {"radius": 0}}}, "from 0.05 to 20"),
    ],
)
def test_a_faulty_correction_is_refused_and_changes_nothing(walker, correction, message):
    api.correct_character({"swap_sides": True}, walker)
    before = api.inspect(walker)
    with pytest.raises(api.SculptError, match=message):
        api.correct_character(correction, walker)
    assert api.inspect(walker) == before


def test_any_bone_in_any_role_is_taken_or_refused_clearly(scene):
    bones = bodies.human(fingers=False)
    rig = bodies.build(bones)
    for role in (
        "hips",
        "spine",
        "chest",
        "neck",
        "head",
        "tail",
        "left thigh",
        "left foot",
        "left toe",
        "right elbow",
    ):
        for bone in (bone for bone in bones if not bone.endswith("R")):
            try:
                api.correct_character({"roles": {role: bone}}, rig)
            except api.SculptError as error:
                assert f'"{bone}"' in str(error)
            else:
                assert roles(rig, role) == [bone], role


def test_the_character_and_its_correction_are_saved_and_follow_renames(walker, tmp_path):
    api.correct_character({"roles": {"head": "Neck"}}, walker)
    found = walker.motion_sculpt_character
    rig = blender.reopened(tmp_path / "saved.blend")
    bpy.data.actions["Walk"].copy()
    assert (roles(rig, "head"), rig.motion_sculpt_character) == (["Neck"], found)
    rig.data.bones["Neck"].name = 'a"b'
    assert roles(rig, "head") == ['a"b']
    assert api.inspect(rig)["character"]["correction"] == {"version": 1, "roles": {"head": 'a"b'}}


def test_changed_bones_are_noticed_and_a_correction_that_no_longer_fits_says_so(walker):
    api.correct_character({"roles": {"left toe": "LeftToeBase"}}, walker)
    bpy.ops.object.mode_set(mode="EDIT")
    walker.data.edit_bones.remove(walker.data.edit_bones["LeftToeBase"])
    bpy.ops.object.mode_set(mode="OBJECT")
    with pytest.raises(api.SculptError, match=r'no longer fits it.*no bone "LeftToeBase"'):
        api.inspect(walker)
    api.correct_character({}, walker)
    assert roles(walker, "left toe", "right toe") == [None, "RightToeBase"]


def test_a_recipe_carries_a_correction_and_a_failed_one_leaves_none(walker, tmp_path):
    recipe = blender.recipe(blender.pull("left hand")) | {"character": {"swap_sides": True}}
    with pytest.raises(api.SculptError, match="outside the clip"):
        api.apply(recipe | {"edits": [blender.pull(frame=999)]}, walker)
    assert roles(walker, "left hand") == ["LeftHand"]
    api.apply(recipe, walker)
    exported = api.recipe_of(walker)
    assert exported["edits"][0]["constraints"][0]["bone"] == "RightHand"
    assert exported["character"] == {"version": 1, "swap_sides": True}
    assert "character" not in api.recipe_of(walker, portable=True)


def test_the_command_line_takes_a_correction_from_its_option_or_the_recipe(walker, tmp_path):
    clip, swap, recipe = (tmp_path / name for name in ("walk.blend", "swap.json", "recipe.json"))
    bpy.ops.wm.save_as_mainfile(filepath=str(clip))
    swap.write_text('{"version": 1, "swap_sides": true}')
    assert json.loads(run("inspect", clip, "--character", swap, "--json").stdout)["roles"]["left hand"] == "RightHand"

    recipe.write_text(json.dumps(blender.recipe(blender.pull("left hand")) | {"character": "swap.json"}))
    for text, bone in (('{"swap_sides": true}', "RightHand"), ("{}", "LeftHand")):
        swap.write_text(text)
        (report,) = json.loads(
            run("apply", recipe, clip, "--out", tmp_path / "out", "--time-limit", 600, "--json").stdout
        )
        assert not report["skipped"]
        assert api.recipe_of(api.open_clip(report["output"]))["edits"][0]["constraints"][0]["bone"] == bone
