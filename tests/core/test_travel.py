"""Loops, cycles in place and root motion."""

from functools import cache

import numpy as np
import pytest

from motion_sculpt.core.analysis.clip import analyse, walks_in_place
from motion_sculpt.core.analysis.quality import added_slide
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.locomotion.root_motion import ground_trajectory
from motion_sculpt.core.model.foot_points import foot_positions
from motion_sculpt.core.model.planar_transform import PlanarTransform

from support import blender
from support.edits import heads, run, wander
from support.paths import circle


def afresh(motion, rows=slice(None), rate=1):
    """The motion analysed again, as if it had been saved and reopened."""
    fps = motion.fps / rate
    return analyse(motion.skeleton, motion.channels.take(rows), motion.character, motion.first_frame, fps, fps)[0]


@cache
def capture(name):
    return afresh(blender.motion_of(blender.load(name)), slice(None, None, 4), 4)


def in_place(motion):
    return afresh(run(motion, "root_motion", mode="remove").motion)


@pytest.fixture(scope="module", params=["travelling", "in place", "without its last frame"])
def cycle(request):
    loop = afresh(run(capture("16_15"), "loop", range=[40, 75]).motion)
    loop = loop if request.param == "travelling" else in_place(loop)
    return afresh(loop, slice(-1)) if request.param == "without its last frame" else loop


def about_the_hips(motion):
    """Pairwise distances between joints, in leg lengths. They do not depend on the heading."""
    places = heads(motion)[:, ::2] / motion.leg_length
    return np.linalg.norm(places[:, :, None] - places[:, None], axis=-1).reshape(len(motion), -1)


def jolts(motion, seam):
    """The largest acceleration at the seam, and elsewhere."""
    shapes = about_the_hips(motion)[: None if seam else -1]
    sizes = np.abs(np.roll(shapes, 1, axis=0) - 2 * shapes + np.roll(shapes, -1, axis=0)).max(axis=1)
    return sizes[[0, -1]].max(), sizes[1:-1].max()


def hand_at(frame, **settings):
    goal = {"type": "position", "bone": "RightHand", "frame": frame, "offset": [0, 0, 4]}
    return "constraints", {"constraints": [goal], **settings}


STEP = {"type": "footplant", "bone": "LeftFoot", "frame": 3, "offset": [1.5, 0, 0]}
KEY = {"frame": 2, "offsets": [{"bone": "LeftArm", "rotation": [30, 0, 0]}]}
EDITS = {
    "pull at the start": hand_at(2),
    "pull near the end": hand_at(34),
    "pull in a range": hand_at(5, range=[2, 14]),
    "footstep across the seam": ("constraints", {"constraints": [STEP]}),
    "eq": ("eq", {"preset": "exaggerate"}),
    "eq in a range": ("eq", {"preset": "exaggerate", "range": [2, 18]}),
    "pose key": ("displacement", {"pose_keys": [KEY]}),
    "waveshape": ("waveshape", {"curve": [[-1, -0.8], [1, 0.8]]}),
    "retime": ("retime", {"speed": 0.7}),
    "foot lock": ("foot_lock", {}),
    "path": ("path", {"hold": "ends", "moves": [{"handle": -1, "offset": [4, 0, 0]}]}),
    "blend": ("blend", {}),
    "root motion": ("root_motion", {}),
}


@pytest.mark.parametrize("name", EDITS)
def test_a_loop_still_loops(cycle, name):
    kind, settings = EDITS[name]
    outcome = run(cycle, kind, **settings, **{"other": capture("16_21")} if kind == "blend" else {})
    result, leg = outcome.motion, cycle.leg_length
    assert result.seam == cycle.seam is not None
    at_seam, elsewhere = jolts(result, cycle.seam)
    assert at_seam < 1.2 * elsewhere
    if not cycle.seam:
        np.testing.assert_allclose(*about_the_hips(result)[[0, -1]], atol=1e-5)
    if kind == "constraints":
        (marker,) = outcome.overlay.markers
        assert marker.distance < 1e-3 * leg
    if kind in ("constraints", "eq", "displacement", "waveshape"):
        moves = (foot_positions(result) - foot_positions(cycle))[:, :, :2] / leg
        assert np.abs(heads(result) - heads(cycle)).max() > 0.02 * leg
        assert cycle.footplants
        for plant in cycle.footplants:
            assert np.ptp(moves[cycle.row(plant.start) : cycle.row(plant.end) + 1, plant.limb], axis=0).max() < 2e-3


def test_a_loop_may_be_let_go(cycle):
    kind, settings = hand_at(2, falloff=0.4, keep_loop=False)
    moved = np.abs(heads(run(cycle, kind, **settings).motion) - heads(cycle)).max(axis=(1, 2))
    assert moved[0] > 3 and moved[-1] < 1e-12


def test_the_middle_of_a_long_loop_is_left_alone(cycle):
    long, (kind, settings) = run(cycle, "loop", repeats=4).motion, hand_at(2)
    moved = np.abs(heads(run(long, kind, **settings).motion) - heads(long)).max(axis=(1, 2))
    assert moved[-2] > 3 and moved[50:90].max() < 1e-6


