"""A path's handles at frames that the edit lists."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.path.handles import handle_frames
from motion_sculpt.scene.session import sessions

from support import blender
from support.blender import stack

ops = bpy.ops.motion_sculpt


def pinned(*frames, **settings):
    return {"type": "path", "handles": [{"frame": frame} for frame in frames], **settings}


def handles(rig):
    step = sessions.status(rig).stack.steps[-1]
    assert step.error is None
    return (step.outcome.overlay.path.handles + 1).tolist()


def test_pins_replace_only_the_handles_between_them(walk):
    found = handle_frames(walk)
    assert handle_frames(walk, [54]) == sorted([*found, 54])
    assert handle_frames(walk, [88, 38]) == sorted([38, 88, *(frame for frame in found if not 38 < frame < 88)])
    assert handle_frames(walk, [-50, 70, 70.2, 900]) == [1, 70, 133]


@pytest.mark.parametrize(("speed", "expected"), [(0.5, [1, 81, 161, 265]), (2, [1, 21, 41, 67])])
def test_pins_follow_a_retiming_above(walker, speed, expected):
    blender.sculpt(walker, {"type": "retime"}, pinned(1, 41, 81, 133, moves=[{"handle": 1, "offset": [0.1, 0, 0]}]))
    stack(walker).edits[0].retime.speed = speed
    assert handles(walker) == expected


def test_added_cycles_get_handles_of_their_own(walker):
    blender.sculpt(walker, {"type": "loop"}, pinned(1, 41, 133, 160))
    assert handles(walker) == [1, 41, 133]
    stack(walker).edits[0].loop.repeats = 2
    assert handles(walker)[:4] == [1, 41, 133, 160]
    assert len(handles(walker)) > 8


def test_a_pin_is_added_dragged_and_reset(walker):
    ops.edit_path()
    found = handles(walker)
    bpy.context.scene.frame_set(54)
    ops.add_item(path="motion_sculpt.edits[0].path.handles")
    ops.drag_path(handles=str(index := handles(walker).index(54)), offset=(0.05, 0, 0))
    overlay = sessions.status(walker).stack.steps[0].outcome.overlay.path
    np.testing.assert_allclose((overlay.new - overlay.old)[53, :2], (0.05, 0), atol=1e-3)
    sessions.status(walker).selected_handles = {index}
    ops.reset_path()
    assert 54 in handles(walker)
    ops.select_handles(select=False)
    ops.reset_path()
    assert handles(walker) == found


def test_a_portable_recipe_keeps_the_pins_and_their_moves(walker):
    path = pinned(1, 40.5, 81, 133, moves=[{"handle": 2, "offset": [0.1, 0, 0]}])
    blender.sculpt(walker, {"type": "retime", "speed": 0.5}, path)
    before, portable = handles(walker), api.recipe_of(portable=True)
    assert portable["edits"][1]["moves"][0]["handle"] == portable["edits"][1]["handles"][2]["frame"] == "60.6%"
    api.revert()
    api.apply(portable)
    (move,) = api.recipe_of()["edits"][1]["moves"]
    assert (handles(walker), move["handle"]) == (before, 2)
    np.testing.assert_allclose(move["offset"], (0.1, 0, 0), atol=1e-4)
