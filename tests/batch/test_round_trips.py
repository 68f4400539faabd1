"""A file comes back as it came in, with only the motion changed. FBX is judged by ufbx, and glTF by its own JSON."""

import json
import subprocess
import sys

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.io.gltf import encode_gltf, parse_gltf
from motion_sculpt.core.io.gltf_data import GltfData
from motion_sculpt.scene.action.slots import HAS_SLOTS, Channelbag, playing, playing_or_none
from motion_sculpt.scene.editing import exporting

from support import HANG_SECONDS, ROOT, blender, clip_path
from support.blender import hand, heads, pull
from support.command import apply_recipe

ONE_TAKE = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False, "bake_anim_simplify_factor": 0}
SLOWER = {"type": "retime", "speed": 0.5, "keep_contacts": False}


def edited(source, output, *edits, **options):
    report = apply_recipe(blender.saved_recipe(output.parent, *edits), source, output, None, None, **options)
    assert report["error"] is None and not [note for note in report["warnings"] if "output" in note or "anew" in note]
    return output


def as_ufbx_reads(path, *times):
    command = [sys.executable, ROOT / "tests" / "support" / "ufbx_reader.py", path, *map(str, times)]
    return json.loads(subprocess.run(command, capture_output=True, check=True, timeout=HANG_SECONDS).stdout)


def document(path):
    return parse_gltf(path.read_bytes())[0]


def seconds(path):
    """By animation and by what is animated: the times of the first and the last key."""
    file = document(path)
    return {
        (animation["name"], channel["target"]["path"]): (keys["min"][0], keys["max"][0])
        for animation in file["animations"]
        for channel in animation["channels"]
        for keys in [file["accessors"][animation["samplers"][channel["sampler"]]["input"]]]
    }


def add_blink(rig):
    """A shape key that peaks on frame 31 and is keyed to the end, in a slot of the rig's action if there are slots."""
    skin = rig.children[0]
    skin.shape_key_add(name="Basis")
    blink = skin.shape_key_add(name="Blink")
    blink.data[0].co.z += 0.01
    if HAS_SLOTS:
        action = playing(rig).action
        Channelbag(action, action.slots.new("KEY", "Face").identifier).assign_to(skin.data.shape_keys)
    for frame, blink.value in ((1, 0), (21, 0), (31, 1), (41, 0), (133, 0)):
        blink.keyframe_insert("value", frame=frame)
    return skin.data.shape_keys


def blink_at(frame):
    bpy.context.scene.frame_set(frame)
    return bpy.data.shape_keys[0].key_blocks[1].value


@pytest.mark.parametrize("name", ["pab_walk", "pab_jog"])
def test_a_real_fbx_file_keeps_its_nodes_axes_units_and_rest_pose(tmp_path, name):
    source = clip_path(f"fbx/{name}.fbx", real=True)
    before = as_ufbx_reads(source, 0.2, 0.5)
    assert as_ufbx_reads(edited(source, tmp_path / "same.fbx"), 0.2, 0.5) == before

    after = as_ufbx_reads(edited(source, tmp_path / "slow.fbx", SLOWER), 0.4, 1.0)
    assert {key: after[key] for key in ("nodes", "axes")} == {key: before[key] for key in ("nodes", "axes")}
    ((take, (start, end)),) = before["takes"].items()
    assert after["takes"] == {take: pytest.approx([start, start + 2 * (end - start)], abs=1e-3)}
    np.testing.assert_allclose(after["positions"], before["positions"], atol=2e-3 * np.ptp(before["positions"]))


