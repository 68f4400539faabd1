"""How strong gravity is in a rig's own units, which a file seldom says."""

from collections.abc import Sequence

import numpy as np

from ..math.arrays import runs
from ..model.motion import Motion
from ..model.segments import Segment, find_segments
from .momentum import Support
from .plausibility import Plausibility

EARTH, _ADULT_LEG = 9.81, 0.85  # metres
_LEGS = (0.2, 1.15)  # metres; a leg outside these is in other units
_PEOPLE_VARY = 1.12
_LEAP_SECONDS = 0.2


def find_gravity(source: Motion, measure: bool) -> float:
    """In world units a second squared. The rig is in metres, in centimetres, or else the size of an adult.

    If it may `measure`, a jump in the unedited clip tells which, and how big an adult.
    """
    leg, measured = source.anatomy.leg_length, _measured(source, find_segments(source, {})) if measure else None
    if not source.anatomy.legs:
        return measured or EARTH * (100 if leg > 100 * _LEGS[0] else 1)
    by_size = EARTH * leg / _ADULT_LEG
    stated = next((EARTH * units for units in (1, 100) if _LEGS[0] < leg / units < _LEGS[1]), None)
    if measured is None:
        return stated or by_size
    by_size = float(np.clip(measured, by_size / _PEOPLE_VARY, by_size * _PEOPLE_VARY))
    return stated if stated and abs(np.log(stated / measured)) < abs(np.log(by_size / measured)) + 0.15 else by_size


def _measured(motion: Motion, segments: Sequence[Segment]) -> float | None:
    """From the parabolas that best fit its leaps, each counting by how much it can tell."""
    leaps = [
        np.arange(a, b + 1)
        for a, b in runs(Support(motion, 1.0).in_the_air)
        if b - a >= max(_LEAP_SECONDS * motion.fps, 3)
    ]
    if not leaps:
        return None
    heights = Plausibility(motion, segments, 1.0, 1.0).centres[:, 2]
    falls = [-2 * np.polyfit((rows - rows[0]) / motion.fps, heights[rows], 2)[0] for rows in leaps]
    mean = float(np.average(falls, weights=[float(len(rows)) ** 5 for rows in leaps]))
    return mean if mean > 0 else None
