"""Frame ranges that overhang the clip, touch it or miss it, for every edit that takes one."""

from dataclasses import replace

import numpy as np
import pytest

from motion_sculpt.core.errors import SculptError

from support.edits import heads, run

RAISED = {"type": "position", "bone": "RightHand", "offset": [0, 0, 0.05]}
BOWED = [{"bone": "Head", "rotation": [20, 0, 0]}]


def edits(frame):
    return {
        "constraints": {"constraints": [RAISED | {"frame": frame}]},
        "displacement": {"pose_keys": [{"frame": frame, "offsets": BOWED}]},
        "eq": {"preset": "exaggerate"},
        "foot_lock": {},
        "retime": {"pins": [{"frame": frame, "to": frame + 1}]},
        "waveshape": {},
    }


@pytest.mark.parametrize("frames", [[500, 600], [133, 150], [-20, 1], [-30, -20]])
def test_a_range_that_misses_the_clip_is_refused(walk, frames):
    for kind, settings in edits(int(np.clip(frames[0], 1, 133))).items():
        with pytest.raises(SculptError, match=f"The range {frames[0]} to {frames[1]} is outside the clip"):
            run(walk, kind, range=frames, **settings)


@pytest.mark.parametrize(
    ("frames", "frame", "refusals"),
    [
        ([132, 150], 133, {}),
        ([-20, 2], 1, {"retime": "Later frames must stay later"}),
        ([80, 110], 95, {}),
        ([-5, 20], 1, {"retime": "Later frames must stay later"}),
        ([-5, 20], 7, {}),
        ([60, 61], 60, {"retime": "Later frames must stay later", "displacement": "not inside the range"}),
    ],
)
def test_nothing_moves_outside_a_range(walk, frames, frame, refusals):
    outside = np.flatnonzero((walk.frames < frames[0]) | (walk.frames > frames[1]))
    for kind, settings in edits(frame).items():
        if kind in refusals:
            with pytest.raises(SculptError, match=refusals[kind]):
                run(walk, kind, range=frames, **settings)
        else:
            result = run(walk, kind, range=frames, **settings).motion
            np.testing.assert_allclose(heads(result)[outside], heads(walk)[outside], atol=1e-6, err_msg=kind)


@pytest.mark.parametrize(
    ("frames", "frame"),
    [([132, 150], 1), ([-20, 2], 133), ([80, 110], 1), ([80, 110], 133), ([-5, 20], 133), ([60, 61], 1)],
)
@pytest.mark.parametrize("kind", ["constraints", "displacement", "retime"])
def test_a_goal_key_or_pin_outside_the_range_is_refused(walk, frames, frame, kind):
    with pytest.raises(SculptError, match=r"[Ww]iden the range"):
        run(walk, kind, range=frames, **edits(frame)[kind])


@pytest.mark.parametrize("held", [RAISED, {"type": "orientation", "bone": "Head", "rotation": [10, 0, 0]}])
def test_a_hold_may_begin_before_the_clip(walk, held):
    early, exact = (run(walk, "constraints", constraints=[held | {"range": [first, 5]}]) for first in (-5, 1))
    np.testing.assert_allclose(heads(early.motion), heads(exact.motion), rtol=0, atol=1e-9)


def test_nothing_is_shown_past_the_end_of_a_loop(walk):
    loop = replace(walk, channels=walk.channels.take(slice(-1)), seam=1)
    loop = replace(loop, contacts=tuple(replace(contact, end=min(contact.end, 132)) for contact in walk.contacts))
    outcome = run(loop, "constraints", constraints=[RAISED | {"frame": 130}])
    assert max(knots[-1] for knots in outcome.overlay.knots) == outcome.motion.last_frame == 132
