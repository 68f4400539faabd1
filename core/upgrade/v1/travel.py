"""Frozen. Gives an in-place clip the travel that its feet imply, with version 1's contacts and Foot Lock."""

from dataclasses import replace

import numpy as np

from ...analysis import ground_velocity
from ...analysis.gait import sole_paths
from ...kinematics.skeleton import Point
from ...locomotion.root_motion import ground_trajectory
from ...math.arrays import edge_means, norm, to_plane
from ...model.contacts import apply_corrections
from ...model.cycle import middle_cycle, unroll_cycle
from ...model.motion import Motion
from ...model.planar_transform import PlanarTransform
from .contact_detection import moves_in_place
from .foot_lock import lock_feet
from .pinned_foot import planted_feet
from .treadmill_contacts import treadmill_contacts

_NATURAL_SLIDE = 0.04  # leg lengths that a toe may slide in one contact without being locked
_MAX_SWAY = 0.1  # leg lengths
_VELOCITY_SMOOTHING_SECONDS = 0.08


def walks_in_place(motion: Motion) -> bool:
    return bool(motion.character.legs) and moves_in_place(motion, sole_paths(motion))


def lacks_travel(motion: Motion) -> bool:
    """Whether the ground seems to move further than the body does."""
    missing = np.abs(np.diff(missing_travel(_with_treadmill_contacts(motion), heading=False).translations)).sum()
    present = np.abs(np.diff(ground_trajectory(motion).translations)).sum()
    return bool(missing > present + 2 * _MAX_SWAY * motion.leg_length)


def with_travel(motion: Motion, *, heading: bool = True, lock: bool = True) -> Motion:
    """Puts the implied travel on the hips. With `lock`, feet that still slide are then locked."""
    motion = _with_treadmill_contacts(motion)
    moved = replace(missing_travel(motion, heading=heading).apply_to_motion(motion), relocated=True)
    if not lock or _max_toe_slide(moved) <= _NATURAL_SLIDE:
        return moved
    unrolled = unroll_cycle(moved)
    return middle_cycle(lock_feet(unrolled, np.ones(len(unrolled))), moved)


def missing_travel(motion: Motion, *, heading: bool) -> PlanarTransform:
    """The transform of the body on each frame that best keeps its contacts still. Only its turning is today's."""
    unrolled = unroll_cycle(motion)
    feet = planted_feet(unrolled)
    weights = np.zeros((len(feet), len(unrolled) - 1))
    for foot, stance in zip(feet, weights, strict=True):
        for rows in foot.spans:  # a Hann window over each footplant
            count = rows.stop - 1 - rows.start
            stance[rows.start : rows.stop - 1] = np.sin(np.pi * (np.arange(count) + 0.5) / max(count, 1)) ** 2
    if not weights.any():
        return PlanarTransform.identity(len(motion))
    yaws = ground_velocity.missing_travel(motion, heading=True).angles if heading else np.zeros(len(motion))
    yaw_rates = np.resize(np.diff(yaws), len(unrolled) - 1)  # a loop's rate is constant

    centre = to_plane(unrolled.track([Point(motion.character.root)])[:, 0]).mean()
    pivots = np.array([to_plane(foot.at_pivot(edge_means(foot.positions))) for foot in feet]) * motion.leg_length
    slips = np.array([to_plane(foot.slips) for foot in feet]) * motion.leg_length + 1j * yaw_rates * (pivots - centre)
    smoothing, start = _VELOCITY_SMOOTHING_SECONDS * motion.fps, unrolled.row(motion.first_frame)
    velocities = ground_velocity.robust_smooth(-np.dstack([slips.real, slips.imag]), weights, smoothing)
    steps = to_plane(velocities[start : start + len(motion) - 1]) * np.exp(1j * edge_means(yaws))
    return PlanarTransform(yaws, centre + np.concatenate([[0], np.cumsum(steps)]) - np.exp(1j * yaws) * centre)


def _with_treadmill_contacts(motion: Motion) -> Motion:
    if motion.contacts and walks_in_place(motion):
        return motion
    return replace(motion, contacts=apply_corrections(treadmill_contacts(motion), motion.corrections, motion.character))


def _max_toe_slide(motion: Motion) -> float:
    """The farthest that a toe, or the heel of a toeless foot, slides in one contact, in leg lengths."""
    worst = 0.0
    for contact in motion.contacts:
        sole = motion.character.limbs[contact.limb].sole
        if contact.part == list(sole)[-1]:
            path = motion.track([sole[contact.part]], motion.rows(contact.start, contact.end))[:, 0, :2]
            worst = max(worst, float(norm(np.ptp(path, axis=0))))
    return worst / motion.leg_length
