"""Applying a warp (section 3.2.1): a motion at new times, given as fractional rows."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..kinematics.channels import Channels
from ..math import rotations
from ..math.arrays import Floats, Ints, unit
from ..math.resampling import resample_cubic, sampling_weights
from ..math.rotations import cumulative_rotation, rotate_by
from .contacts import Span
from .motion import Motion

_DRAFT_RATE = 30


def sampled_rotations(channels: Channels, rows: Floats) -> Floats:
    nearest, weights = sampling_weights(np.asarray(rows, float).tobytes(), len(channels))
    turns = weights @ _summed_turns(channels)
    return rotate_by(channels.rotations[nearest], turns.reshape(len(rows), -1, 3))


def retimed(motion: Motion, rows: Floats) -> Motion:
    """The motion with each frame taken from one of `rows`, which never go backwards."""
    if len(rows) == len(motion) and np.abs(rows - np.arange(len(rows))).max() < 1e-6:
        return motion
    old = motion.channels
    # Whatever carries the armature keeps its own time, since its keys are not ours to move.
    carrier = old.parent_to_world[np.minimum(np.arange(len(rows)), len(old) - 1)]
    channels = Channels(
        resample_cubic(old.locations, rows), sampled_rotations(old, rows), resample_cubic(old.scales, rows), carrier
    )
    return with_timing(motion, rows, channels)


def draft_rows(count: int, fps: float) -> Ints:
    """The rows, with the first and the last, that a draft makes do with when all of a clip changes."""
    return np.append(np.arange(0, count - 1, max(1, round(fps / _DRAFT_RATE))), count - 1)


def upsample(channels: Channels, known: Ints) -> Channels:
    """All the frames, from `channels` that are only those on the rows `known`. It is good enough for drafts."""
    rows = np.interp(np.arange(known[-1] + 1), known, np.arange(len(known)))
    quaternions = resample_cubic(rotations.continuous_signs(channels.rotations, channels.rotations[0]), rows)
    locations, scales, carrier = (
        resample_cubic(own, rows) for own in (channels.locations, channels.scales, channels.parent_to_world)
    )
    return Channels(locations, unit(quaternions), scales, carrier)


def with_timing(motion: Motion, rows: Floats, channels: Channels) -> Motion:
    """`retimed`, given the channels for those rows."""
    contacts = (_moved(contact, motion.first_frame, rows) for contact in motion.contacts)
    corrections = tuple(filter(None, (_moved(own, motion.first_frame, rows) for own in motion.corrections)))
    timing = np.interp(rows, np.arange(len(motion)), motion.source_rows)
    whole = rows[0] < 1e-6 and rows[-2] < rows[-1] > len(motion) - 1 - 1e-6
    return replace(
        motion,
        channels=channels,
        contacts=tuple(filter(None, contacts)),
        corrections=corrections,
        timing=timing,
        seam=motion.seam if whole else None,
    )


@lru_cache(maxsize=1)
def _summed_turns(channels: Channels) -> Floats:
    return cumulative_rotation(channels.rotations).reshape(len(channels), -1)


def _moved(contact: Span, first_frame: int, rows: Floats) -> Span | None:
    start = int(np.searchsorted(rows, contact.start - first_frame - 1e-6))
    end = int(np.searchsorted(rows, contact.end - first_frame + 1e-6)) - 1
    return replace(contact, start=first_frame + start, end=first_frame + end) if start <= end else None
