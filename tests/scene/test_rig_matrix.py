"""Every kind of edit on every kind of rig, judged on Blender's own poses."""

import bpy
import numpy as np
import pytest

from motion_sculpt.scene.action.slots import playing

from support import blender, families, rigify
from support.quality import Measured, assert_meets_the_bar, assert_meets_the_bar_retimed

ops = bpy.ops.motion_sculpt
BEND = {"type": "path", "hold": "ends", "moves": [{"handle": -1, "offset": [0.5, 0, 0]}]}
FAST = {"action": "Fast"}


class Subject:
    """A rig with the names of its parts. `legs` has each one's hip, knee and ankle."""

    def __init__(self, rig, hips, hand, arm, legs, feet):
        self.length_tolerance, self.most_skate = 1e-4, None
        self.rig, self.hips, self.hand, self.arm, self.legs, self.feet = rig, hips, hand, arm, legs, feet
        self.source, self.before = blender.keys(rig), self.measured()
        self.leg = self.before.track.leg_length(*legs[0])

    def measured(self):
        bones = dict.fromkeys([self.hips, self.hand, self.arm, *np.ravel(self.legs).tolist(), *self.feet])
        return Measured(self.rig, *playing(self.rig).frame_range(), bpy.context.scene.render.fps, list(bones))

    def edited(self, *edits):
        """Replace the stack by these edits, check that none warns, and measure the result."""
        if blender.stack(self.rig).format_version:
            blender.stack(self.rig).edits.clear()
        self.session = blender.sculpt(self.rig, *edits)
        assert self.session.edit_notes == []
        assert blender.keys(self.rig, blender.stack(self.rig).source) == self.source
        return self.measured()

    def in_step(self, edit, gain=1.0):
        after = self.edited(edit)
        assert_meets_the_bar(self.before, after, self.legs, self.feet, gain, self.length_tolerance)
        return after

    def retimed(self, edit):
        after = self.edited(edit)
        assert_meets_the_bar_retimed(
            self.before, after, self.legs, self.feet, most_skate=self.most_skate, length_tolerance=self.length_tolerance
        )
        return after

    def moved(self, after, bone, frame):
        return (after.at(bone, frame) - self.before.at(bone, frame)) / self.leg

    def swing(self, measured):
        return np.ptp((measured.track.heads[self.hand] - measured.track.heads[self.hips])[:, 1])


def pull(subject):
    offset = np.array([0, -0.15, 0.2])
    after = subject.in_step(blender.pull(subject.hand, 40, offset * subject.leg))
    np.testing.assert_allclose(subject.moved(after, subject.hand, 40), offset, atol=1e-3)


def footstep(subject):
    motion, ankle = blender.motion_of(subject.rig), subject.legs[0][2]
    limb = next(i for i, limb in enumerate(motion.character.limbs) if motion.skeleton[limb.end].name == ankle)
    frame = [plant.middle for plant in motion.footplants if plant.limb == limb][1]
    step = {"type": "footplant", "bone": ankle, "frame": frame, "offset": [0.1 * subject.leg, 0, 0]}
    after = subject.in_step({"type": "constraints", "constraints": [step]})
    np.testing.assert_allclose(subject.moved(after, ankle, frame), (0.1, 0, 0), atol=1e-3)


def pose_key(subject):
    key = {"frame": 40, "offsets": [{"bone": subject.arm, "rotation": [20, 20, 20]}]}
    after = subject.in_step({"type": "displacement", "pose_keys": [key]})
    assert np.linalg.norm(subject.moved(after, subject.hand, 40)) > 0.1


def eq(subject):
    after = subject.in_step({"type": "eq", "preset": "exaggerate"}, 1.3)
    assert subject.swing(after) > 1.1 * subject.swing(subject.before)


def waveshape(subject):
    after = subject.in_step({"type": "waveshape", "bones": [subject.arm], "curve": [[-1, -0.2], [1, 0.2]]})
    assert subject.swing(after) < 0.9 * subject.swing(subject.before)


def retime(subject):
    assert len(subject.retimed({"type": "retime", "speed": 0.8}).matrices) > 1.2 * len(subject.before.matrices)


def timewarp(subject):
    assert len(subject.retimed({"type": "timewarp", "reference": FAST}).matrices) < len(subject.before.matrices)


def blend(subject):
    assert len(subject.retimed({"type": "blend", "other": FAST}).matrices) < len(subject.before.matrices)


def join(subject):
    assert len(subject.retimed({"type": "join", "other": FAST}).matrices) > len(subject.before.matrices)