@pytest.mark.parametrize("axes", [{}, {"axis_up": "Z", "axis_forward": "Y", "global_scale": 2.5}])
def test_an_edit_lands_where_another_reader_finds_it(walker, tmp_path, axes):
    add_blink(walker)
    bpy.ops.export_scene.fbx(filepath=str(source := tmp_path / "in.fbx"), **ONE_TAKE, **axes)
    output = edited(source, tmp_path / "out.fbx", pull(frame=61, offset=(0, 0, 0.2)))
    before, after = as_ufbx_reads(source, 2.0), as_ufbx_reads(output, 2.0)
    assert [after[key] for key in ("nodes", "axes", "takes")] == [before[key] for key in ("nodes", "axes", "takes")]
    wrist = [node[0] for node in before["nodes"]].index("RightHand")
    moved = np.subtract(after["positions"], before["positions"])[0, wrist] * before["axes"]["metres"]
    np.testing.assert_allclose(moved, (0, 0, 0.2) if axes else (0, 0.2, 0), atol=2e-3)


@pytest.mark.parametrize("suffix", [".fbx", ".glb"])
@pytest.mark.skipif(not HAS_SLOTS, reason="slots came in Blender 4.4")
def test_morphs_are_retimed_in_the_same_animation(walker, tmp_path, suffix):
    add_blink(walker)
    bpy.ops.wm.save_as_mainfile(filepath=str(blend := tmp_path / "in.blend"))
    exported = edited(blend, tmp_path / f"exported{suffix}", SLOWER)
    replaced = edited(edited(blend, tmp_path / f"in{suffix}"), tmp_path / f"replaced{suffix}", SLOWER)
    for path in (exported, replaced):
        first = playing(api.open_clip(path)).frame_range()[0]
        assert blink_at(first + 60) == pytest.approx(1, abs=1e-3) and blink_at(first + 30) == pytest.approx(0, abs=1e-3)
        if suffix == ".glb":
            assert {name for name, _ in seconds(path)} == {"Walk"}
            assert list(seconds(path).values()) == [pytest.approx((0, 8.8))] * 4


@pytest.mark.parametrize("suffix", [".glb", ".gltf"])
def test_a_gltf_file_keeps_all_that_is_not_its_edited_animation(three_actions, tmp_path, suffix):
    file, chunks = parse_gltf(three_actions.read_bytes())
    file["extensionsUsed"], file["asset"]["copyright"] = ["STUDIO_unknown"], "A studio"
    file["nodes"][0] |= {"extensions": {"STUDIO_unknown": {"accessor": 1}}, "extras": {"game_id": 7}}
    (source := tmp_path / "in.glb").write_bytes(encode_gltf(file, chunks))
    output = edited(source, tmp_path / f"out{suffix}", SLOWER)
    before, after = GltfData(source), GltfData(output)
    for key in file.keys() - {"animations", "accessors", "bufferViews", "buffers"}:
        assert after.document[key] == file[key]
    assert after.document["animations"][1:] == file["animations"][1:]
    replaced = {sampler[key] for sampler in file["animations"][0]["samplers"] for key in ("input", "output")}
    for index, accessor in enumerate(file["accessors"]):
        if index not in replaced and accessor["type"] != "MAT4":
            np.testing.assert_array_equal(after.read(index), before.read(index))
    first = file["animations"][0]["name"], "rotation"
    assert np.ptp(seconds(output)[first]) == pytest.approx(2 * np.ptp(seconds(source)[first]))


def test_a_gltf_file_that_is_edited_again_and_again_does_not_grow(three_actions, tmp_path):
    paths = [three_actions]
    for number in range(3):
        paths.append(edited(paths[-1], tmp_path / f"{number}.glb", {"type": "eq", "preset": "exaggerate"}))
    assert paths[3].stat().st_size < 1.02 * paths[2].stat().st_size


def test_a_file_with_no_animation_passes_through_an_empty_recipe(walker, tmp_path):
    bpy.ops.export_scene.gltf(filepath=str(source := tmp_path / "in.glb"), export_animations=False)
    assert document(edited(source, tmp_path / "out.glb")) == document(source)


def test_nodes_that_cannot_be_told_apart_are_exported_anew_with_a_warning(walker, tmp_path):
    bpy.ops.export_scene.gltf(filepath=str(source := tmp_path / "in.glb"))
    file, chunks = parse_gltf(source.read_bytes())
    next(node for node in file["nodes"] if node["name"] == "Neck")["name"] = "Head"
    source.write_bytes(encode_gltf(file, chunks))
    report = apply_recipe(blender.saved_recipe(tmp_path, SLOWER), source, tmp_path / "out.glb", None, None)
    assert report["error"] is None and "is exported anew" in report["warnings"][0]


