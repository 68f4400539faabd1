"""The path edit and its parts, on the demo walk."""

from dataclasses import replace

import numpy as np
import pytest

from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.kinematics.poser import Poser
from motion_sculpt.core.math.arrays import from_plane, norm, to_plane
from motion_sculpt.core.math.envelopes import upper_envelope
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.model.scenery import Polyline
from motion_sculpt.core.path.arap import _bending_weights, _stationary_segments, _two_stages
from motion_sculpt.core.path.edge_least_squares import SegmentSums, solve_edges
from motion_sculpt.core.path.root_path import RootPath

from support.edits import heads, run, wander
from support.paths import Slope, bent, circle, climbing, handle_places, moves_to, stretched

LEG = 0.84


def moved(motion, places, **settings):
    return run(motion, "path", moves=moves_to(places), **settings)


def with_root_at(motion, places):
    poser = Poser(motion, [motion.character.root])
    poser.translate(motion.character.root, places - heads(motion, "Hips"))
    return replace(motion, channels=poser.channels)


def in_place(walk):
    hips = heads(walk, "Hips")
    return replace(with_root_at(walk, hips * (1, 0, 1)), contacts=())


def test_the_chain_agrees_with_a_dense_solve():
    random = np.random.default_rng(0)
    weights, toward, totals = (random.normal(size=(size, 2)) @ (1, 1j) for size in (12, 12, 3))
    stiffness, pull, segments = random.random(11), random.random(12), np.repeat([0, 1, 2], 4)
    tied, wanted = np.isin(np.arange(11), [1, 2]), np.array([True, False, True])
    differences = np.diff(np.eye(12), axis=0)
    rules = np.concatenate([differences[tied], (segments == np.array([[0], [2]])) * weights])
    energy = differences.T @ np.diag(stiffness) @ differences + np.diag(pull)
    system = np.block([[energy, rules.conj().T], [rules, np.zeros((4, 4))]])
    dense = np.linalg.solve(system, [*pull * toward, 0, 0, *totals[wanted]])[:12]
    np.testing.assert_allclose(
        solve_edges(stiffness, pull, toward, tied, SegmentSums(segments, weights, totals, wanted)), dense
    )


def test_both_stages_are_the_papers(walk):
    """Equations 1 to 5 as they are printed, with the points as unknowns."""
    root_path = RootPath(walk)
    old, rows, places = root_path.xy, root_path.handles, to_plane(bent(handle_places(walk), 1.0)) / root_path.leg_length
    count, free = len(old), np.setdiff1d(np.arange(len(old)), rows)

    def least_squares(matrix, wanted):
        points = np.zeros(count, complex)
        points[rows] = places
        points[free] = np.linalg.lstsq(matrix[:, free], wanted - matrix @ points, rcond=None)[0]
        return points

    chords = old[2:] - old[:-2]
    local, unit = ((old[1:-1] - old[:-2]) / chords)[:, None], np.eye(count)
    desired = (unit[1:-1] - (1 - local) * unit[:-2] - local * unit[2:]) / np.sqrt(np.abs(chords))[:, None]
    scale_free = least_squares(desired, 0)

    factors = _two_stages(
        root_path, rows, places, _stationary_segments(root_path, rows), _bending_weights(root_path, closed=False)
    )
    ours = [places[0] + np.concatenate([[0], np.cumsum(factor * np.diff(old))]) for factor in factors]
    assert np.abs(ours[0] - scale_free).max() < 1e-3

    lengths = np.abs(np.diff(old))
    scales = root_path.segment_sums(np.abs(np.diff(ours[1]))) / root_path.segment_sums(lengths)
    edges = scales[root_path.segment_of_edge] * np.diff(scale_free) * lengths / np.abs(np.diff(scale_free))
    adjusted = least_squares(np.diff(unit, axis=0) / np.sqrt(lengths)[:, None], edges / np.sqrt(lengths))
    assert np.abs(ours[1] - adjusted).max() < 1e-3


@pytest.mark.parametrize("settings", [{}, {"moves": [{"handle": 3}]}, {"hold": "ends", "keep_duration": True}])
def test_handles_left_alone_give_back_the_input(walk, settings):
    assert run(walk, "path", **settings).motion is walk


def test_a_slight_move_makes_a_slight_change(walk):
    after = run(walk, "path", moves=[{"handle": 4, "offset": [1e-4, 1e-4, 1e-4]}]).motion
    assert np.abs(heads(after) - heads(walk)).max() < 2e-3


