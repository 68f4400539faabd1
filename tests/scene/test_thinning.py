"""Baking with fewer keys."""

import bpy
import numpy as np
import pytest

from motion_sculpt.scene.action.slots import playing

from support import blender, rigify

ops = bpy.ops.motion_sculpt


def ends(rig):
    """(frames, points, 3): the deforming bones' heads and tails, as Blender plays them."""
    bones = [bone for bone in rig.data.bones if bone.use_deform]
    first, last = playing(rig).frame_range()
    poses = blender.matrices(rig, range(first, last + 1), [bone.name for bone in bones])
    lengths = np.array([bone.length for bone in bones])[:, None]
    return np.concatenate([poses[..., :3, 3], poses[..., :3, 3] + lengths * poses[..., :3, 1]], axis=1)


def baked(rig, tolerance):
    """Bake to this tolerance, check the error, and return the fraction of keys that remain."""
    before, count = ends(rig), sum(map(len, blender.keys(rig).values()))
    ops.bake(tolerance=tolerance)
    assert np.linalg.norm(ends(rig) - before, axis=-1).max() <= tolerance
    return sum(map(len, blender.keys(rig).values())) / count


@pytest.mark.parametrize(
    ("clip", "legs", "most"), [("16_15", 0.01, 0.1), ("16_01", 0.001, 0.3), ("fbx/pab_walk.fbx", 0.005, 0.3)]
)
def test_a_capture_keeps_few_keys(clip, legs, most):
    rig = blender.load(clip)
    session = blender.sculpt(rig, {"type": "eq", "preset": "exaggerate"})
    assert baked(rig, legs * session.clip.motion.leg_length) < most


def test_an_animators_keys_stay_and_the_new_ones_can_be_edited(walker):
    blender.sculpt(walker)
    assert baked(walker, 0.01) < 0.3
    sparse, path = blender.keys(walker), 'pose.bones["RightArm"].rotation_quaternion'
    blender.sculpt(walker, blender.pull(bones=["RightArm", "RightForeArm"], offset=(0, -0.1, 0.1)))
    baked(walker, 0.002)
    after = blender.keys(walker)
    assert {at[0] for at in sparse if after[at] != sparse[at]} <= {path, path.replace("Arm", "ForeArm")}
    assert len({tuple(key[0] for key in after[path, axis]) for axis in range(4)}) == 1, "keys on the same frames"
    assert {key[6:9] for key in after[path, 1]} == {("BEZIER", "ALIGNED", "ALIGNED")} and len(after[path, 1]) < 40


def test_a_control_rig_is_held_to_the_tolerance_as_it_is_evaluated():
    rig = rigify.open_rigify_walker("IK")
    blender.sculpt(rig, blender.pull("torso", 34, (0.04, 0, -0.08)))
    assert baked(rig, 0.005) < 0.6
