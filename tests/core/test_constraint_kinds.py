"""Each kind of constraint on the demo walk, judged by forward kinematics and not by the solver's own report."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from motion_sculpt.core.edits.constraints.edit import CONSTRAINTS, Constraints
from motion_sculpt.core.edits.constraints.from_clicks import CLICK_TOOLS, Clicks
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics
from motion_sculpt.core.kinematics.skeleton import Limits, Point
from motion_sculpt.core.math.arrays import norm
from motion_sculpt.core.model.hinge_limits import bend_angles
from motion_sculpt.core.model.masses import mass_points
from motion_sculpt.core.model.retiming import resample_motion
from motion_sculpt.core.model.scenery import Polyline

from support.blender import WALKER_LEG as LEG
from support.edits import acceleration, heads, run, wander

MET = 1e-3 * LEG
REACH = {"type": "position", "bone": "RightHand", "frame": 60, "offset": [0, -0.3, 0.3]}


def solved(motion, *constraints, **settings):
    outcome = run(motion, "constraints", constraints=list(constraints), **settings)
    assert outcome.notes == ()
    assert wander(outcome.motion) < 2e-3
    return outcome.motion


def turns(motion, bone):
    pose = forward_kinematics(motion.skeleton, motion.channels)
    return Rotation.from_matrix(pose.bone_to_world[:, motion.skeleton.bone(bone), :3, :3])


def capsule_axis(motion, bone):
    """Points (frames, 50, 3) along the axis of a bone's capsule, and its radius."""
    (capsule,) = (capsule for capsule in motion.character.capsules if capsule.joint == motion.skeleton.bone(bone))
    points = [Point(capsule.joint, tuple(local)) for local in np.linspace(capsule.start, capsule.end)]
    return motion.track(points), capsule.radius


def eulers(motion, bone):
    return Rotation.from_quat(np.roll(motion.channels.rotations[:, motion.skeleton.bone(bone)], -1, 1)).as_euler("xyz")


@pytest.mark.parametrize("curve", ["bspline", "cubic", "linear"])
def test_a_handhold_holds(walk, curve):
    hold = {"type": "position", "bone": "RightHand", "range": [52, 64], "offset": [0, -0.2, 0.1]}
    hand = heads(solved(walk, hold, curve=curve), "RightHand")
    assert norm(hand[51:64] - heads(walk, "RightHand")[51] - hold["offset"]).max() < MET


def test_orientation_by_a_turn_and_by_a_target(walk):
    turned = solved(walk, {"type": "orientation", "bone": "RightHand", "frame": 60, "rotation": [0, 0, 80]})
    added = turns(turned, "RightHand")[59] * turns(walk, "RightHand")[59].inv()
    np.testing.assert_allclose(added.as_rotvec(degrees=True), (0, 0, 80), atol=0.1)
    facing = solved(walk, {"type": "orientation", "bone": "Head", "range": [40, 90], "target": [80, 0, 35]})
    assert np.abs(turns(facing, "Head")[39:90].as_euler("xyz", degrees=True) - (80, 0, 35)).max() < 0.1


def test_a_point_goes_along_a_path_from_end_to_end(walk):
    start, end = heads(walk, "LeftHand")[[39, 79]] + (0, 0, 0.15)
    line = Polyline(np.array([start, end]), closed=False)
    hand = heads(solved(walk, {"type": "on_path", "bone": "LeftHand", "curve": line, "range": [40, 80]}), "LeftHand")
    along = (hand[39:80] - start) @ (end - start) / norm(end - start) ** 2
    assert norm(hand[39:80] - start - np.outer(along, end - start)).max() < MET
    assert along[[0, -1]] == pytest.approx([0, 1], abs=1e-3) and np.diff(along).min() > 0


@pytest.mark.parametrize("influence", [1.0, 0.5])
def test_a_distance_is_kept(walk, influence):
    apart = {"type": "distance", "bones": ["LeftHand", "RightHand"], "range": [40, 90], "length": 0.3}
    old, new = (
        norm(heads(motion, "LeftHand") - heads(motion, "RightHand"))[39:90]
        for motion in (walk, solved(walk, apart, influence=influence))
    )
    np.testing.assert_allclose(new, old + influence * (0.3 - old), atol=MET)


