"""Stacks that version 1 saved.

The release saved `stack_v1_detection.blend`. It holds the demo walk with a stop and a hop, a thigh that stretches and
a tail that reaches the floor. The release missed the right leg there, and took the tail for a leg.
"""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from motion_sculpt import api
from motion_sculpt.core.analysis import clip as analysis
from motion_sculpt.core.analysis.flights import find_flights
from motion_sculpt.core.edits import EDITS
from motion_sculpt.core.edits.recipe import load_recipe
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.model.contacts import ContactCorrection, apply_corrections
from motion_sculpt.core.upgrade import edits as upgrade_edits
from motion_sculpt.scene.action.slots import Channelbag, channelbag_for
from motion_sculpt.scene.session import lifecycle, sessions
from motion_sculpt.scene.session.upgrade import version_1_stack
from motion_sculpt.scene.stack import stored_stack

from support import ROOT, blender, rigify
from support.blender import keys, refused, stack
from support.paths import add_curve

ops = bpy.ops.motion_sculpt
FIXTURES = ROOT / "tests" / "fixtures"
# What the release itself used in that file: its three moved footplants, and its path's handles and flight.
OLD_PLANTS = [(68, 84), (28, 48), (35, 59)]
OLD_HANDLES = [1, 56, 103, 137]
OLD_FLIGHT = (105, 119)
LOCK, LOOP = {"type": "foot_lock"}, {"type": "loop", "repeats": 3}
SLOW_AND_LOCKED = [{"type": "retime", "speed": 0.7}, LOCK]
IN_PLACE, ADD_TRAVEL = ({"type": "root_motion", "mode": mode} for mode in ("remove", "add"))
MOVED_PATH = {"type": "path", "moves": [{"handle": 1, "offset": [0.1, 0, 0]}]}


def opened(name="v1_detection"):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / f"stack_{name}.blend"))
    return bpy.context.object


def edits_of(rig):
    return stored_stack.read_recipe(stack(rig)).edits


def shown(rig):
    """What the sidebar does when it first draws the stack."""
    sessions.refresh(bpy.context, rig, write=False)
    return sessions.status(rig)


def recomputed(rig):
    ops.recompute()
    return sessions.status(rig).stack.steps


def plants(steps):
    return [marker.frames for step in steps for marker in step.outcome.overlay.markers]


def handles(step):
    overlay = step.outcome.overlay.path
    return (overlay.before.first_frame + overlay.handles).tolist()


def footplant(bone, frame, **settings):
    move = {"type": "footplant", "bone": bone, "frame": frame, "offset": [0.05, 0, 0]}
    return {"type": "constraints", "constraints": [move], **settings}


def as_version_1(rig, *edits):
    """Store edits as version 1 did, without running them."""
    ops.start()
    stored_stack.write_edits(stack(rig), EDITS.parse(list(edits)))
    stack(rig).format_version = 1
    sessions.close_all()


def rig_playing(clip):
    """The demo walker, a shared file, or a shared file and one of its actions as "file:action"."""
    if clip == "walker":
        return blender.add_walker()
    file, _, action = clip.partition(":")
    rig = blender.load(file)
    if action:
        channelbag_for(rig, bpy.data.actions[action]).assign_to(rig)
    return rig


def raised_flights(step):
    overlay = step.outcome.overlay.path
    return [flight for flight, height in zip(find_flights(overlay.before), overlay.heights, strict=True) if height != 1]


@pytest.fixture
def hopper():
    """The fixture's rig, playing its source."""
    rig = opened()
    ops.revert()
    return rig


@pytest.fixture
def detect_otherwise(monkeypatch):
    """Makes today's detection differ from version 1's by some (foot, start, end, planted)."""

    def patch(rig, *changes):
        motion, detect = blender.motion_of(rig), analysis.find_contacts
        feet = [motion.skeleton[limb.foot].name for limb in motion.character.limbs]
        corrections = [ContactCorrection(feet.index(foot), *rest) for foot, *rest in changes]
        monkeypatch.setattr(
            analysis,
            "find_contacts",
            lambda clip, **options: apply_corrections(detect(clip, **options), corrections, motion.character),
        )

    return patch


