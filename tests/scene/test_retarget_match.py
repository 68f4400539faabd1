"""The record of a retarget: correcting its match, catching up, saving it, and clips from files."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import Channelbag, playing
from motion_sculpt.scene.retarget.record import record_of

from support import ROOT, blender, clip_path
from support.retargeting import add_troll

ops = bpy.ops.motion_sculpt


@pytest.fixture
def troll(walker):
    rig = add_troll()
    ops.retarget(armature=walker.name)
    return rig


def pair(rig, bone):
    return record_of(rig).pairs[bone]


def turn_of(rig, bone, frame=20):
    bpy.context.scene.frame_set(frame)
    return np.array(rig.pose.bones[bone].rotation_quaternion)


def test_a_corrected_pair_is_kept_and_the_stack_catches_up(troll):
    blender.sculpt(troll, {"type": "retime", "speed": 0.5})
    assert pair(troll, "skull").source == "Head" and abs(turn_of(troll, "collar.L")[0]) > 0.99
    pair(troll, "toe.L").source = ""
    pair(troll, "collar.L").source = "LeftHand"
    assert pair(troll, "toe.L").is_stated and pair(troll, "collar.L").is_stated and not pair(troll, "skull").is_stated
    assert abs(turn_of(troll, "collar.L")[0]) < 0.9
    assert playing(troll).frame_range() == (1, 265) and len(blender.stack(troll).edits) == 1


def test_a_pair_for_a_limb_corrects_the_clips_character(walker, troll):
    pair(troll, "skull").source = "Neck"
    assert api.inspect(walker)["roles"]["head"] == "Neck" and pair(troll, "skull").used == "Neck"


def test_correcting_either_character_catches_up(walker, troll):
    wrist = blender.heads(troll, None, ["hand.L"])
    api.correct_character({"capsules": {"belly": {"radius": 1.4}}}, troll)
    assert (blender.heads(troll, None, ["hand.L"]) - wrist)[..., 0].max() > 0.03
    api.correct_character({"roles": {"head": "Neck"}}, walker)
    assert pair(troll, "skull").source == "Neck"


def test_a_pair_that_cannot_be_is_an_error_and_loses_nothing(walker, troll):
    keys = blender.keys(troll)
    pair(troll, "collar.L").source = "No Such Bone"
    blender.refused(ops.recompute, 'no bone "No Such Bone"')
    assert blender.keys(troll) == keys
    with pytest.raises(api.SculptError, match="A match gives the clip's bone"):
        api.retarget(walker, troll, match={"skull": 3})


def test_keys_changed_by_hand_are_saved_before_they_are_replaced(troll):
    source = Channelbag(blender.stack(troll).source, blender.stack(troll).slot)
    next(iter(source)).keyframe_points[0].co.y += 0.1
    changed = blender.keys_in(source)
    record_of(troll).keep_footprints = True
    assert blender.keys(troll, bpy.data.actions[f"{source.action.name} by Hand"]) == changed != blender.keys_in(source)


def test_a_files_clip_can_be_corrected_after_saving_and_is_not_exported(scene, tmp_path):
    troll = add_troll()
    ops.retarget(filepath=str(clip_path("16_21")))
    assert (scene.render.fps, len(scene.objects), blender.stack(troll).source.name) == (120, 2, "16_21")
    keys, troll = blender.keys(troll), blender.reopened(tmp_path / "troll.blend")
    ops.recompute()
    assert blender.keys(troll) == keys
    pair(troll, "toe.L").source = ""
    assert blender.keys(troll) != keys
    api.save_clip(tmp_path / "troll.glb", troll)
    api.open_clip(tmp_path / "troll.glb")
    assert bpy.data.actions.keys() == ["16_21"]


def test_a_baked_result_is_an_ordinary_action(troll):
    ops.bake()
    ops.start()
    assert record_of(troll) is None


def test_version_1_of_the_record_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "fixtures" / "retarget_v1.blend"))
    troll = bpy.data.objects["Troll"]
    keys, record = blender.keys(troll), record_of(troll)
    assert (record.armature.name, record.action.name, record.keep_footprints) == ("Mannequin", "Walk", False)
    assert [entry.name for entry in record.pairs if entry.is_stated] == ["toe.L"]
    ops.recompute()
    assert blender.keys(troll) == keys
    record.keep_footprints = True
    assert blender.keys(troll) != keys and pair(troll, "toe.L").source == ""


def test_a_renamed_bone_does_not_block_catching_up(troll):
    pair(troll, "toe.L").source = ""
    troll.data.bones["toe.L"].name = "big toe"
    ops.recompute()
    record_of(troll).keep_footprints = True
    assert "toe.L was found again" in record_of(troll).notes
    assert abs(blender.heads(troll, None, ["pelvis"])[..., 0].mean()) < 0.1


def test_a_rig_that_would_not_play_the_clip_says_why(walker):
    troll = add_troll()
    troll.data.pose_position = "REST"
    assert "Rest Position" in api.retarget(walker, troll)["warnings"][0]
    troll.animation_data.nla_tracks.new().is_solo = True
    with pytest.raises(api.SculptError, match="turn off Solo"):
        api.retarget(walker, troll)
