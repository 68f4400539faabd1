"""Frame ranges that overhang the clip, touch it or miss it, for every edit that takes one."""

from contextlib import suppress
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


@pytest.mark.parametrize("frames", [[132, 150], [-20, 2], [80, 110], [-5, 20], [60, 61]])
def test_nothing_moves_outside_a_range(walk, frames):
    outside = (walk.frames < frames[0]) | (walk.frames > frames[1])
    for frame in (1, 133, int(np.clip(sum(frames) // 2, 1, 133))):
        for kind, settings in edits(frame).items():
            with suppress(SculptError):
                if (result := run(walk, kind, range=frames, **settings).motion).timing is None:
                    np.testing.assert_allclose(heads(result)[outside], heads(walk)[outside], atol=1e-6, err_msg=kind)


@pytest.mark.parametrize("held", [RAISED, {"type": "orientation", "bone": "Head", "rotation": [10, 0, 0]}])
def test_a_hold_may_begin_before_the_clip(walk, held):
    early, exact = (run(walk, "constraints", constraints=[held | {"range": [first, 5]}]) for first in (-5, 1))
    np.testing.assert_array_equal(heads(early.motion), heads(exact.motion))


def test_nothing_is_shown_past_the_end_of_a_loop(walk):
    loop = replace(walk, channels=walk.channels.take(slice(-1)), seam=1)
    loop = replace(loop, contacts=tuple(replace(own, end=min(own.end, 132)) for own in walk.contacts))
    outcome = run(loop, "constraints", constraints=[RAISED | {"frame": 130}])
    assert max(knots[-1] for knots in outcome.knots) == outcome.motion.last_frame == 132