def test_the_frozen_analysis_finds_what_the_release_found():
    rig = opened()
    edits = edits_of(rig)
    old = version_1_stack(bpy.context, rig, shown(rig))
    old.run(edits)
    assert [old.source.skeleton[leg.foot].name for leg in old.source.character.legs] == ["LeftFoot", "Tail3"]
    assert (plants(old.steps), handles(old.steps[-1])) == (OLD_PLANTS, OLD_HANDLES)
    assert find_flights(old.steps[-1].input) == [OLD_FLIGHT]


def test_opening_upgrades_once_and_writes_no_key(tmp_path):
    rig = opened()
    saved, written, before = keys(rig), stack(rig).written, edits_of(rig)
    shown(rig)
    after = edits_of(rig)
    assert (keys(rig), stack(rig).written, stack(rig).format_version) == (saved, written, 2)
    assert after[:-1] == before[:-1]
    assert after[-1].handles
    assert replace(after[-1], handles=()) == before[-1]
    rig = blender.reopened(tmp_path / "again.blend")
    shown(rig)
    assert (edits_of(rig), keys(rig)) == (after, saved)


def test_the_same_moments_are_moved_and_the_tail_is_reported():
    rig = opened()
    tail, *steps, path = recomputed(rig)
    assert tail.error.startswith('"Tail3" has no footplants. Choose from: ')
    assert not any(step.error for step in (*steps, path))
    np.testing.assert_allclose(plants(steps), OLD_PLANTS[1:], atol=2)
    assert handles(path) == OLD_HANDLES
    overlay = path.outcome.overlay.path
    moves = (overlay.new - overlay.old)[overlay.handles, :2]
    np.testing.assert_allclose(moves[[0, 2, 3]], [(0, 0), (0.1, 0), (0.15, 0)], atol=1e-3)
    assert dict(zip(find_flights(path.input), overlay.heights, strict=True)) == {OLD_FLIGHT: 1.5}
    stack(rig).edits[-1].path.handles.clear()
    assert handles(recomputed(rig)[-1]) != OLD_HANDLES


@pytest.mark.parametrize("name", ["v1", "v1_path", "v1_physics"])
def test_nothing_changes_where_detection_agrees(name):
    rig = opened(name)
    before, saved = edits_of(rig), keys(rig)
    sessions.open_session(bpy.context, rig)
    assert (edits_of(rig), keys(rig), stack(rig).format_version) == (before, saved, 2)


@pytest.mark.parametrize(
    "change",
    [(20, 55, False), (38, 39, False), (40, 70, True), (20, 41, False)],
    ids=["lost", "split", "merged", "shrunk"],
)
@pytest.mark.parametrize("above", [[], [{"type": "retime", "speed": 0.5}]], ids=["plain", "retimed"])
def test_a_footplant_that_is_no_longer_found_is_marked(walker, detect_otherwise, change, above):
    edits = [*above, footplant("LeftToeBase", 70 if above else 35)]
    expected = plants(blender.sculpt(walker, *edits).stack.steps)
    ops.revert()
    detect_otherwise(walker, ("LeftFoot", *change))
    as_version_1(walker, *edits)
    stack(walker).selected_edit = len(above)
    assert plants(recomputed(walker)) == expected
    assert [edit.key for edit in edits_of(walker)][-2:] == ["contacts", "constraints"]
    assert stack(walker).selected_edit == len(above) + 1


def test_a_footplant_that_starts_later_is_found_by_its_middle(walker, detect_otherwise):
    detect_otherwise(walker, ("LeftFoot", 20, 36, False))
    as_version_1(walker, footplant("LeftFoot", 29, enabled=False))
    shown(walker)
    stack(walker).edits[0].constraints.enabled = True
    assert plants(recomputed(walker)) == [(37, 48)]
    assert len(edits_of(walker)) == 1


