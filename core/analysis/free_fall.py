"""Guesses a capture's frame rate from how slowly it falls, for a jump that has too few steps to time."""

from dataclasses import dataclass

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, norm, runs
from ..model.motion import Motion
from .gait import CAPTURE_RATES, SolePath


@dataclass(frozen=True)
class FreeFallTuning:
    """Lengths are in leg lengths."""

    gravity: float = 11.5  # per second squared, for an adult's leg of 0.85 m
    max_hang_seconds: float = 1.15  # nobody jumps for longer
    min_clearance: float = 0.04  # of every foot, above its lowest
    min_height: float = 0.08  # of the arc, above the line between its ends
    max_misfit: float = 0.03  # the root's RMS distance from a parabola, over that height
    resting_speed: float = 0.1  # of the takeoff speed; a slower hand or foot may be holding the body up
    max_resting_share: float = 0.3  # of the arc; in a real jump, all is slow only at the top
    max_rate_error: float = 1.3  # the ratio by which the fall may miss a capture rate


TUNING = FreeFallTuning()


def rate_from_free_fall(motion: Motion, soles: list[SolePath], scene_fps: float) -> float:
    """The scene's rate or, if jumps hang far too long for it, the capture rate at which they all obey gravity."""
    root = motion.track([Point(motion.character.root)])[:, 0, 2] / motion.leg_length
    feet = np.array([sole.positions[:, 2] for sole in soles if sole.is_leg])
    clearance = (feet - np.percentile(feet, 5, axis=1, keepdims=True)).min(axis=0)
    paths = np.array([sole.positions for sole in soles])
    rates = [
        rate
        for first, last in runs(clearance > TUNING.min_clearance)
        if first > 0 and last < len(root) - 1 and last - first > max(TUNING.max_hang_seconds * scene_fps, 3)
        if (rate := _rate_of_arc(root[first : last + 1], paths[:, first : last + 1]))
    ]
    for candidate in CAPTURE_RATES if rates else ():
        if candidate > scene_fps and np.abs(np.log(np.divide(rates, candidate))).max() < np.log(TUNING.max_rate_error):
            return candidate
    return scene_fps


def _rate_of_arc(heights: Floats, sole_paths: Floats) -> float | None:
    """The rate at which the root's `heights` are a free fall, or None if they are no parabola or a limb rests."""
    frames = np.arange(len(heights))
    parabola = np.polyfit(frames, heights, 2)
    acceleration, duration = -2 * parabola[0], frames[-1]  # downward, a frame squared
    height = acceleration * duration**2 / 8
    if height < TUNING.min_height or np.std(heights - np.polyval(parabola, frames)) > TUNING.max_misfit * height:
        return None
    resting = norm(np.diff(sole_paths, axis=1)).min(axis=0) < TUNING.resting_speed * acceleration * duration / 2
    return float(np.sqrt(TUNING.gravity / acceleration)) if resting.mean() < TUNING.max_resting_share else None