@pytest.mark.parametrize("hold", ["all", "ends"])
@pytest.mark.parametrize("angle", [0.7, 3.0])
def test_handles_moved_as_one_carry_the_clip_rigidly(walk, hold, angle):
    def rigid(points):
        return from_plane(to_plane(points) * np.exp(1j * angle) + 2 - 1j, points[..., 2] + 0.5)

    moves = moves_to(rigid(handle_places(walk)))
    after = run(walk, "path", moves=moves if hold == "all" else [moves[0], moves[-1]], hold=hold, lift_feet=True)
    np.testing.assert_allclose(heads(after.motion), rigid(heads(walk)), atol=1e-5)


def test_handles_that_are_not_moved_stay_unless_only_the_ends_are_held(walk):
    root_path, move = RootPath(walk), [{"handle": 4, "offset": [0.5, 0, 0]}]
    for hold, staying in (("all", [0, 1, 2, 3, 5, 6, 7, 8, 9]), ("ends", [0, 9])):
        after = run(walk, "path", moves=move, hold=hold, retime=False).motion
        shifts = (heads(after, "Hips") - heads(walk, "Hips"))[root_path.handles, :2]
        np.testing.assert_allclose(shifts[4], (0.5, 0), atol=1e-6)
        assert np.flatnonzero(norm(shifts) < 1e-6).tolist() == staying


def test_influence_shortens_the_moves(walk):
    half = run(walk, "path", moves=[{"handle": -1, "offset": [0.1, 0, 0]}]).motion
    faded = run(walk, "path", moves=[{"handle": -1, "offset": [0.2, 0, 0]}], influence=0.5).motion
    np.testing.assert_allclose(heads(faded), heads(half), atol=1e-9)


@pytest.mark.parametrize(("laws", "power"), [("curvature", 5 / 3), ("fixed", 5 / 6)])
def test_speed_follows_the_stride(walk, laws, power):
    after = moved(walk, stretched(handle_places(walk), 1.25), laws=laws).motion
    assert 1.25 * (len(walk) - 1) / (len(after) - 1) == pytest.approx(1.25**power, rel=0.03)


def test_a_turn_is_taken_slowly_and_leaning(walk):
    outcomes = [moved(walk, bent(handle_places(walk), np.pi / 2), lean=lean) for lean in (0, 1)]
    upright, leaning = (outcome.motion for outcome in outcomes)
    speeds, corner = norm(np.diff(heads(upright, "Hips"), axis=0)), outcomes[0].overlay.path.frame_of(78) - 1
    assert speeds[corner - 8 : corner + 8].mean() < 0.9 * speeds[:16].mean()
    inward = (heads(leaning, "Head") - heads(upright, "Head"))[corner]
    assert inward[0] > 0.03 and inward[1] > 0.03


def test_pace_and_keeping_the_duration(walk):
    longer = stretched(handle_places(walk), 1.25)
    assert len(run(walk, "path", pace=2).motion) == 67
    assert run(walk, "path", pace=2).facts[0] == "133 frames become 67, which is 2.2 seconds."
    assert len(moved(walk, longer, keep_duration=True, pace=3).motion) == len(walk)
    assert moved(walk, longer, retime=False).motion.timing is None


def test_a_vertical_edit_keeps_the_tangent_at_handles(walk):
    root_path, lifted = RootPath(walk), moved(walk, climbing(handle_places(walk), 0.15), lift_feet=True, retime=False)
    lift = (lifted.overlay.path.new - lifted.overlay.path.old)[:, 2]
    np.testing.assert_allclose(lift[root_path.handles], 0.15 * np.arange(10), atol=1e-9)
    assert np.abs(np.gradient(lift)[root_path.handles]).max() < 1e-6
    np.testing.assert_allclose(lifted.overlay.path.new[:, :2], lifted.overlay.path.old[:, :2], atol=1e-9)


def test_hips_raised_out_of_reach_of_the_feet_say_so(walk):
    outcome = run(walk, "path", moves=[{"handle": 4, "offset": [0, 0, 0.2]}])
    assert "Turn on Lift Footplants" in outcome.notes[0]
    assert np.flatnonzero(~outcome.overlay.path.met).tolist() == [4]
    assert wander(outcome.motion) < 0.002


