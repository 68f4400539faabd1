"""Forward kinematics from F-curves, against the pose that Blender evaluates."""

import numpy as np
import pytest

from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics

from support import blender
from support.random_rigs import random_rig


def assert_equals_blender(rig, stride=1):
    motion = blender.motion_of(rig)
    frames = range(motion.first_frame, motion.last_frame + 1, stride)
    expected = blender.matrices(rig, frames, [joint.name for joint in motion.skeleton.joints[1:]])
    ours = forward_kinematics(motion.skeleton, motion.channels).bone_to_world[::stride, 1:]
    assert np.abs(ours - expected)[..., 3].max() < 1e-4 * motion.leg_length
    assert np.abs(ours - expected)[..., :3, :3].max() < 1e-4 * np.abs(expected[..., :3, :3]).max()


@pytest.mark.parametrize("seed", range(25))
def test_random_rigs(scene, seed):
    assert_equals_blender(random_rig(seed))


@pytest.mark.parametrize(
    "name",
    [
        "16_15",
        "49_06",
        "cmu_daz/10_03_daz.bvh",
        "fbx/pab_walk.fbx",
        "gltf/CesiumMan.glb",
        "gltf/Fox.glb",
        "mocopi/mocopi_jump.bvh",
        "quadruped/dog_quad_walkrun_007.bvh",
    ],
)
def test_real_clips(name):
    assert_equals_blender(blender.load(name), stride=7)


def test_cycles_extrapolation_and_a_manual_range(walker):
    blender.fcurve(walker, 'pose.bones["Hips"].location', 2).extrapolation = "LINEAR"
    blender.fcurve(walker, 'pose.bones["LeftArm"].rotation_quaternion', 1).modifiers.new("CYCLES")
    action = walker.animation_data.action
    action.use_frame_range, action.frame_start, action.frame_end = True, -20, 170
    assert blender.motion_of(walker).first_frame == -20
    assert_equals_blender(walker)


def test_a_key_that_is_not_a_number_is_named(walker):
    points = blender.fcurve(walker, 'pose.bones["Hips"].location').keyframe_points
    points.foreach_set("co", np.array([(frame, np.nan if frame == 9 else 0) for frame in range(1, 134)], "f").ravel())
    with pytest.raises(SculptError, match='location of "Hips" is not a number'):
        blender.motion_of(walker)
