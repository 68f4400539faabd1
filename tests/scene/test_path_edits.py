"""Path edits on real clips and in the scene, as Blender plays them."""

import bpy
import numpy as np
import pytest
from mathutils import Vector

from motion_sculpt.core.analysis.flights import find_flights
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.math.arrays import from_plane, to_plane
from motion_sculpt.scene.action.slots import playing
from motion_sculpt.scene.editing import path_drag as path_drags
from motion_sculpt.scene.session import handlers

from support import ROOT, blender, load_script, paths
from support.edits import wander
from support.quality import (
    CMU_LEGS,
    assert_meets_the_bar,
    assert_meets_the_bar_retimed,
    assert_only_true_knee_pop,
    measured,
    pops_if_generated,
)

ops = bpy.ops.motion_sculpt


def played(item):
    scene, (first, last) = bpy.context.scene, playing(item).frame_range()
    return np.array(
        [scene.frame_set(frame) or item.matrix_world.translation.copy() for frame in range(first, last + 1)]
    )


def gravity(heights):
    return -2 * np.polyfit(np.arange(len(heights)), heights, 2)[0]


@pytest.mark.parametrize(
    ("clip", "shape", "amount"),
    [
        pytest.param("16_15", paths.bent, np.pi / 2, marks=pops_if_generated("16_15")),
        pytest.param("16_15", paths.bent, -np.pi / 2, marks=pops_if_generated("16_15")),
        pytest.param("16_15", paths.stretched, 1.25, marks=pops_if_generated("16_15")),
        ("16_15", paths.climbing, 3.0),
        pytest.param("02_01", paths.bent, np.pi / 2, marks=pops_if_generated("02_01")),
        ("09_01", paths.zigzag, 4.5),
    ],
)
def test_the_quality_bar(clip, shape, amount):
    rig = blender.load(clip)
    motion, before = blender.motion_of(rig), measured(rig)
    places = shape(paths.handle_places(motion), amount)
    for retime in (True, False):
        edit = {"type": "path", "moves": paths.moves_to(places), "lift_feet": True, "retime": retime}
        session = blender.sculpt(rig, edit)
        assert wander(session.stack.result) - wander(motion) <= 0.002
        after = measured(rig)
        assert_only_true_knee_pop(session.edit_notes, before, after, ["LeftLeg", "RightLeg"])
        assert bpy.context.scene.frame_end == playing(rig).frame_range()[1]
        assert_meets_the_bar_retimed(before, after, CMU_LEGS, blender.FEET)
        hips, axes = after.track.heads["Hips"], 3 if shape is paths.climbing else 2
        dense = np.linspace(hips[:-1], hips[1:], 50).reshape(-1, 3)
        misses = np.linalg.norm((dense[:, None] - places)[..., :axes], axis=-1).min(axis=0)
        assert misses.max() <= 1e-3 * motion.leg_length
        if not retime and clip != "09_01":  # a runner's foot is never still for long enough to measure this way
            assert before.check.added_slide(before.track, after.track, blender.FEET, motion.leg_length) <= 0.2
        ops.revert()


def test_scale_turn_and_scene_rate_make_no_difference():
    results = []
    for odd in (False, True):
        rig = blender.load("16_15", true_rate=not odd)
        if odd:
            rig.scale, rig.rotation_euler.z = (0.01, 0.01, 0.01), 2.0
        places = paths.bent(paths.handle_places(blender.motion_of(rig)), 1.0)
        blender.sculpt(rig, {"type": "path", "moves": paths.moves_to(places)})
        rig.scale, rig.rotation_euler.z = (1, 1, 1), 0
        results.append(blender.heads(rig, [50, 250, 450]))
    np.testing.assert_allclose(*results, atol=2e-3)


def test_with_the_importers_defaults_the_t_pose_and_the_scene_range_go_along():
    rig = blender.load("16_15", true_rate=False)
    gap = np.linalg.norm(np.diff(blender.heads(rig, [1, 2], ["Hips"]), axis=0))
    paths.add_curve([(50, 0, 0), (50, 90, 0)])
    ops.follow_curve(curve="Route")
    assert np.linalg.norm(np.diff(blender.heads(rig, [1, 2], ["Hips"]), axis=0)) == pytest.approx(gap, abs=1e-3)
    assert bpy.context.scene.frame_end == playing(rig).frame_range()[1]


