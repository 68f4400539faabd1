"""Applying a warp (section 3.2.1): a motion at new times, given as fractional rows."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from .. import rotations
from ..arrays import Floats, Ints, unit
from ..contacts import Span
from ..kinematics import Channels
from ..motion import Motion
from ..rotations import turned
from .angles import summed_turns

_DRAFT_RATE = 30


def sampled(signal: Floats, rows: Floats) -> Floats:
    """Substitution, insertion and deletion in one.

    A whole row gives its own value. Rows between lie on a cubic, so a slowed clip never holds a
    pose. Where rows are skipped, the value is a mean over those skipped.
    """
    nearest, weights = _sampler(np.asarray(rows, float).tobytes(), len(signal))
    flat = signal.reshape(len(signal), -1)
    if not (flat != flat[0]).any():
        return signal[nearest]
    # As a change from the nearest row, so that whole rows and steady signals come back exactly.
    return np.asarray(signal[nearest] + (weights @ (flat - flat[0])).reshape(len(rows), *signal.shape[1:]))


def sampled_rotations(channels: Channels, rows: Floats) -> Floats:
    nearest, weights = _sampler(np.asarray(rows, float).tobytes(), len(channels))
    turns = weights @ _summed_turns(channels)
    return turned(channels.rotations[nearest], turns.reshape(len(rows), -1, 3))


def retimed(motion: Motion, rows: Floats) -> Motion:
    """The motion with each frame taken from one of `rows`, which never go backwards."""
    if len(rows) == len(motion) and np.abs(rows - np.arange(len(rows))).max() < 1e-6:
        return motion
    old = motion.channels
    # Whatever carries the armature keeps its own time, since its keys are not ours to move.
    carrier = old.parent_to_world[np.minimum(np.arange(len(rows)), len(old) - 1)]
    channels = Channels(sampled(old.locations, rows), sampled_rotations(old, rows), sampled(old.scales, rows), carrier)
    return in_new_time(motion, rows, channels)


def draft_rows(count: int, fps: float) -> Ints:
    """The rows, with the first and the last, that a draft makes do with when all of a clip changes."""
    return np.append(np.arange(0, count - 1, max(1, round(fps / _DRAFT_RATE))), count - 1)


def filled_in(channels: Channels, known: Ints) -> Channels:
    """All the frames, from `channels` that are only those on the rows `known`. It is good enough for drafts."""
    rows = np.interp(np.arange(known[-1] + 1), known, np.arange(len(known)))
    quaternions = sampled(rotations.continuous_signs(channels.rotations, channels.rotations[0]), rows)
    locations, scales, carrier = (
        sampled(own, rows) for own in (channels.locations, channels.scales, channels.parent_to_world)
    )
    return Channels(locations, unit(quaternions), scales, carrier)


def in_new_time(motion: Motion, rows: Floats, channels: Channels) -> Motion:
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


def rows_for(durations: Floats) -> Floats:
    """The rows to show, given how many frames each step between two rows is to last.

    The total is rounded to whole frames. Only steps that change take part in that, so the frames
    outside a range stay on their rows.
    """
    change = np.abs(durations - 1)
    if change.max() <= 1e-9:
        return np.arange(len(durations) + 1.0)
    total = max(1, round(durations.sum()))
    share = durations * (change > 1e-9)
    times = np.concatenate([[0.0], np.cumsum(durations + (total - durations.sum()) * share / share.sum())])
    return np.interp(np.arange(total + 1), np.maximum.accumulate(times), np.arange(len(times)))


@lru_cache(maxsize=1)
def _summed_turns(channels: Channels) -> Floats:
    return summed_turns(channels.rotations).reshape(len(channels), -1)


@lru_cache(maxsize=3)
def _sampler(packed: bytes, count: int) -> tuple[Ints, Any]:
    """Each row's nearest whole one, and the sparse (rows, count) for a Catmull-Rom spline's change from it."""
    from scipy.sparse import csr_array

    rows = np.frombuffer(packed)
    skipped = np.maximum(np.abs(np.gradient(rows)) - 1, 0.0) if len(rows) > 1 else np.zeros(1)
    # The mean narrows towards the ends, which so stay where they were.
    spread = np.minimum(skipped / 3, np.minimum(rows, count - 1 - rows))
    times = rows[:, None] + spread[:, None] * ((0, -1, 1) if (skipped > 1e-6).any() else (0,))
    whole = np.clip(np.floor(times + 1e-9).astype(int), 0, count - 2)
    t = times - whole
    t = np.where(np.abs(t - t.round()) < 1e-9, t.round(), t)
    before, after, beyond = -t * (1 - t) ** 2 / 2, t * (1 + t * (4 - 3 * t)) / 2, t * t * (t - 1) / 2
    # Beyond its ends the signal carries on its trend.
    early, late = before * (whole == 0), beyond * (whole == count - 2)
    shares = before - early, 1 - before - after - beyond + 2 * early - late, after - early + 2 * late, beyond - late
    nearest = np.clip(np.round(rows).astype(int), 0, count - 1)
    values = np.c_[np.stack(shares, axis=-1).reshape(len(rows), -1) / times.shape[1], -np.ones(len(rows))]
    columns = np.c_[np.clip(whole[..., None] + np.arange(-1, 3), 0, count - 1).reshape(len(rows), -1), nearest].ravel()
    return nearest, csr_array((values.ravel(), columns, values.shape[1] * np.arange(len(rows) + 1)), (len(rows), count))


def _moved(contact: Span, first_frame: int, rows: Floats) -> Span | None:
    start = int(np.searchsorted(rows, contact.start - first_frame - 1e-6))
    end = int(np.searchsorted(rows, contact.end - first_frame + 1e-6)) - 1
    return replace(contact, start=first_frame + start, end=first_frame + end) if start <= end else None
