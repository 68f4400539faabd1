"""Trims contacts to the frames that can be pinned. A foot lands and leaves at speed, where a pin would snap a knee."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..analysis.gait import sole_paths
from ..math.arrays import Floats, norm, runs
from ..math.filters import gaussian_smooth
from ..model.contacts import Contact, apply_corrections
from ..model.motion import Motion
from .foot_lock_tuning import TUNING


def firm_contacts(motion: Motion, margin: int) -> tuple[Contact, ...]:
    """`margin` is by how many frames smoothing has rounded off each end. The user's own marks are never trimmed."""
    paths = {(sole.limb, sole.part): sole.positions for sole in sole_paths(motion)}
    smoothing = TUNING.noise_seconds * motion.fps
    velocities = {sole: gaussian_smooth(np.gradient(path, axis=0), smoothing) for sole, path in paths.items()}
    contacts = [part for contact in motion.contacts for part in _without_keyed_moves(motion, contact, paths)]
    for index, contact in enumerate(contacts):
        during = velocities[contact.limb, contact.part][motion.rows(contact.start, contact.end)] * motion.fps
        contacts[index] = _trimmed(motion, contact, contacts, during, margin)
    return apply_corrections(contacts, motion.corrections, motion.character)


def _without_keyed_moves(motion: Motion, contact: Contact, paths: Mapping[tuple[int, str], Floats]) -> list[Contact]:
    """A foot whose heel or toe is mostly exactly still was keyed so, and any pivot or skid that it makes is meant."""
    rows = motion.rows(contact.start, contact.end)
    is_exact = {
        part: norm(np.diff(path[rows], axis=0)) * motion.fps < TUNING.exact_speed
        for (limb, part), path in paths.items()
        if limb == contact.limb
    }
    if all(2 * frames.sum() <= len(frames) for frames in is_exact.values()):
        return [contact]
    spans = runs(is_exact[contact.part])
    return [replace(contact, start=contact.start + first, end=contact.start + last + 1) for first, last in spans]


def _trimmed(motion: Motion, contact: Contact, contacts: list[Contact], velocities: Floats, margin: int) -> Contact:
    """Trimming opens no gap to the foot's other `contacts`, which would split a footplant."""
    drift = np.median(velocities, axis=0)
    speeds = norm(velocities - drift * (1, 1, 0))  # the ground may seem to slide fast, but not to rise or sink fast
    path = np.cumsum(velocities - drift, axis=0) / motion.fps
    distances = norm(path - np.median(path, axis=0))
    is_firm = speeds <= max(TUNING.max_end_speed, TUNING.end_ratio * float(np.median(speeds)))
    is_firm &= distances <= max(TUNING.max_end_distance, TUNING.end_ratio * float(np.median(distances)))
    slow = np.flatnonzero(is_firm) if is_firm.any() else [len(speeds) // 2]
    # The ends of the clip are not a landing or a lift.
    start = contact.start + max(slow[0] - margin, 0) * (contact.start > motion.first_frame)
    end = min(contact.start + slow[-1] + margin, contact.end) if contact.end < motion.last_frame else contact.end
    for other in contacts:
        if other.limb == contact.limb and other.part != contact.part:
            start = min(start, other.end) if contact.start <= other.end <= contact.end else start
            end = max(end, other.start) if contact.start <= other.start <= contact.end else end
    return replace(contact, start=int(start), end=int(end))
