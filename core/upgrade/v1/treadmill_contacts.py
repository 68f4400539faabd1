"""Detects the contacts of an in-place clip, where a planted foot moves with the ground."""

from dataclasses import replace

import numpy as np

from ...analysis.gait import SolePath, sole_paths
from ...analysis.ground_velocity import robust_smooth
from ...math.arrays import Floats, edge_means, runs, to_plane
from ...model.contacts import Contact, merge_contacts
from ...model.cycle import middle_cycle, unroll_cycle
from ...model.motion import Motion
from ...model.planar_transform import PlanarTransform
from .sliding_contacts import TUNING, height_above_running_minimum, sliding_contacts


def treadmill_contacts(motion: Motion) -> tuple[Contact, ...]:
    """Estimates the ground's velocity, moves the body so as to cancel it, and finds the low points that then rest."""
    unrolled, fps, low = unroll_cycle(motion), motion.fps, TUNING.treadmill_height
    soles, limbs = sole_paths(unrolled), motion.character.limbs
    feet = [[sole for sole in soles if sole.limb == index] for index, limb in enumerate(limbs) if limb.is_leg]
    # Heel and toe are averaged because a toe skims the ground as it swings, while the heel is high.
    foot_heights = np.array([np.mean([_edge_heights(sole, fps) for sole in foot], axis=0) for foot in feet])
    lowest = foot_heights <= foot_heights.min(axis=0) + low / 3
    toe_heights = np.array([_edge_heights(foot[-1], fps) for foot in feet])
    toe_velocities = np.array([np.diff(foot[-1].positions[:, :2], axis=0) for foot in feet])
    weights = lowest * (np.exp(-((toe_heights / low) ** 2)) + 1e-6)
    ground = to_plane(robust_smooth(toe_velocities, weights, TUNING.treadmill_smoothing_seconds * fps))

    shifts = -np.cumsum(np.insert(ground, 0, 0)) * motion.leg_length
    travelling = PlanarTransform(np.zeros(len(unrolled)), shifts).apply_to_motion(unrolled)
    sliding, contacts = sliding_contacts(travelling, 0), []
    for sole in (sole for sole in sole_paths(travelling) if sole.is_leg):
        heights, speeds = _edge_heights(sole, fps), np.abs(np.diff(to_plane(sole.positions)))
        down = (heights < low) & (speeds < TUNING.treadmill_speed_tolerance * np.abs(ground))
        for contact in (contact for contact in sliding if (contact.limb, contact.part) == (sole.limb, sole.part)):
            rows = slice(unrolled.row(contact.start), unrolled.row(contact.end))
            # The height test is needed because a raised foot keeps pace with the ground for a moment as it reverses.
            down[rows] |= heights[rows] < 2 * low
        contacts += [
            Contact(sole.limb, sole.part, unrolled.first_frame + first, unrolled.first_frame + last + 1)
            for first, last in runs(down)
            if last + 1 - first >= TUNING.treadmill_min_seconds * fps
        ]
    return middle_cycle(replace(unrolled, contacts=merge_contacts(contacts)), motion).contacts


def _edge_heights(sole: SolePath, fps: float) -> Floats:
    """(frames - 1,): height above the running minimum, midway between frames."""
    return height_above_running_minimum(edge_means(sole.positions[:, 2]), fps)
