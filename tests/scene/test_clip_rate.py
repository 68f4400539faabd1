"""The clip's rate: the user's, or else the file's, or else a guess where Blender's BVH importer dropped it."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.analysis.free_fall import rate_from_free_fall
from motion_sculpt.core.analysis.gait import FootSwing, guess_frame_rate, sole_paths
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.clip.source import read_playing
from motion_sculpt.scene.formats.external_clips import imported_rigs
from motion_sculpt.scene.formats.importing import empty_file
from motion_sculpt.scene.session import lifecycle

from support import blender, clip_path
from support.generated_clips import generated_path


def take(folder, fps, every=1, name="16_21", frames=None):
    """Every so many frames of a generated 120 fps take, in a file that states `fps`."""
    header, motion = generated_path(name).read_text().split("MOTION\n")
    rows = motion.splitlines()[3::every][:frames]
    path = folder / f"{name}_{fps}_{every}_{frames}.bvh"
    path.write_text("\n".join([f"{header}MOTION", f"Frames: {len(rows)}", f"Frame Time: {1 / fps:.7f}", *rows, ""]))
    return path


def import_bvh(path, **options):
    bpy.ops.import_anim.bvh(filepath=str(path), **options)
    return bpy.context.object


def rate(rig):
    return blender.motion_of(rig).fps


@pytest.fixture
def slow_motion(tmp_path):
    """A 30 fps file whose steps are those of a 120 fps capture, so that any guess at it is wrong."""
    return take(tmp_path, 30)


@pytest.mark.parametrize("suffix", [".bvh", ".fbx", ".glb", ".blend"])
def test_an_opened_file_states_its_rate(slow_motion, suffix):
    path = slow_motion.with_name(f"saved{suffix}")
    api.save_clip(path, api.open_clip(slow_motion))
    clip = blender.clip_of(api.open_clip(path))
    assert clip.motion.fps == 30
    assert not any("fps" in note for note in clip.notes)


def test_results_keep_the_files_rate(slow_motion, tmp_path):
    rig = api.open_clip(slow_motion)
    assert blender.sculpt(rig, blender.pull()).clip.motion.fps == 30
    rig = blender.reopened(tmp_path / "sculpted.blend")
    assert api.inspect(rig)["clip_rate"] == 30
    lifecycle.bake(bpy.context, rig)
    assert rate(blender.reopened(tmp_path / "baked.blend")) == 30


def test_the_files_rate_outlasts_the_scenes_and_the_users_wins(slow_motion):
    rig = api.open_clip(slow_motion)
    bpy.context.scene.render.fps = 24
    clip = blender.clip_of(rig)
    assert clip.motion.fps == 30
    assert any("30 fps file into a 24 fps scene" in note for note in clip.notes)
    stated = read_playing(bpy.context, rig, 100)
    assert stated.motion.fps == 100
    assert not any("fps" in note for note in stated.notes)


def test_another_clips_file_states_its_rate_and_no_other_actions(scene, slow_motion, tmp_path):
    rig = import_bvh(take(tmp_path, 120))
    session = blender.sculpt(rig, {"type": "blend", "other": {"file": str(slow_motion)}, "enabled": False})
    assert session.clip.motion.fps == 120
    assert session.clip.rate_for(blender.clip_of(imported_rigs()[0])) == 30


@pytest.mark.parametrize("value", ["fast", 0, -30.0, float("nan")])
def test_a_spoilt_file_rate_is_ignored(tmp_path, value):
    rig = api.open_clip(take(tmp_path, 30, every=4))
    playing(rig).action["motion_sculpt_file_fps"] = value
    assert rate(rig) == 30


@pytest.mark.parametrize(
    ("name", "every", "scene_fps", "expected"),
    [
        ("16_21", 1, 24, 120),
        ("16_21", 1, 30, 120),
        ("09_01", 1, 24, 120),
        ("16_15", 4, 24, 24),
        ("16_15", 5, 24, 24),
        ("16_01", 1, 24, 120),  # a jump, with no steps
        ("16_05", 1, 30, 120),
        ("16_03", 2, 24, 60),
        ("16_03", 4, 24, 24),
    ],
)
def test_a_default_import_is_guessed_at(scene, tmp_path, name, every, scene_fps, expected):
    scene.render.fps = scene_fps
    rig = import_bvh(take(tmp_path, 120 / every, every, name))
    assert rate(rig) == expected
    assert read_playing(bpy.context, rig, 100).motion.fps == 100


def test_a_pull_up_is_not_a_slow_jump(scene, tmp_path):
    motion = blender.motion_of(import_bvh(take(tmp_path, 120, name="16_01")))
    soles = sole_paths(motion)
    on_bar = [sole if sole.is_leg else sole._replace(positions=np.ones_like(sole.positions)) for sole in soles]
    assert (rate_from_free_fall(motion, soles, 30), rate_from_free_fall(motion, on_bar, 30)) == (120, 30)


def test_the_guess_outlasts_placing_and_sculpting(scene, tmp_path):
    rig = import_bvh(take(tmp_path, 120))
    rig.keyframe_insert("location", frame=1)
    blender.sculpt(rig, blender.pull())
    lifecycle.bake(bpy.context, rig)
    assert rate(rig) == 120


@pytest.mark.parametrize("option", ["use_fps_scale", "update_scene_fps"])
def test_an_import_that_kept_the_files_timing_is_not_guessed_at(slow_motion, option):
    empty_file()
    rig = import_bvh(slow_motion, **{option: True})
    assert rate(rig) == pytest.approx(bpy.context.scene.render.fps, abs=1e-3)


@pytest.mark.parametrize(("suffix", "importer"), [(".fbx", "fbx"), (".glb", "gltf")])
def test_blenders_other_importers_are_not_guessed_at(slow_motion, suffix, importer):
    api.save_clip(slow_motion.with_suffix(suffix), api.open_clip(slow_motion))
    empty_file()
    bpy.context.scene.render.fps = 30
    getattr(bpy.ops.import_scene, importer)(filepath=str(slow_motion.with_suffix(suffix)))
    assert rate(next(item for item in bpy.data.objects if item.type == "ARMATURE")) == 30


def test_bezier_keys_are_not_guessed_at(scene, slow_motion):
    rig = import_bvh(slow_motion)
    for fcurve in playing(rig):
        for key in fcurve.keyframe_points:
            key.interpolation = "BEZIER"
    assert rate(rig) == 30


def test_a_control_rig_is_not_guessed_at(scene, slow_motion):
    rig = import_bvh(slow_motion)
    target = bpy.data.objects.new("Target", None)
    scene.collection.objects.link(target)
    rig.pose.bones["LeftArm"].constraints.new("DAMPED_TRACK").target = target
    clip = blender.clip_of(rig)
    assert clip.control_rig
    assert clip.motion.fps == 30


def test_a_second_import_shares_the_guess_only_if_its_own_steps_say_nothing(scene, tmp_path):
    paths = take(tmp_path, 120), take(tmp_path, 120, frames=60), take(tmp_path, 30, every=4)
    walk, one_step, true_to_scene = (blender.clip_of(import_bvh(path)) for path in paths)
    assert (walk.rate_for(one_step), walk.rate_for(true_to_scene)) == (120, 30)


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        pytest.param([FootSwing(60, 1.4, True)] * 3, 120, id="walk"),
        pytest.param([FootSwing(30, 1.4, True)] * 3, 60, id="walk at 60"),
        pytest.param([FootSwing(120, 1.4, True)] * 3, 240, id="walk at 240"),
        pytest.param([FootSwing(60, 1.4, True)] * 3 + [FootSwing(20, 1.0, False)] * 2, 120, id="steps cut short"),
        pytest.param([FootSwing(60, 1.4, True)] * 2, 24, id="too few"),
        pytest.param([FootSwing(60, 1.4, True), FootSwing(13, 1.4, True)] * 3, 24, id="inconsistent"),
        pytest.param([FootSwing(36, 0.5, True)] * 8, 24, id="crawl"),
        pytest.param([FootSwing(30, 1.0, True)] * 8, 24, id="slow walk at 30"),
        pytest.param([FootSwing(400, 1.4, True)] * 8, 24, id="too slow for any capture"),
    ],
)
def test_a_guess_needs_several_steps_that_are_all_far_too_slow(steps, expected):
    assert guess_frame_rate(steps, 24) == expected


@pytest.mark.parametrize("name", ["86_09_sit", "111_03_crawl_daz", "113_08_getup_daz", "13_33_ladder_daz"])
def test_slow_real_takes_are_left_alone(name):
    empty_file()
    assert rate(import_bvh(clip_path(f"cmu_more/{name}.bvh"))) == 24