def test_a_deleted_footplant_stays_deleted_where_it_has_grown(walker, detect_otherwise):
    plant = next(plant for plant in blender.motion_of(walker).footplants if plant.start > 20)
    detect_otherwise(walker, ("LeftFoot", plant.end, plant.end + 3, True))
    mark = {"bone": "LeftFoot", "start": plant.start, "end": plant.end, "planted": False}
    as_version_1(walker, {"type": "contacts", "marks": [mark]})
    left = [other for other in recomputed(walker)[0].outcome.motion.footplants if other.limb == plant.limb]
    assert not any(other.covers(frame) for other in left for frame in range(plant.start, plant.end + 4))


@pytest.mark.parametrize(
    "changes",
    [[("LeftFoot", 90, 90, True)], [("RightFoot", 84, 96, True)]],
    ids=["split", "lost"],
)
def test_a_height_stays_with_its_flight(hopper, detect_otherwise, changes):
    detect_otherwise(hopper, *changes)
    assert find_flights(blender.motion_of(hopper))[:1] != [(85, 95)]
    as_version_1(hopper, {"type": "path", "flights": [{"flight": 0, "height": 1.5}]})
    assert raised_flights(recomputed(hopper)[-1]) == [(85, 95)]


@pytest.mark.parametrize(
    ("clip", "above", "index", "in_the_release"),
    [
        ("generated/a_raw.bvh", [], 1, (17, 20)),
        ("game/knight.glb:Walking_B", [], 1, (15, 16)),
        ("game/horse.glb:Trot", [LOOP], 2, (38, 51)),
    ],
)
def test_a_flight_in_which_a_foot_stays_low_is_marked(scene, clip, above, index, in_the_release):
    rig = rig_playing(clip)
    as_version_1(rig, *above, {"type": "path", "flights": [{"flight": index, "height": 1.4}]})
    *_, marks, path = recomputed(rig)
    assert raised_flights(path) == [in_the_release]
    assert [(mark.start, mark.end) for mark in marks.edit.flights] == [in_the_release]


def test_a_flight_mark_replaces_the_flight_beside_it_and_follows_a_retiming(hopper):
    def flights(*marks, below=(), **settings):
        edit = {"type": "contacts", "flights": [{"start": start, "end": end} for start, end in marks], **settings}
        found = find_flights(blender.sculpt(hopper, edit, *below).stack.result)
        ops.revert()
        return found

    assert flights((100, 104)) == [(85, 95), (100, 104)]
    assert flights((96, 104)) == [(96, 104)]
    assert flights((87, 93), marks=[{"bone": "LeftFoot", "start": 92, "end": 93}]) == [(87, 91)]
    assert flights((100, 104), below=[{"type": "retime", "speed": 0.5}])[-1] == (199, 207)
    free = [{"bone": foot, "start": 100, "end": 104, "planted": False} for foot in blender.FEET]
    assert flights(marks=free) == [(85, 95)]
    outside = blender.sculpt(hopper, {"type": "contacts", "flights": [{"start": 300, "end": 304}]})
    assert "hold none of the clip" in outside.stack.steps[-1].error


@pytest.mark.parametrize(
    ("clip", "above", "in_the_release"),
    [
        ("walker", SLOW_AND_LOCKED, [1, 17, 41, 64, 88, 112, 135, 159, 182, 190]),
        ("walker", [IN_PLACE, LOCK | {"move_root": True}], [1, 12, 29, 45, 62, 78, 95, 111, 128, 133]),
        ("game/fox.glb:Sneak", [], [1, 9, 23, 27, 39]),
        ("game/fox.glb:Sneak", [IN_PLACE, ADD_TRAVEL], [1, 9, 23, 27, 39]),
        ("game/fox.glb:Sneak", SLOW_AND_LOCKED, [1, 6, 13, 32, 38, 55]),
        (
            "game/fox.glb:Sneak",
            [LOCK | {"floor": 0.05, "influence": 0.6, "range": [5, 22], "level": False}],
            [1, 5, 9, 23, 27, 39],
        ),
        ("game/fox.glb:Sneak", [LOOP], [1, 9, 23, 32, 39, 44, 58, 67, 74, 79, 93, 106]),
    ],
)
def test_handles_below_locked_feet_are_the_releases(scene, clip, above, in_the_release):
    rig = rig_playing(clip)
    as_version_1(rig, *above, MOVED_PATH)
    assert handles(recomputed(rig)[-1]) == in_the_release