def test_root_motion_on_the_object():
    rig = blender.load("fbx/pab_walk.fbx")
    before, places = measured(rig), paths.bent(paths.handle_places(blender.motion_of(rig)), -0.6)
    blender.sculpt(rig, {"type": "path", "moves": paths.moves_to(places)})
    np.testing.assert_allclose(played(rig)[-1, :2], places[-1, :2], atol=0.02)
    feet = ["LeftFoot", "LeftFootThumb1", "RightFoot", "RightFootThumb1"]
    assert_meets_the_bar_retimed(before, measured(rig), CMU_LEGS, feet)


def test_moved_onto_a_real_fast_walk_it_goes_as_fast():
    experiment = load_script(ROOT / "benchmarks" / "path.py")
    walk, fast, veer = (blender.motion_of(blender.load(name, real=True)) for name in ("16_15", "16_21", "16_11"))
    assert experiment.compare(walk, fast)[2] == pytest.approx(1, abs=0.1)
    distances = experiment.compare(walk, veer)[0]
    assert distances.mean() <= 0.5 and distances.max() <= 1.5


@pytest.mark.parametrize("clip", ["16_03", "16_05", "127_25"])
def test_a_higher_jump_keeps_its_gravity(clip):
    rig, arcs = blender.load(clip), []
    before = measured(rig)
    for edits in ([], [{"type": "path", "flights": [{"flight": 0, "height": 1.6}]}]):
        session = blender.sculpt(rig, *edits)
        assert session.edit_notes == []
        start, end = find_flights(blender.motion_of(rig))[0]
        arcs.append(blender.heads(rig, range(start - 1, end + 2), ["Hips"])[:, 0, 2])
    assert gravity(arcs[1]) == pytest.approx(gravity(arcs[0]), rel=0.05)
    old, new = ((arc - np.linspace(arc[0], arc[-1], len(arc))).max() for arc in arcs)
    assert new / old == pytest.approx(1.6, rel=0.05)
    assert wander(session.stack.result) - wander(session.clip.motion) <= 0.002
    assert_meets_the_bar_retimed(before, measured(rig), CMU_LEGS, blender.FEET, most_skate=np.inf)  # it is no walk


def test_a_jump_lands_elsewhere_in_a_straight_flight():
    rig = blender.load("16_05")
    before, (start, end) = measured(rig), find_flights(blender.motion_of(rig))[0]
    edit = {"type": "path", "moves": [{"handle": -1, "offset": [4, -4, 4]}], "retime": False, "lift_feet": True}
    assert blender.sculpt(rig, edit).edit_notes == []
    after = measured(rig)
    old, new = (measurement.track.heads["Hips"][start - 2 : end - 1] for measurement in (before, after))
    assert np.ptp(np.abs(np.diff(to_plane(new)) / np.diff(to_plane(old)))) < 1e-2, "one factor scales it all"
    assert gravity(new[:, 2]) == pytest.approx(gravity(old[:, 2]), rel=0.01)
    assert before.check.added_slide(before.track, after.track, blender.FEET, 14.8) <= 0.2


def test_the_dog_walks_a_circle():
    rig = blender.load("quadruped/dog_quad_walkrun_007.bvh")
    motion, before = blender.motion_of(rig), measured(rig)
    places, character = paths.handle_places(motion), motion.character
    come = np.concatenate([[0], np.cumsum(np.abs(np.diff(to_plane(places))))])
    radius = come[-1] / (2 * np.pi)
    edit = {"type": "path", "moves": paths.moves_to(from_plane(radius * np.exp(1j * come / radius), places[:, 2]))}
    assert blender.sculpt(rig, edit).edit_notes == []
    after, names = measured(rig), [joint.name for joint in motion.skeleton.joints]
    chest = motion.skeleton[character.legs[-1].joints[0]].parent
    for joint in (character.root, chest):
        assert np.abs(np.abs(to_plane(after.track.heads[names[joint]])) - radius).mean() < 0.1 * motion.leg_length
    paws, knees = ([names[getattr(leg, part)] for leg in character.legs] for part in ("foot", "middle"))
    check = before.check
    assert check.skate(after.track, paws) <= 1.3 * check.skate(before.track, paws)
    assert check.sink(before.track, after.track, paws, motion.leg_length) <= 0.5
    assert check.pop(before.track, after.track, knees) <= 1.5


