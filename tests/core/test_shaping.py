"""Motion EQ, waveshaping and displacement."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import convolve1d

from motion_sculpt.core.edits.eq import Equaliser
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.math import rotations
from motion_sculpt.core.math.rotations import rotate_by
from motion_sculpt.core.model.hinge_limits import bend_angles
from motion_sculpt.core.signal.displacement_map import displacement_map
from motion_sculpt.core.signal.laplacian_pyramid import apply_gains, band_frequency, bandpass_bands
from motion_sculpt.core.signal.waveshape import LIBRARY

from support.edits import heads, run, swing, wander

MODES = {"reflect": "mirror", "hold": "nearest", "cyclic": "wrap"}


def papers_formula(signal, gains, boundary="reflect"):
    """Steps 1 to 5, with the kernel spread out by zeros and scipy's convolution."""
    result = 0
    for band, gain in enumerate(gains):
        kernel = np.zeros(4 * 2**band + 1)
        kernel[:: 2**band] = [1 / 16, 1 / 4, 3 / 8, 1 / 4, 1 / 16]
        lowpass = convolve1d(signal, kernel, axis=0, mode=MODES[boundary])
        result, signal = result + gain * (signal - lowpass), lowpass
    return result + signal


def elbow(motion):
    (arm,) = (limb for limb in motion.character.limbs if motion.skeleton[limb.middle].name == "LeftForeArm")
    return bend_angles(motion, [arm])[:, 0]


@pytest.mark.parametrize("boundary", MODES)
def test_location_channels_equal_the_papers_formula(walk, boundary):
    locations = walk.channels.locations.copy()
    locations[:, walk.skeleton.bone("LeftUpLeg")] = np.random.default_rng(0).normal(size=(len(walk), 3)) / 100
    motion, gains = replace(walk, channels=replace(walk.channels, locations=locations)), [0, -0.5, 2, 1.5, 0.3]
    # The walk holds whole cycles, so "cyclic" would find its last frame to be its first.
    motion = replace(motion, channels=motion.channels.take(slice(120)), contacts=())
    edited = run(motion, "eq", gains=gains, boundary=boundary, keep_contacts=False, travel=True).motion
    np.testing.assert_allclose(edited.channels.locations, papers_formula(locations[:120], gains, boundary), atol=1e-9)


def test_the_roots_sway_equals_the_papers_formula_away_from_the_ends(walk):
    gains = [0.5, 1.5, 2]
    edited = run(walk, "eq", gains=gains, keep_contacts=False).motion
    expected = papers_formula(walk.channels.locations, gains)
    np.testing.assert_allclose(edited.channels.locations[14:-14], expected[14:-14], atol=1e-9)


@pytest.mark.parametrize("band", range(1, 6))
def test_a_bands_label_is_where_it_responds_most(band):
    waves = np.sin(np.outer(np.arange(4096), 2 * np.pi * band_frequency(band, 1) * np.array([0.7, 1, 1.4])))
    assert np.argmax(list(bandpass_bands(waves))[band].std(axis=0)) == 1


@pytest.mark.parametrize("mode", ["angles", "positions"])
def test_gains_of_1_give_back_the_input(walk, mode):
    assert run(walk, "eq", gains=[1, 1, 1], mode=mode).motion is walk
    np.testing.assert_allclose(heads(run(walk, "eq", gains=[1 + 1e-9], mode=mode).motion), heads(walk), atol=1e-6)


@pytest.mark.parametrize("preset", ["denoise", "exaggerate", "tone_down", "nervous", "anticipate"])
def test_presets_mean_the_same_at_24_and_120_fps(preset):
    responses = []
    for fps in (24, 120):
        waves = np.sin(2 * np.pi * np.outer(np.arange(60 * fps) / fps, [0.5, 1, 2, 4]))
        responses.append(
            apply_gains(waves, Equaliser(preset=preset).band_gains(10, fps)).std(axis=0) / waves.std(axis=0)
        )
    np.testing.assert_allclose(*responses, rtol=0.1)
    assert np.abs(responses[0] - 1).max() > 0.2


