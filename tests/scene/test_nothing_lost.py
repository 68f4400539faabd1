"""The stack and the user's keys, through failures and through all that Blender lets people do to their data."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.edits.edit import Outcome
from motion_sculpt.core.edits.eq import Equaliser
from motion_sculpt.core.errors import SculptError
from motion_sculpt.scene.action import result
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.formats.importing import empty_file
from motion_sculpt.scene.stack import curve_widget, stored_stack

from support import blender
from support.blender import assert_pulled, keys, pull, refused, stack

ops = bpy.ops.motion_sculpt


def snapshot(rig):
    recipe = stored_stack.read_recipe(stack(rig))
    return keys(rig), recipe, stack(rig).written, bpy.data.actions.keys(), bpy.context.scene.frame_end


@pytest.mark.parametrize("started", [False, True])
@pytest.mark.parametrize("where", ["solving", "writing"])
def test_an_error_in_the_middle_of_an_edit_leaves_the_scene_as_it_was(walker, monkeypatch, tmp_path, started, where):
    if started:
        blender.sculpt(walker, pull())
    before, calls, write = snapshot(walker), iter(range(10**6)), result.write_keys

    def failing(*arguments, **options):
        if where == "solving" or next(calls) == 20:
            raise ZeroDivisionError("a fault")
        write(*arguments, **options)

    monkeypatch.setattr(*(Equaliser, "apply") if where == "solving" else (result, "write_keys"), failing)
    recipe = blender.saved_recipe(tmp_path, {"type": "eq", "preset": "exaggerate"}, {"type": "retime", "speed": 0.5})
    refused(ops.import_recipe, "a fault", filepath=str(recipe))
    assert snapshot(walker) == before
    assert_pulled(walker, 100)


def test_an_edit_that_gives_no_numbers_is_skipped(walker, monkeypatch):
    def broken(_edit, motion, _workspace):
        return Outcome(replace(motion, channels=replace(motion.channels, scales=motion.channels.scales * np.nan)))

    monkeypatch.setattr(Equaliser, "apply", broken)
    source = keys(walker)
    assert "no answer" in blender.sculpt(walker, {"type": "eq", "keep_loop": False}).edit_notes[0]
    assert keys(walker) == source


def test_renaming_the_object_and_the_actions(walker, tmp_path):
    blender.sculpt(walker, pull())
    walker.name, playing(walker).action.name, stack(walker).source.name = 'He"ro', "Take 2", "Take 1"
    edited = keys(walker)
    ops.recompute()
    blender.assert_same_but_for_rounding(keys(walker), edited)
    assert sorted(bpy.data.actions.keys()) == ["Take 1", "Take 2"]
    assert_pulled(blender.reopened(tmp_path / "renamed.blend"), 100)


@pytest.mark.parametrize(
    "steps",
    [
        [("RightHand", 'Ma"in\\D'), ("RightArm", "腕")],
        [("RightHand", "spare"), ("LeftHand", "RightHand"), ("spare", "LeftHand")],
    ],
)
def test_renaming_bones(walker, tmp_path, steps):
    source, unedited = keys(walker), blender.heads(walker)
    blender.sculpt(walker, pull(locked=["RightArm"], offset=(0, -0.05, 0.1)))
    edited = blender.heads(walker)
    for old, new in steps:
        walker.data.bones[old].name = new
    rig = blender.reopened(tmp_path / "renamed.blend")
    assert blender.sculpt(rig).edit_notes == []
    np.testing.assert_allclose(blender.heads(rig), edited, atol=blender.ROUNDING)
    rig.data.bones["Hips"].name = "Pelvis"
    ops.revert()
    np.testing.assert_allclose(blender.heads(rig), unedited, atol=1e-6)
    assert keys(rig, bpy.data.actions["Walk"]) == source and len(bpy.data.actions) == 2


def test_renaming_a_bone_does_not_hide_keys_changed_by_hand(walker):
    blender.sculpt(walker, pull())
    blender.fcurve(walker, 'pose.bones["Head"].rotation_quaternion', 1).keyframe_points[9].co.y += 0.2
    walker.data.bones["Head"].name = "Skull"
    refused(ops.delete_edit, "changed by hand")


def test_a_duplicate_has_a_stack_of_its_own(walker):
    blender.sculpt(walker, pull(), {"type": "waveshape", "bones": ["LeftArm"], "curve": [[-1, -0.5], [1, 0.5]]})
    before = snapshot(walker)[:3]
    bpy.ops.object.select_all(action="DESELECT")
    walker.select_set(True)
    bpy.ops.object.duplicate()
    twin = bpy.context.object
    twin.location.x += 2
    ops.recompute()
    curve_widget.node_of(stack(twin).edits[1].waveshape.curve).mapping.curves[0].points[0].location.y = -0.1
    assert_pulled(twin, 100)
    assert snapshot(walker)[:3] == before


def test_appending_into_another_file(walker, tmp_path):
    other = playing(walker).action.copy()
    blender.sculpt(walker, pull(), {"type": "waveshape"}, {"type": "blend", "other": {"action": other.name}})
    before = snapshot(walker)[:3]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"), copy=True)
    empty_file()
    bpy.context.scene.render.fps = 30
    bpy.ops.wm.append(directory=str(tmp_path / "library.blend" / "Object"), filename="Mannequin")
    rig = bpy.context.view_layer.objects.active = bpy.data.objects["Mannequin"]
    assert snapshot(rig)[:3] == before
    ops.recompute()
    blender.assert_same_but_for_rounding(keys(rig), before[0])
    assert snapshot(rig)[1] == before[1]


def test_a_deleted_reference_is_named_and_the_other_edits_go_on(walker):
    other = playing(walker).action.copy()
    blender.sculpt(walker, {"type": "timewarp", "reference": {"action": other.name}})
    bpy.data.actions.remove(other)
    assert "Choose an action" in blender.sculpt(walker, pull()).edit_notes[0]
    assert keys(walker) != keys(walker, stack(walker).source)


@pytest.mark.parametrize("started", [False, True])
def test_a_recipe_that_fails_late_leaves_none_of_its_keys(walker, started):
    if started:
        blender.sculpt(walker, pull())
    before, played = keys(walker), blender.heads(walker)
    with pytest.raises(SculptError, match="Edit 3"):
        api.apply(blender.recipe(pull(frame=30), {"type": "retime", "speed": 0.5}, pull("Tail")))
    assert keys(walker) == before
    np.testing.assert_array_equal(blender.heads(walker), played)


def test_a_save_that_cannot_begin_keeps_the_stack(walker, tmp_path):
    blender.sculpt(walker, pull())
    before = snapshot(walker)
    (tmp_path / "file").touch()
    with pytest.raises(SculptError, match="cannot be written"):
        api.save_clip(tmp_path / "file" / "walk.fbx")
    assert snapshot(walker) == before


def test_saving_one_rig_leaves_another_as_it_plays(walker, scene, tmp_path):
    scene.collection.objects.link(twin := walker.copy())
    blender.sculpt(walker, pull())
    before = keys(twin), keys(walker)
    api.save_clip(tmp_path / "walk.fbx", walker)
    assert (keys(twin), keys(walker)) == before


def test_a_result_is_saved_after_its_source_is_deleted(walker, tmp_path):
    blender.sculpt(walker, pull())
    bpy.data.actions.remove(stack(walker).source)
    assert api.save_clip(tmp_path / "walk.glb") == [] and (tmp_path / "walk.glb").exists()


def test_a_manual_range_on_the_result_is_the_users(walker):
    ops.start()
    action = playing(walker).action
    action.use_frame_range, action.frame_start, action.frame_end = True, 10, 90
    blender.sculpt(walker, pull())
    assert playing(walker).frame_range() == (10, 90)


def test_a_clip_that_was_brought_in_and_deleted_is_brought_in_again(walker, tmp_path):
    api.save_clip(tmp_path / "other.blend")
    join = blender.recipe({"type": "join", "other": {"file": str(tmp_path / "other.blend")}})
    api.apply(join)
    ops.revert()
    bpy.data.actions.remove(bpy.data.actions["other"])
    assert [report["error"] for report in api.apply_to_actions(join)] == [None]
    api.save_clip(tmp_path / "joined.bvh")
    assert (tmp_path / "joined.bvh").exists()
