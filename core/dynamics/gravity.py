"""Estimates gravity in a rig's world units, which a file seldom states."""

from dataclasses import dataclass

import numpy as np

from ..math.arrays import runs
from ..model.motion import Motion
from ..model.segments import find_segments
from .momentum import Support
from .plausibility import Plausibility

EARTH_GRAVITY = 9.81  # metres a second squared


@dataclass(frozen=True)
class GravityTuning:
    adult_leg: float = 0.85  # metres
    min_leg: float = 0.2  # metres; a leg outside this range is taken to be in other units
    max_leg: float = 1.15
    size_variation: float = 1.12  # the factor by which a jump may correct the size of an adult
    metric_preference: float = 0.15  # log ratio by which metric units may fit a jump worse and still be chosen
    min_flight_seconds: float = 0.2  # shorter flights are not measured


TUNING = GravityTuning()


def find_gravity(source: Motion, measure: bool) -> float:
    """Gravity in world units a second squared, for a rig that is in metres, in centimetres, or the size of an adult.

    With `measure`, the flights of the unedited clip choose among these, and refine the adult's size.
    """
    leg, measured = source.leg_length, _measure_gravity(source) if measure else None
    if not source.character.legs:
        return measured or EARTH_GRAVITY * (100 if leg > 100 * TUNING.min_leg else 1)
    as_adult = EARTH_GRAVITY * leg / TUNING.adult_leg
    metric = next((EARTH_GRAVITY * units for units in (1, 100) if TUNING.min_leg < leg / units < TUNING.max_leg), None)
    if measured is None:
        return metric or as_adult
    as_adult = float(np.clip(measured, as_adult / TUNING.size_variation, as_adult * TUNING.size_variation))
    tolerance = abs(np.log(as_adult / measured)) + TUNING.metric_preference
    return metric if metric and abs(np.log(metric / measured)) < tolerance else as_adult


def _measure_gravity(motion: Motion) -> float | None:
    """Fits a parabola to the centre of mass in each flight, and averages their accelerations."""
    min_frames = max(TUNING.min_flight_seconds * motion.fps, 3)
    flights = [np.arange(a, b + 1) for a, b in runs(Support(motion, 1.0).airborne) if b - a >= min_frames]
    if not flights:
        return None
    heights = Plausibility(motion, find_segments(motion, {}), 1.0, 1.0).centres[:, 2]
    estimates = [-2 * np.polyfit((rows - rows[0]) / motion.fps, heights[rows], 2)[0] for rows in flights]
    # The variance of a fitted acceleration falls with the fifth power of the number of frames.
    mean = float(np.average(estimates, weights=[float(len(rows)) ** 5 for rows in flights]))
    return mean if mean > 0 else None
