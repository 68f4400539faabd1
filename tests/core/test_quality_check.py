"""The check that follows every edit, tried on an edit that does a known harm and says nothing."""

from dataclasses import replace

import numpy as np
import pytest

from motion_sculpt.core.edits.edit import Edit, Outcome, Workspace
from motion_sculpt.core.edits.postprocess import run_edit
from motion_sculpt.core.kinematics.poser import Poser

from support.edits import heads, run


def notes_after(motion, result, *, draft=False):
    class Harm(Edit, key="harm", label="Harm"):
        def apply(self, motion, workspace):
            return Outcome(result)

    return run_edit(Harm(), motion, Workspace(draft=draft)).notes


def moved(motion, bone, offsets):
    joint = motion.skeleton.bone(bone)
    poser = Poser(motion, [joint])
    poser.translate(joint, offsets)
    return replace(motion, channels=poser.channels)


def bump(motion, frame, frames, offset):
    return np.outer(np.exp(-(((motion.frames - frame) / frames) ** 2)), offset)


def test_a_jolt_is_reported_with_its_frame_but_not_in_a_draft(walk):
    jolted = moved(walk, "Hips", bump(walk, 70, 0.3, (0.05, 0, 0)))
    assert notes_after(walk, jolted) == ("A knee snaps at frame 70. Ask for less.",)
    assert notes_after(walk, jolted, draft=True) == ()


def test_a_hand_under_the_floor_is_named_with_its_depth(walk):
    scales = walk.channels.scales.copy()
    scales[:, walk.skeleton.bone("LeftArm")] += bump(walk, 70, 8, (2, 2, 2))
    sunk = replace(walk, channels=replace(walk.channels, scales=scales))
    floor = min(heads(walk, bone)[:, 2].min() for bone in ("LeftToeBase", "RightToeBase"))
    depth, frame = floor - heads(sunk, "LeftHand")[:, 2].min(), walk.frames[heads(sunk, "LeftHand")[:, 2].argmin()]
    (note,) = notes_after(walk, sunk)
    assert note.startswith(f'"LeftHand" goes {depth / walk.leg_length:.1%} of a leg under the floor at frame {frame}.')


def test_slide_that_comes_with_a_change_of_timing_is_measured(walk):
    slower = run(walk, "retime", speed=0.8).motion
    drifting = moved(slower, "Hips", np.outer(np.arange(len(slower)), (0.002, 0, 0)))
    assert notes_after(walk, slower) == ()
    assert "A planted foot slips" in notes_after(walk, drifting)[0]


@pytest.mark.parametrize("height", [-0.5, 0.5])
def test_the_floor_goes_with_the_footplants(walk, height):
    assert notes_after(walk, moved(walk, "Hips", np.tile((0, 0, height), (len(walk), 1)))) == ()
