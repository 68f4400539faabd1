"""Gives an in-place clip the travel that its feet imply."""

import numpy as np

from ..analysis.clip import with_implied_travel, with_treadmill_contacts
from ..analysis.ground_velocity import missing_travel
from ..analysis.sole_track import SoleTrack
from ..footskate.foot_lock import lock_feet
from ..math.arrays import Floats, norm
from ..model.motion import Motion
from .root_motion import TUNING, ground_trajectory


def with_travel(motion: Motion, *, heading: bool = True, lock: bool = True) -> Motion:
    """Puts the implied travel on the hips. With `lock`, feet that still slide are then locked, within reason."""
    moved = with_implied_travel(motion, heading=heading)
    if not lock or _max_toe_slide(moved) <= TUNING.natural_slide:
        return moved
    return lock_feet(moved, np.ones(len(moved)), travel="kept", max_pin=TUNING.max_pin).motion


def missing_rise(motion: Motion) -> Floats:
    """(frames,): the steady climb that would stop the planted feet of a clip in place from sinking, in world units."""
    motion = with_treadmill_contacts(motion)
    soles = [SoleTrack(motion, index) for index, limb in enumerate(motion.character.limbs) if limb.is_leg]
    slips = np.concatenate([sole.slips()[sole.planted[1:] & sole.planted[:-1], 2] for sole in soles])
    return np.arange(len(motion)) * (-float(np.median(slips)) * motion.leg_length if len(slips) else 0.0)


def lacks_travel(motion: Motion) -> bool:
    """Whether the ground seems to move further than the body does."""
    missing = np.abs(np.diff(missing_travel(with_treadmill_contacts(motion), heading=False).translations)).sum()
    present = np.abs(np.diff(ground_trajectory(motion).translations)).sum()
    return bool(missing > present + 2 * TUNING.max_sway * motion.leg_length)


def _max_toe_slide(motion: Motion) -> float:
    """The farthest that a toe, or the heel of a toeless foot, slides in one contact, in leg lengths."""
    worst = 0.0
    for contact in motion.contacts:
        sole = motion.character.limbs[contact.limb].sole
        if contact.part == list(sole)[-1]:
            path = motion.track([sole[contact.part]], motion.rows(contact.start, contact.end))[:, 0, :2]
            worst = max(worst, float(norm(np.ptp(path, axis=0))))
    return worst / motion.leg_length