def test_an_exported_gltf_file_has_the_whole_scene_and_none_of_the_add_on(walker, scene, tmp_path):
    walker["game_id"] = 7
    for data in (bpy.data.cameras.new("Camera"), bpy.data.lights.new("Lamp", "POINT")):
        scene.collection.objects.link(bpy.data.objects.new(data.name, data))
    blender.sculpt(walker, pull())
    path = tmp_path / "out.glb"
    assert api.save_clip(path, walker) == []
    text = json.dumps(document(path))
    assert all(word in text for word in ("game_id", "cameras", "KHR_lights_punctual")) and "motion_sculpt" not in text


def test_an_fbx_file_with_no_mesh_keeps_its_rest_pose(walker, tmp_path):
    bpy.data.objects.remove(walker.children[0])
    rest = {bone.name: np.array(bone.head_local) for bone in walker.data.bones}
    path = tmp_path / "out.fbx"
    assert api.save_clip(path, walker) == []
    rig = api.open_clip(path)
    for bone in rig.data.bones:
        np.testing.assert_allclose(rig.matrix_world @ bone.head_local, rest[bone.name], atol=1e-4)


@pytest.mark.parametrize("suffix", [".fbx", ".bvh", ".glb"])
def test_negative_frames_and_rest_position(walker, tmp_path, suffix):
    for fcurve in playing(walker):
        for key in fcurve.keyframe_points:
            key.co_ui.x -= 50
    before, walker.data.pose_position = heads(walker, None, ["RightHand"]), "REST"
    path = tmp_path / f"out{suffix}"
    assert api.save_clip(path, walker) == [] and walker.data.pose_position == "REST"
    np.testing.assert_allclose(heads(api.open_clip(path), None, ["RightHand"]), before, atol=1e-3)


@pytest.mark.parametrize("suffix", [".fbx", ".glb"])
def test_every_take_moves_beside_a_second_armature_and_a_curve_of_a_deleted_bone(walker, scene, tmp_path, suffix):
    scene.collection.objects.link(bpy.data.objects.new("Prop", walker.data.copy()))
    other = Channelbag(playing(walker).action.copy(), playing(walker).slot)
    other.action.name, other.action.use_fake_user = "Other", True
    other.new_fcurve('pose.bones["deleted"].location', 0, "deleted").keyframe_points.insert(1, 0)
    if HAS_SLOTS:
        other.action.slots[0].name_display = "Someone Else"
    bpy.ops.wm.save_as_mainfile(filepath=str(source := tmp_path / "in.blend"))
    api.open_clip(edited(source, tmp_path / f"out{suffix}", all_actions=True))
    for name in ("Walk", "Other"):
        bags = (Channelbag(action, "") for action in bpy.data.actions if name in action.name)
        spans = (np.ptp([key.co.y for key in curve.keyframe_points]) for bag in bags for curve in bag)
        assert sum(span > 0.01 for span in spans) > 10


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda rig: setattr(rig.pose.bones["Head"], "name", "Skull"), "lacks the bones Head"),
        (lambda rig: setattr(rig, "delta_location", (0, 0, 0.1)), "from where it should"),
        (lambda rig: setattr(bpy.context.scene, "frame_end", 50), "no clip of 4.4 seconds"),
    ],
)
def test_reading_back_names_what_an_exporter_got_wrong(walker, tmp_path, monkeypatch, spoil, warning):
    def faulty_export(_scene, rig, path, _others):
        spoil(rig)
        bpy.ops.export_scene.fbx(filepath=str(path), **ONE_TAKE)

    monkeypatch.setattr(exporting, "export_fbx", faulty_export)
    objects = set(bpy.data.objects)
    (note,) = api.save_clip(tmp_path / "out.fbx", walker)
    assert warning in note and set(bpy.data.objects) == objects


