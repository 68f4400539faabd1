"""Bars in the timeline, moving a moment, and the rewording of messages."""

import numpy as np
import pytest

from motion_sculpt.core.edits.moments import Moment
from motion_sculpt.core.edits.recipe import parse_recipe
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.edits.timeline import edit_bars, footplant_bars, with_bar_dragged
from motion_sculpt.core.wording import frame_in, reworded, short_names

HOLD = {"type": "position", "bone": "RightHand", "frame": 42, "range": [40, 46]}


def stack_of(motion, *edits):
    stack = Stack(motion)
    stack.run(parse_recipe({"version": 1, "edits": list(edits)}).edits, draft=True)
    return stack


def test_a_bar_above_a_retime_is_shown_and_dragged_in_the_results_time(walk):
    first = walk.first_frame
    stack = stack_of(walk, {"type": "constraints", "constraints": [HOLD]}, {"type": "retime", "speed": 0.5})
    whole, hold = edit_bars(stack, 0)
    assert not whole.is_set and (hold.start, hold.end) == pytest.approx((80 - first, 92 - first), abs=0.01)
    moved = with_bar_dragged(stack, hold, "WHOLE", 10)[0][0].constraints[0]
    assert (moved.frame, moved.range) == (47, (45, 51))
    assert with_bar_dragged(stack, hold, "START", 500)[0][0].constraints[0].range == (45, 46)
    assert with_bar_dragged(stack, hold, "END", 10**4)[0][0].constraints[0].range == (40, walk.last_frame)


@pytest.mark.parametrize(("part", "shifts"), [("START", (1, 0)), ("END", (0, 1)), ("WHOLE", (1, 1))])
@pytest.mark.parametrize("frames", [-3, 3])
def test_a_dragged_footplant_has_the_dragged_frames(walk, part, shifts, frames):
    stack = stack_of(walk)
    bar = footplant_bars(stack)[3]
    plants = stack.run(with_bar_dragged(stack, bar, part, frames)[0]).footplants
    assert len(plants) == len(walk.footplants)
    assert (plants[3].start, plants[3].end) == (bar.start + frames * shifts[0], bar.end + frames * shifts[1])


@pytest.mark.parametrize("seed", range(8))
def test_a_moved_moment_lands_on_its_frame_and_time_keeps_rising(walk, seed):
    chance, stack = np.random.default_rng(seed), stack_of(walk)
    for _ in range(3):
        frame = int(chance.integers(walk.first_frame + 1, walk.last_frame))
        moment, shown = Moment(stack, frame), stack.result.source_rows[walk.row(frame)]
        to = moment.clamped(frame + int(chance.integers(-12, 13)))
        rows = stack.run(moment.moved_to(to), draft=True).source_rows
        assert len(rows) == len(walk) and (np.diff(rows) > 0).all() and len(stack.steps) <= 1
        assert rows[walk.row(to)] == pytest.approx(shown, abs=0.51)


def test_a_moved_moment_leaves_the_timing_beyond_its_falloff(walk):
    stack, middle = stack_of(walk), len(walk) // 2
    frame, reach = walk.first_frame + middle, round(walk.fps)
    rows = stack.run(Moment(stack, frame).moved_to(frame + 5), draft=True).source_rows
    far = np.r_[: middle - reach, middle + 5 + reach : len(walk)]
    assert len(far) > 10 and rows[far] == pytest.approx(far, abs=1e-6)


def test_the_users_own_text_is_neither_a_frame_nor_a_length():
    message = '"at frame 3, 2 units" stops 5.0% of a leg short at frame -12.'
    assert frame_in(message) == -12 and frame_in("Frame 900 is outside the clip.") is None
    assert reworded(message, 2.0, "{:g} m".format, {}) == '"at frame 3, 2 units" stops 0.1 m short at frame -12.'


def test_only_a_prefix_that_tells_nothing_is_dropped():
    biped = [f"Bip01 {side} {part}" for side in "LR" for part in ("Hand", "Foot", "Calf", "Thigh", "Toe")]
    assert short_names(["Bip01", *biped])["Bip01 L Hand"] == "L Hand"
    assert short_names(["a:Hand", "b:Hand", "a:Head", "hand.L"]) == {
        "a:Hand": "a:Hand",
        "b:Hand": "b:Hand",
        "a:Head": "Head",
        "hand.L": "hand.L",
    }


def test_an_edit_with_no_range_covers_the_cycles_that_a_later_one_adds(walk):
    stack = stack_of(walk, {"type": "eq"}, {"type": "sequence", "clips": [{"repeats": 2}]})
    (whole,), last = edit_bars(stack, 0), stack.result.last_frame
    assert last > walk.last_frame and (whole.start, whole.end) == (walk.first_frame, last)
    assert with_bar_dragged(stack, whole, "END", 30 - last)[0][0].range == (walk.first_frame, 30)
    assert with_bar_dragged(stack, whole, "END", -5)[0][0].range is None