@pytest.mark.parametrize(("frame", "other"), [(50, 66), (66, 50)])
def test_the_same_place_at_two_times_moves_both_ends(walk, frame, other):
    same = {"type": "same_place", "bone": "RightHand", "frame": frame, "other_frame": other, "offset": [0, 0, 0.05]}
    hand = heads(solved(walk, same), "RightHand")
    np.testing.assert_allclose(hand[frame - 1] - hand[other - 1], (0, 0, 0.05), atol=MET)
    assert norm(hand - heads(walk, "RightHand"))[[49, 65]].min() > 0.1


def test_a_footplant_turns_whole(walk):
    turned = solved(walk, {"type": "footplant", "bone": "LeftFoot", "frame": 70, "turn": 40})
    plant = next(plant for plant in walk.footplants if plant.covers(70))
    added = (turns(turned, "LeftFoot") * turns(walk, "LeftFoot").inv())[plant.start - 1 : plant.end]
    assert np.abs(added.as_rotvec(degrees=True) - (0, 0, 40)).max() < 0.2


def test_only_a_floating_footplant_gives_way(walk):
    aside = {"type": "position", "bone": "Hips", "frame": 70, "offset": [0.2, 0, 0]}
    after = solved(walk, aside, {"type": "footplant", "bone": "LeftFoot", "frame": 70, "floating": True})
    for plant in walk.footplants:
        foot = walk.skeleton[walk.character.limbs[plant.limb].foot].name
        moves = (heads(after, foot) - heads(walk, foot))[plant.start - 1 : plant.end]
        assert np.ptp(moves, axis=0).max() < MET and np.abs(moves[:, 2]).max() < MET
        assert (moves[0, 0] > 0.05) == plant.covers(70)


@pytest.mark.parametrize("shape", ["box", "sphere"])
def test_the_head_keeps_out_of_a_region(walk, shape):
    centre = heads(walk, "Head")[65] + (0.02, 0, 0.2)
    region = {"type": "region", "shape": shape, "centre": centre.tolist(), "size": [0.6] * 3, "bones": ["Head"]}
    axis, radius = capsule_axis(solved(walk, region | {"margin": 0.02}), "Head")
    arms = axis - centre
    outside = norm(arms) - 0.3 if shape == "sphere" else norm(np.maximum(np.abs(arms) - 0.3, 0))
    assert outside.min() - radius == pytest.approx(0.02, abs=MET)


def test_hands_keep_inside_a_corridor_and_above_a_floor(walk):
    corridor = {"type": "region", "side": "inside", "size": [0.44, 20, 20], "bones": ["LeftHand", "RightHand"]}
    assert np.abs(heads(walk, "LeftHand")[:, 0]).max() > 0.23
    axis, radius = capsule_axis(solved(walk, corridor), "LeftHand")
    assert np.abs(axis[..., 0]).max() + radius < 0.22 + MET
    floor = {"type": "region", "shape": "floor", "centre": [0, 0, 0.95], "bones": ["RightHand"]}
    axis, radius = capsule_axis(solved(walk, floor), "RightHand")
    assert axis[..., 2].min() - radius == pytest.approx(0.95, abs=MET)


def test_a_floor_at_the_ground_leaves_a_sound_walk_as_it_is(walk):
    assert (heads(solved(walk, {"type": "region", "shape": "floor"})) == heads(walk)).all()


@pytest.mark.parametrize("y", [0.0, 0.15, 0.3, 0.45])
def test_an_obstacle_is_stepped_over_wherever_it_lies(walk, y):
    hurdle = {"type": "obstacle", "centre": [0, y, 0.06], "size": [2, 0.08, 0.12]}
    after = run(walk, "constraints", constraints=[hurdle]).motion
    assert wander(after) < 2e-3
    for bone in ("LeftFoot", "LeftToeBase", "RightFoot", "RightToeBase"):
        path = np.linspace(heads(after, bone)[:-1], heads(after, bone)[1:], 20).reshape(-1, 3)
        assert path[np.abs(path[:, 1] - y) < 0.04, 2].min() > 0.12


