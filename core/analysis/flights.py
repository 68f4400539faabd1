"""Finds the times when nothing touches the ground."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import runs
from ..model.motion import Motion
from .support import clearance, contact_counts

_LEAST_SECONDS, _LEAP_SECONDS = 0.03, 0.25
_LEAST_CLEARANCE = 0.015  # leg lengths
_LEAST_BOUNCE, _LEVEL = 3e-3, 1e-5  # of the whole rise and fall


class Flight(NamedTuple):
    """The first and last frame in the air."""

    start: int
    end: int

    def is_leap(self, fps: float) -> bool:
        """Whether it is more than the hop between two steps of a run."""
        return self.end + 2 - self.start >= _LEAP_SECONDS * fps


def find_flights(motion: Motion) -> list[Flight]:
    """The gaps between footplants in which every foot leaves the ground, and does not just skid.

    Without legs, they are the arcs between impacts.
    """
    if not motion.anatomy.legs:
        return _bounces(motion)
    if not motion.contacts:
        return []
    bearing = {contact.limb for contact in motion.contacts}
    lowest = np.min([clearance(motion, limb) for limb in bearing], axis=0)
    return [
        Flight(motion.first_frame + first, motion.first_frame + last)
        for first, last in runs((contact_counts(motion) == 0) & (lowest > 0))
        if lowest[first : last + 1].max() > _LEAST_CLEARANCE and last + 1 - first >= _LEAST_SECONDS * motion.fps
    ]


def find_impacts(motion: Motion) -> list[tuple[int, int]]:
    """For a body without legs: the first and last row of each stay at the bottom of a fall."""
    from scipy.signal import find_peaks

    heights = motion.track([Point(motion.anatomy.root)])[:, 0, 2]
    if np.ptp(heights) < _LEAST_CLEARANCE * motion.anatomy.leg_length:
        return []
    depths = np.round((heights.max() - heights) / np.ptp(heights) / _LEVEL) * _LEVEL
    _, found = find_peaks(np.pad(depths, 1, constant_values=-1), prominence=_LEAST_BOUNCE, plateau_size=1)
    return [
        (int(first) - 1, int(last) - 1) for first, last in zip(found["left_edges"], found["right_edges"], strict=True)
    ]


def _bounces(motion: Motion) -> list[Flight]:
    heights = motion.track([Point(motion.anatomy.root)])[:, 0, 2]
    rests = [(0, 0), *find_impacts(motion), (len(motion) - 1, len(motion) - 1)]
    flights = []
    for (_, leaves), (lands, _) in pairwise(rests):
        arc = heights[leaves : lands + 1] - np.linspace(heights[leaves], heights[lands], lands + 1 - leaves)
        if len(rests) > 2 and arc.max() > max(_LEAST_BOUNCE * np.ptp(heights) / 2, -4 * arc.min()):
            flights.append(Flight(motion.first_frame + leaves + 1, motion.first_frame + lands - 1))
    return flights
