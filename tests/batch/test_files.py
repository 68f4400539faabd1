"""`apply` from and to each format."""

import json

import bpy
import numpy as np
import pytest

from motion_sculpt.batch.commands import inspect_clip
from motion_sculpt.core.errors import SculptError
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.formats.importing import append_clip, empty_file, open_clip

from support import blender, clip_path
from support.command import apply_recipe


@pytest.fixture
def apply(tmp_path):
    def apply(source, name, *edits, armature=None, **options):
        (tmp_path / "recipe.json").write_text(json.dumps(blender.recipe(*edits)))
        return apply_recipe(tmp_path / "recipe.json", source, tmp_path / name, armature, None, **options)

    return apply


@pytest.fixture
def saved(scene, tmp_path):
    blender.add_walker()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "walk.blend"))
    return tmp_path / "walk.blend"


def played(path, bones):
    return blender.heads(open_clip(path)[0], bones=bones)


@pytest.mark.parametrize("suffix", [".blend", ".bvh", ".fbx", ".glb", ".gltf"])
def test_every_format_plays_the_result(apply, saved, tmp_path, suffix):
    bones = ["RightHand", "Head", *blender.FEET]
    # This collarbone rests in gimbal lock, beside which FBX's 32-bit Euler angles are off by a thousandth of a radian.
    pull = blender.pull(locked=["RightShoulder"])
    blender.sculpt(bpy.context.object, pull)
    expected = blender.heads(bpy.context.object, bones=bones)
    assert apply(saved, f"out{suffix}", pull)["error"] is None
    np.testing.assert_allclose(played(tmp_path / f"out{suffix}", bones), expected, atol=5e-4 * blender.WALKER_LEG)
    assert (bpy.context.scene.frame_start, bpy.context.scene.render.fps) == (0 if "gl" in suffix else 1, 30)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("clip", "hand", "suffix"),
    [
        ("16_15", "RightHand", ".bvh"),
        ("fbx/pab_walk.fbx", "RightHand", ".fbx"),
        ("fbx/pab_walk.fbx", "RightHand", ".bvh"),
        ("gltf/Fox.glb", "b_Head_05", ".glb"),
    ],
)
def test_real_clips_come_back_edited(apply, tmp_path, clip, hand, suffix):
    leg = inspect_clip(clip_path(clip), None, None)["leg_length"]
    first = int(bpy.context.scene.frame_start)
    before = played(clip_path(clip), [hand])
    offset = np.array([0.2, 0, -0.05]) * leg
    assert apply(clip_path(clip), f"out{suffix}", blender.pull(hand, first + 20, offset))["error"] is None
    after = played(tmp_path / f"out{suffix}", [hand])
    assert after.shape == before.shape
    np.testing.assert_allclose((after - before)[20, 0], offset, atol=1e-3 * leg)


def test_a_gltf_keeps_the_actions_that_are_not_edited(apply, three_actions, tmp_path):
    assert apply(three_actions, "out.glb", {"type": "retime", "speed": 0.5})["error"] is None
    open_clip(tmp_path / "out.glb")
    assert len(bpy.data.actions) == 3


def test_a_second_recipe_goes_on_top_of_the_first(apply, saved, tmp_path):
    before = played(saved, ["RightHand"])
    apply(saved, "once.blend", blender.pull(offset=(0, 0, 0.1)))
    report = apply(tmp_path / "once.blend", "twice.blend", blender.pull(offset=(0, 0, 0.1)))
    assert len(report["edits"]) == 1
    np.testing.assert_allclose(
        (played(tmp_path / "twice.blend", ["RightHand"]) - before)[59, 0], (0, 0, 0.2), atol=1e-3
    )


def test_a_clip_that_was_only_blended_in_is_not_exported(apply, saved, tmp_path):
    apply(saved, "out.gltf", {"type": "blend", "other": {"file": saved.name}})
    assert [item["name"] for item in json.loads((tmp_path / "out.gltf").read_text())["animations"]] == ["Walk"]


def test_the_input_is_never_overwritten(apply, saved):
    content = saved.read_bytes()
    assert "never overwritten" in apply(saved, saved.name, blender.pull())["error"]
    assert saved.read_bytes() == content


@pytest.mark.parametrize("name", ["walk.blend", "walk.bvh"])
def test_the_input_is_overwritten_when_asked(apply, saved, tmp_path, name):
    apply(saved, "walk.bvh")
    before = played(tmp_path / name, ["RightHand"])
    assert apply(tmp_path / name, name, blender.pull(offset=(0, 0, 0.1)), overwrite=True)["error"] is None
    np.testing.assert_allclose((played(tmp_path / name, ["RightHand"]) - before)[59, 0], (0, 0, 0.1), atol=1e-3)


def test_another_clip_is_an_input_too(apply, saved, tmp_path):
    (tmp_path / "other.blend").write_bytes(saved.read_bytes())
    report = apply(saved, "other.blend", {"type": "blend", "other": {"file": "other.blend"}})
    assert "--overwrite" in report["error"]


def test_the_buffer_of_a_gltf_is_an_input_too(apply, saved, tmp_path):
    apply(saved, "scene.gltf")
    source, content = (tmp_path / "scene.gltf").rename(tmp_path / "in.gltf"), (tmp_path / "scene.bin").read_bytes()
    assert "scene.bin is an input" in apply(source, "scene.gltf", blender.pull())["error"]
    assert (tmp_path / "scene.bin").read_bytes() == content
    assert not (tmp_path / "scene.gltf").exists()


