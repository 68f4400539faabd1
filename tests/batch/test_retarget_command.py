"""`motion-sculpt retarget`, in a process of its own."""

import json

import bpy
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import playing

from support import blender, clip_path
from support.command import run
from support.retargeting import add_troll, assert_well_retargeted, by_role


@pytest.fixture
def troll(scene, tmp_path):
    """A file in which the troll has an action of its own, and the mannequin walks beside it."""
    walker, rig = blender.add_walker(), add_troll()
    api.retarget(walker, rig)
    api.save_clip(path := tmp_path / "troll.blend", rig)
    return path


def retarget(*arguments):
    done = run("retarget", *arguments, "--json")
    return done.returncode, json.loads(done.stdout)


@pytest.mark.parametrize("suffix", [".blend", ".glb", ".fbx", ".bvh"])
def test_the_character_alone_plays_the_clip_frame_for_frame(troll, tmp_path, suffix):
    status, (report,) = retarget(clip_path("16_21"), "--onto", troll, "--out", out := tmp_path / f"out{suffix}")
    assert (status, report["error"], report["action"], report["match"]["shin.L"]) == (0, None, "16_21", "LeftLeg")
    source, rig = by_role(blender.load("16_21")), api.open_clip(out)
    animated = [item for item in bpy.context.scene.objects if item.animation_data and item.animation_data.action]
    assert animated == [rig] and bpy.context.scene.render.fps == 120
    assert_well_retargeted(source, rig, arms=25)


def test_many_clips_go_into_one_file_as_named_actions_with_a_recipe(troll, tmp_path):
    (broken := tmp_path / "broken.bvh").write_text("HIERARCHY")
    clips, recipe = [clip_path("16_21"), broken, clip_path("09_01")], blender.saved_recipe(tmp_path, {"type": "mirror"})
    status, reports = retarget(*clips, "--onto", troll, "--out", tmp_path / "all.glb", "--recipe", recipe)
    assert status == 1 and [bool(report["error"]) for report in reports] == [False, True, False]
    assert [report["input"] for report in reports] == list(map(str, clips)) and reports[0]["edits"][0][
        "type"
    ] == "mirror"
    rig = api.open_clip(tmp_path / "all.glb")
    assert sorted(bpy.data.actions.keys()) == ["09_01", "16_21"] and playing(rig).action.name == "16_21"


def test_a_library_gets_the_characters_format_and_is_skipped_until_something_changes(troll, tmp_path):
    (match := tmp_path / "match.json").write_text('{"toe.L": null}')
    arguments = clip_path("16_21"), clip_path("09_01"), "--onto", troll, "--out", tmp_path / "out", "--match", match
    status, reports = retarget(*arguments, "--jobs", 2)
    assert status == 0 and sorted(path.name for path in (tmp_path / "out").glob("[!.]*")) == [
        "09_01.blend",
        "16_21.blend",
    ]
    assert "toe.L" not in reports[0]["match"] and all(report["skipped"] for report in retarget(*arguments)[1])
    match.write_text('{"toe.R": null, "toe.L": null}')
    assert not any(report["skipped"] for report in retarget(*arguments, "--jobs", 2)[1])


def test_the_actions_of_one_file_can_be_chosen(three_actions, tmp_path):
    arguments = three_actions, "--onto", three_actions, "--out", tmp_path / "out.glb"
    assert sorted(report["action"] for report in retarget(*arguments, "--all-actions")[1]) == ["Run", "Survey", "Walk"]
    assert 'Did you mean "Run"' in retarget(*arguments, "--action", "Runn")[1][0]["error"]


def test_no_input_is_overwritten(troll):
    before = troll.read_bytes()
    status, (report,) = retarget(clip_path("16_21"), "--onto", troll, "--out", troll)
    assert status == 1 and report["error"] and troll.read_bytes() == before


def test_a_blend_keeps_its_other_animation(troll, tmp_path):
    api.open_clip(troll)
    bpy.context.scene.collection.objects.link(camera := bpy.data.objects.new("Camera", None))
    camera.keyframe_insert("location")
    names = set(bpy.data.actions.keys())
    bpy.ops.wm.save_as_mainfile(filepath=str(shot := tmp_path / "shot.blend"))
    _, (report,) = retarget(clip_path("09_01"), "--onto", shot, "--out", tmp_path / "out.blend")
    api.open_clip(tmp_path / "out.blend")
    assert names < set(bpy.data.actions.keys()) and bpy.data.objects["Camera"].animation_data.action
    assert "made at 30, play at another speed" in report["warnings"][-1]