def test_a_cycle_in_place_repeats_along_a_curve_with_the_releases_handles(scene):
    rig = rig_playing("game/horse.glb:Walk")
    add_curve([(0, 0, 0), (0, -6, 0), (3, -12, 0)], "POLY")
    as_version_1(rig, MOVED_PATH | {"curve": "Route"})
    edits = edits_of(rig)
    old = version_1_stack(bpy.context, rig, shown(rig))
    old.run(edits)
    assert handles(old.steps[-1]) == [1, 23, 30, 51, 58, 79, 86, 107, 114, 135, 142, 163, 170, 188]


def test_a_move_of_an_ik_helper_goes_to_the_foot_that_it_follows(scene):
    rig = rig_playing("game/knight.glb:Jump_Full_Long")
    as_version_1(rig, footplant("control-foot-roll.l", 64))
    step = recomputed(rig)[-1]
    assert [move.bone for move in step.edit.constraints] == ["toes.l"]
    assert plants([step]) == [(58, 70)]


@pytest.mark.parametrize("agree", [True, False])
def test_moves_of_a_foot_and_of_its_helper_never_add_up(scene, agree):
    rig = rig_playing("game/knight.glb:Jump_Full_Long")
    edit = footplant("control-foot-roll.r", 60)
    edit["constraints"].append(
        {"type": "footplant", "bone": "toes.r", "frame": 68, "offset": [0.05, 0.1 * (not agree), 0]}
    )
    as_version_1(rig, edit)
    step = recomputed(rig)[-1]
    if agree:
        assert not step.error
        assert [move.offset[0] for move in step.edit.constraints] == pytest.approx([0, 0.05])
    else:
        assert '"control-foot-roll.r" has no footplants' in step.error


def test_a_flight_is_renumbered_when_another_before_it_is_lost(hopper, detect_otherwise):
    for frame, height in (73, 0.0), (76, 0.15), (79, 0.0):
        curve = blender.fcurve(hopper, 'pose.bones["Hips"].location', 1)
        curve.keyframe_points.insert(frame, curve.evaluate(70) + height).interpolation = "LINEAR"
    hops = find_flights(blender.motion_of(hopper))
    assert len(hops) == 2
    detect_otherwise(hopper, ("LeftFoot", 70, 82, True))
    as_version_1(hopper, {"type": "path", "flights": [{"flight": 1, "height": 1.5}]})
    path = recomputed(hopper)[-1]
    assert find_flights(path.input) == hops[1:]
    assert [item.flight for item in path.edit.flights] == [0]


def test_a_slow_clip_keeps_the_handles_of_its_guessed_rate(scene):
    scene.render.fps = 120
    rig = blender.add_walker()
    scene.render.fps = 24
    as_version_1(rig, {"type": "path", "moves": [{"handle": 3, "offset": [0.1, 0, 0]}]})
    edits = edits_of(rig)
    old = version_1_stack(bpy.context, rig, shown(rig))
    old.run(edits)
    assert old.source.fps == 120
    assert handles(recomputed(rig)[-1]) == handles(old.steps[-1])


@pytest.mark.parametrize("above", [{"type": "loop", "repeats": 2}, {"type": "join", "other": {"action": "Walk"}}])
def test_a_loop_or_a_join_above_cuts_where_it_did(hopper, above):
    as_version_1(hopper, above, {"type": "path", "moves": [{"handle": 1, "offset": [0.1, 0, 0]}]})
    edits = edits_of(hopper)
    old = version_1_stack(bpy.context, hopper, shown(hopper))
    old.run(edits)
    steps = recomputed(hopper)
    assert steps[0].outcome.facts == old.steps[0].outcome.facts
    assert handles(steps[1]) == handles(old.steps[1])


