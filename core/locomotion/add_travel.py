"""Gives a clip that plays in place the travel that its feet imply."""

import numpy as np

from ..analysis.clip import with_implied_travel, with_treadmill_contacts
from ..analysis.ground_velocity import missing_travel
from ..footskate.foot_lock import lock_feet
from ..math.arrays import norm
from ..model.cycle import middle_cycle, unroll_cycle
from ..model.motion import Motion
from .root_motion import SWAY, ground_trajectory

_NATURAL_CREEP = 0.04  # leg lengths in a plant; a captured foot is no stiller


def with_travel(motion: Motion, *, heading: bool = True, lock: bool = True) -> Motion:
    """A clip in place, with the travel that its feet imply on its hips. If they still slide, they are locked."""
    moved = with_implied_travel(motion, heading=heading)
    return locked(moved) if lock and creep(moved) > _NATURAL_CREEP else moved


def lacks_travel(motion: Motion) -> bool:
    """Whether the ground seems to move further than the body does."""
    missing = np.abs(np.diff(missing_travel(with_treadmill_contacts(motion), heading=False).shifts)).sum()
    own = np.abs(np.diff(ground_trajectory(motion).shifts)).sum()
    return bool(missing > own + 2 * SWAY * motion.anatomy.leg_length)


def locked(motion: Motion) -> Motion:
    whole = unroll_cycle(motion)
    return middle_cycle(lock_feet(whole, np.ones(len(whole)), as_found=True).motion, motion)


def creep(motion: Motion) -> float:
    """The farthest that a toe, or a foot without one, strays in one contact, in leg lengths."""
    worst = 0.0
    for contact in motion.contacts:
        limb = motion.anatomy.limbs[contact.limb]
        if contact.part == list(limb.sole)[-1]:
            rows = motion.rows(contact.start, contact.end)
            worst = max(worst, float(norm(np.ptp(motion.track([limb.sole[contact.part]], rows)[:, 0, :2], axis=0))))
    return worst / motion.anatomy.leg_length