def test_a_handle_too_far_away_stops_at_a_long_step(walk):
    outcome = run(walk, "path", moves=[{"handle": 4, "offset": [3, 0, 0]}])
    reached = np.abs(heads(outcome.motion, "Hips")[:, 0]).max()
    assert 0.5 < reached < 1
    assert f"Handle 4 stops {3 - reached:.2g}" in outcome.notes[0]
    assert not outcome.overlay.path.met[4] and wander(outcome.motion) < 0.002


def test_standing_still_does_not_turn_on_planted_feet(walk):
    pause = resample_motion(walk, np.concatenate([np.arange(61.0), np.full(30, 61.0), np.arange(62.0, 133)]))
    after = moved(pause, bent(handle_places(pause), 1.0), retime=False).motion
    assert np.ptp(heads(after, "RightHand")[68:84], axis=0).max() < 0.02
    assert wander(after) < 0.002


def test_circles_and_paths_that_cross_themselves_can_be_edited_again(walk):
    t = np.linspace(0, 2 * np.pi, 400)
    for curve in (circle(1.5), Polyline(from_plane(3 * np.sin(t) + 1.5j * np.sin(2 * t), 0.0), closed=True)):
        once = run(walk, "path", curve=curve).motion
        for hold in ("all", "ends"):
            twice = run(once, "path", moves=[{"handle": -1, "offset": [0.2, 0, 0]}], hold=hold, retime=False).motion
            assert np.abs(heads(twice, "Hips") - heads(once, "Hips")).max() < 0.25
            assert wander(twice) < 0.002


@pytest.mark.parametrize("length", [2.0, 14.0])
def test_a_curve_is_covered_with_steps_of_the_usual_length(walk, length):
    after = run(walk, "path", curve=Polyline(np.array([[1.0, 1, 0], [1 + length, 1, 0]]), closed=False)).motion
    np.testing.assert_allclose(heads(after, "Hips")[[0, -1], :2], [(1, 1), (1 + length, 1)], atol=1e-6)
    assert length / (len(after) - 1) * 30 == pytest.approx(1.24 / 1.1, rel=0.04)
    assert wander(after) < 0.002


def test_a_cycle_in_place_gets_its_travel_back(walk):
    travelled = np.diff(heads(run(in_place(walk), "foot_lock", move_root=True).motion, "Hips")[[0, -1]], axis=0)
    np.testing.assert_allclose(travelled, np.diff(heads(walk, "Hips")[[0, -1]], axis=0), atol=0.02 * 5)
    assert wander(run(in_place(walk), "path", curve=circle(2)).motion) < 0.01


def test_feet_lie_flat_on_a_slope(walk):
    after = run(walk, "path", terrain=Slope(-0.25)).motion
    for contact in after.contacts:
        point, frame = after.character.limbs[contact.limb].sole[contact.part], (contact.start + contact.end) // 2
        _, y, z = after.position(point, frame)
        assert (z + 0.25 * y) / np.hypot(1, 0.25) == pytest.approx(walk.position(point, frame)[2], abs=0.005 * LEG)


@pytest.mark.parametrize("seed", range(12))
def test_wild_moves_never_tear_the_body(walk, warned_slide, seed):
    random = np.random.default_rng(seed)
    places = handle_places(walk)
    places = [places + random.normal(size=places.shape) * 10.0 ** random.uniform(-1, 2), places * 0][seed == 0]
    flags = {name: bool(random.integers(2)) for name in ("lift_feet", "retime", "keep_duration")}
    outcome = moved(walk, places, **flags)
    after = heads(outcome.motion)
    assert np.isfinite(after).all()
    shins = [norm(heads(motion, "LeftFoot") - heads(motion, "LeftLeg")) for motion in (walk, outcome.motion)]
    np.testing.assert_allclose(shins[1], shins[0][0], rtol=1e-6)
    assert wander(outcome.motion) < max(0.01, warned_slide(outcome.notes))


def test_an_envelope_is_never_under_its_values():
    values = np.maximum(np.random.default_rng(1).normal(size=300), 0) ** 4 / 100
    assert (upper_envelope(values, 2.0, 60) >= values - 1e-12).all()


def test_refusals_say_what_to_do(walk):
    for motion, settings, message in (
        (walk, {"moves": [{"handle": 10}]}, "no handle 10. Choose from 0 to 9"),
        (walk, {"flights": [{"flight": 0}]}, "never leaves the ground"),
        (walk, {"curve": circle(0.01)}, "Scale it up"),
        (resample_motion(walk, np.zeros(30)), {}, "goes nowhere.*Pull edit"),
    ):
        with pytest.raises(SculptError, match=message):
            run(motion, "path", **settings)
