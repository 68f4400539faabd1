"""Retiming, timewarping, blending, joining and looping."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.kinematics.skeleton import OBJECT
from motion_sculpt.core.math import rotations
from motion_sculpt.core.math.resampling import resample_cubic
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.retarget.retargeting import retarget_clip
from motion_sculpt.core.signal.dtw import warping_path
from motion_sculpt.core.signal.timewarp import align

from support import blender
from support.edits import acceleration, heads, run, swing, wander


def elsewhere(motion, size=1.0):
    """The same clip facing another way, in another place and at another size."""
    channels = motion.channels
    locations, quaternions, scales = channels.locations.copy(), channels.rotations.copy(), channels.scales.copy()
    locations[:, OBJECT], quaternions[:, OBJECT], scales[:, OBJECT] = (
        (3, -7, 0),
        rotations.from_vector(np.array([0, 0, 2.0])),
        size,
    )
    return replace(
        motion,
        leg_length=motion.leg_length * size,
        floor=motion.floor * size,
        channels=replace(channels, locations=locations, rotations=quaternions, scales=scales),
    )


def warp(frames, new_frames):
    even = np.linspace(0, 1, new_frames)
    return (frames - 1) * (even + 0.05 * np.sin(2 * np.pi * even))


@pytest.fixture(scope="module")
def wide(walk):
    """The walk with its arms swinging much wider."""
    return run(walk, "eq", gains=[2] * 7, bones=["LeftArm", "RightArm", "LeftForeArm", "RightForeArm"]).motion


@pytest.fixture(scope="module")
def lively(wide):
    return elsewhere(wide)


def test_a_path_finds_one_signal_within_another():
    second = np.random.default_rng(0).normal(size=(60, 4))
    exact = warping_path(second[10:40], second, open_ends=True)
    assert (exact.second == exact.first + 10).all()
    assert warping_path(second[:10], second, open_ends=False) is None


def test_deleted_samples_are_averaged_and_inserted_ones_are_curved():
    rough = np.tile([0.0, 1.0, -1.0], 10)
    assert np.abs(resample_cubic(rough, np.arange(1.0, 29, 4))[1:-1]).max() < 1e-9
    np.testing.assert_allclose(resample_cubic(np.arange(9.0) ** 2, np.arange(1, 7, 0.25)), np.arange(1, 7, 0.25) ** 2)


def test_a_change_of_speed(walk):
    assert run(walk, "retime").motion is walk
    slow = run(walk, "retime", speed=0.5).motion
    assert len(slow) == 265
    np.testing.assert_allclose(heads(slow)[::2], heads(walk), atol=1e-9)
    assert [(2 * c.start - 1, 2 * c.end - 1) for c in walk.contacts] == [(c.start, c.end) for c in slow.contacts]
    assert wander(slow) < 2e-3 and wander(run(walk, "retime", speed=1.7).motion) < 2e-3


def test_speed_over_a_range_leaves_the_other_frames_as_they_are(walk):
    edited = run(walk, "retime", speed=0.6, range=[40, 90]).motion
    assert 150 < len(edited) < 167
    np.testing.assert_allclose(heads(edited)[:40], heads(walk)[:40], atol=1e-9)
    np.testing.assert_allclose(heads(edited)[-43:], heads(walk)[-43:], atol=1e-9)


def test_a_pin_moves_a_pose_to_its_frame_and_time_never_stops(walk):
    edited = run(walk, "retime", pins=[{"frame": 40, "to": 70}, {"frame": 100, "to": 110}]).motion
    assert len(edited) == len(walk)
    np.testing.assert_allclose(edited.timing[[69, 109]], [39, 99], atol=1e-6)
    assert np.diff(edited.timing).min() > 0.3


def test_chosen_bones_take_a_warp_alone(walk):
    edited = run(walk, "retime", pins=[{"frame": 60, "to": 75}], bones=["LeftArm"]).motion
    arm = walk.skeleton.bone("LeftArm")
    assert edited.timing is None
    assert abs(edited.channels.rotations[74, arm] @ walk.channels.rotations[59, arm]) == pytest.approx(1, abs=1e-5)
    np.testing.assert_allclose(heads(edited, "LeftFoot"), heads(walk, "LeftFoot"), rtol=0, atol=1e-12)


@pytest.mark.parametrize("cost", ["pose", "shape"])
def test_a_known_warp_is_recovered_whichever_way_the_reference_faces(walk, cost):
    rows = warp(len(walk), 150)
    reference = elsewhere(resample_motion(walk, rows), size=100)
    edited = run(walk, "timewarp", reference=reference, cost=cost).motion
    assert np.abs(edited.timing - rows).max() < 1
    assert len(run(walk, "timewarp", reference=reference, cost=cost, amount=0.5).motion) in (141, 142)
    assert run(walk, "timewarp", reference=reference, amount=0).motion is walk


def test_a_strong_warp_is_matched_end_to_end(walk):
    reference = run(walk, "retime", speed=1.2, pins=[{"frame": 44, "to": 69}]).motion
    assert np.abs(run(walk, "timewarp", reference=reference).motion.timing - reference.timing).max() < 1


def test_a_reference_at_another_frame_rate_is_read_in_seconds(walk):
    doubled = replace(resample_motion(walk, np.arange(0, 132.1, 0.5)), fps=60)
    assert np.abs(run(walk, "timewarp", reference=doubled).motion.source_rows - np.arange(133)).max() < 0.2


def test_a_reference_with_fewer_steps_lends_its_pace_to_all_of_ours(walk):
    short = resample_motion(walk, np.arange(10, 75, 1.25))
    pace = np.diff(run(walk, "timewarp", reference=short).motion.timing)
    np.testing.assert_allclose(pace[3:-3], 1.25, atol=0.12)


def test_a_clip_that_never_moves_can_be_aligned(walk):
    frozen = replace(walk, channels=walk.channels.take(np.full(40, 7)), contacts=())
    np.testing.assert_allclose(heads(run(frozen, "blend", other=frozen).motion), heads(frozen), atol=1e-6)


def test_a_bone_of_another_name_is_matched_by_its_role(walk):
    joints = tuple(replace(joint, name=joint.name.replace("Neck", "Throat")) for joint in walk.skeleton.joints)
    blended = run(walk, "blend", other=replace(walk, skeleton=replace(walk.skeleton, joints=joints))).motion
    np.testing.assert_allclose(heads(blended), heads(walk), atol=0.02 * walk.leg_length)


def test_aligning_two_10000_frame_clips_takes_under_500_mb(walk):
    long = run(walk, "loop", repeats=120, range=[1, 100], keep_contacts=False).motion
    motion, other = resample_motion(long, np.arange(10_000.0)), resample_motion(long, warp(10_000, 10_000))
    tracemalloc.start()
    rows = align(motion, other).rows
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6
    assert np.abs(np.interp(rows, np.arange(10_000), warp(10_000, 10_000)) - np.arange(10_000)).max() < 1


def test_a_blends_weight_goes_from_this_clip_to_the_other(walk, wide, lively):
    np.testing.assert_allclose(heads(run(walk, "blend", other=lively, weight=0).motion), heads(walk), atol=1e-9)
    swings = [swing(run(walk, "blend", other=lively, weight=weight).motion) for weight in (0.5, 1)]
    assert swings == pytest.approx([(swing(walk) + swing(wide)) / 2, swing(wide)], rel=0.04)
    np.testing.assert_allclose(heads(run(walk, "blend", other=lively).motion, "Hips"), heads(walk, "Hips"), atol=0.01)


def test_several_clips_add_up(walk, lively):
    twice = run(walk, "blend", other=lively, weight=0.2, more=[{"other": lively, "weight": 0.3}]).motion
    np.testing.assert_allclose(heads(twice), heads(run(walk, "blend", other=lively, weight=0.5).motion), atol=1e-6)


def test_weights_by_bone_by_band_and_over_time(walk, wide, lively):
    def blend(**settings):
        return run(walk, "blend", other=lively, weight=1, timing=0, **settings).motion

    one_arm = blend(bone_weights=[{"bone": "LeftShoulder", "weight": 0}])
    assert swing(one_arm, "LeftHand") / swing(walk, "LeftHand") == pytest.approx(1, abs=0.02)
    assert swing(one_arm) == pytest.approx(swing(wide), rel=0.04)
    assert swing(blend(band_weights=[1, 0, 0, 0, 0, 0, 0], posture=0)) / swing(walk) == pytest.approx(1, abs=0.05)
    fading = heads(blend(weight_keys=[{"frame": 40, "weight": 0}, {"frame": 80, "weight": 1}]), "RightHand")
    np.testing.assert_allclose(fading[:30], heads(walk, "RightHand")[:30], atol=2e-3)
    np.testing.assert_allclose(fading[80:], heads(blend(), "RightHand")[80:], atol=0.01)


def test_timing_and_pose_blend_apart(walk, wide, lively):
    slow = resample_motion(lively, np.linspace(0, 132, 199))
    poses, rhythm = (run(walk, "blend", other=slow, weight=weight, timing=1 - weight).motion for weight in (1, 0))
    assert (len(poses), len(rhythm)) == (133, 199)
    assert swing(poses) == pytest.approx(swing(wide), rel=0.04)
    assert swing(rhythm) / swing(walk) == pytest.approx(1, abs=0.02)


def test_a_join_carries_on_without_a_seam(walk, lively):
    outcome = run(walk, "join", other=lively)
    joined = outcome.motion
    assert 180 < len(joined) < 265
    np.testing.assert_allclose(heads(joined)[:60], heads(walk)[:60], atol=1e-3)
    assert np.abs(heads(joined, "Hips")[:, 0]).max() < 0.1, "it goes on the way that it was going"
    assert acceleration(joined).max() < 1.2 * acceleration(lively).max()
    assert wander(joined) < 2e-3
    assert len(run(walk, "join", other=lively, at=100, other_at=34).motion) == 99 + 100


@pytest.mark.parametrize("frames", [None, [12, 80]])
def test_a_loop_closes(walk, frames):
    once = run(walk, "loop", range=frames).motion
    poses = heads(once)
    np.testing.assert_allclose(poses[-1] - poses[-1, 0], poses[0] - poses[0, 0], atol=1e-6)
    twice = run(walk, "loop", range=frames, repeats=2).motion
    assert len(twice) == 2 * len(once) - 1
    seam = len(once) - 2
    assert acceleration(twice)[seam] <= np.delete(acceleration(twice), seam).max()
    assert wander(twice) < 2e-3


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("timewarp", {}, "No other clip is chosen"),
        ("timewarp", {"reference": "march.blend"}, '{"action": NAME}'),
        ("retime", {"pins": [{"frame": 30, "to": 60}, {"frame": 50, "to": 40}]}, "must stay later"),
        ("retime", {"pins": [{"frame": 300, "to": 60}]}, "outside frames 1 to 133"),
        ("retime", {"pins": [{"frame": 133, "to": 1_000_000}]}, "is the most"),
        ("loop", {"range": [1, 3]}, "at least 5 frames"),
    ],
)
def test_mistakes_name_the_remedy(walk, kind, settings, message):
    with pytest.raises(SculptError, match=message):
        run(walk, kind, **settings)


def test_a_clip_that_rests_in_another_pose_keeps_its_own_poses():
    """These files have no skin, so each rests as its first frame does."""
    walk, jog = (blender.motion_of(blender.load(f"fbx/pab_{name}.fbx")) for name in ("walk", "jog"))
    lift = np.array([0, 0, walk.floor - jog.floor])
    # The walk's spine and collars are kept, and each lies 1.7 mm from where the jog has it.
    np.testing.assert_allclose(heads(retarget_clip(jog, walk)), heads(jog) + lift, atol=2 * 1.7e-3)


def test_a_clip_with_other_rolls_and_another_root_offset_keeps_its_own_poses(walk):
    rolls = rotations.from_vector(np.outer(np.random.default_rng(0).uniform(-3, 3, len(walk.skeleton)), (0, 1, 0)))
    rolls[OBJECT] = rotations.IDENTITY
    turns = np.tile(np.eye(4), (len(rolls), 1, 1))
    turns[:, :3, :3] = rotations.to_matrix(rolls)
    joints = [
        replace(joint, rest_to_parent=turns[max(joint.parent, OBJECT)].T @ joint.rest_to_parent @ turn)
        for joint, turn in zip(walk.skeleton.joints, turns, strict=True)
    ]
    joints[walk.character.root].rest_to_parent[:3, 3] = 0.0
    rolled = replace(walk, skeleton=replace(walk.skeleton, joints=tuple(joints)))
    np.testing.assert_allclose(heads(retarget_clip(walk, rolled)), heads(walk), atol=1e-5)
