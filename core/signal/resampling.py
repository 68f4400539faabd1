"""Applying a warp (section 3.2.1): a motion at new times, given as fractional rows."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..contacts import Contact, Correction
from ..kinematics import Channels
from ..motion import Motion
from .angles import summed_turns, turned

_Span = TypeVar("_Span", Contact, Correction)


def sampled(signal: Floats, rows: Floats) -> Floats:
    """Substitution, insertion and deletion in one.

    A whole row gives its own value. Rows between lie on a cubic, so a slowed clip never holds a
    pose. Where rows are skipped, the value is a mean over those skipped.
    """
    skipped = np.maximum(np.abs(np.gradient(rows)) - 1, 0.0)
    if not (skipped > 1e-6).any():
        return _cubic(signal, rows)
    # The mean narrows towards the ends, which so stay where they were.
    spread = np.minimum(skipped / 3, np.minimum(rows, len(signal) - 1 - rows))
    middle = _cubic(signal, rows)
    return middle + (_cubic(signal, rows - spread) - middle + _cubic(signal, rows + spread) - middle) / 3


def sampled_rotations(quaternions: Floats, rows: Floats) -> Floats:
    turns, nearest = summed_turns(quaternions), np.round(rows).astype(int)
    return turned(quaternions[nearest], sampled(turns, rows) - turns[nearest])


def retimed(motion: Motion, rows: Floats) -> Motion:
    """The motion with each frame taken from one of `rows`, which never go backwards."""
    if len(rows) == len(motion) and np.abs(rows - np.arange(len(rows))).max() < 1e-6:
        return motion
    old = motion.channels
    channels = Channels(
        sampled(old.locations, rows),
        sampled_rotations(old.rotations, rows),
        sampled(old.scales, rows),
        old.parent_to_world,
    )
    # Whatever carries the armature keeps its own time, since its keys are not ours to move.
    channels = replace(channels, parent_to_world=old.parent_to_world[np.minimum(np.arange(len(rows)), len(old) - 1)])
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


def _cubic(signal: Floats, rows: Floats) -> Floats:
    """A Catmull-Rom spline."""
    padded = np.pad(signal, [(1, 2)] + [(0, 0)] * (signal.ndim - 1), "reflect", reflect_type="odd")
    whole = np.clip(np.floor(rows + 1e-9).astype(int), 0, len(signal) - 1)
    t = np.where(np.abs(rows - whole) < 1e-9, 0.0, rows - whole).reshape(-1, *[1] * (signal.ndim - 1))
    here = padded[whole + 1]
    before, after, beyond = (padded[whole + offset] - here for offset in (0, 2, 3))
    return np.asarray(
        here + t / 2 * (after - before + t * (2 * before + 4 * after - beyond + t * (beyond - before - 3 * after)))
    )


def _moved(contact: _Span, first_frame: int, rows: Floats) -> _Span | None:
    start = int(np.searchsorted(rows, contact.start - first_frame - 1e-6))
    end = int(np.searchsorted(rows, contact.end - first_frame + 1e-6)) - 1
    return replace(contact, start=first_frame + start, end=first_frame + end) if start <= end else None