def test_a_joint_limit_that_is_given_corrects_the_source(walk):
    angles = eulers(walk, "RightArm")
    high = np.degrees(angles.max(axis=0)) - (8, 0, 0)
    after = solved(walk, {"type": "joint_limit", "bone": "RightArm", "high": high.tolist()})
    assert np.degrees(eulers(after, "RightArm")[:, 0].max()) == pytest.approx(high[0], abs=0.25)


def test_limits_are_inferred_from_the_clip_or_read_from_the_rig(walk):
    seen = eulers(walk, "RightArm")
    low, high = seen.min(axis=0), seen.max(axis=0)
    assert (
        np.abs(eulers(solved(walk, REACH), "RightArm") - (low + high) / 2).max() > np.ptp(seen, axis=0).max() / 2 + 0.1
    )
    limits = Limits(tuple(low), tuple(high), "XYZ")
    joints = tuple(
        replace(joint, limits=limits) if joint.name == "RightArm" else joint for joint in walk.skeleton.joints
    )
    limited = replace(walk, skeleton=replace(walk.skeleton, joints=joints))
    for after in (solved(walk, REACH, {"type": "joint_limit", "bone": "RightArm"}), solved(limited, REACH)):
        angles = eulers(after, "RightArm")
        assert (angles > low - 0.005).all() and (angles < high + 0.005).all()


def test_balance_keeps_the_centre_of_mass_over_the_feet(walk):
    standing = resample_motion(walk, np.full(90, 60.0))
    points, shares = mass_points(walk.character)
    soles = np.array(
        [heads(standing, bone)[0, :2] for bone in ("LeftFoot", "LeftToeBase", "RightFoot", "RightToeBase")]
    )
    sides = ConvexHull(soles).equations
    far = {"type": "position", "bone": "RightHand", "frame": 45, "offset": [-0.65, 0, 0]}
    outside = [
        ((shares @ after.track(points))[:, :2] @ sides[:, :2].T + sides[:, 2]).max()
        for after in (solved(standing, far), solved(standing, far, {"type": "balance"}))
    ]
    assert outside[1] < 0.05 * LEG < outside[0]
    assert run(walk, "constraints", constraints=[{"type": "balance"}]).overlay.markers[0].met


def test_locked_and_stiffened_bones(walk):
    def turned(**settings):
        return np.abs(eulers(solved(walk, REACH, **settings), "Chest") - eulers(walk, "Chest")).max()

    assert turned(locked=["Chest"]) == 0
    assert 0 < turned(stiffness=[{"bone": "Chest", "factor": 20}]) < turned() / 5


def test_knots_are_added_only_where_constraints_need_them(walk):
    zigzag = [REACH | {"frame": 50 + 3 * step, "offset": [0, 0, 0.1 + 0.03 * (-1) ** step]} for step in range(6)]
    few, many = (
        run(walk, "constraints", constraints=goals, knot_spacing=1, falloff=3) for goals in (zigzag[:1], zigzag)
    )
    assert np.diff(few.overlay.knots[0]).min() > 25
    assert all(marker.met for marker in many.overlay.markers)
    gaps = np.diff(many.overlay.knots[0])
    assert gaps.min() < 10 and gaps[-1] > 15


@pytest.mark.parametrize(
    "kind", ["position", "handhold", "distance", "same_place", "orientation", "sphere", "footplant", "look_at_point"]
)
def test_a_slow_drag_out_and_back_has_no_jumps_and_returns(walk, kind):
    clicks = Clicks(walk, 70, "RightHand", "LeftHand", place=(-0.5, -0.1, -0.7))
    if kind == "footplant":
        (constraint,) = CONSTRAINTS.parse([{"type": "footplant", "bone": "LeftFoot", "frame": 70}])
    else:
        constraint = CLICK_TOOLS[kind].make(clicks)
    stack, edit = Stack(walk), Constraints(constraints=(constraint,))
    start = previous = heads(stack.run([edit]))
    goal, motion = stack.steps[0].outcome.overlay.markers[0].goal, stack.result
    for share in [*np.linspace(0, 1, 16)[1:], *np.linspace(1, 0, 16)[1:]]:
        moved = constraint.dragged(share * np.array([0.06, -0.05, 0.05]), 0.0, goal, motion)
        now = heads(stack.run([replace(edit, constraints=(moved,))], draft=True))
        assert np.abs(now - previous).max() < 0.03
        previous = now
    assert np.abs(previous - start).max() < 0.01 * LEG
    np.testing.assert_allclose(heads(stack.run([replace(edit, constraints=(moved,))])), start, atol=1e-4)


