"""Detects contacts: the frames on which a heel, toe or hand keeps pace with the ground, and is low enough to be on it.

One detector serves clips that travel, stay in place or slide. They differ in the ground's velocity, and in how exactly
the feet match it, and both are measured from the clip. Lengths are in leg lengths, and velocities are per frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Bools, Complexes, Floats, from_plane, norm, runs, to_plane
from ..model.contacts import Contact, merge_contacts
from ..model.cycle import middle_cycle, unroll_cycle
from ..model.motion import Motion
from .gait import SolePath, gait_period, measure_gait, sole_paths
from .ground_velocity import apparent_ground_velocity, height_above_running_minimum
from .jitter import jitter_smoothing_frames, remove_jitter


@dataclass(frozen=True)
class ContactDetectionTuning:
    """A point is still while its speed over the ground is under the largest of the first three limits."""

    still_speed: float = 0.35  # per second
    still_fraction: float = 0.14  # of the swing speed, which suits any frame rate and lets a sprinter's foot skid
    slip_gain: float = 5.0  # times the speed at which the stillest foot usually slips
    slip_percentile: float = 30.0  # of the frames on which a foot is low
    max_still_fraction: float = 0.45  # of the swing speed, whatever the slip
    treadmill_pace: tuple[float, float] = (0.45, 2.5)  # a hand-keyed foot goes at these multiples of the ground's speed
    treadmill_veer: float = 0.3  # and sideways at up to this multiple, as under a body that turns
    treadmill_height: float = 0.035  # a lower point may be on a treadmill
    min_sliding_speed: float = 0.15  # per second; under a clip that travels, slower ground stands still
    noise_seconds: float = 1 / 30  # speed is measured over this long
    max_wobble: float = 0.02  # a smaller movement does not end a contact
    wobble_seconds: float = 0.2  # nor does one that the slip explains in this time
    min_seconds: float = 0.04  # shorter contacts are dropped, except on a treadmill
    min_raised_seconds: float = 0.15  # likewise, above the floor
    min_hand_seconds: float = 0.22  # a hand that only picks something up pauses for less
    foot_floor_height: float = 0.08  # a lower foot is on the floor
    sole_tolerance: float = 0.08  # by which soles on one floor may seem to differ in height
    max_falter: float = 0.15  # of the gait's period
    max_falter_distance: float = 0.15  # over the ground, beyond the treadmill's range of pace
    hand_floor_height: float = 0.15  # a lower hand is on the floor
    resting_speed: float = 0.05  # per second; no real person keeps a foot this still in the air
    max_hover_travel: float = 0.25  # a body that jumps no further cannot have reached anything to stand on
    min_treadmill_step: float = 0.12  # how far the ground moves back during one swing of an in-place clip
    max_in_place_travel: float = 0.4  # a root that travels further is not in place


TUNING = ContactDetectionTuning()


def find_contacts(motion: Motion, *, in_place: bool) -> tuple[Contact, ...]:
    """A loop is searched over three cycles, so that a footplant across its ends is found whole."""
    unrolled = unroll_cycle(motion)
    smoothing = 0.0 if in_place else jitter_smoothing_frames(unrolled)
    smooth = remove_jitter(unrolled, smoothing, np.ones(len(unrolled)))
    soles = sole_paths(smooth)
    ground = apparent_ground_velocity(soles, motion.fps, in_place=in_place)
    if not in_place and np.median(np.abs(ground)) * motion.fps < TUNING.min_sliding_speed:
        ground = np.zeros_like(ground)
    contacts = _ContactDetector(smooth, soles, ground, in_place=in_place).contacts(margin=round(smoothing))
    return middle_cycle(replace(unrolled, contacts=merge_contacts(contacts)), motion).contacts


def moves_in_place(motion: Motion, soles: list[SolePath]) -> bool:
    """Whether the ground is a treadmill: the body stays, and even the lowest foot keeps moving."""
    root = motion.track([Point(motion.character.root)])[:, 0, :2] / motion.leg_length
    paths = np.stack([sole.positions for sole in soles if sole.is_leg], axis=1)
    sweep = float(norm(np.ptp(paths[..., :2], axis=0)).max())
    if sweep < 2 * TUNING.min_treadmill_step or norm(np.ptp(root, axis=0)) > TUNING.max_in_place_travel:
        return False
    swing_speed, swing_frames = measure_gait(soles)
    if not swing_speed:  # a foot that never pauses seems to take no steps
        swing_speed = float(np.percentile(norm(np.diff(paths, axis=0)), 75))
        swing_frames = min(sweep / max(swing_speed, 1e-9), len(paths) / 2)
    lag = max(1, round(swing_frames / 8))
    speeds = norm(paths[lag:, :, :2] - paths[:-lag, :, :2]) / lag
    ground_speed = np.median(speeds[np.arange(len(speeds)), np.argmin(paths[lag:, :, 2], axis=1)])
    return bool(ground_speed > 0.2 * swing_speed and ground_speed * swing_frames > TUNING.min_treadmill_step)


def _heights_of_raised_feet(motion: Motion) -> dict[int, float]:
    """By limb: how far each foot stays above the floor at its lowest. Soles can be compared, where joints cannot."""
    character = motion.character
    if len(character.soles) != len(character.legs):
        return {}
    points = motion.track([point for sole in character.soles for point in sole]) / motion.leg_length
    lowest = np.percentile(points[..., 2].reshape(len(motion), -1, 3).min(axis=2), 5, axis=0)
    heights = np.maximum(lowest - lowest.min() - TUNING.sole_tolerance, 0)
    return dict(zip(map(character.limbs.index, character.legs), heights.tolist(), strict=True))


class _ContactDetector:
    """`ground` (frames - 1,) is the ground's velocity, as x + iy."""

    def __init__(self, motion: Motion, soles: list[SolePath], ground: Complexes, *, in_place: bool) -> None:
        self._motion, self._fps, self._in_place = motion, motion.fps, in_place
        self._window = min(max(1, round(TUNING.noise_seconds * motion.fps)), len(motion) - 1)
        self._soles = [sole._replace(positions=self._over_ground(sole.positions, ground)) for sole in soles]
        raised = _heights_of_raised_feet(motion)
        self._heights = [self._heights_above_floor(sole) + raised.get(sole.limb, 0.0) for sole in soles]
        self._hips = motion.track([Point(limb.upper) for limb in motion.character.limbs])[..., 2] / motion.leg_length
        self._slip = self._usual_slip()
        swing_speed = measure_gait(self._soles).swing_speed
        self._period = gait_period(soles) if in_place else 0
        slack = min(TUNING.slip_gain * self._slip, TUNING.max_still_fraction * swing_speed)
        self._max_speed = max(TUNING.still_speed / motion.fps, TUNING.still_fraction * swing_speed, slack)
        self._wobble = TUNING.max_wobble + self._slip * TUNING.wobble_seconds * motion.fps
        self._still = [self._still_frames(index) for index in range(len(soles))]

    def contacts(self, margin: int) -> Iterator[Contact]:
        """Each is extended by `margin` frames at both ends, to make up for any smoothing."""
        start, end = self._motion.first_frame, self._motion.last_frame
        for index, sole in enumerate(self._soles):
            for first, last in runs(self._still[index]):
                if self._bears_weight(index, slice(first, last + 1)):
                    frames = max(start + first - margin, start), min(start + last + margin, end)
                    yield Contact(sole.limb, sole.part, *frames, self._confidence(index, first, last))

    def _over_ground(self, positions: Floats, ground: Complexes) -> Floats:
        """A point's path (frames, 3) relative to the ground. On a treadmill, any pace near the ground's is rest."""
        velocities = np.diff(to_plane(positions))
        if self._in_place:
            pace, veer = velocities * ground.conj() / np.maximum(np.abs(ground) ** 2, 1e-18), TUNING.treadmill_veer
            ground = ground * (np.clip(pace.real, *TUNING.treadmill_pace) + 1j * np.clip(pace.imag, -veer, veer))
        return from_plane(np.cumsum(np.insert(velocities - ground, 0, 0)), positions[:, 2])

    def _heights_above_floor(self, sole: SolePath) -> Floats:
        heights = sole.positions[:, 2]
        if not sole.is_leg:
            return heights - self._motion.floor / self._motion.leg_length
        return (
            height_above_running_minimum(heights, self._fps) if self._in_place else heights - np.percentile(heights, 5)
        )

    def _speeds(self, index: int) -> Floats:
        """(frames - window,). A hand-keyed foot may come down within a frame, so on a treadmill that is not counted."""
        path, window = self._soles[index].positions[:, : 2 if self._in_place else 3], self._window
        return norm(path[window:] - path[:-window]) / window

    def _usual_slip(self) -> float:
        """The speed of the stillest low foot, on a frame when that is fairly still."""
        legs = [index for index, sole in enumerate(self._soles) if sole.is_leg]
        low = np.array([self._heights[index][self._window :] < TUNING.foot_floor_height / 2 for index in legs])
        speeds = np.array([self._speeds(index) for index in legs]).min(axis=0)[low.any(axis=0)]
        return float(np.percentile(speeds, TUNING.slip_percentile)) if len(speeds) else 0.0

    def _still_frames(self, index: int) -> Bools:
        """The frames inside any window over which the point is slow, with small wobbles bridged."""
        path = self._soles[index].positions
        still = np.convolve(self._speeds(index) < self._max_speed, np.ones(self._window + 1)) > 0
        if not self._soles[index].is_leg:
            still &= self._heights[index] < TUNING.hand_floor_height
        elif self._in_place:  # a raised foot keeps pace with the ground for a while, as it reverses
            still &= self._heights[index] < np.where(
                self._is_lowest_foot(index), TUNING.foot_floor_height, TUNING.treadmill_height
            )
        for first, last in runs(~still):
            inside = first > 0 and last < len(path) - 1
            # A foot takes one step in each period of a gait, so a hand-keyed one that falters has not left the ground.
            falters = last + 1 - first < TUNING.max_falter * self._period
            falters = falters and self._heights[index][first : last + 1].max() < TUNING.foot_floor_height
            slack = max(self._wobble, falters * TUNING.max_falter_distance)
            if inside and norm(path[first : last + 2] - path[first - 1]).max() < slack:
                still[first : last + 1] = True
        return still

    def _is_lowest_foot(self, index: int) -> Bools:
        """The frames on which every other foot is higher. A hand-keyed foot that is stood on may float a little."""
        limb, soles = self._soles[index].limb, zip(self._soles, self._heights, strict=True)
        others = [heights for sole, heights in soles if sole.is_leg and sole.limb != limb]
        return np.asarray(self._heights[index] < np.min(others, axis=0, initial=np.inf))

    def _bears_weight(self, index: int, rows: slice) -> bool:
        sole, lowest, seconds = (
            self._soles[index],
            self._heights[index][rows].min(),
            (rows.stop - 1 - rows.start) / self._fps,
        )
        if not sole.is_leg:
            return bool(seconds >= TUNING.min_hand_seconds)
        if self._in_place:
            return bool(seconds + 1 / self._fps >= TUNING.noise_seconds * 0.99)
        if seconds < max(1 / self._fps, TUNING.min_seconds) or self._hovering[rows].all():
            return False
        return bool(lowest < TUNING.foot_floor_height + self._wobble - TUNING.max_wobble) or self._is_supported(
            index, rows
        )

    def _is_supported(self, index: int, rows: slice) -> bool:
        """Whether a raised, still foot stands on something, such as a stair."""
        sole, fps = self._soles[index], self._fps
        path, heights = sole.positions, sole.positions[rows, 2]
        if rows.stop - rows.start < TUNING.min_raised_seconds * fps:
            return False
        if np.median(norm(np.diff(path[rows], axis=0))) * fps < TUNING.resting_speed:
            return True
        margin = round(0.1 * fps)
        before_and_after = path[[max(rows.start - margin, 0), min(rows.stop + margin, len(path)) - 1], 2]
        at_top_of_jump = before_and_after.max() < heights.min() - TUNING.max_wobble
        above_hip = (heights > self._hips[rows, sole.limb]).any()  # as at the top of a flip
        standing_lower = [
            still[rows] & (other.positions[rows, 2] < heights - TUNING.foot_floor_height)
            for other, still in zip(self._soles, self._still, strict=True)
            if other.limb != sole.limb
        ]
        return not (at_top_of_jump or above_hip or np.any(standing_lower, axis=0).all())

    @cached_property
    def _hovering(self) -> Bools:
        """(frames,): a jump from all feet that lands where it left. A keyed one may hang still, on nothing."""
        feet = [index for index, sole in enumerate(self._soles) if sole.is_leg]
        is_low = np.array([self._heights[index] < TUNING.foot_floor_height / 2 for index in feet])
        limbs = np.array([self._soles[index].limb for index in feet])
        standing = np.all([is_low[limbs == limb].any(axis=0) for limb in set(limbs)], axis=0)
        root = self._motion.track([Point(self._motion.character.root)])[:, 0, :2] / self._motion.leg_length
        hovering, margin = np.asarray(~is_low.any(axis=0)), round(TUNING.min_raised_seconds * self._fps)
        for first, last in runs(hovering):
            is_jump = standing[max(first - margin, 0) : first].any() and last + 1 < len(hovering)
            hovering[first : last + 1] = (
                is_jump and norm(np.ptp(root[first : last + 1], axis=0)) < TUNING.max_hover_travel
            )
        return hovering

    def _confidence(self, index: int, first: int, last: int) -> float:
        """From 0 to 1: how far the point's median speed is below the limit."""
        speeds = self._speeds(index)
        during = speeds[min(first, len(speeds) - 1) : max(last + 1 - self._window, first + 1)]
        return round(float(np.clip(1 - (np.median(during) / self._max_speed) ** 2, 0.05, 1)), 2)
