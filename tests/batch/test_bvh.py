"""BVH files as people have them, and what is written back."""

import json
import re
from dataclasses import replace

import bpy
import numpy as np
import pytest

from motion_sculpt.batch.commands import inspect_clip
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.io.bvh.loading import load_bvh
from motion_sculpt.core.io.bvh.poses import positions, with_poses
from motion_sculpt.core.io.bvh.up_axis import detect_up_axis, y_up
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.formats.importing import empty_file, open_clip

from support import blender, clip_path
from support.command import apply_recipe

ODD = """HIERARCHY
ROOT Hips
{
  OFFSET 0.5 9.25 0
  CHANNELS 6 Yrotation Xrotation Zrotation Xposition Yposition Zposition
  JOINT Épaule gauche
  {
    OFFSET 1.5 2 0
    CHANNELS 2 Zrotation Xrotation
    JOINT Tip
    {
      OFFSET 3 0 0.125
      CHANNELS 0
      End Site
      {
        OFFSET 0 0 0
      }
    }
  }
  JOINT Tip
  {
    OFFSET -1 -4 0
    CHANNELS 5 Yposition Xrotation Yrotation Zrotation Xscale
  }
}
MOTION
Frames: 3
Frame Time: .0333667
10 20 30 0.5 9.5 1 15 -25 -4 5 6 7 1
11 21 31 0.5 9.5 2 16 -26 -4.5 6 7 8 1.5
12 22 32 0.5 9.5 3 17 -27 -5 7 8 9 2
"""
TO_WORLD = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


def saved(folder, content, name="in.bvh"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def apply(source, *edits, name="out.bvh", **options):
    recipe = saved(source.parent, json.dumps(blender.recipe(*edits)), "recipe.json")
    report = apply_recipe(recipe, source, source.with_name(name), None, None, **options)
    assert report["error"] is None
    return report


def z_up(take):
    for _ in range(3):
        take = y_up(replace(take, up="Z"))
    return take


@pytest.fixture(scope="module")
def walk_take(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walk")
    empty_file()
    bpy.context.scene.render.fps = 30
    blender.add_walker()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "walk.blend"))
    apply(folder / "walk.blend")
    return load_bvh(folder / "out.bvh")[0]


