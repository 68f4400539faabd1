"""`plant_feet`, the one way in which feet are put on their targets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..analysis.flights import Flight
from ..kinematics.skeleton import Point
from ..math.arrays import UP, Bools, Floats, interpolate, rotate_z, runs, smoothstep
from ..math.envelopes import upper_envelope
from ..model.cycle import unroll_cycle, unrolling
from ..model.foot_target import FootTarget
from ..model.motion import Motion
from .freedom import HELD, Freedom
from .legs import Legs
from .reach_sharing import HipModel, Offsets, Seam, share_reach, stillness


@dataclass(frozen=True)
class PlantingTuning:
    """Lengths are in leg lengths."""

    on_target: float = 2e-5
    margin_seconds: float = 0.6  # solved either side of the frames on which a foot is off its target
    support_seconds: float = 0.08  # a foot still bears weight for this long either side of its plant
    draft_max_drop: float = 0.4
    draft_drop_acceleration: float = 1.5  # per second squared


TUNING = PlantingTuning()


class Planted(NamedTuple):
    motion: Motion
    slide: float  # the farthest that a planted foot is from its target, in leg lengths
    hip_drop: Floats  # (frames,), in leg lengths


def plant_feet(motion: Motion, targets: Sequence[FootTarget], freedom: Freedom, *, draft: bool = False) -> Planted:
    """Puts the feet on their targets by two-bone IK, after the body has made room for it.

    The exact result shares that out between heels, plants and hips (reach_sharing.py). A draft only lowers the hips.
    """
    drop = np.zeros(len(motion))
    if not targets:
        return Planted(motion, 0.0, drop)
    legs = Legs(motion, targets)
    off_target = np.flatnonzero((legs.errors() > TUNING.on_target) & freedom.frames)
    if not len(off_target):
        return Planted(motion, 0.0, drop)
    if draft:
        offsets = _lower_hips(legs, freedom)
    elif motion.period:
        offsets = _share_reach_on_loop(legs, freedom, motion.period)
    else:
        offsets = _share_reach_between(legs, freedom, int(off_target[0]), int(off_target[-1]))
    channels, slide = legs.pose(offsets, draft=draft)
    return Planted(
        replace(motion, channels=motion.channels.with_rows(offsets.changed, channels)), slide, -offsets.hips[:, 2]
    )


def _lower_hips(legs: Legs, freedom: Freedom) -> Offsets:
    """The closed form: pins fade linearly through the swings, and the hips sink under an envelope of what is needed."""
    from scipy.ndimage import distance_transform_edt

    count, fps, feet = len(legs.motion), legs.motion.fps, []
    for target in legs.targets:
        offsets: Floats = np.zeros((count, 3))
        rows = np.flatnonzero(target.planted)
        if target.pin_offsets is not None and len(rows):
            offsets = interpolate(np.arange(count), rows, target.pin_offsets[rows])
        offsets[:, 2] = np.where(target.planted, offsets[:, 2], np.maximum(offsets[:, 2], -target.clearance))
        feet.append(offsets)
    planted = np.stack([target.planted for target in legs.targets], axis=1)
    seconds = np.stack([np.asarray(distance_transform_edt(~column)) for column in planted.T], axis=1) / fps
    support = (1 - smoothstep(seconds / TUNING.support_seconds)) * np.outer(planted.any(axis=1), planted.any(axis=0))
    foot_offsets = np.stack(feet, axis=1)
    needed = (legs.excess_height(foot_offsets) * support).max(axis=1)
    drop = upper_envelope(np.minimum(needed, TUNING.draft_max_drop), TUNING.draft_drop_acceleration, fps)
    # The drop is linear through a leap, so that it adds no acceleration to the ballistic arc.
    grounded = np.flatnonzero(~_leaping(legs))
    drop = np.interp(np.arange(count), grounded, drop[grounded]) * (freedom.hip_stiffness[:, 2] < HELD) * freedom.frames
    hips = -drop[:, None] * UP
    backward = legs.backward_knees(foot_offsets - hips[:, None])
    return Offsets(hips, foot_offsets, np.zeros(planted.shape), backward, freedom.frames)


def _share_reach_between(legs: Legs, freedom: Freedom, first: int, last: int) -> Offsets:
    """Solves the rows `first` to `last` and a margin, and holds a few more on each side for the accelerations."""
    motion = legs.motion
    margin, rows = round(TUNING.margin_seconds * motion.fps), np.arange(len(motion))
    free = freedom.frames & (rows >= first - margin) & (rows <= last + margin)
    first, last = np.flatnonzero(free)[[0, -1]] + 2 * motion.sample_step * np.array([-1, 1])
    part = slice(max(first, 0), min(last + 1, len(motion)))
    solved = _share_reach(legs, freedom._replace(frames=free), part)
    widths = (part.start, len(motion) - part.stop)
    return Offsets._make(np.pad(field, [widths] + [(0, 0)] * (field.ndim - 1)) for field in solved)


def _share_reach_on_loop(legs: Legs, freedom: Freedom, period: int) -> Offsets:
    """Solves one cycle and the start of the next, whose offsets must repeat those of the first."""
    motion, (rows, travel, rise) = legs.motion, unrolling(legs.motion)

    def unrolled(target: FootTarget) -> FootTarget:
        target = target.at_rows(rows)
        positions = (travel.apply(target.positions * motion.leg_length) + rise[:, None]) / motion.leg_length
        pins = None if target.pin_offsets is None else rotate_z(target.pin_offsets, travel.angles)
        return replace(target, positions=positions, pin_offsets=pins)

    three_cycles = Legs(unroll_cycle(motion), list(map(unrolled, legs.targets)))
    part = slice(period, 2 * period + min(2 * motion.sample_step, period))
    solved = _share_reach(three_cycles, freedom.at_rows(rows), part, Seam(period, float(travel.angles[2 * period])))
    return Offsets._make(field[: len(motion)] for field in solved)


def _share_reach(legs: Legs, freedom: Freedom, rows: slice, seam: Seam | None = None) -> Offsets:
    motion, start = legs.motion, Offsets._make(field[rows] for field in _lower_hips(legs, freedom))
    root = motion.track([Point(motion.character.root)], rows) / motion.leg_length
    stiffness, max_drop = freedom.hip_stiffness[rows], freedom.max_hip_drop[rows]
    hips = HipModel(stiffness, max_drop, stillness(root, motion.fps), _leaping(legs)[rows])
    return share_reach(legs.models(rows, freedom, start.backward), hips, start, motion.fps, seam)


def _leaping(legs: Legs) -> Bools:
    """(frames,): the long gaps between footplants."""
    leaping = ~np.any([target.planted for target in legs.targets], axis=0)
    for first, last in runs(leaping):
        leaping[first : last + 1] = (
            first > 0 and last + 1 < len(leaping) and Flight(first, last).is_leap(legs.motion.fps)
        )
    return np.asarray(leaping)
