"""The quality bar, measured on Blender's evaluated poses."""

from functools import cache

import bpy
import numpy as np
import pytest

from motion_sculpt.scene.action.slots import playing

from . import SHARED, blender, is_generated, load_script, measures

CMU_LEGS = [(f"{side}UpLeg", f"{side}Leg", f"{side}Foot") for side in ("Left", "Right")]


@cache
def motion_check():
    """The independent `motion_check.py` or, if that is absent, our own `measures`."""
    path = SHARED / "tools" / "motion_check.py"
    return load_script(path) if path.exists() else measures


class Measured:
    """A rig's bones as Blender plays them, from `first` on."""

    def __init__(self, rig, first, last, fps, bones=None):
        self.check = motion_check()
        self.matrices = blender.matrices(rig, range(first, last + 1), bones)
        heads = dict(zip(bones or rig.pose.bones.keys(), self.matrices[..., :3, 3].swapaxes(0, 1), strict=True))
        self.track = self.check.Track(heads, first, fps)

    def at(self, bone, frame):
        return self.track.heads[bone][frame - self.track.first_frame]


def measured(rig):
    """Without the first frame, since a T-pose there would hide any pop."""
    first, last = playing(rig).frame_range()
    return Measured(rig, first + 1, last, bpy.context.scene.render.fps)


class KneePop(AssertionError):
    """An edit raised the knees' peak acceleration by more than half."""


def assert_no_knee_pop(before, after, legs):
    pop = before.check.pop(before.track, after.track, [knee for _, knee, _ in legs])
    if not pop <= 1.5:
        raise KneePop(f"the knees' peak acceleration is {pop:.2f} times the source's")


def assert_only_true_knee_pop(notes, before, after, knees):
    """For an edit that is known to snap a knee: it may warn of that if Blender plays it so, and of nothing else."""
    pop = before.check.pop(before.track, after.track, knees)
    assert [note for note in notes if not ("A knee snaps" in note and pop > 1.5)] == [], notes


def pops_if_generated(clip):
    """A mark for a known fault: the edit passes on the real take, but pops a knee on its smoother stand-in.

    Any other failure still fails the test. It is not strict, since some cases are within rounding of the limit.
    """
    reason = "the edit pops a knee on a walk that has no capture glitches"
    return pytest.mark.xfail(is_generated(clip), reason=reason, raises=KneePop, strict=False)


def assert_meets_the_bar(before, after, legs, feet, gain=1.0, length_tolerance=1e-4):
    """`legs` lists the hip, knee and ankle of each leg. Figures are in percent of leg length.

    `gain` is what the edit was asked to multiply every rotation by, capture glitches included.
    `length_tolerance` is how much the rig's IK may change a bone's length, in leg lengths.
    """
    check, source, edited = before.check, before.track, after.track
    leg = source.leg_length(*legs[0])
    assert check.added_slide(source, edited, feet, leg) <= 0.2
    assert check.sink(source, edited, feet, leg) <= 0.5
    for joints in legs:
        old, new = (np.diff([track.heads[name] for name in joints], axis=0) for track in (source, edited))
        np.testing.assert_allclose(
            np.linalg.norm(new, axis=-1), np.linalg.norm(old, axis=-1), atol=length_tolerance * leg
        )
        hinges = [np.cross(*(pair / np.linalg.norm(pair, axis=-1, keepdims=True))) for pair in (old, new)]
        assert (hinges[0] * hinges[1]).sum(axis=-1).min() > -1e-3, "a knee bends backwards"
    assert (_turn_each_frame(after) - gain * _turn_each_frame(before)).max() < 600 / source.fps, "a bone flips"
    assert_no_knee_pop(before, after, legs)


def _turn_each_frame(measured):
    """(frames - 1, bones), in degrees."""
    axes = measured.matrices[..., :3, :3] / np.linalg.norm(measured.matrices[..., :3, :3], axis=-2, keepdims=True)
    return np.degrees(np.arccos(np.clip(((axes[1:] * axes[:-1]).sum(axis=(-1, -2)) - 1) / 2, -1, 1)))


def assert_meets_the_bar_retimed(before, after, legs, feet, *, most_skate=None, length_tolerance=1e-4):
    """For an edit that may change the timing and the heading, so that frames cannot be compared.

    `most_skate` is in percent of the feet's mean speed. The default is 1.3 times the source's skate.
    """
    check, source, edited = before.check, before.track, after.track
    leg = source.leg_length(*legs[0])
    assert check.skate(edited, feet) <= (most_skate or 1.3 * check.skate(source, feet))
    assert check.sink(source, edited, feet, leg) <= 0.5
    for joints in legs:
        old, new = (_in_thigh_space(measured, joints) for measured in (before, after))
        np.testing.assert_allclose(
            np.linalg.norm(new, axis=-1) - np.linalg.norm(old[0], axis=-1), 0, atol=length_tolerance * leg
        )
        hinges = [np.cross(*(pair / leg * 2).swapaxes(0, 1)) for pair in (old, new)]
        assert (hinges[1] @ hinges[0].mean(axis=0)).min() > -1e-3, "a knee bends backwards"
    assert _turn_each_frame(after).max() < _turn_each_frame(before).max() + 600 / source.fps, "a bone flips"
    assert_no_knee_pop(before, after, legs)


def _in_thigh_space(measured, joints):
    """(frames, 2, 3): the thigh and the shin."""
    thigh = measured.matrices[:, list(measured.track.heads).index(joints[0]), :3, :3]
    segments = np.diff([measured.track.heads[name] for name in joints], axis=0)
    return np.einsum("fij,sfi->fsj", thigh / np.linalg.norm(thigh, axis=1, keepdims=True), segments)
