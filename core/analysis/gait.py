"""Measures a foot's typical swing, and from its duration guesses the clip's true frame rate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, norm, runs
from ..model.motion import Motion

_CAPTURE_RATES = np.array([30.0, 60.0, 120.0, 240.0])


@dataclass(frozen=True)
class GaitTuning:
    typical_swing_seconds: float = 0.55  # about the same for a human from a stroll to a sprint
    max_swing_seconds: float = 1.15  # a longer swing means that the scene's rate is wrong
    min_swing_speed: float = 0.3  # of the typical speed of a foot
    min_step_length: float = 0.25  # leg lengths
    min_straightness: float = 0.3  # a step's displacement over its path length; jitter has less


TUNING = GaitTuning()


class SolePath(NamedTuple):
    """The trajectory of the heel or toe of one limb."""

    limb: int
    part: str
    is_leg: bool
    positions: Floats  # (frames, 3), in leg lengths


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
    heels = np.array([sole.positions for sole in soles if sole.is_leg and sole.part == "heel"])
    speeds = norm(np.diff(heels, axis=1))
    if not speeds.any():
        return Gait(0.0, 0.0)
    # The median is weighted by distance, not by time, so that standing about does not count.
    ordered = np.sort(speeds, axis=None)
    distances = np.cumsum(ordered)
    typical = float(ordered[np.searchsorted(distances, distances[-1] / 2)])
    swings = [
        last + 1 - first
        for heel, speed in zip(heels, speeds, strict=True)
        for first, last in runs(speed > TUNING.min_swing_speed * typical)
        if _is_step(heel[first : last + 2])
    ]
    return Gait(typical, float(np.median(swings))) if swings else Gait(0.0, 0.0)


def guess_frame_rate(gait: Gait, scene_fps: float) -> float:
    """The scene's rate or, if nobody steps that slowly, the likeliest capture rate."""
    if gait.swing_frames <= TUNING.max_swing_seconds * scene_fps:
        return scene_fps
    errors = np.abs(np.log(_CAPTURE_RATES * TUNING.typical_swing_seconds / gait.swing_frames))
    return max(scene_fps, float(_CAPTURE_RATES[np.argmin(errors)]))


def _is_step(path: Floats) -> bool:
    displacement, path_length = norm(path - path[0]).max(), norm(np.diff(path, axis=0)).sum()
    return bool(displacement > max(TUNING.min_step_length, TUNING.min_straightness * path_length))
