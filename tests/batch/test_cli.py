"""The command, in a process of its own."""

import json

import bpy
import numpy as np
import pytest

from support import blender, clip_path
from support.command import run


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "new folder" / "demo.blend"
    assert run("demo", "--out", path).returncode == 0
    return path


def test_the_demo_saves_an_edit_and_a_picture(demo):
    bpy.ops.wm.open_mainfile(filepath=str(demo))
    rig = bpy.context.object
    after = blender.heads(rig, bones=["RightHand", *blender.FEET])
    bpy.ops.motion_sculpt.revert()
    moved = np.linalg.norm(after - blender.heads(rig, bones=["RightHand", *blender.FEET]), axis=-1)
    assert moved[:, 0].max() > 0.5
    assert moved[:, 1:][after[:, 1:, 2] < 0.09].max() < 0.002 * blender.WALKER_LEG
    picture = bpy.data.images.load(str(demo.with_suffix(".png")))
    lower, upper = np.array(picture.pixels[:]).reshape(2, -1)
    assert 0.005 < (np.abs(upper - lower) > 0.1).mean() < 0.1, "the rows are alike but for the edit"


def test_inspect_prints_only_json():
    done = run("inspect", clip_path("16_15"), "--json")
    found = json.loads(done.stdout)
    assert done.returncode == 0
    assert (found["fps"], found["frame_range"], found["root"], found["flights"]) == (120, [2, 472], "Hips", [])
    assert found["leg_length"] == pytest.approx(14.8, abs=0.05)
    assert {contact["bone"] for contact in found["contacts"]} == set(blender.FEET)
    assert "T-pose" in found["warnings"][0]
    hips = blender.heads(blender.load("16_15"), [2], ["Hips"])[0, 0]
    assert found["handles"][0] == {"frame": 2, "position": pytest.approx(hips.tolist(), abs=0.01)}


def test_inspect_as_text(demo):
    assert "Root: Hips" in run("inspect", demo).stdout


def test_a_clip_in_the_recipes_place_is_named(demo, tmp_path):
    done = run("apply", demo, tmp_path / "recipe.json", "--out", tmp_path)
    assert done.returncode == 1 and "Give the recipe first" in done.stderr


def test_apply_prints_only_json(demo, tmp_path):
    recipe, output = tmp_path / "recipe.json", tmp_path / "out.glb"
    recipe.write_text(json.dumps(blender.recipe(blender.pull("LeftHand", offset=(0, 0, 9)))))
    done = run("apply", recipe, demo, "--out", output, "--json")
    (report,) = json.loads(done.stdout)
    assert (done.returncode, report["input"], report["output"], report["error"]) == (0, str(demo), str(output), None)
    assert [edit["type"] for edit in report["edits"]] == ["constraints"]
    assert "short of its goal" in report["warnings"][0]


def test_the_options_for_files(tmp_path):
    recipe, clip = tmp_path / "recipe.json", tmp_path / "arm.bvh"
    recipe.write_text(json.dumps(blender.recipe()))
    hierarchy = "HIERARCHY\nROOT Ręka\n{ OFFSET 0 0 0 CHANNELS 1 Xrotation End Site { OFFSET 0 0 1 } }\n"
    clip.write_text(hierarchy + "MOTION\nFrames: 3\nFrame Time: 0.04\n1\n2\n3", "cp1250")
    done = run("apply", recipe, clip, "--out", clip, "--overwrite", "--encoding", "cp1250", "--up-axis", "z")
    assert done.returncode == 0
    assert "ROOT Ręka" in clip.read_text("utf-8")


def test_keys_can_be_reduced(demo, tmp_path):
    recipe, out = blender.saved_recipe(tmp_path), tmp_path / "out.blend"
    assert (
        "Reduce keys into a .blend"
        in run("apply", recipe, demo, "--out", out.with_suffix(".fbx"), "--reduce-keys", 1).stderr
    )
    assert run("apply", recipe, demo, "--out", out, "--reduce-keys", 0.01).returncode == 0
    bpy.ops.wm.open_mainfile(filepath=str(out))
    assert max(map(len, blender.keys(bpy.context.object).values())) < 50


def test_failures_have_status_1(tmp_path):
    done = run("apply", tmp_path / "none.json", "walk.bvh", "--out", tmp_path / "out.bvh", "--json")
    assert done.returncode == 1
    assert "none.json cannot be read" in json.loads(done.stdout)[0]["error"]
    done = run("inspect", tmp_path / "none.bvh")
    assert (done.returncode, done.stdout) == (1, "")
    assert "none.bvh cannot be read" in done.stderr
