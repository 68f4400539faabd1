"""What an edit writes: Blender plays what was computed, and nothing else changes."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from motion_sculpt.core.io.fcurves.writing import changed_keys
from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics
from motion_sculpt.core.math import rotations
from motion_sculpt.scene.action.slots import HAS_SLOTS, playing
from motion_sculpt.scene.session import lifecycle

from support import blender
from support.blender import WALKER_LEG as LEG
from support.blender import pull
from support.random_rigs import random_rig


def assert_plays(rig, motion, tolerance=1e-4 * LEG):
    names = [joint.name for joint in motion.skeleton.joints[1:]]
    played = blender.heads(rig, range(motion.first_frame, motion.last_frame + 1), names)
    assert np.abs(played - forward_kinematics(motion.skeleton, motion.channels).heads[:, 1:]).max() < tolerance


def thin_out(rig, every):
    for curve in playing(rig):
        for key in reversed([key for key in curve.keyframe_points if (key.co.x - 1) % every]):
            curve.keyframe_points.remove(key, fast=True)
        for key in curve.keyframe_points:
            key.interpolation = "BEZIER"
        curve.update()


@pytest.mark.parametrize("seed", range(12))
def test_any_change_to_a_random_rig_plays_back_and_can_be_taken_back(scene, seed):
    rig = random_rig(seed)
    source, before = blender.keys(rig), blender.heads(rig)
    session = lifecycle.start(bpy.context, rig)
    motion, random = session.clip.motion, np.random.default_rng(seed)
    bump = np.sin(np.pi * np.clip((np.arange(len(motion)) - 8) / 7, 0, 1)).round(9)[:, None, None]
    turn, shift, growth = random.normal(size=(3, len(motion.skeleton), 3))
    channels = replace(
        motion.channels,
        rotations=rotations.multiply(rotations.from_vector(bump * turn), motion.channels.rotations),
        locations=motion.channels.locations + bump * shift,
        scales=motion.channels.scales * (1 + bump * growth / 10),
    )
    session.result.write(
        rig,
        blender.stack(rig),
        changed_keys(session.clip.curves, motion.channels, replace(motion, channels=channels)),
        draft=False,
    )
    assert_plays(rig, replace(motion, channels=channels), 1e-4 * motion.leg_length)
    lifecycle.change_stack(bpy.context, rig, lambda: None)
    assert blender.keys(rig) == source
    np.testing.assert_allclose(blender.heads(rig), before, atol=1e-6)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE"])
def test_a_bone_keeps_its_rotation_mode(walker, mode):
    blender.set_rotation_mode(walker, mode)
    curves = blender.keys(walker).keys()
    assert_plays(walker, blender.sculpt(walker, pull()).stack.result)
    assert blender.keys(walker).keys() == curves
    assert {bone.rotation_mode for bone in walker.pose.bones} == {mode}


def test_what_an_edit_leaves_alone_keeps_its_keys_exactly(walker):
    walker["mood"] = 0.5
    walker.keyframe_insert('["mood"]', frame=7)
    source, action = blender.keys(walker), walker.animation_data.action
    blender.sculpt(walker, pull())
    result = blender.keys(walker)
    changed = {path for path, index in source if source[path, index] != result[path, index]}
    assert 'pose.bones["RightArm"].rotation_quaternion' in changed
    assert not [
        path
        for path in changed
        if any(part in path for part in ("LeftShoulder", "LeftHand", "Toe", "RightHand", "mood"))
    ]
    assert all(
        keys[:30] == result[address][:30] and keys[90:] == result[address][90:] for address, keys in source.items()
    )
    assert blender.keys(walker, action) == source


def test_sparse_bezier_curves_keep_their_shape_away_from_the_edit(walker):
    thin_out(walker, 4)
    far = np.r_[1:24:0.25, 97:133:0.25]
    before = blender.heads(walker, far)
    assert_plays(walker, blender.sculpt(walker, pull()).stack.result)
    assert np.abs(blender.heads(walker, far) - before).max() < 1e-6
    assert len(blender.fcurve(walker, 'pose.bones["RightArm"].rotation_quaternion', 1).keyframe_points) < 90


def test_keys_between_frames_keep_their_detail(scene):
    scene.render.fps = 120
    rig = blender.add_walker()
    for curve in playing(rig):
        for key in curve.keyframe_points:
            key.co.x = 1 + (key.co.x - 1) / 5
        curve.update()
    scene.render.fps = 24
    times = np.arange(30, 80, 0.2)
    before, count = blender.heads(rig, times, blender.FEET), len(blender.keys(rig)['pose.bones["Hips"].location', 0])
    assert_plays(rig, blender.sculpt(rig, pull(frame=54)).stack.result)
    assert len(blender.keys(rig)['pose.bones["Hips"].location', 0]) == count
    assert np.abs(blender.heads(rig, times, blender.FEET) - before)[before[..., 2] < 0.09].max() < 2e-3 * LEG


def test_flipped_quaternions_change_nothing_and_are_written_continuous(walker):
    expected = blender.sculpt(walker, pull()).stack.result
    bpy.ops.motion_sculpt.revert()
    for curve in playing(walker):
        if "quaternion" in curve.data_path:
            for key in list(curve.keyframe_points)[::3]:
                key.co.y *= -1
    blender.sculpt(walker, pull())
    assert_plays(walker, expected)
    written = [key.co.y for key in blender.fcurve(walker, 'pose.bones["RightArm"].rotation_quaternion').keyframe_points]
    assert np.abs(np.diff(written)).max() < 0.05


def test_a_posed_bone_with_no_keys_gets_its_pose_back(walker):
    for curve in [curve for curve in playing(walker) if "RightArm" in curve.data_path]:
        playing(walker).remove_fcurve(curve)
    walker.pose.bones["RightArm"].rotation_quaternion = (0.9, 0.3, 0, 0.1)
    before = blender.heads(walker)
    edited = blender.sculpt(walker, pull()).stack.result
    assert_plays(walker, edited)
    bpy.context.scene.frame_set(60)
    bpy.ops.motion_sculpt.recompute()
    assert_plays(walker, edited)
    bpy.context.scene.frame_set(60)
    bpy.ops.motion_sculpt.revert()
    np.testing.assert_allclose(blender.heads(walker), before, atol=1e-6)


def test_hips_that_are_the_object_itself(walker):
    """As the FBX importer can make them."""
    before = blender.heads(walker, bones=blender.FEET)
    hips = blender.matrices(walker, range(1, 134), ["Hips"])[:, 0] @ np.linalg.inv(
        walker.data.bones["Hips"].matrix_local
    )
    bpy.ops.object.mode_set(mode="EDIT")
    walker.data.edit_bones.remove(walker.data.edit_bones["Hips"])
    bpy.ops.object.mode_set(mode="OBJECT")
    for frame, matrix in enumerate(hips, 1):
        walker.matrix_basis = matrix.T
        walker.keyframe_insert("location", frame=frame)
        walker.keyframe_insert("rotation_euler", frame=frame)
    session = blender.sculpt(walker, pull(offset=(0, 0, -0.25)))
    assert session.clip.motion.character.root == 0
    assert session.edit_notes == []
    assert_plays(walker, session.stack.result)
    assert np.abs(blender.heads(walker, bones=blender.FEET) - before)[before[..., 2] < 0.09].max() < 2e-3 * LEG


@pytest.mark.skipif(not HAS_SLOTS, reason="actions have slots from Blender 4.4")
def test_only_the_rigs_own_slot_is_edited(walker):
    other = bpy.data.objects.new("Prop", None)
    bpy.context.scene.collection.objects.link(other)
    action = other.animation_data_create().action = walker.animation_data.action
    other.animation_data.action_slot = action.slots.new("OBJECT", "Prop")
    other.keyframe_insert("location", frame=900)
    session = blender.sculpt(walker, pull())
    assert session.clip.motion.last_frame == 133
    assert_plays(walker, session.stack.result)
    assert other.animation_data.action == action
