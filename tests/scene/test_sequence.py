"""Sequences and joins of game clips, judged as Blender plays them."""

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.scene.action.slots import channelbag_for, playing

from support import blender, measures, paths, shots
from support.blender import heads, recipe
from support.quality import Measured

LIBRARY = "game/AnimationLibrary_Godot_Standard.gltf"
FEET = [f"DEF-{part}.{side}" for side in "LR" for part in ("foot", "toe")]
KNEES = ["DEF-shin.L", "DEF-shin.R"]
GAITS = [("Idle_Loop", {"duration": 1.5}), ("Walk_Loop", {"repeats": 3}), ("Jog_Fwd_Loop", {"repeats": 3})]


def sequence(*parts):
    return {"type": "sequence", "clips": [({"clip": {"action": name}} if name else {}) | rest for name, rest in parts]}


def every_frame(rig):
    first, last = playing(rig).frame_range()
    return range(first, last + 1)


def played(rig):
    frames = every_frame(rig)
    return Measured(rig, frames[0], frames[-1], bpy.context.scene.render.fps, ["DEF-hips", *KNEES, *FEET]).track


@pytest.mark.parametrize("stretch", [None, 0.6, 1.8])
def test_idle_walk_jog_and_idle_along_a_curve(stretch):
    rig = blender.load(LIBRARY, real=True)
    channelbag_for(rig, bpy.data.actions["Jog_Fwd_Loop"]).assign_to(rig)
    blender.sculpt(rig, {"type": "root_motion"})
    jog = played(rig)
    api.revert(rig)
    channelbag_for(rig, bpy.data.actions["Idle_Loop"]).assign_to(rig)
    edits = [sequence(*GAITS, GAITS[0])]
    if stretch:
        points = 20 * stretch * np.array([(0, 0, 0), (0, -0.35, 0), (0.2, -0.6, 0), (0.5, -0.65, 0)])
        edits.append({"type": "path", "curve": paths.add_curve(points).name})
    assert api.apply(recipe(*edits), rig)["warnings"] == []

    track, leg = played(rig), api.inspect(rig)["leg_length"]
    hips = track.heads["DEF-hips"][:, :2]
    speeds = np.linalg.norm(np.diff(hips, axis=0), axis=1) * track.fps
    assert speeds[:24].max() < 0.05 and speeds[-20:].max() < 0.05 and 5 < speeds.max() < 6.5
    assert np.abs(np.diff(speeds)).max() * track.fps < 12, "the speed jumps"
    assert measures.pop(jog, track, KNEES) <= 1.5 and measures.sink(jog, track, FEET, leg) <= 0.5
    assert measures.skate(track, FEET) <= measures.skate(jog, FEET)
    if stretch:
        np.testing.assert_allclose(hips[-1], points[-1, :2], atol=0.02)
    else:
        assert len(hips) == pytest.approx(2 * 36 + 3 * 32 + 3 * 22, abs=22)
        assert abs(hips[-1, 0]) < 0.03 * -hips[-1, 1], "it veers"


@pytest.fixture
def library(walker):
    """The walker plays one travelling stride. "Slow" is that stride in place, at half the speed."""
    stride = playing(shots.as_cycle(walker, in_place=False))
    blender.sculpt(walker, {"type": "root_motion", "mode": "remove"}, {"type": "retime", "speed": 0.5})
    api.bake(walker)
    playing(walker).action.name = "Slow"
    stride.assign_to(walker)
    return walker


def test_two_cadences_are_matched_in_step(library, tmp_path):
    report = api.apply(recipe(sequence((None, {"repeats": 3}), ("Slow", {"duration": 5}))), library)
    assert report["warnings"] == [] and shots.skate(library, every_frame(library)) < 2
    assert len(every_frame(library)) == pytest.approx(99 + 150, abs=6)
    ahead = np.diff(heads(library, None, ["LeftFoot", "RightFoot"])[..., 1], axis=1)[:, 0]
    steps = np.diff(np.flatnonzero(np.diff(np.sign(ahead))))
    assert steps[0] in (16, 17) and steps[-1] == 33 and np.diff(steps).min() >= -1, "a step is hurried or held"
    blender.assert_saved_and_portable(library, tmp_path)


def test_a_part_can_be_trimmed_and_cut_short(library):
    before = heads(library, range(5, 21), ["RightHand", "Hips"])
    blender.sculpt(library, sequence((None, {"trim": [5, 30], "duration": 0.5})))
    after = heads(library, None, ["RightHand", "Hips"])
    np.testing.assert_allclose(np.diff(after, axis=1), np.diff(before, axis=1), atol=0.01)


def test_a_trim_outside_the_clip_names_its_part(library):
    with pytest.raises(api.SculptError, match="Part 2: The range 200 to 300 is outside"):
        api.apply(recipe(sequence((None, {}), ("Slow", {"trim": [200, 300]}))), library)


@pytest.mark.parametrize(("keep_loop", "least"), [(True, 60), (False, 45)])
def test_join_keeps_short_clips(library, keep_loop, least):
    playing(library).action.copy().name = "Again"
    assert (
        blender.sculpt(library, {"type": "join", "other": {"action": "Again"}, "keep_loop": keep_loop}).edit_notes == []
    )
    assert len(every_frame(library)) >= least and shots.skate(library, every_frame(library)) < 2


def test_join_gives_a_clip_in_place_its_travel(library):
    assert blender.sculpt(library, {"type": "join", "other": {"action": "Slow"}}).edit_notes == []
    assert shots.skate(library, every_frame(library)) < 2


def test_joins_in_a_row_keep_every_clip():
    rig = blender.load(LIBRARY, real=True)
    channelbag_for(rig, bpy.data.actions["Idle_Loop"]).assign_to(rig)
    joins = [{"type": "join", "other": {"action": name}} for name in ("Walk_Loop", "Jog_Fwd_Loop", "Idle_Loop")]
    blender.sculpt(rig, *joins, {"type": "path", "curve": paths.add_curve([(0, 0, 0), (0, -9, 0), (6, -18, 0)]).name})
    track = played(rig)
    speeds = np.linalg.norm(np.diff(track.heads["DEF-hips"][:, :2], axis=0), axis=1) * track.fps
    assert (np.abs(speeds - 1.1) < 0.15).sum() > 10 and speeds.max() > 5 and speeds[-10:].max() < 0.05
    assert np.abs(np.diff((speeds > 0.3).astype(int))).sum() == 2, "it stops on the way"
    heights = np.array([track.heads[foot][:, 2] for foot in FEET])
    assert heights[:, 0].min() - heights.min() < 0.015 * api.inspect(rig)["leg_length"]