def test_a_failure_while_writing_leaves_the_old_output(apply, saved, tmp_path, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("motion_sculpt.scene.formats.gltf.finish_export", fill_the_disk)
    (tmp_path / "out.gltf").write_text("old")
    assert "No space left" in apply(saved, "out.gltf")["error"]
    assert (tmp_path / "out.gltf").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {"out.gltf", "recipe.json", "walk.blend"}


@pytest.mark.parametrize("as_other_clip", [False, True])
def test_scripts_in_a_blend_are_not_run(saved, tmp_path, as_other_clip):
    script = f"open({str(tmp_path / 'ran')!r}, 'w').close() or 0"
    bpy.data.texts.new("start.py").use_module = True
    bpy.data.texts["start.py"].write(script)
    bpy.context.object.driver_add("delta_location", 0).driver.expression = script
    bpy.ops.wm.save_mainfile()
    paths = bpy.context.preferences.filepaths
    trusted, paths.use_scripts_auto_execute = paths.use_scripts_auto_execute, True
    try:
        if as_other_clip:
            empty_file()
            rig, _, _ = append_clip(bpy.context, saved)
            bpy.context.scene.collection.objects.link(rig)
        else:
            open_clip(saved)
        bpy.context.scene.frame_set(2)
    finally:
        paths.use_scripts_auto_execute = trusted
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("key", "message"), [((2e5, 0), "200,000 frames, and the limit is 100,000"), ((133, np.nan), "that key")]
)
def test_a_bad_key_is_refused_with_its_file(apply, saved, key, message):
    next(iter(playing(bpy.context.object))).keyframe_points[-1].co = key
    bpy.ops.wm.save_mainfile()
    error = apply(saved, "out.blend")["error"]
    assert error.startswith(str(saved))
    assert message in error


def test_a_failed_edit_writes_nothing(apply, saved, tmp_path):
    report = apply(saved, "out.blend", blender.pull(), blender.pull("Wing"))
    assert report["error"].startswith('Edit 2: The rig has no bone "Wing"')
    assert "recipe.json" in report["error"]
    assert report["output"] is None
    assert not (tmp_path / "out.blend").exists()


def test_files_that_a_blend_refers_to_are_still_found(apply, saved, tmp_path):
    image = bpy.data.images.new("Skin", 1, 1)
    image.source, image.filepath, image.use_fake_user = "FILE", "//textures/skin.png", True
    bpy.ops.wm.save_mainfile()
    apply(saved, "deeper/out.blend")
    open_clip(tmp_path / "deeper" / "out.blend")
    assert bpy.data.images["Skin"].filepath.replace("\\", "/") == "//../textures/skin.png"


def test_choosing_among_armatures(apply, saved):
    blender.add_walker()
    bpy.ops.wm.save_mainfile()
    assert "--armature" in apply(saved, "out.blend")["warnings"][0]
    assert apply(saved, "out.blend", armature="Mannequin")["warnings"] == []
    assert "Did you mean" in apply(saved, "out.blend", armature="Manequin")["error"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", b"x", "not of a supported type"),
        ("a.bvh", b"", "is empty"),
        ("a.bvh", b"hello", "not a BVH clip"),
        ("a.fbx", b"hello", "Blender cannot read"),
        ("a.glb", b"hello", "Blender cannot read"),
        ("a.blend", b"hello", "Blender cannot read"),
    ],
)
def test_broken_inputs(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(SculptError, match=message):
        open_clip(tmp_path / name)


@pytest.mark.parametrize("name", ["cut.fbx", "cut.glb", "cut.blend"])
def test_a_truncated_file_prints_no_traceback(apply, saved, tmp_path, capfd, name):
    apply(saved, name)
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(SculptError, match=f"{name}.*Check that it is a whole"):
        open_clip(tmp_path / name)
    assert "Traceback" not in capfd.readouterr().err


def test_a_file_with_no_armature(scene, tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "empty.blend"))
    with pytest.raises(SculptError, match="has no armature"):
        open_clip(tmp_path / "empty.blend")


@pytest.fixture
def bvh(apply, saved, tmp_path):
    apply(saved, "clean.bvh")
    return tmp_path / "clean.bvh"


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-16"),
        lambda text: text.replace(".", ",").encode(),
    ],
)
def test_bvh_as_people_save_it(bvh, tmp_path, respell):
    (tmp_path / "other.bvh").write_bytes(respell(bvh.read_text()))
    assert (played(tmp_path / "other.bvh", blender.FEET) == played(bvh, blender.FEET)).all()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text.replace("}", "", 1), "a brace too many or too few"),
        (lambda text: text[:-30], r"line \d+: a frame must be \d+ numbers"),
        (lambda text: text.rsplit("\n", 3)[0], "says it has 133 frames, but holds 131"),
        (lambda text: text.replace("Frame Time: ", "Frame Time: -"), "Frame Time"),
    ],
)
def test_a_damaged_bvh_is_not_read_in_part(bvh, spoil, message):
    bvh.write_text(spoil(bvh.read_text()))
    with pytest.raises(SculptError, match=message):
        open_clip(bvh)
