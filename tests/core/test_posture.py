"""A pulled hand gives a natural pose, and goes round the body."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from motion_sculpt.core.edits.constraints.edit import Constraints
from motion_sculpt.core.edits.constraints.points import Position
from motion_sculpt.core.edits.stack import Stack
from motion_sculpt.core.errors import SculptError
from motion_sculpt.core.kinematics.poser import Poser
from motion_sculpt.core.math.arrays import norm
from motion_sculpt.core.math.segments import separations
from motion_sculpt.core.model.body_volume import BodyVolume, skin_floor
from motion_sculpt.core.model.contacts import Contact
from motion_sculpt.core.model.masses import mass_points

from support.edits import heads, run

FRAME = 31


@pytest.fixture
def standing(walk):
    """Two seconds of the rest pose, with the arms as they hang in the walk. The body faces -Y, and its right is -X."""
    channels = walk.channels.take(np.full(61, 10))
    rotations, locations = channels.rotations.copy(), channels.locations.copy()
    arms = [joint for limb in walk.character.limbs if not limb.is_leg for joint in limb.joints]
    others = np.setdiff1d(np.arange(1, len(walk.skeleton)), arms)
    rotations[:, others], locations[:, others] = (1, 0, 0, 0), 0
    contacts = tuple(Contact(limb, part, 1, 61) for limb in (0, 1) for part in ("heel", "toe"))
    return replace(
        walk, channels=replace(channels, rotations=rotations, locations=locations), contacts=contacts, seam=None
    )


def place(motion, forward, right, up):
    return heads(motion, "Hips")[0] * (1, 1, 0) + np.multiply((-right, -forward, up), motion.leg_length)


def reach(motion, *where, **settings):
    goal = {"type": "position", "bone": "RightHand", "frame": FRAME, "target": place(motion, *where).tolist()}
    outcome = run(motion, "constraints", constraints=[goal], **settings)
    assert outcome.notes == (), settings
    return outcome.motion


def move(before, after, bone):
    return (heads(after, bone) - heads(before, bone))[before.row(FRAME)] / before.leg_length


def added_overlap(before, after):
    volume = BodyVolume(before)
    return float((np.minimum(volume.gaps(before), 0) - volume.gaps(after)).max())


def test_the_distance_between_segments_is_that_of_their_nearest_samples():
    segments = np.random.default_rng(0).normal(size=(40, 2, 2, 3))
    segments[:4, 0, 1] = segments[:4, 0, 0]  # points
    segments[4:8, 1] = segments[4:8, 0] + segments[4:8, 1, :1]  # parallel
    for pair, distance in zip(segments, norm(separations(segments[:, 0], segments[:, 1])[0]), strict=True):
        sampled = cdist(*(np.linspace(start, end, 500) for start, end in pair)).min()
        assert sampled - 5e-3 < distance <= sampled + 1e-9


def test_a_hand_goes_to_the_face_and_the_head_stays(standing):
    assert norm(move(standing, reach(standing, 0.3, 0.05, 1.65), "Head")) < 0.1


def test_a_reach_for_the_floor_stoops_in_balance_with_the_free_arm_hanging(standing):
    after = reach(standing, 0.45, 0.2, 0.2)
    hips, head = (move(standing, after, bone) for bone in ("Hips", "Head"))
    assert hips[1] > 0.05, "the hips go back"
    assert abs(head[0]) < 0.4 * -head[1]
    points, masses = mass_points(standing.character)
    assert norm((masses @ (after.track(points) - standing.track(points)))[:, :2]).max() < 0.15 * standing.leg_length
    assert norm((move(standing, after, "LeftHand") - move(standing, after, "LeftArm"))[:2]) < 0.1


def test_the_body_control_goes_from_the_arm_alone_to_the_whole_body(standing):
    chests = [norm(move(standing, reach(standing, 0.4, 0.2, 1.4, body=body), "Head")) for body in (0, 0.5, 1)]
    assert chests[0] == 0 < chests[1] < chests[2] / 2


def test_an_arm_goes_round_the_trunk(standing):
    places = [(0.25, -0.25, 1.25), (-0.22, -0.25, 1.25), (0.28, -0.3, 1.55)]
    avoiding, heedless = (
        max(added_overlap(standing, reach(standing, *where, avoid_body=avoid)) for where in places)
        for avoid in (True, False)
    )
    assert avoiding < 0.01 < 0.02 < heedless


def test_a_goal_inside_the_body_is_met(standing):
    assert norm(move(standing, reach(standing, 0.03, 0, 1.3), "Hips")) < 0.1


def test_a_hand_at_the_floor_stays_above_it(standing):
    def depth(motion):
        volume = BodyVolume(motion)
        (hand,) = [index for index, capsule in enumerate(volume.capsules) if capsule.name == "right hand"]
        return skin_floor(standing) + volume.radii[hand] - volume.segments(motion)[:, hand, :, 2].min()

    assert depth(reach(standing, 0.4, 0.3, 0.1)) < 0.005 < depth(reach(standing, 0.4, 0.3, 0.1, avoid_body=False))


def test_heels_lift_for_what_is_just_out_of_reach(standing):
    arm = norm(np.diff([heads(standing, bone)[0] for bone in ("RightArm", "RightForeArm", "RightHand")], axis=0)).sum()
    top = (heads(standing, "RightArm")[0, 2] + arm) / standing.leg_length
    flat, high = (reach(standing, 0.05, 0.15, top + extra) for extra in (-0.1, 0.09))
    assert norm(move(standing, flat, "LeftFoot")) < 1e-3 < 0.02 < move(standing, high, "LeftFoot")[2]
    tip = standing.character.soles[0].tip
    assert norm(high.track([tip]) - standing.track([tip])).max() < 2e-3 * standing.leg_length


def test_a_slow_drag_round_the_body_has_no_jumps(standing):
    stack, previous = Stack(standing), None
    angles = np.radians([*range(0, 140, 2), *range(140, -120, -2)])
    for angle in angles:
        target = tuple(place(standing, 0.32 * np.sin(angle), 0.36 * np.cos(angle), 1.2))
        edit = Constraints(constraints=(Position(bone="RightHand", frame=FRAME, target=target),))
        result = stack.run([edit], draft=True)
        now = heads(result) / standing.leg_length
        assert previous is None or norm(now - previous).max() < 0.05
        assert added_overlap(standing, result) < 0.04
        previous = now


def arms_in(motion, **settings):
    """A pose key that swings the right arm into the trunk."""
    options = [
        {"pose_keys": [{"frame": FRAME, "offsets": [{"bone": "RightArm", "rotation": (sign * 25 * axis).tolist()}]}]}
        for axis in np.eye(3)
        for sign in (1, -1)
    ]
    worst = max(
        options, key=lambda keys: added_overlap(motion, run(motion, "displacement", **keys, avoid_body=False).motion)
    )
    return run(motion, "displacement", **worst, **settings).motion


def test_a_pose_key_does_not_put_an_arm_into_the_body(walk):
    assert added_overlap(walk, arms_in(walk)) < 0.01 < 0.05 < added_overlap(walk, arms_in(walk, avoid_body=False))


def test_fix_intersections_moves_only_the_arms_and_leaves_the_hand_on_the_body(standing):
    spoilt = arms_in(standing, avoid_body=False)
    outcome, volume = run(spoilt, "fix_intersections"), BodyVolume(standing)
    assert outcome.notes == ()
    assert added_overlap(standing, outcome.motion) < 0.01
    on_arm = np.array([capsule.name in ("right forearm", "right hand") for capsule in volume.capsules])
    assert volume.gaps(outcome.motion)[standing.row(FRAME), on_arm[volume.pairs].any(axis=1)].min() < 0.01
    for bone in ("Head", "RightArm", "RightFoot"):
        np.testing.assert_array_equal(heads(outcome.motion, bone), heads(spoilt, bone))


def test_fix_intersections_leaves_a_clean_clip_alone_and_needs_an_arm(standing):
    assert run(standing, "fix_intersections").motion is standing
    with pytest.raises(SculptError, match="None of the chosen bones is in an arm"):
        run(standing, "fix_intersections", bones=["Head"])


def test_fix_intersections_takes_a_swinging_leg_round_the_other(walk):
    right, left = (heads(walk, f"{side}Foot") for side in ("Right", "Left"))
    planted = np.zeros(len(walk), bool)
    for plant in (plant for plant in walk.footplants if walk.character.limbs[plant.limb].side == "right"):
        planted[walk.rows(plant.start, plant.end)] = True
    passing = 40 + int(np.where(planted, np.inf, np.abs(right - left)[:, 1])[40:80].argmin())
    inwards = 0.22 * np.exp(-(((np.arange(len(walk)) - passing) / 3.0) ** 2)) * ~planted
    poser = Poser(walk, [thigh := walk.skeleton.bone("RightUpLeg")])
    poser.rotate([thigh], -inwards[:, None, None] * np.eye(3)[1])
    spoilt = replace(walk, channels=poser.channels)
    outcome = run(spoilt, "fix_intersections")
    assert outcome.notes == ()
    assert added_overlap(walk, outcome.motion) < 0.015 < 0.05 < added_overlap(walk, spoilt)
    assert norm(heads(outcome.motion, "RightFoot") - right)[planted].max() < 1e-3
