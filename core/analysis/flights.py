"""Finds the times when nothing touches the ground."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, runs
from ..motion import Motion
from ..skeleton import Point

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


def contact_counts(motion: Motion) -> Ints:
    """(frames,): how many feet are planted."""
    counts = np.zeros(len(motion), int)
    for plant in motion.footplants:
        counts[motion.rows(plant.start, plant.end)] += 1
    return counts


def clearance(motion: Motion, limb: int) -> Floats:
    """(frames,): how high a foot is, in leg lengths, above where it stands before and after.

    Each point is measured from its own standing height, so stairs and badly fitted feet do not
    count as being in the air.
    """
    sole = motion.anatomy.limbs[limb].sole
    lifts, flags = [], contact_flags(motion)[:, limb]
    for part, heights in zip(sole, motion.track(list(sole.values()))[..., 2].T, strict=True):
        rows = np.flatnonzero(flags[:, int(part == "toe")])
        ground = np.interp(np.arange(len(motion)), rows, heights[rows]) if len(rows) else np.percentile(heights, 20)
        lifts.append(heights - ground)
    return np.asarray(np.maximum(np.min(lifts, axis=0), 0.0) / motion.anatomy.leg_length)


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


def contact_flags(motion: Motion) -> Floats:
    """(frames, limbs, 2): 1 where the heel or the toe is in contact."""
    flags = np.zeros((len(motion), len(motion.anatomy.limbs), 2))
    for contact in motion.contacts:
        flags[motion.rows(contact.start, contact.end), contact.limb, int(contact.part == "toe")] = 1
    return flags