@pytest.mark.parametrize(
    "content",
    [
        *(ODD.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        ODD.replace("\n", "\r"),
        "\r\n" + ODD.replace("\n", " \r\n\r\n").replace("  ", "\t") + "\x1a",
        re.sub(r"\b[A-Z]{4,}\b|Frame.*|End Site|[XYZ]\w+", lambda word: word[0].swapcase(), ODD),
        ODD.replace(".", ","),
        re.sub(r"\n *([{}])", r" \1", ODD).replace(": ", ":"),
        ODD.replace("CHANNELS 0", "# no channels"),
    ],
    ids=lambda _: "",
)
def test_every_spelling_reads_alike(tmp_path, content):
    assert load_bvh(saved(tmp_path, content))[0].text() == load_bvh(saved(tmp_path, ODD))[0].text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ROOT Hips", "ROOT", "2: the joint needs a name"),
        ("ROOT Hips", "MOTION", '2: "MOTION" is where ROOT'),
        ("OFFSET 1.5 2 0", "", '9: "CHANNELS" is where "OFFSET"'),
        ("OFFSET 1.5 2 0", "OFFSET 1.5 2", '9: "CHANNELS" is where one of the OFFSET'),
        ("OFFSET 1.5 2 0", "OFFSET 1.5 nan 0", '8: "nan"'),
        ("2 Zrotation Xrotation", "2 Zrotation Zrotation", "9: .* Zrotation twice"),
        ("2 Zrotation Xrotation", "2 Zrotation Xrotaton", '9: .* Did you mean "Xrotation"'),
        ("CHANNELS 2", "CHANNELS 3", '10: .* has 3 CHANNELS, and "JOINT" is not one'),
        ("CHANNELS 2", "CHANNELS 1", '9: "Xrotation" is where JOINT'),
        ("}\nMOTION", "MOTION", "25: .* a brace too many or too few"),
        ("}\nMOTION", "}}\nMOTION", "25: .* a brace too many or too few"),
        ("Frames: 3", "Frames: 4", "27: it says it has 4 frames, but holds 3. It is cut short"),
        ("Frames: 3", "Frames: 100001", "27: .* the limit is 100,000"),
        (".0333667", "33", "28: the Frame Time"),
        ("11 21", "11 NaN", '30: .* number 2 is "NaN"'),
        ("11 21", "1e39 21", '30: .* number 1 is "1e39"'),
        ("11 21", "11", "30: a frame must be 13 numbers, and this has 12"),
        pytest.param("CHANNELS 0", "JOINT a { OFFSET 0 0 0 " * 5000, "13: .* limit of 5,000 bones", id="bones"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(SculptError, match=rf"in\.bvh, line {message}"):
        load_bvh(saved(tmp_path, "\n".join(ODD.replace(old, new).splitlines())))


def test_rows_beyond_the_stated_count_are_taken_with_a_warning(tmp_path):
    take, (note,) = load_bvh(saved(tmp_path, ODD.replace("Frames: 3", "Frames: 2")))
    assert len(take.values) == 3 and "says it has 2 frames, but holds 3" in note


def test_a_file_cut_anywhere_is_refused(tmp_path):
    for length in range(len(ODD.rstrip())):
        with pytest.raises(SculptError, match=r"in\.bvh, line \d+: "):
            load_bvh(saved(tmp_path, ODD[:length]))


def test_odd_joints_are_imported_where_the_file_has_them(tmp_path):
    rig, _ = open_clip(saved(tmp_path, ODD))
    names = ["Hips", "Épaule_gauche", "Tip", "Tip.001"]
    expected = positions(load_bvh(tmp_path / "in.bvh")[0])[:, [0, 1, 2, 4]] @ TO_WORLD.T
    np.testing.assert_allclose(blender.heads(rig, bones=names), expected, atol=1e-5)
    assert {fcurve.group.name for fcurve in playing(rig)} == {"Hips", "Épaule_gauche", "Tip.001"}


@pytest.mark.parametrize("up_axis", ["Y", "Z"])
def test_a_bvh_is_written_back_in_its_own_layout(tmp_path, up_axis):
    apply(saved(tmp_path, ODD), up_axis=up_axis)
    before, after = (load_bvh(tmp_path / name)[0] for name in ("in.bvh", "out.bvh"))
    assert (after.nodes, after.frame_time) == (before.nodes, ".0333667")
    np.testing.assert_allclose(after.values, before.values, atol=1e-4)


def test_a_joint_gains_the_channels_that_its_motion_needs(tmp_path):
    take = load_bvh(saved(tmp_path, ODD))[0]
    places = {index: positions(take)[:, index] for index in (0, 1, 2, 4)}
    result, widened = with_poses(take, places, dict.fromkeys(places, np.tile(np.eye(3), (3, 1, 1))))
    assert widened == ["Épaule gauche", "Tip", "Tip"]
    np.testing.assert_allclose(positions(result), positions(take), atol=1e-5)


def test_a_z_up_file_is_edited_upright_and_stays_z_up(tmp_path, walk_take):
    edits = blender.pull(), {"type": "retime", "speed": 1.25}
    assert not apply(saved(tmp_path, walk_take.text()), *edits, name="y.bvh")["warnings"]
    (note,) = apply(saved(tmp_path, z_up(walk_take).text()), *edits, name="z.bvh")["warnings"]
    assert "--up-axis Y" in note
    y, z = (load_bvh(tmp_path / name)[0] for name in ("y.bvh", "z.bvh"))
    assert (y.nodes, z.nodes, z.up) == (walk_take.nodes, z_up(walk_take).nodes, "Z")
    assert len(z.values) < len(walk_take.values)
    np.testing.assert_allclose(positions(z), positions(y) @ TO_WORLD.T, atol=1e-5)
    overruled, notes = load_bvh(tmp_path / "z.bvh", up="Y")
    assert (overruled.up, notes) == ("Y", [])


def test_a_y_up_body_that_lies_down_is_left_lying(walk_take):
    values, channels = np.zeros_like(walk_take.values[:2]), walk_take.nodes[0].channels
    values[:, channels.index("Xrotation")], values[:, channels.index("Yposition")] = 90, 0.15
    lying = replace(walk_take, nodes=tuple(_rigid(node) for node in walk_take.nodes))
    assert detect_up_axis(replace(lying, values=values[:, : len(channels)])) == "Y"


def _rigid(node):
    return node if node.parent is None else replace(node, channels=())


@pytest.mark.parametrize("name", ["16_15", "49_06", "cmu_daz/10_03_daz.bvh", "quadruped/dog_quad_walkrun_007.bvh"])
def test_the_up_axis_of_real_clips(name):
    take, notes = load_bvh(clip_path(name))
    assert (take.up, notes, detect_up_axis(z_up(take))) == ("Y", [], "Z")


def test_an_animal_from_blenders_own_exporter_is_stood_upright(tmp_path):
    first, last = blender.playing(blender.load("gltf/Fox.glb")).frame_range()
    bpy.ops.export_anim.bvh(filepath=str(tmp_path / "fox.bvh"), frame_start=first, frame_end=last)
    assert len({contact["bone"] for contact in inspect_clip(tmp_path / "fox.bvh", None, None)["contacts"]}) >= 4
    assert "--up-axis" in inspect_clip(tmp_path / "fox.bvh", None, None, up_axis="Y")["warnings"][-1]
