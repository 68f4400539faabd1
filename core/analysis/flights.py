"""Finds flight phases: the frames on which nothing touches the ground."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import runs
from ..model.motion import Motion
from .support import clearance, contact_counts


@dataclass(frozen=True)
class FlightTuning:
    min_seconds: float = 0.03  # shorter flights are dropped
    min_leap_seconds: float = 0.25  # a shorter flight is only part of a running step
    min_clearance: float = 0.015  # leg lengths; a foot that stays lower only skids
    min_bounce: float = 3e-3  # of a legless body's range of height
    height_resolution: float = 1e-5  # of that range; heights are rounded to it, so that a body at rest is exactly level


TUNING = FlightTuning()


class Flight(NamedTuple):
    """The first and last frame in the air."""

    start: int
    end: int

    def is_leap(self, fps: float) -> bool:
        return self.end + 2 - self.start >= TUNING.min_leap_seconds * fps


def find_flights(motion: Motion) -> list[Flight]:
    """The gaps between footplants in which every foot leaves the ground or, without legs, the arcs between impacts.

    A flight that the user has marked replaces those that it overlaps or adjoins.
    """
    if not motion.character.legs:
        return _find_bounces(motion)
    marked = _marked_flights(motion)
    found = (
        flight
        for flight in _find_airborne_gaps(motion)
        if not any(start - 1 <= flight.end and flight.start <= end + 1 for start, end in marked)
    )
    return sorted([*marked, *found])


def _marked_flights(motion: Motion) -> list[Flight]:
    """The frames marked as a flight, without any on which a later mark has planted a foot."""
    spans = {(mark.start, mark.end) for mark in motion.corrections if mark.flight}
    if not spans:
        return []
    marked = np.any([(start <= motion.frames) & (motion.frames <= end) for start, end in spans], axis=0)
    gaps = runs(marked & (contact_counts(motion) == 0))
    return [Flight(motion.first_frame + first, motion.first_frame + last) for first, last in gaps]


def _find_airborne_gaps(motion: Motion) -> list[Flight]:
    if not motion.contacts:
        return []
    lowest = np.min([clearance(motion, limb) for limb in {contact.limb for contact in motion.contacts}], axis=0)
    return [
        Flight(motion.first_frame + first, motion.first_frame + last)
        for first, last in runs((contact_counts(motion) == 0) & (lowest > 0))
        if lowest[first : last + 1].max() > TUNING.min_clearance and last + 1 - first >= TUNING.min_seconds * motion.fps
    ]


def find_impacts(motion: Motion) -> list[tuple[int, int]]:
    """For a body without legs: the first and last row of each local minimum of its height."""
    from scipy.signal import find_peaks

    heights = motion.track([Point(motion.character.root)])[:, 0, 2]
    if np.ptp(heights) < TUNING.min_clearance * motion.leg_length:
        return []
    depths = np.round((heights.max() - heights) / np.ptp(heights) / TUNING.height_resolution) * TUNING.height_resolution
    _, peaks = find_peaks(np.pad(depths, 1, constant_values=-1), prominence=TUNING.min_bounce, plateau_size=1)
    return list(zip((peaks["left_edges"] - 1).tolist(), (peaks["right_edges"] - 1).tolist(), strict=True))


def _find_bounces(motion: Motion) -> list[Flight]:
    heights = motion.track([Point(motion.character.root)])[:, 0, 2]
    rests = [(0, 0), *find_impacts(motion), (len(motion) - 1, len(motion) - 1)]
    flights = []
    for (_, takeoff), (landing, _) in pairwise(rests):
        arc = heights[takeoff : landing + 1] - np.linspace(heights[takeoff], heights[landing], landing + 1 - takeoff)
        if len(rests) > 2 and arc.max() > max(TUNING.min_bounce * np.ptp(heights) / 2, -4 * arc.min()):
            flights.append(Flight(motion.first_frame + takeoff + 1, motion.first_frame + landing - 1))
    return flights