def test_a_blend_that_reads_back_changed_does_not_replace_the_old_one(walker, tmp_path):
    api.save_clip(path := tmp_path / "out.blend", walker)
    saved = path.read_bytes()

    def change_a_key(*_):
        next(iter(playing(walker))).keyframe_points[3].co.y += 1

    bpy.app.handlers.save_post.append(change_a_key)
    try:
        with pytest.raises(api.SculptError, match="Walk came out changed"):
            api.save_clip(path, walker)
    finally:
        bpy.app.handlers.save_post.remove(change_a_key)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == saved


@pytest.mark.skipif(not HAS_SLOTS, reason="slots came in Blender 4.4")
def test_after_a_bake_that_replaces_the_source_blender_exports_only_the_result(walker, tmp_path):
    shapes, before = add_blink(walker), hand(walker)
    blender.sculpt(walker, pull())
    next(iter(playing_or_none(shapes))).keyframe_points[2].co_ui.y = 0.5
    api.bake(walker, replace_source=True)
    assert blink_at(31) == pytest.approx(0.5)
    bpy.ops.export_scene.gltf(filepath=str(path := tmp_path / "out.glb"))
    assert [animation["name"] for animation in document(path)["animations"]] == ["Walk"]
    np.testing.assert_allclose(hand(api.open_clip(path)) - before, (0, -0.2, 0.2), atol=1e-3)


def test_the_encoding_reaches_the_clips_that_a_recipe_names(walker, tmp_path):
    walker.pose.bones["Head"].name = "Głowa"
    api.save_clip(source := tmp_path / "in.bvh", walker)
    (tmp_path / "other.bvh").write_bytes(source.read_text("utf-8").encode("cp1250"))
    edited(source, tmp_path / "out.blend", {"type": "blend", "other": {"file": "other.bvh"}}, code_page="cp1250")
    assert len(bpy.data.armatures) == 2 and all("Głowa" in data.bones for data in bpy.data.armatures)


def test_a_recipe_may_have_comments_and_trailing_commas(walker, tmp_path):
    walker.pose.bones["RightHand"].name = "a // b, ] /* c"
    (recipe := tmp_path / "recipe.json").write_text(
        """// Raises a hand
        {"version": 1, /* on two
        lines */ "edits": [{"type": "constraints", "constraints": [
            {"type": "position", "bone": "a // b, ] /* c", "frame": 60, "offset": [0, 0, 0.1,],}, // the last
        ]}]}"""
    )
    assert api.apply(recipe, walker)["unmet"] == []
    recipe.write_text('/* one\ntwo */ {"version": 1, "edits": [,]}')
    with pytest.raises(api.SculptError, match="line 2, column 33"):
        api.apply(recipe, walker)


def test_the_api_takes_numpy_numbers(walker):
    before, offset = hand(walker), np.array([0, -0.2, 0.2], np.float32)
    goal = {"type": "position", "bone": "RightHand", "frame": np.int64(60), "offset": offset}
    api.apply(blender.recipe({"type": "constraints", "constraints": [goal], "enabled": np.True_}), walker)
    np.testing.assert_allclose(hand(walker) - before, offset, atol=1e-3)


def test_the_command_line_writes_to_a_stream_that_minds_its_descriptor(tmp_path):
    """As a Windows console's does."""
    script = """
import io, os, runpy, sys
class Console(io.RawIOBase):
    own = os.fstat(1)
    def writable(self): return True
    def write(self, data):
        assert os.path.samestat(os.fstat(1), self.own)
        return os.write(1, data)
sys.stdout = io.TextIOWrapper(io.BufferedWriter(Console()), "utf-8", line_buffering=True)
runpy.run_module("motion_sculpt", run_name="__main__")
"""
    command = [sys.executable, "-c", script, "inspect", clip_path("cmu/16_35.bvh")]
    assert b"Root: Hips" in subprocess.run(command, capture_output=True, check=True, timeout=HANG_SECONDS).stdout