@pytest.mark.parametrize("mode", ["angles", "positions"])
def test_exaggerating_widens_the_swing_and_keeps_the_feet(walk, mode):
    outcome = run(walk, "eq", preset="exaggerate", mode=mode)
    assert swing(outcome.motion) / swing(walk) == pytest.approx(1.3, abs=0.06)
    assert (
        wander(outcome.motion)
        < 2e-3
        < wander(run(walk, "eq", preset="exaggerate", mode=mode, keep_contacts=False).motion)
    )
    assert outcome.notes == ()
    assert (np.abs(outcome.motion.channels.scales - 1).max() > 0.01) == (mode == "positions")
    assert np.argmax(outcome.overlay.spectrum) == 3, "the band nearest to the walk's 0.9 Hz"


@pytest.mark.parametrize("gain", [-2, 0, 4])
def test_no_gain_changes_the_travel_unless_asked(walk, gain):
    def strays(**settings):
        edited = run(walk, "eq", gains=[gain] * 7, keep_contacts=False, **settings).motion
        across = heads(edited, "LeftUpLeg") - heads(edited, "RightUpLeg")
        assert abs(np.arctan2(across[:, 1], across[:, 0]).mean()) < 0.05
        return np.linalg.norm((heads(edited, "Hips") - heads(walk, "Hips"))[:, :2], axis=1)

    assert strays()[[0, -1]].max() < 1e-9
    assert strays().max() < 0.1 < 0.5 < strays(travel=True).max()


def test_a_cyclic_clip_still_loops(walk):
    poses = heads(run(walk, "eq", gains=[1, 2, 2, 1.5], boundary="cyclic", keep_contacts=False).motion)
    np.testing.assert_allclose(poses[0] - poses[0, 0], poses[-1] - poses[-1, 0], atol=0.01)


def test_bones_and_range_limit_the_change_and_ease_it(walk):
    edited = run(walk, "eq", gains=[2] * 5, bones=["RightArm"], range=[40, 100]).motion
    changed = (edited.channels.rotations != walk.channels.rotations).any(axis=-1)
    assert np.argwhere(changed)[[0, -1]].tolist() == [[row, walk.skeleton.bone("RightArm")] for row in (40, 98)]
    moved = np.linalg.norm(heads(edited, "RightHand") - heads(walk, "RightHand"), axis=1)
    assert moved[40] < 0.02 * moved.max()
    whole = run(walk, "eq", preset="exaggerate", range=[40, 100]).motion
    outside = np.r_[:39, 100 : len(walk)]
    np.testing.assert_allclose(heads(whole)[outside], heads(walk)[outside], rtol=0, atol=1e-12)


def test_a_spike_is_removed_and_clean_motion_is_not_touched(walk):
    quaternions, arm = walk.channels.rotations.copy(), walk.skeleton.bone("LeftArm")
    quaternions[50, arm] = rotate_by(quaternions[50, arm], np.array([0.0, 0.4, 0.7]))
    glitched = replace(walk, channels=replace(walk.channels, rotations=quaternions))
    assert np.abs(heads(glitched) - heads(walk)).max() > 0.2
    assert np.abs(heads(run(glitched, "eq", despike=True).motion) - heads(walk)).max() < 0.005


def test_a_bone_that_spins_is_filtered_without_a_jump(walk):
    quaternions, head = walk.channels.rotations.copy(), walk.skeleton.bone("Head")
    angle = 0.2 * np.arange(len(walk))
    quaternions[:, head] = rotations.from_vector(np.outer(angle + 0.05 * (-1) ** np.arange(len(walk)), (0, 1, 0)))
    spinning = replace(walk, channels=replace(walk.channels, rotations=quaternions))
    smooth = run(spinning, "eq", gains=[0], bones=["Head"]).motion.channels.rotations[2:-2, head]
    expected = rotations.from_vector(np.outer(angle, (0, 1, 0)))[2:-2]
    np.testing.assert_allclose(rotations.to_matrix(smooth), rotations.to_matrix(expected), atol=1e-9)


