from dataclasses import replace

import numpy as np
import pytest

from motion_sculpt.core.edits.constraints.edit import Constraints
from motion_sculpt.core.edits.constraints.footplant import FootplantMove
from motion_sculpt.core.edits.constraints.points import Position
from motion_sculpt.core.edits.edit import Workspace
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.kinematics.forward_kinematics import forward_kinematics
from motion_sculpt.core.model.hinge_limits import bend_angles

from support.blender import WALKER_LEG as LEG

UNMOVED = 1e-12  # forward kinematics may round differently from one run to the next
HAND = Position(bone="RightHand", frame=60, offset=(-0.1, -0.25, 0.15))


def apply(motion, *constraints, **settings):
    return Constraints(constraints=constraints, **settings).apply(motion, Workspace())


def heads(motion):
    return forward_kinematics(motion.skeleton, motion.channels).heads


def moves(before, after, bone):
    joint = before.skeleton.bone(bone)
    return heads(after)[:, joint] - heads(before)[:, joint]


def slide(before, after):
    """The most that a point wanders from its source path in one contact, in leg lengths."""
    worst = 0.0
    for contact in before.contacts:
        point = [before.character.limbs[contact.limb].sole[contact.part]]
        rows = slice(before.row(contact.start), before.row(contact.end) + 1)
        worst = max(worst, np.ptp(after.track(point, rows) - before.track(point, rows), axis=0).max())
    return worst / LEG


def test_the_goal_is_met_and_the_change_fades_out(walk):
    outcome = apply(walk, HAND)
    moved = moves(walk, outcome.motion, "RightHand")
    np.testing.assert_allclose(moved[59], HAND.offset, atol=1e-3 * LEG)
    size = np.linalg.norm(moved, axis=1)
    assert size[:30].max() < UNMOVED and size[89:].max() < UNMOVED
    assert 0.2 < size[49] / size[59] < 0.8
    assert (np.diff(size[30:57]) > 0).all() and (np.diff(size[62:89]) < 0).all()
    assert np.linalg.norm(moves(walk, outcome.motion, "Head")[59]) > 0.03 * LEG, "the body leans"
    assert slide(walk, outcome.motion) < 2e-4
    assert outcome.notes == ()


def test_target_and_at(walk):
    target = walk.position(walk.skeleton.point(walk.skeleton.bone("Head"), 1.0), 40) + np.array([0.2, 0, -0.1])
    edited = apply(walk, Position(bone="Head", frame=40, at=1, target=tuple(target))).motion
    head = forward_kinematics(edited.skeleton, edited.channels).bone_to_world[39, walk.skeleton.bone("Head")]
    np.testing.assert_allclose((head @ (0, 0.2, 0, 1))[:3], target, atol=1e-3 * LEG)


@pytest.mark.parametrize("frame", [1, 2, 132, 133])
def test_goals_at_the_ends_of_the_clip(walk, frame):
    edited = apply(walk, replace(HAND, frame=frame)).motion
    np.testing.assert_allclose(moves(walk, edited, "RightHand")[frame - 1], HAND.offset, atol=1e-3 * LEG)


def test_influence_shortens_the_move_and_keeps_the_feet(walk):
    edited = apply(walk, replace(HAND, offset=(0, 0, -0.4)), influence=0.5).motion
    np.testing.assert_allclose(moves(walk, edited, "RightHand")[59], (0, 0, -0.2), atol=1e-3 * LEG)
    assert slide(walk, edited) < 2e-4


@pytest.mark.parametrize("falloff", [0.05, 0.4, 60])
def test_any_falloff_meets_the_goal(walk, falloff):
    outcome = apply(walk, HAND, falloff=falloff)
    assert outcome.overlay.markers[0].met
    changed = np.flatnonzero(np.abs(moves(walk, outcome.motion, "RightHand")).max(axis=1) > UNMOVED)
    assert np.abs(changed - 59).max() == pytest.approx(min(max(falloff * 30, 3), 74), abs=1)


def test_range_and_bones_limit_the_change(walk):
    outcome = apply(walk, HAND, range=(45, 70), bones=("RightArm", "RightForeArm"))
    changed = (outcome.motion.channels.rotations != walk.channels.rotations).any(axis=-1)
    assert {walk.skeleton[joint].name for joint in np.flatnonzero(changed.any(axis=0))} == {"RightArm", "RightForeArm"}
    assert np.flatnonzero(changed.any(axis=1))[[0, -1]].tolist() == [45, 68]
    assert (outcome.motion.channels.locations == walk.channels.locations).all()


def test_bones_that_cannot_reach_the_point_are_reported(walk):
    outcome = apply(walk, HAND, bones=("Head",))
    np.testing.assert_allclose(heads(outcome.motion), heads(walk), rtol=0, atol=UNMOVED)
    assert "allow more bones" in outcome.notes[0]


def test_feet_go_with_the_body_when_contacts_are_not_kept(walk):
    edited = apply(walk, Position(bone="Hips", frame=60, offset=(0, 0, 0.5)), keep_contacts=False).motion
    np.testing.assert_allclose(moves(walk, edited, "LeftFoot")[59], (0, 0, 0.5), atol=1e-3)


@pytest.mark.parametrize("offset", [(0.15, 0, 0), (0, -0.15, 0), (0, 0, 0.2)])
def test_a_footplant_moves_whole_and_alone(walk, offset):
    outcome = apply(walk, FootplantMove(bone="LeftToeBase", frame=70, offset=offset))
    for plant in walk.footplants:
        foot = walk.skeleton[walk.character.limbs[plant.limb].foot].name
        expected = offset if foot == "LeftFoot" and plant.covers(70) else (0, 0, 0)
        assert np.abs(moves(walk, outcome.motion, foot)[plant.start - 1 : plant.end] - expected).max() < 1e-3 * LEG
    assert outcome.notes == ()


