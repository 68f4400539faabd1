"""Measures the feet's steps, and from their durations guesses a capture's true frame rate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, norm, runs
from ..model.motion import Motion

# The commonest first. 30 is left out, since steps cannot tell it from 24.
CAPTURE_RATES = (120.0, 60.0, 240.0)


@dataclass(frozen=True)
class GaitTuning:
    min_swing_speed: float = 0.3  # of the typical speed of a foot
    min_step_length: float = 0.25  # leg lengths
    min_straightness: float = 0.3  # a step's displacement over its path length; jitter has less
    min_correlation: float = 0.3  # of the heels' paths with themselves one period later
    stride_length: float = 1.25  # leg lengths that a foot covers in an ordinary walk's swing
    min_long_step: float = 1.0  # leg lengths; shorter steps that seem plausible do not vouch for a rate
    max_stride_seconds: float = 1.15  # nobody balances through a full stride for longer
    max_short_step_seconds: float = 2.0  # the shortest steps can be slow, as in a crawl or on a ladder
    min_slow_steps: int = 3  # fewer are no evidence of a wrong rate
    min_slow_share: float = 0.75  # of the distance that all the steps cover
    min_usual_swing_seconds: float = 0.35  # a sprint
    max_usual_swing_seconds: float = 0.85  # stairs


TUNING = GaitTuning()


class SolePath(NamedTuple):
    """The trajectory of the heel or toe of one limb."""

    limb: int
    part: str
    is_leg: bool
    positions: Floats  # (frames, 3), in leg lengths


class FootSwing(NamedTuple):
    """One swing of one foot."""

    frames: int
    length: float  # leg lengths
    is_whole: bool  # False if the clip starts or ends during it


class Gait(NamedTuple):
    """A foot's typical swing. Both fields are 0 in a clip with no steps."""

    swing_speed: float  # leg lengths a frame
    swing_frames: float


def sole_paths(motion: Motion) -> list[SolePath]:
    limbs = motion.character.limbs
    labels = [(index, part, limb.is_leg) for index, limb in enumerate(limbs) for part in limb.sole]
    positions = motion.track([point for limb in limbs for point in limb.sole.values()]) / motion.leg_length
    return [SolePath(*label, positions[:, column]) for column, label in enumerate(labels)]


def measure_gait(soles: list[SolePath]) -> Gait:
    heels = _heel_paths(soles)
    swings = [step.frames for step in find_steps(soles)]
    return Gait(_typical_speed(heels), float(np.median(swings))) if swings else Gait(0.0, 0.0)


def gait_period(soles: list[SolePath]) -> int:
    """In frames, for a clip in place: the first strong peak of the heels' autocorrelation, or else the whole clip."""
    from scipy.signal import find_peaks

    heels = _heel_paths(soles)
    spectrum = np.fft.rfft(heels - heels.mean(axis=1, keepdims=True), 2 * heels.shape[1], axis=1)
    correlation = np.fft.irfft((np.abs(spectrum) ** 2).sum(axis=(0, 2)))[: heels.shape[1]]
    peaks, _ = find_peaks(correlation, height=TUNING.min_correlation * correlation[0])
    return int(peaks[0]) if len(peaks) else heels.shape[1]


def find_steps(soles: list[SolePath]) -> list[FootSwing]:
    heels = _heel_paths(soles)
    min_speed = TUNING.min_swing_speed * _typical_speed(heels)
    return [
        FootSwing(last + 1 - first, length, is_whole=first > 0 and last + 2 < len(heel))
        for heel in heels
        for first, last in runs(norm(np.diff(heel, axis=0)) > min_speed)
        if (length := _step_length(heel[first : last + 2]))
    ]


def guess_frame_rate(steps: list[FootSwing], scene_fps: float) -> float:
    """The scene's rate or, if several steps are consistently far too slow for it, the likeliest capture rate."""
    slow = [step for step in steps if _is_too_slow(step, scene_fps)]
    # A step that is cut short may have lasted any time, so it is no evidence for the scene's rate.
    plausible = [step for step in steps if step.is_whole and not _is_too_slow(step, scene_fps)]
    slow_distance, distance = (sum(step.length for step in group) for group in (slow, slow + plausible))
    if len(slow) < TUNING.min_slow_steps or slow_distance < TUNING.min_slow_share * distance:
        return scene_fps
    frames = np.median([step.frames for step in slow if step.is_whole] or [step.frames for step in slow])
    shortest, longest = TUNING.min_usual_swing_seconds, TUNING.max_usual_swing_seconds
    # Where no rate gives a usual swing, the clip is slow for some other reason.
    rates = (rate for rate in CAPTURE_RATES if rate > scene_fps and shortest <= frames / rate <= longest)
    return next(rates, scene_fps)


def has_steps_to_time(motion: Motion) -> bool:
    """Whether there are enough long steps for `guess_frame_rate` to notice a wrong rate."""
    steps = find_steps(sole_paths(motion)) if motion.character.legs else []
    return sum(step.length >= TUNING.min_long_step for step in steps) >= TUNING.min_slow_steps


def _heel_paths(soles: list[SolePath]) -> Floats:
    return np.array([sole.positions for sole in soles if sole.is_leg and sole.part == "heel"])


def _typical_speed(heels: Floats) -> float:
    """The median is weighted by distance, not by time, so that standing about does not count."""
    ordered = np.sort(norm(np.diff(heels, axis=1)), axis=None)
    distances = np.cumsum(ordered)
    return float(ordered[np.searchsorted(distances, distances[-1] / 2)]) if ordered.any() else 0.0


def _is_too_slow(step: FootSwing, fps: float) -> bool:
    lengths = TUNING.min_step_length, TUNING.stride_length
    max_seconds = np.interp(step.length, lengths, (TUNING.max_short_step_seconds, TUNING.max_stride_seconds))
    return bool(step.frames > max_seconds * fps)


def _step_length(path: Floats) -> float:
    """How far a heel gets from its start, or 0 if that is too little or too roundabout for a step."""
    displacement, path_length = float(norm(path - path[0]).max()), norm(np.diff(path, axis=0)).sum()
    return displacement if displacement > max(TUNING.min_step_length, TUNING.min_straightness * path_length) else 0.0
