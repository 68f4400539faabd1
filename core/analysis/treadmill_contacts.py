"""Finds the contacts of a clip that plays in place, where a planted foot moves with the ground."""

from dataclasses import replace

import numpy as np

from ..math.arrays import Floats, edge_means, runs, to_plane
from ..model.contacts import Contact, merge_contacts
from ..model.cycle import middle_cycle, unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform
from .contact_detection import SolePath, sole_paths
from .ground_velocity import robust_smooth
from .sliding_contacts import height_above_running_minimum, sliding_contacts

_GUESS_SECONDS = 0.2
_LOW = 0.03  # leg lengths above its lowest
_WITH_THE_GROUND = 0.3  # a hand-keyed foot may miss the ground's speed by this share of it
_LEAST_SECONDS = 0.04


def contacts_on_moving_ground(motion: Motion) -> tuple[Contact, ...]:
    whole = unroll_cycle(motion)
    traces, _ = sole_paths(whole)
    feet = [
        [own for own in traces if own.limb == index] for index, limb in enumerate(whole.anatomy.limbs) if limb.is_leg
    ]
    # A toe skims the ground as it swings, but then the heel is high.
    heights = np.array([np.mean([_lift(own, motion.fps) for own in foot], axis=0) for foot in feet])
    lowest = heights <= heights.min(axis=0) + _LOW / 3
    weights = lowest * np.exp(-((np.array([_lift(foot[-1], motion.fps) for foot in feet]) / _LOW) ** 2))
    steps = np.array([np.diff(foot[-1].path[:, :2], axis=0) for foot in feet])
    ground = to_plane(robust_smooth(steps, weights + 1e-6 * lowest, _GUESS_SECONDS * motion.fps))

    shifts = -np.cumsum(np.insert(ground, 0, 0)) * whole.anatomy.leg_length
    moving = PlanarTransform(np.zeros(len(whole)), shifts).apply_to_motion(whole)
    sliding, contacts = sliding_contacts(moving, 0.0), []
    for trace in (own for own in sole_paths(moving)[0] if whole.anatomy.limbs[own.limb].is_leg):
        lift = _lift(trace, motion.fps)
        borne = (lift < _LOW) & (np.abs(np.diff(to_plane(trace.path))) < _WITH_THE_GROUND * np.abs(ground))
        for contact in (own for own in sliding if (own.limb, own.part) == (trace.limb, trace.part)):
            rows = slice(whole.row(contact.start), whole.row(contact.end))
            # As a raised foot turns back it keeps pace with the ground for a moment.
            borne[rows] |= lift[rows] < 2 * _LOW
        contacts += [
            Contact(trace.limb, trace.part, whole.first_frame + first, whole.first_frame + last + 1)
            for first, last in runs(borne)
            if last + 1 - first >= _LEAST_SECONDS * motion.fps
        ]
    return middle_cycle(replace(whole, contacts=merge_contacts(contacts)), motion).contacts


def _lift(trace: SolePath, fps: float) -> Floats:
    """(frames - 1,): how far above its lowest of late a point is on each step."""
    return height_above_running_minimum(edge_means(trace.path[:, 2]), fps)
