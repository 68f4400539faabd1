"""Resampling a signal at fractional rows, with a Catmull-Rom spline."""

from functools import lru_cache
from typing import Any

import numpy as np

from .arrays import Floats, Ints


def resample_cubic(signal: Floats, rows: Floats) -> Floats:
    """Substitution, insertion and deletion in one.

    A whole row gives its own value. Rows between lie on a cubic, so a slowed clip never holds a
    pose. Where rows are skipped, the value is a mean over those skipped.
    """
    nearest, weights = sampling_weights(np.asarray(rows, float).tobytes(), len(signal))
    flat = signal.reshape(len(signal), -1)
    if not (flat != flat[0]).any():
        return signal[nearest]
    # As a change from the nearest row, so that whole rows and steady signals come back exactly.
    return np.asarray(signal[nearest] + (weights @ (flat - flat[0])).reshape(len(rows), *signal.shape[1:]))


def rows_from_durations(durations: Floats) -> Floats:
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


@lru_cache(maxsize=3)
def sampling_weights(packed: bytes, count: int) -> tuple[Ints, Any]:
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
