"""Gives a clip that plays in place the travel that its feet imply."""

from dataclasses import replace

import numpy as np

from ..analysis.clip import walks_in_place
from ..arrays import norm
from ..contacts import corrected
from ..feet.locking import lock_feet
from ..motion import Motion
from .root_motion import SWAY, ground_course
from .seam import middle_lap, unrolled
from .treadmill import contacts_on_moving_ground, missing_travel

_NATURAL_CREEP = 0.04  # leg lengths in a plant; a captured foot is no stiller


def with_travel(motion: Motion, *, heading: bool = True, lock: bool = True) -> Motion:
    """A clip in place, with the travel that its feet imply on its hips. If they still slide, they are locked."""
    found = _on_moving_ground(motion)
    moved = replace(missing_travel(found, heading=heading).moving(found), relocated=True)
    return locked(moved) if lock and creep(moved) > _NATURAL_CREEP else moved


def lacks_travel(motion: Motion) -> bool:
    """Whether the ground seems to move further than the body does."""
    missing = np.abs(np.diff(missing_travel(_on_moving_ground(motion), heading=False).shifts)).sum()
    own = np.abs(np.diff(ground_course(motion).shifts)).sum()
    return bool(missing > own + 2 * SWAY * motion.anatomy.leg_length)


def _on_moving_ground(motion: Motion) -> Motion:
    if motion.contacts and walks_in_place(motion):
        return motion
    return replace(motion, contacts=corrected(contacts_on_moving_ground(motion), motion.corrections, motion.anatomy))


def locked(motion: Motion) -> Motion:
    whole = unrolled(motion)
    return middle_lap(lock_feet(whole, np.ones(len(whole)), as_found=True).motion, motion)


def creep(motion: Motion) -> float:
    """The farthest that a toe, or a foot without one, strays in one contact, in leg lengths."""
    worst = 0.0
    for contact in motion.contacts:
        limb = motion.anatomy.limbs[contact.limb]
        if contact.part == list(limb.sole)[-1]:
            rows = motion.rows(contact.start, contact.end)
            worst = max(worst, float(norm(np.ptp(motion.track([limb.sole[contact.part]], rows)[:, 0, :2], axis=0))))
    return worst / motion.anatomy.leg_length
