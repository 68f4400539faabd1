"""What must survive a trip through Blender's importers and exporters."""

import json

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.io.gltf import sidecar_files
from motion_sculpt.scene.action.slots import fps_of, playing

from support import blender, clip_path
from support.command import apply_recipe

SLOW = blender.recipe({"type": "retime", "speed": 0.5})


def converted(source, output):
    report = apply_recipe(blender.saved_recipe(output.parent), source, output, None, None)
    assert report["error"] is None
    return report


def lengths():
    return sorted(round(np.ptp(action.frame_range)) for action in bpy.data.actions)


def test_a_gltf_keeps_a_television_rate(walker, tmp_path):
    render = bpy.context.scene.render
    render.fps_base, before = 1.001, blender.heads(walker)
    api.save_clip(tmp_path / "walk.gltf")
    assert render.fps_base == pytest.approx(1.001)
    document = json.loads((tmp_path / "walk.gltf").read_text())
    ends = [document["accessors"][sampler["input"]]["max"][0] for sampler in document["animations"][0]["samplers"]]
    assert max(ends) == pytest.approx((len(before) - 1) * 1.001 / 30)
    rig = api.open_clip(tmp_path / "walk.gltf")
    assert fps_of(bpy.context.scene) == pytest.approx(30 / 1.001)
    np.testing.assert_allclose(np.sort(blender.heads(rig), axis=1), np.sort(before, axis=1), atol=1e-3)


def test_a_gltf_loop_gains_no_frame(tmp_path):
    converted(clip_path("gltf/CesiumMan.glb"), tmp_path / "out.glb")
    found = api.inspect(api.open_clip(tmp_path / "out.glb"))
    assert (found["frame_range"], found["loop"]) == ([1, 48], True)


def test_two_gltf_files_in_one_folder_share_no_image(tmp_path):
    for name in ("Fox", "CesiumMan"):
        api.save_clip(tmp_path / name / "model.gltf", api.open_clip(clip_path(f"gltf/{name}.glb")))
        converted(tmp_path / name / "model.gltf", tmp_path / f"{name} 2.gltf")
    fox, man = (sidecar_files(tmp_path / f"{name} 2.gltf") for name in ("Fox", "CesiumMan"))
    assert len(fox) == len(man) == 2 and all(path.exists() for path in fox + man)
    assert not {path.with_suffix("") for path in fox} & {path.with_suffix("") for path in man}


def test_hidden_bone_shapes_stay_out_of_a_gltf(walker, tmp_path):
    shape = walker.pose.bones["Head"].custom_shape = bpy.data.objects.new("Widget", bpy.data.meshes.new("Widget"))
    bpy.context.scene.collection.objects.link(shape)
    shape.hide_set(True)
    api.save_clip(tmp_path / "walk.gltf")
    assert "Widget" not in (tmp_path / "walk.gltf").read_text() and "Widget" in bpy.context.scene.objects


def test_an_fbx_holds_packed_images_and_names_what_it_leaves_out(tmp_path):
    report = converted(clip_path("gltf/Fox.glb"), tmp_path / "fox.fbx")
    assert "Run" in report["warnings"][-1] and "--all-actions" in report["warnings"][-1]
    rig = api.open_clip(tmp_path / "fox.fbx")
    assert "Survey" in playing(rig).action.name and [image.size[:] for image in bpy.data.images] == [(1024, 1024)]


def test_saving_a_bvh_leaves_the_scene_as_it_was(walker, tmp_path):
    before = bpy.data.objects.keys(), bpy.data.armatures.keys()
    api.save_clip(tmp_path / "walk.bvh")
    assert (bpy.data.objects.keys(), bpy.data.armatures.keys()) == before and bpy.context.object == walker


@pytest.mark.parametrize("suffix", [".glb", ".fbx"])
def test_a_script_saves_every_result(three_actions, tmp_path, suffix):
    api.open_clip(three_actions)
    assert lengths() == [17, 28, 82]
    api.apply_to_actions(SLOW, actions=next(name for name in bpy.data.actions.keys() if "Walk" in name))  # noqa: SIM118
    api.save_clip(tmp_path / f"out{suffix}")
    api.open_clip(tmp_path / f"out{suffix}")
    assert lengths() == [28, 34, 82]