def test_a_waveshape_curve_scales_the_swing_about_its_middle(walk):
    before = elbow(walk)
    after = elbow(run(walk, "waveshape", bones=["LeftForeArm"], curve=[[-1, -0.5], [0, 0], [1, 0.5]]).motion)
    middle = (before.max() + before.min()) / 2
    np.testing.assert_allclose(after, middle + (before - middle) / 2, atol=2e-3)
    np.testing.assert_allclose(heads(run(walk, "waveshape").motion), heads(walk), rtol=0, atol=1e-12)


def test_hard_and_soft_limits(walk):
    before = elbow(walk)
    cap = before.min() + 0.75 * np.ptp(before)
    hard, soft = (
        elbow(run(walk, "waveshape", bones=["LeftForeArm"], limits=True, low=-2, high=0.5, softness=softness).motion)
        for softness in (0, 0.3)
    )
    np.testing.assert_allclose(hard, np.minimum(before, cap), atol=2e-3)
    assert soft.max() < hard.max()
    assert np.abs(np.diff(soft, 2)).max() < np.abs(np.diff(hard, 2)).max()


@pytest.mark.parametrize("shape", LIBRARY)
def test_every_library_shape_keeps_the_feet(walk, shape):
    edited = run(walk, "waveshape", shape=shape).motion
    assert np.abs(heads(edited) - heads(walk)).max() > 0.02
    assert wander(edited) < 2e-3


def test_the_displacement_spline_is_kochanek_and_bartels():
    keys, values, step = np.array([0.0, 10, 20, 30]), np.array([0.0, 1, 3, 0]), 1e-6
    tension, continuity, bias = 0.3, -0.4, 0.5
    at = np.array([0, 10 - step, 10, 10 + step, 20, 30, 40])
    curve = displacement_map(at, keys, values, tension, continuity, bias)
    np.testing.assert_allclose(curve[[0, 2, 4, 5, 6]], [0, 1, 3, 0, 0], atol=1e-12)
    arriving = (1 - tension) * ((1 - continuity) * (1 + bias) * 1 + (1 + continuity) * (1 - bias) * 2) / 2
    leaving = (1 - tension) * ((1 + continuity) * (1 + bias) * 1 + (1 - continuity) * (1 - bias) * 2) / 2
    np.testing.assert_allclose(np.diff(curve[1:4]) / step * 10, [arriving, leaving], rtol=1e-4)


def test_lowered_hips_bend_the_knees_and_keep_the_feet(walk):
    key = {"frame": 60, "offsets": [{"bone": "Hips", "location": [0, -0.12, 0]}]}
    edited = run(walk, "displacement", pose_keys=[key], range=[30, 100]).motion
    drop = (heads(walk, "Hips") - heads(edited, "Hips"))[:, 2]
    assert drop[59] == pytest.approx(0.12, abs=0.02)
    assert np.abs(np.r_[drop[:30], drop[100:]]).max() < 1e-12
    assert wander(edited) < 2e-3


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        ("eq", {"gains": [2], "range": [500, 600]}, "outside the clip"),
        ("eq", {"preset": "loud"}, 'one of "none", "denoise"'),
        ("waveshape", {"curve": [[1, 0], [0, 1]]}, "x rising"),
        ("waveshape", {"limits": True, "low": 1, "high": 0}, "Swap them"),
        ("displacement", {"pose_keys": [{"frame": 5}, {"frame": 5}]}, "Two keys are on frame 5"),
        ("displacement", {"pose_keys": [{"frame": 5}], "range": [9, 20]}, "Widen the range"),
    ],
)
def test_mistakes_name_the_remedy(walk, kind, settings, message):
    with pytest.raises(SculptError, match=message):
        run(walk, kind, **settings)