def random_constraint(random, scale):
    bones = [str(bone) for bone in random.permutation(["RightHand", "LeftHand", "Head", "LeftLeg", "RightFoot"])]
    frame, vector = int(random.integers(55, 70)), (random.normal(size=3) * scale).tolist()
    held = {"range": [frame, frame + int(random.integers(1, 12))]}
    return [
        {"type": "position", "bone": bones[0], "offset": vector, **held},
        {"type": "orientation", "bone": bones[0], "rotation": random.uniform(-180, 180, 3).tolist(), **held},
        {"type": "distance", "bones": bones[:2], "length": float(scale * random.random()), **held},
        {"type": "same_place", "bone": bones[0], "frame": frame, "other_frame": 75, "offset": vector},
        {
            "type": "footplant",
            "bone": "LeftFoot",
            "frame": 70,
            "offset": vector,
            "turn": float(random.uniform(-180, 180)),
        },
        {"type": "region", "side": str(random.choice(["inside", "outside"])), "size": np.abs(vector).tolist(), **held},
        {"type": "obstacle", "centre": [0, float(random.normal()), 0], "size": np.abs(vector).tolist()},
        {"type": "joint_limit", "bone": bones[0], "low": [170] * 3, "high": [175] * 3, **held},
        {"type": "balance", "margin": 1, **held},
    ]


@pytest.mark.parametrize("seed", range(9))
def test_unreachable_and_contradictory_goals_leave_a_sound_body(walk, warned_slide, seed):
    random = np.random.default_rng(seed)
    goals = [
        random_constraint(random, 10.0 ** random.uniform(-0.5, 3))[kind] for kind in (seed, *random.integers(9, size=2))
    ]
    walk = replace(walk, seam=0) if seed % 2 else walk
    outcome = run(walk, "constraints", constraints=goals, floating=seed % 3 == 0, falloff=0.5)
    after = outcome.motion
    assert np.isfinite(acceleration(after)).all()
    assert (after.channels.locations[:, 2:] == walk.channels.locations[:, 2:]).all()
    assert bend_angles(after, walk.character.limbs).min() > 0
    assert sum("short of" in note for note in outcome.notes) == sum(
        not marker.met for marker in outcome.overlay.markers
    )
    assert wander(after) < max(4e-3, warned_slide(outcome.notes))
    for marker in outcome.overlay.markers:
        assert np.isfinite(marker.outline(marker.frame)).all() and np.isfinite(marker.place(1)).all()


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ({"type": "distance", "bones": ["Head"]}, "a list of two bone names"),
        ({"type": "distance", "bones": ["Head", "Head"]}, "Change one"),
        ({"type": "distance", "bones": ["Head", "Hips"], "range": [200, 300]}, "Choose frames from 1 to 133"),
        ({"type": "follow", "bone": "Head"}, "Choose an object"),
        ({"type": "grab", "bone": "LeftHand"}, "Choose a prop"),
        ({"type": "grab", "bone": "Head"}, "not part of an arm.*LeftHand"),
        ({"type": "on_path", "bone": "Head"}, "Choose a curve"),
        ({"type": "joint_limit", "bone": "Head", "low": [5, 0, 0], "high": [0, 0, 0]}, "Swap them"),
    ],
)
def test_mistakes_name_the_remedy(walk, constraint, message):
    with pytest.raises(SculptError, match=message):
        run(walk, "constraints", constraints=[constraint])