def test_a_balls_bounces_can_be_edited(scene):
    ball = paths.add_ball()
    ops.edit_path()
    ops.drag_flight(flight=1, height=2.25)
    ops.drag_path(handles="-1", offset=(0.5, 1, 0))
    path = played(ball)
    assert np.flatnonzero(path[:, 2] < 0.2001).tolist() == [0, 30, 66, 84, 96]
    assert path[30:67, 2].max() == pytest.approx(0.2 + 2.25 * 0.72, rel=1e-3)
    assert gravity(path[30:67, 2]) == pytest.approx(0.01, rel=0.01)
    np.testing.assert_allclose(path[84:, :2], np.linspace((3.6, 0), (4.7, 1), 13), atol=1e-4)
    ops.revert()
    assert played(ball)[-1] == pytest.approx((4.2, 0, 0.2))


def test_a_ball_that_bounces_on_the_spot_can_be_sent_off(scene):
    ball = paths.add_ball(speed=0)
    blender.sculpt(ball, {"type": "path", "moves": [{"handle": -1, "offset": [4, 0, 0]}], "hold": "ends"})
    assert np.diff(played(ball)[:, 0]).min() > 0.02


def test_a_ball_on_the_spot_follows_a_curve(scene):
    ball = paths.add_ball(speed=0)
    paths.add_curve([(0, 0, 0), (3, 1, 0)])
    assert blender.sculpt(ball, {"type": "path", "curve": "Route"}).stack.steps[0].error is None
    assert played(ball)[-1, :2] == pytest.approx((3, 1), abs=1e-3)


def test_a_looped_ball_can_be_edited_further(scene):
    ball = paths.add_ball((24, 24, 24))
    higher = {"type": "path", "flights": [{"flight": 0, "height": 2}]}
    steps = blender.sculpt(ball, {"type": "loop", "repeats": 2}, higher).stack.steps
    assert [step.error for step in steps] == [None, None] and played(ball)[:, 2].max() > 1.5 * 0.92


def test_dragging_away_and_back_gives_the_input(walker):
    source = blender.keys(walker)
    ops.edit_path()
    drag = path_drags.HandleDrag(bpy.context, walker, [4, 5])
    for size in (0.3, 1.0, 0.0):
        drag.delta = np.array([size, 0, 0])
        drag.show(bpy.context, walker)
        assert (playing(walker).frame_range() == (1, 133)) == (size == 0)
    drag.commit(bpy.context, walker)
    assert blender.keys(walker) == source
    ops.drag_path(handles="4", offset=(0.4, 0, 0))
    ops.drag_path(handles="4", offset=(-0.4, 0, 0))
    assert blender.keys(walker) == source
    assert bpy.context.scene.frame_end == 133


def test_turning_a_selection_and_resetting(walker):
    source, places = blender.keys(walker), paths.handle_places(blender.motion_of(walker))
    ops.edit_path()
    ops.drag_path(handles="5 6 7 8 9", angle=np.pi / 2)
    assert blender.heads(walker)[-1, 0, :2] == pytest.approx(paths.bent(places, np.pi / 2)[-1, :2], abs=1e-4)
    ops.edit_path()
    assert len(blender.stack(walker).edits) == 1
    ops.reset_path()
    assert blender.keys(walker) == source


def test_a_free_handle_does_not_jump_when_it_is_grabbed(walker):
    session = blender.sculpt(walker, {"type": "path", "hold": "ends", "moves": [{"handle": -1, "offset": [2, 1, 0]}]})
    free = session.stack.steps[0].outcome.overlay.path.handle_positions[4]
    ops.drag_path(handles="4", offset=(0.1, 0, 0))
    np.testing.assert_allclose(
        session.stack.steps[0].outcome.overlay.path.handle_positions[4] - free, (0.1, 0, 0), atol=1e-5
    )


