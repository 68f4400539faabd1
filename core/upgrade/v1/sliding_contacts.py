"""Detects contacts in a clip with footskate, where the feet never stand still.

The ground's apparent velocity is estimated from the foot that bears weight, and contacts are detected relative
to that. Lengths are in leg lengths, and velocities in leg lengths a frame.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.gait import SolePath, measure_gait, sole_paths
from ...kinematics.skeleton import Point
from ...math.arrays import Bools, Floats, dot, interpolate, norm, runs
from ...math.filters import gaussian_smooth
from ...model.contacts import Contact, footplants, sort_contacts
from ...model.motion import Motion
from .contact_detection import find_contacts


@dataclass(frozen=True)
class SlidingContactTuning:
    """For this file and treadmill_contacts.py. Lengths are in leg lengths, and heights above the running minimum."""

    ground_height: float = 0.035  # a lower point may be on the ground
    running_minimum_seconds: float = 0.8  # to either side
    running_median_seconds: float = 0.7  # the whole window
    ground_speed_gain: float = 2.5  # moving ground is unsteady, so its speed times this is added to the swing speed
    noise_percentile: float = 15  # of the slowest point's speed while walking
    noise_gain: float = 40.0  # the swing speed is raised to that speed times this, but at most tripled
    first_pass_gain: float = 1.5  # on the swing speed, until each footplant's slide is known
    noise_seconds: float = 0.012  # smoothing of a point's velocity
    max_end_speed: float = 0.27  # per second; faster frames are trimmed from the ends of a contact
    min_running_speed: float = 2.3  # per second, of the root
    root_smoothing_seconds: float = 0.2
    swing_fraction: float = 0.3  # of a runner's velocity; a foot that moves forward faster is swinging
    max_skid: float = 0.2  # a foot that stays low and moves less has not taken a step
    treadmill_smoothing_seconds: float = 0.2  # of the ground's velocity
    treadmill_height: float = 0.03  # a lower point may be on the treadmill
    treadmill_speed_tolerance: float = 0.3  # a hand-keyed foot may miss the ground's velocity by this fraction
    treadmill_min_seconds: float = 0.04  # shorter contacts are dropped


TUNING = SlidingContactTuning()


def sliding_contacts(motion: Motion, margin: int) -> tuple[Contact, ...]:
    """The feet's contacts, each extended by `margin` frames at both ends to make up for any earlier smoothing."""
    soles, fps = [sole for sole in sole_paths(motion) if sole.is_leg], motion.fps
    paths = np.stack([sole.positions for sole in soles], axis=1)
    velocities, running = np.gradient(paths, axis=0), _running_velocity(motion)

    def detect(ground: Floats, gain: float) -> list[Contact]:
        relative = paths - np.cumsum(ground, axis=0)
        relative_soles = [sole._replace(positions=relative[:, column]) for column, sole in enumerate(soles)]
        speed = measure_gait(relative_soles).swing_speed
        slowest = norm(np.gradient(relative, axis=0)).min(axis=1) * ~running.any(axis=(1, 2))
        speed = np.clip(TUNING.noise_gain * np.percentile(slowest, TUNING.noise_percentile), speed, 3 * speed)
        speed = gain * float(speed + TUNING.ground_speed_gain * np.median(norm(ground)))
        contacts = find_contacts(relative_soles, motion.floor / motion.leg_length, speed, fps, 0)
        return [contact for sole in relative_soles for contact in _bridge_skids(sole, contacts)]

    ground = np.repeat(_ground_velocity(paths, velocities, fps)[:, None], len(soles), axis=1)
    # Each footplant may slide differently, so a first pass gives each foot a ground velocity of its own.
    plants, every_row = footplants(detect(ground, TUNING.first_pass_gain)), np.arange(len(paths))
    for limb in {plant.limb for plant in plants}:
        columns = np.array([sole.limb == limb for sole in soles])
        spans = [np.arange(plant.start, plant.end + 1) for plant in plants if plant.limb == limb]
        pivot_velocity = velocities[:, columns][every_row, np.argmin(norm((velocities - ground)[:, columns]), axis=1)]
        slips = np.concatenate([running_median(pivot_velocity[rows], fps) for rows in spans])
        ground[:, columns] = interpolate(every_row, np.concatenate(spans), slips)[:, None] * (1, 1, 0)

    column_of = {(sole.limb, sole.part): column for column, sole in enumerate(soles)}
    along_run = dot(gaussian_smooth(velocities, TUNING.noise_seconds * fps), running)
    swinging = along_run > TUNING.swing_fraction * dot(running, running)
    contacts = []
    for contact in detect(ground, 1.0):
        contacts += _longest_stance(contact, swinging[:, column_of[contact.limb, contact.part]])
    speeds = norm(gaussian_smooth(velocities - ground, TUNING.noise_seconds * fps)) * fps
    for index, contact in enumerate(contacts):
        contacts[index] = _trim_fast_ends(contact, contacts, speeds[:, column_of[contact.limb, contact.part]])
    first, last = motion.first_frame, motion.last_frame
    return tuple(
        replace(contact, start=first + max(contact.start - margin, 0), end=min(first + contact.end + margin, last))
        for contact in sort_contacts(contacts)
    )


