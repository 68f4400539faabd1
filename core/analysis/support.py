"""Which feet are on the ground on each frame, and how high the others are."""

import numpy as np

from ..math.arrays import Floats, Ints
from ..model.motion import Motion


def contact_counts(motion: Motion) -> Ints:
    """(frames,): how many feet are planted."""
    counts = np.zeros(len(motion), int)
    for plant in motion.footplants:
        counts[motion.rows(plant.start, plant.end)] += 1
    return counts


def clearance(motion: Motion, limb: int) -> Floats:
    """(frames,): a foot's height in leg lengths above the ground, which is interpolated between its contacts.

    Heel and toe each have their own ground, so that stairs and badly fitted feet do not count as being in the air.
    """
    points = list(motion.character.limbs[limb].sole.values())
    return height_above_contacts(motion, limb, motion.track(points)[..., 2]) / motion.leg_length


def height_above_contacts(motion: Motion, limb: int, sole_heights: Floats) -> Floats:
    """As `clearance`, for a foot whose heel and toe have `sole_heights` (frames, points), and in their units."""
    lifts = []
    for flags, heights in zip(contact_flags(motion)[:, limb].T, sole_heights.T, strict=False):
        rows = np.flatnonzero(flags)
        ground = np.interp(np.arange(len(motion)), rows, heights[rows]) if len(rows) else np.percentile(heights, 20)
        lifts.append(heights - ground)
    return np.asarray(np.maximum(np.min(lifts, axis=0), 0.0))


def contact_flags(motion: Motion) -> Floats:
    """(frames, limbs, 2): 1 where the heel or the toe is in contact."""
    flags = np.zeros((len(motion), len(motion.character.limbs), 2))
    for contact in motion.contacts:
        flags[motion.rows(contact.start, contact.end), contact.limb, int(contact.part == "toe")] = 1
    return flags