def test_a_control_rig_is_upgraded_by_its_controls_names():
    rig = rigify.open_rigify_walker("IK")
    edits = footplant("foot_ik.L", 40), {"type": "path", "moves": [{"handle": 3, "offset": [0.1, 0, 0]}]}
    as_version_1(rig, *edits)
    before, saved = edits_of(rig), keys(rig)
    session = shown(rig)
    assert (edits_of(rig), keys(rig), stack(rig).format_version) == (before, saved, 2)
    old = version_1_stack(bpy.context, rig, session)
    old.run(before)
    np.testing.assert_allclose(plants(old.steps), plants(session.stack.steps), atol=1)


def test_keys_changed_by_hand_are_kept():
    rig = opened()
    blender.fcurve(rig, 'pose.bones["Hips"].location').keyframe_points[5].co.x += 0.2
    by_hand = keys(rig)
    assert isinstance(shown(rig), sessions.HandEdited)
    assert keys(rig) == by_hand
    assert handles(recomputed(rig)[-1]) == OLD_HANDLES
    assert keys(rig, bpy.data.actions["Walk Sculpted by Hand"]) == by_hand


def test_a_linked_result_waits_until_it_is_local(hopper):
    with bpy.data.libraries.load(str(FIXTURES / "stack_v1.blend"), link=True) as (found, linked):
        linked.actions = [name for name in found.actions if name.endswith("Sculpted")]
    Channelbag(linked.actions[0], linked.actions[0].motion_sculpt.slot).assign_to(hopper)
    assert "linked from another file" in str(shown(hopper))
    assert stack(hopper).format_version == 1


def test_a_failed_upgrade_changes_nothing(monkeypatch):
    rig = opened()
    before, saved = edits_of(rig), keys(rig)
    with monkeypatch.context() as patch:
        patch.setattr(upgrade_edits, "upgrade_path", lambda *_: 1 / 0)
        refused(ops.recompute, "cannot be upgraded")
    assert (edits_of(rig), keys(rig), stack(rig).format_version) == (before, saved, 1)
    assert handles(recomputed(rig)[-1]) == OLD_HANDLES


def test_a_failed_change_does_not_undo_half_of_the_upgrade():
    rig = opened()
    saved = keys(rig)
    with pytest.raises(SculptError, match="no"):
        api.apply(blender.recipe(blender.pull(frame="ninth flight")))
    assert keys(rig) == saved
    assert handles(recomputed(rig)[-1]) == OLD_HANDLES


def test_a_stack_that_cannot_be_read_is_upgraded_once_it_is_mended():
    rig = opened()
    broken = stack(rig).edits.add()
    broken.type, broken.retime["use_range"], broken.retime["range"] = "retime", True, (9, 3)
    stack(rig).selected_edit = len(stack(rig).edits) - 1
    assert isinstance(shown(rig), SculptError)
    ops.delete_edit()
    assert handles(sessions.status(rig).stack.steps[-1]) == OLD_HANDLES


def test_undoing_past_the_upgrade_upgrades_again():
    opened()
    bpy.ops.ed.undo_push()
    recomputed(bpy.context.object)
    after = edits_of(bpy.context.object)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    rig = bpy.context.object
    assert stack(rig).format_version == 1
    assert handles(recomputed(rig)[-1]) == OLD_HANDLES
    assert edits_of(rig) == after


def test_a_version_2_file_opens_whole():
    rig = opened("v2")
    saved = keys(rig)
    assert stack(rig).format_version == 2
    assert lifecycle.as_recipe(bpy.context, rig) == load_recipe(FIXTURES / "recipe_v1_pinned.json")
    motion = shown(rig).clip.motion
    assert motion.skeleton[motion.character.head].name == "Neck"
    assert keys(rig) == saved