@pytest.mark.parametrize("kind", ["BEZIER", "NURBS", "POLY"])
def test_following_a_curve(walker, kind):
    curve = paths.add_curve([(0, 0, 0), (3, -1, 0), (6, 1, 0)], kind)
    curve.data.bevel_depth, curve.location, curve.scale = 0.3, (1, 1, 0), (2, 2, 2)
    curve.select_set(True)
    objects = len(bpy.data.objects)
    ops.follow_curve()
    np.testing.assert_allclose(blender.heads(walker)[[0, -1], 0, :2], [(1, 1), (13, 3)], atol=1e-4)
    assert bpy.context.scene.frame_end == playing(walker).frame_range()[1] > 300
    assert len(bpy.data.objects) == objects


def test_the_result_follows_when_the_curve_is_moved_or_renamed(walker, tmp_path):
    curve = paths.add_curve([(0, 0, 0), (3, 0, 0)])
    ops.follow_curve(curve="Route")
    curve.name, curve.location.y = 'Way "2"', 2
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    handlers._changed_names.add('Way "2"')
    handlers._refresh_timer()
    assert blender.heads(bpy.data.objects["Mannequin"])[-1, 0, :2] == pytest.approx((3, 2), abs=1e-4)


def test_a_cycle_that_slides_along_a_follow_path_curve_is_mended_in_one_click(walker):
    for key in blender.fcurve(walker, 'pose.bones["Hips"].location', 2).keyframe_points:
        key.co.y = 0
    before = measured(walker)
    assert np.ptp(before.track.heads["Hips"][:, 1]) < 0.1

    constraint = walker.constraints.new("FOLLOW_PATH")
    constraint.target = paths.add_curve([(2, 0, 0), (0, 2, 0), (-2, 0, 0), (0, -2, 0)], closed=True)
    ops.follow_curve()
    after = measured(walker)
    assert not constraint.enabled
    assert np.abs(np.abs(to_plane(after.track.heads["Hips"])) - 2).max() < 0.1
    assert after.check.skate(after.track, blender.FEET) < 5


def test_stairs_from_a_mesh(walker):
    before = measured(walker)
    edges = [(2.2 - 0.62 * step, 0.15 * step) for step in range(10)]
    profile = [(9, 0), *(corner for y, z in edges for corner in ((y, z), (y, z + 0.15))), (-9, 1.5)]
    mesh = bpy.data.meshes.new("Stairs")
    quads = [(index, index + 1, index + 3, index + 2) for index in range(0, 2 * len(profile) - 2, 2)]
    mesh.from_pydata([(x, y, z) for y, z in profile for x in (-1, 1)], [], quads)
    stairs = bpy.data.objects.new("Stairs", mesh)
    bpy.context.scene.collection.objects.link(stairs)
    notes = blender.sculpt(walker, {"type": "path", "terrain": "Stairs"}).edit_notes
    after = measured(walker)
    assert_only_true_knee_pop(notes, before, after, ["LeftLeg", "RightLeg"])
    for bone in blender.FEET:
        heights = [
            point[2] - stairs.ray_cast(Vector((*point[:2], 9)), (0, 0, -1))[1].z for point in after.track.heads[bone]
        ]
        assert min(heights) > 0.015
    assert after.track.heads["Hips"][-1, 2] - before.track.heads["Hips"][-1, 2] > 1
    assert before.check.added_slide(before.track, after.track, blender.FEET, blender.WALKER_LEG) <= 0.2

    stairs.location.x = 50
    assert "nowhere above or below" in blender.sculpt(walker).edit_notes[0]


def test_a_missing_object_is_named(walker):
    paths.add_curve([(0, 0, 0), (3, 0, 0)])
    with pytest.raises(SculptError, match=r'no curve object "Rute". Did you mean "Route"'):
        blender.sculpt(walker, {"type": "path", "curve": "Rute"})
    paths.add_curve([(0, 0, 0), (0, 3, 0)])  # with only one, the button would take that
    with pytest.raises(RuntimeError, match="Select a curve"):
        ops.follow_curve()
    assert walker.animation_data.action.name == "Walk"


def test_a_pull_after_a_path_edit_keeps_the_new_footplants(walker):
    places = paths.bent(paths.handle_places(blender.motion_of(walker)), 1.0)
    blender.sculpt(walker, {"type": "path", "moves": paths.moves_to(places)})
    before = measured(walker)
    ops.drag(bone="RightHand", frame=80, offset=(0, 0, 0.25))
    assert_meets_the_bar(before, measured(walker), CMU_LEGS, blender.FEET)