def test_only_a_loop_is_taken_for_one(walk):
    assert capture("16_15").seam is None
    assert afresh(walk, np.zeros(20, int)).seam is None, "a held pose"


@pytest.mark.parametrize("name", ["16_15", "02_01", "16_33", "09_01", "16_55"])
def test_travel_that_is_taken_away_is_found_again_from_the_feet(name):
    source = capture(name)
    still = in_place(source)
    assert walks_in_place(still)
    long_plants = [plant for plant in source.footplants if plant.end - plant.start >= 4]
    assert long_plants
    for plant in long_plants:
        assert any(found.limb == plant.limb and found.covers(plant.middle) for found in still.footplants)
    there, back = heads(source, "Hips"), heads(run(still, "root_motion").motion, "Hips")
    assert np.linalg.norm(back - there, axis=1).max() < 0.05 * np.linalg.norm(there[-1] - there[0])


@pytest.mark.parametrize("name", ["16_13", "16_17", "16_19", "16_27", "16_29", "16_41"])
def test_most_of_a_real_turn_is_found_again(name):
    source = capture(name)
    there, back = (
        np.diff(ground_trajectory(motion).angles).sum()
        for motion in (source, run(in_place(source), "root_motion").motion)
    )
    assert back == pytest.approx(there, rel=1 / 3)


def test_a_known_turn_is_taken_away_and_found_again(walk):
    """Feet that are exactly still, on an exact arc."""
    loop = run(run(walk, "loop").motion, "path", curve=circle(2)).motion
    quarter = afresh(loop, slice(len(loop) // 3))
    still = in_place(quarter)
    turns = [np.ptp(ground_trajectory(motion).angles) for motion in (quarter, still, run(still, "root_motion").motion)]
    assert turns[1] < 0.2 < 1.8 < turns[0] and turns[2] == pytest.approx(turns[0], rel=0.1)
    assert np.ptp(ground_trajectory(run(quarter, "root_motion", mode="remove", heading=False).motion).angles) > 1.8


def test_a_clip_that_travels_gets_no_more(walk):
    assert run(walk, "root_motion").motion is walk


def test_the_object_takes_the_travel_of_a_rig_with_no_root_bone(walk):
    result = run(walk, "root_motion", mode="to_root").motion
    np.testing.assert_allclose(heads(result), heads(walk), atol=1e-9)
    assert (
        np.ptp(result.channels.locations[:, 0, 1]) > 4 and np.ptp(result.channels.locations[:, 1], axis=0).max() < 0.2
    )
    with pytest.raises(SculptError, match='"Head" cannot carry'):
        run(walk, "root_motion", mode="to_root", bone="Head")


def test_a_cycle_in_place_is_locked_where_it_is_and_has_a_path(walk):
    still = in_place(walk)
    locked = run(still, "foot_lock").motion
    np.testing.assert_allclose(heads(locked, "Hips")[:, :2], heads(still, "Hips")[:, :2], atol=1e-6)
    travelling = run(still, "path").motion
    assert np.ptp(heads(travelling, "Hips")[:, 1]) > 4 and wander(travelling) < 0.01


def test_planar_moves_compose_and_undo():
    random = np.random.default_rng(0)
    first, second = (PlanarTransform(random.normal(size=5), random.normal(size=(5, 2)) @ (1, 1j)) for _ in range(2))
    points = random.normal(size=(5, 2, 3))
    np.testing.assert_allclose(second.compose(first).apply(points), second.apply(first.apply(points)))
    np.testing.assert_allclose(first.inverse().apply(first.apply(points)), points)


def test_a_long_loop_is_planted_as_well_as_between_whole_laps(monkeypatch):
    dance = blender.motion_of(blender.load("05_02"))  # it starts with five seconds on one foot

    def wandering(margin):
        monkeypatch.setattr("motion_sculpt.core.edits.loop._MARGIN_SECONDS", margin)
        return wander(run(dance, "loop", range=[7, dance.last_frame - 3], repeats=2).motion)

    assert wandering(2) < wandering(1000) + 2e-3


def test_a_loop_is_only_repeated():
    jog = blender.motion_of(blender.load("fbx/pab_jog.fbx"))
    thrice = run(jog, "loop", repeats=3).motion
    once = heads(jog)
    np.testing.assert_allclose(heads(thrice)[: len(jog)], once, atol=1e-3)
    np.testing.assert_allclose(heads(thrice)[-len(jog) :], once + 2 * (once[-1] - once[0]), atol=1e-3)


def test_a_clip_in_place_is_not_said_to_slide_for_keeping_up_with_the_ground():
    walk = blender.motion_of(blender.load("gltf/CesiumMan.glb"))
    assert added_slide(walk, run(walk, "foot_lock").motion) < 2e-3
    assert added_slide(walk, run(walk, "loop", repeats=3).motion) < 2e-3
    assert added_slide(walk, run(walk, "eq", preset="exaggerate", keep_contacts=False).motion) > 0.02
