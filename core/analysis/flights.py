"""Finds the times when nothing touches the ground."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, runs
from ..motion import Motion

_LEAST_SECONDS = 0.03
_LEAST_CLEARANCE = 0.015  # leg lengths


class Flight(NamedTuple):
    """The first and last frame in the air."""

    start: int
    end: int


def contact_counts(motion: Motion) -> Ints:
    """(frames,): how many feet are planted."""
    counts = np.zeros(len(motion), int)
    for plant in motion.footplants:
        counts[motion.row(plant.start) : motion.row(plant.end) + 1] += 1
    return counts


def clearance(motion: Motion, limb: int) -> Floats:
    """(frames,): how high a foot is, in leg lengths, above where it stands before and after.

    Each point is measured from its own standing height, so stairs and badly fitted feet do not
    count as being in the air.
    """
    sole = motion.anatomy.limbs[limb].sole
    lifts = []
    for part, heights in zip(sole, motion.track(list(sole.values()))[..., 2].T, strict=True):
        touching = np.zeros(len(motion), bool)
        for contact in motion.contacts:
            if (contact.limb, contact.part) == (limb, part):
                touching[motion.row(contact.start) : motion.row(contact.end) + 1] = True
        rows = np.flatnonzero(touching)
        ground = np.interp(np.arange(len(motion)), rows, heights[rows]) if len(rows) else np.percentile(heights, 20)
        lifts.append(heights - ground)
    return np.asarray(np.maximum(np.min(lifts, axis=0), 0.0) / motion.anatomy.leg_length)


def find_flights(motion: Motion) -> list[Flight]:
    """The gaps between footplants in which every foot leaves the ground, and does not just skid."""
    if not motion.contacts:
        return []
    bearing = {contact.limb for contact in motion.contacts}
    lowest = np.min([clearance(motion, limb) for limb in bearing], axis=0)
    return [
        Flight(motion.first_frame + first, motion.first_frame + last)
        for first, last in runs((contact_counts(motion) == 0) & (lowest > 0))
        if lowest[first : last + 1].max() > _LEAST_CLEARANCE and last + 1 - first >= _LEAST_SECONDS * motion.fps
    ]