def _running_velocity(motion: Motion) -> Floats:
    """(frames, 1, 3): the root's horizontal velocity where the body runs, and 0 elsewhere."""
    root = motion.track([Point(motion.character.root)]) / motion.leg_length * (1, 1, 0)
    velocity = gaussian_smooth(np.gradient(root, axis=0), TUNING.root_smoothing_seconds * motion.fps, "reflect")
    return np.asarray(velocity * (norm(velocity) * motion.fps > TUNING.min_running_speed)[..., None])


def _longest_stance(contact: Contact, swinging: Bools) -> list[Contact]:
    """The longest part of a contact in which the point does not swing, as a list of one contact or none."""
    spans = runs(~swinging[contact.start : contact.end + 1])
    first, last = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
    return [replace(contact, start=contact.start + first, end=contact.start + last)] if last > first else []


def _trim_fast_ends(contact: Contact, contacts: list[Contact], speeds: Floats) -> Contact:
    """Drops the end frames on which the point is already fast, since pinning it there would pop the knee.

    Trimming opens no gap to the foot's other `contacts`, which would split a footplant. `speeds` are per second.
    """
    during = speeds[contact.start : contact.end + 1]
    slow = np.flatnonzero(during <= max(TUNING.max_end_speed, 2.5 * float(np.median(during))))
    # The ends of the clip are not a landing or a lift.
    start = contact.start + slow[0] if contact.start else 0
    end = contact.start + slow[-1] if contact.end < len(speeds) - 1 else contact.end
    for other in contacts:
        if other.limb == contact.limb and other.part != contact.part:
            start = min(start, other.end) if contact.start <= other.end <= contact.end else start
            end = max(end, other.start) if contact.start <= other.start <= contact.end else end
    return replace(contact, start=int(start), end=int(end))


def _ground_velocity(paths: Floats, velocities: Floats, fps: float) -> Floats:
    """(frames, 3): the ground's apparent velocity, taken from the lowest and steadiest point on each frame."""
    heights = height_above_running_minimum(paths[..., 2], fps)
    rows = np.flatnonzero((heights < TUNING.ground_height).any(axis=1))
    ground: Floats = np.zeros((len(rows), 3))
    for _ in range(2):
        costs = norm((velocities[rows] - ground[:, None]) * (1, 1, 3)) * fps + 10 * heights[rows]
        ground = running_median(velocities[rows, np.argmin(costs, axis=1)], fps) * (1, 1, 0)
    return interpolate(np.arange(len(paths)), rows, ground)


def height_above_running_minimum(heights: Floats, fps: float) -> Floats:
    from scipy.ndimage import minimum_filter1d

    width = 2 * round(TUNING.running_minimum_seconds * fps) + 1
    return np.asarray(heights - minimum_filter1d(heights, width, axis=0, mode="nearest"))


def running_median(velocities: Floats, fps: float) -> Floats:
    """Filters `velocities` (frames, 3) over time. A median ignores a foot's creep as it lands and lifts."""
    from scipy.ndimage import median_filter

    width = 2 * round(TUNING.running_median_seconds * fps / 2) + 1
    if len(velocities) <= width:
        return np.broadcast_to(np.median(velocities, axis=0), velocities.shape)
    return np.asarray(median_filter(velocities, (width, 1), mode="reflect"))


def _bridge_skids(sole: SolePath, contacts: list[Contact]) -> list[Contact]:
    """The contacts of `sole`, joined wherever it only skids from one to the next."""
    contacts = [contact for contact in contacts if (contact.limb, contact.part) == (sole.limb, sole.part)]
    joined = contacts[:1]
    for contact in contacts[1:]:
        gap = sole.positions[joined[-1].end : contact.start + 1]
        stays_low = gap[:, 2].max() < gap[[0, -1], 2].max() + TUNING.ground_height / 2
        if stays_low and norm(gap - gap[0]).max() < TUNING.max_skid:
            joined[-1] = replace(joined[-1], end=contact.end)
        else:
            joined.append(contact)
    return joined
