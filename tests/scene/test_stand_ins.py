"""The generated clips and the measures that the tests fall back on when the shared folder is absent."""

import numpy as np
import pytest

from motion_sculpt.scene.formats.importing import open_clip

from support import blender, load_script, measures, shared_file
from support.generated_clips import STAND_INS, Jump, generated_path
from support.quality import CMU_LEGS, measured

KNEES = [knee for _, knee, _ in CMU_LEGS]


@pytest.mark.parametrize("name", STAND_INS)
def test_a_generated_clip_is_found_as_it_was_made(name):
    made, clip = STAND_INS[name], blender.clip_of(open_clip(generated_path(name))[0])
    motion = clip.motion
    assert (motion.first_frame, motion.last_frame, motion.fps) == (2, made.frames, 120)
    assert motion.leg_length == pytest.approx(14.81, abs=0.01)
    if isinstance(made, Jump):
        assert len(motion.footplants) == 4
        np.testing.assert_allclose(clip.flights, [(made.takeoff, made.landing)], atol=5)
    else:
        cycle = 120 * made.cycle_seconds
        strikes = sorted(plant.start for plant in motion.footplants if plant.start > motion.first_frame)
        assert len(strikes) >= 2
        np.testing.assert_allclose(np.diff(strikes), cycle / 2, atol=5)
        assert bool(clip.flights) == (made.toe_off < 0.5)


def test_the_measures_find_faults_of_known_size():
    """A foot stands for a second and then swings for one, beside a knee that accelerates steadily."""
    seconds = np.arange(61) / 30
    foot, knee = np.outer(np.maximum(seconds - 1, 0), (0, 3, 0)), np.outer(seconds**2, (1, 0, 0))
    source = measures.Track({"foot": foot, "knee": knee}, 1, 30)
    edited = measures.Track({"foot": foot + np.outer(seconds, (0.3, 0, 0)) - (0, 0, 0.1), "knee": 3 * knee}, 1, 30)
    assert measures.still_spans(source, "foot", 2) == [slice(0, 30)]
    assert measures.added_slide(source, edited, ["foot"], 2) == pytest.approx(100 * (0.29 / 2) / 2)
    assert measures.sink(source, edited, ["foot"], 2) == pytest.approx(5)
    assert measures.pop(source, edited, ["knee"]) == pytest.approx(3)
    sliding = measures.Track({"left": np.outer(seconds, (0, 1, 5)), "right": np.outer(seconds, (0, 9, 0))}, 1, 30)
    assert measures.skate(sliding, ["left", "right"]) == pytest.approx(20)


@pytest.mark.parametrize(("clip", "true_rate"), [("02_01", True), ("02_01", False), ("16_05", True)])
def test_the_measures_agree_with_the_independent_check(clip, true_rate):
    independent, rig = load_script(shared_file("tools/motion_check.py")), blender.load(clip, true_rate=true_rate)
    before = measured(rig).track
    blender.sculpt(rig, {"type": "eq", "preset": "exaggerate", "keep_contacts": False})
    after = measured(rig).track

    def figures(check):
        source, edited = (check.Track(track.heads, track.first_frame, track.fps) for track in (before, after))
        leg = source.leg_length(*CMU_LEGS[0])
        slide, sink = (measure(source, edited, blender.FEET, leg) for measure in (check.added_slide, check.sink))
        return leg, slide, sink, check.skate(edited, blender.FEET), check.pop(source, edited, KNEES)

    assert figures(independent)[1] > 0.5, "the edit gives them a slide to measure"
    assert figures(measures) == pytest.approx(figures(independent), rel=0.01)