def test_a_footplant_too_far_away_stops_at_a_long_step(walk):
    outcome = apply(walk, FootplantMove(bone="LeftFoot", frame=70, offset=(0, -3, 0)))
    reached = -moves(walk, outcome.motion, "LeftFoot")[69, 1]
    assert 0.2 < reached < 0.6
    assert outcome.overlay.markers[0].distance == pytest.approx(3 - reached, abs=1e-3)
    assert slide(walk, outcome.motion) < 2e-3


def test_a_planted_foot_is_not_torn_off_the_floor(walk):
    outcome = apply(walk, Position(bone="LeftFoot", frame=70, offset=(0, 0, 0.3)))
    assert slide(walk, outcome.motion) < 2e-3
    assert "move the footplant instead" in outcome.notes[0]


def test_a_swinging_foot_can_be_lifted_but_not_sunk(walk):
    assert apply(walk, Position(bone="LeftFoot", frame=54, offset=(0, 0, 0.2))).overlay.markers[0].met
    sunk = apply(walk, Position(bone="LeftFoot", frame=54, offset=(0, 0, -0.3)))
    assert not sunk.overlay.markers[0].met
    assert heads(sunk.motion)[:, 1:, 2].min() > heads(walk)[:, 1:, 2].min() - 5e-3 * LEG


@pytest.mark.parametrize("seed", range(8))
def test_impossible_and_contradictory_goals_leave_a_sound_body(walk, seed):
    random = np.random.default_rng(seed)
    bones = random.choice(["RightHand", "RightHand", "LeftHand", "Head", "Hips"], 3)
    offsets = random.normal(size=(3, 3)) * 10.0 ** random.uniform(-1, 3)
    goals = [
        Position(bone=str(bone), frame=int(random.integers(55, 65)), offset=tuple(offset))
        for bone, offset in zip(bones, offsets, strict=True)
    ]
    outcome = apply(walk, *goals)
    edited = outcome.motion
    assert np.isfinite(heads(edited)).all()
    assert (edited.channels.locations[:, 2:] == walk.channels.locations[:, 2:]).all()
    assert slide(walk, edited) < 2e-3
    assert bend_angles(edited, walk.character.limbs).min() > 0
    for goal, marker in zip(goals, outcome.overlay.markers, strict=True):
        left = np.linalg.norm(moves(walk, edited, goal.bone)[goal.frame - 1] - goal.offset)
        assert marker.distance == pytest.approx(left)
    assert sum("short of its goal" in note for note in outcome.notes) == sum(
        not marker.met for marker in outcome.overlay.markers
    )


def test_drafts_follow_smoothly_and_the_release_ignores_them(walk):
    stack, previous = Stack(walk), heads(walk)
    for share in [*np.linspace(0, 1.5, 31), *np.linspace(1.45, 1, 10)]:
        edit = Constraints(constraints=(replace(HAND, offset=tuple(share * np.array(HAND.offset))),))
        draft = stack.run([edit], draft=True)
        assert np.abs(heads(draft) - previous).max() < 0.03
        assert slide(walk, draft) < 2e-3
        previous = heads(draft)
    exact = heads(stack.run([edit]))
    np.testing.assert_allclose(exact, heads(apply(walk, *edit.constraints).motion), rtol=0, atol=1e-9)
    assert np.abs(exact - previous).max() < 0.01 * LEG


def test_a_later_target_survives_an_earlier_change(walk):
    hand = walk.skeleton.point(walk.skeleton.bone("RightHand"))
    target = tuple(walk.position(hand, 60) + 0.1)
    later = Constraints(constraints=(Position(bone="RightHand", frame=60, target=target),))
    stack = Stack(walk)
    for drop, draft in ((-0.05, False), (-0.1, True), (-0.15, False)):
        earlier = Constraints(constraints=(Position(bone="Hips", frame=55, offset=(0, 0, drop)),))
        stack.run([earlier, later], draft=draft)
        np.testing.assert_allclose(stack.result.position(hand, 60), target, atol=1e-3)


def test_only_edits_from_the_changed_one_on_are_run_again(walk):
    first, second = Constraints(constraints=(HAND,)), Constraints(constraints=(replace(HAND, frame=100),))
    stack = Stack(walk)
    stack.run([first, second])
    steps = stack.steps
    stack.run([first, replace(second, influence=0.5)])
    assert stack.steps[0] is steps[0] and stack.steps[1] is not steps[1]
    assert stack.run([replace(first, enabled=False), replace(second, influence=0)]) is walk


@pytest.mark.parametrize(
    ("constraint", "settings", "message"),
    [
        (replace(HAND, bone="righthand"), {}, 'Did you mean "RightHand"'),
        (replace(HAND, frame=500), {}, "Choose a frame from 1 to 133"),
        (HAND, {"range": (1, 30)}, "Widen the range"),
        (HAND, {"bones": ("Tail",)}, 'no bone "Tail"'),
        (FootplantMove(bone="Head", frame=70), {}, "Choose from: LeftFoot, RightFoot"),
        (FootplantMove(bone="LeftFoot", frame=54), {}, "not planted at frame 54"),
        (FootplantMove(bone="LeftFoot", frame=70), {"keep_contacts": False}, "keep_contacts"),
    ],
)
def test_mistakes_name_the_remedy(walk, constraint, settings, message):
    with pytest.raises(SculptError, match=message):
        apply(walk, constraint, **settings)