def loop(subject):
    heads = subject.retimed({"type": "loop"}).matrices[[0, -1], :, :3, 3]
    np.testing.assert_allclose(*(heads - heads[:, :1]), atol=2e-3 * subject.leg)


def path(subject):
    end = subject.retimed(BEND).track.heads[subject.hips][-1] - subject.before.track.heads[subject.hips][-1]
    np.testing.assert_allclose(end[:2], (0.5, 0), atol=1e-3 * subject.leg)


def foot_lock(subject):
    after, check = subject.edited({"type": "foot_lock"}), subject.before.check
    assert check.skate(after.track, subject.feet) < check.skate(subject.before.track, subject.feet)
    assert check.sink(subject.before.track, after.track, subject.feet, subject.leg) <= 0.5


def physics(subject):
    subject.in_step({"type": "physics"})
    assert not subject.session.stack.steps[0].outcome.overlay.plausibility[0].unphysical.any()


def root_motion(subject):
    remove = {"type": "root_motion", "mode": "remove"}
    assert np.ptp(subject.edited(remove).track.heads[subject.hips], axis=0).max() < 0.2 * subject.leg
    there, back = (
        each.track.heads[subject.hips] for each in (subject.before, subject.edited(remove, {"type": "root_motion"}))
    )
    assert np.linalg.norm(back - there, axis=1).max() < 0.05 * np.linalg.norm(there[-1] - there[0])
    after = subject.edited({"type": "root_motion", "mode": "to_root"})
    np.testing.assert_allclose(after.matrices[..., :3, 3], subject.before.matrices[..., :3, 3], atol=1e-3 * subject.leg)


EDITS = [
    pull,
    footstep,
    pose_key,
    eq,
    waveshape,
    retime,
    timewarp,
    blend,
    join,
    loop,
    path,
    foot_lock,
    physics,
    root_motion,
]


def of_family(family):
    rig, names = families.build(family)
    legs = [[names[side + part] for part in ("UpLeg", "Leg", "Foot")] for side in ("Left", "Right")]
    feet = [names[foot] for foot in blender.FEET if foot in names]
    return Subject(rig, names["Hips"], names["RightHand"], names["RightArm"], legs, feet)


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("family", families.FAMILIES)
def test_a_family_of_rigs(family, edit):
    edit(of_family(family))


@pytest.mark.parametrize("limbs", ["IK", "FK"])
def test_rigify(limbs):
    rig = rigify.open_rigify_walker(limbs)
    subject = Subject(rig, "DEF-spine", "DEF-hand.R", "DEF-upper_arm.R", rigify.LEGS, rigify.FEET)
    subject.most_skate = 0.3  # the demo walk hardly skates, so no ratio to that means much
    if limbs == "IK":  # its solver shortens and lengthens the bones, in the source too
        thighs = np.linalg.norm(np.subtract(*(subject.before.track.heads[name] for name in rigify.LEGS[0][:2])), axis=1)
        subject.length_tolerance = 1.5 * np.ptp(thighs) / subject.leg
    for edit in (footstep, pull, pose_key, eq, waveshape, retime, loop, path, root_motion):
        edit(subject)
        ops.revert()


@pytest.mark.parametrize("edit", [blender.pull("RightHand", 40), BEND, {"type": "loop", "repeats": 2}])
def test_a_game_rigs_root_and_ik_helpers_keep_up_with_the_body(edit):
    subject = of_family("unreal")
    subject.edited(edit)
    helpers = {"ik_foot_l": "LeftFoot", "ik_hand_l": "LeftHand", "ik_hand_gun": "RightHand", "ik_hand_r": "RightHand"}
    np.testing.assert_allclose(
        *(blender.heads(subject.rig, None, list(row)) for row in zip(*helpers.items(), strict=True)), atol=1e-3
    )
    root, hips = blender.heads(subject.rig, None, ["root", "Hips"]).swapaxes(0, 1)
    assert np.abs(hips - root)[:, :2].max() < 0.25 and np.ptp(root[:, 2]) < 1e-5


def test_travel_moves_between_the_root_bone_and_the_hips():
    subject = of_family("unreal")
    to_hips, to_root = ({"type": "root_motion", "mode": mode} for mode in ("to_hips", "to_root"))
    for edits, travels in (([to_hips], False), ([to_hips, to_root], True)):
        np.testing.assert_allclose(subject.edited(*edits).matrices, subject.before.matrices, atol=1e-4)
        assert (np.ptp(blender.heads(subject.rig, None, ["root"])[:, 0, 1]) > 2) == travels
