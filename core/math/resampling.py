"""Resampling a signal at fractional rows, with a Catmull-Rom spline."""

from functools import lru_cache
from typing import Any

import numpy as np

from .arrays import Floats, Ints


def resample_cubic(signal: Floats, rows: Floats) -> Floats:
    """Sample `signal` at fractional `rows`. This covers a timewarp's substitutions, insertions and deletions.

    Rows between samples lie on the spline, so a slowed clip never holds a pose. Where `rows` skips samples, a short
    average over them reduces aliasing.
    """
    nearest, weights = sampling_weights(np.asarray(rows, float).tobytes(), len(signal))
    flat = signal.reshape(len(signal), -1)
    if not (flat != flat[0]).any():
        return signal[nearest]
    # Computed as an offset from the nearest sample, so that whole rows and constant signals come back exactly.
    return np.asarray(signal[nearest] + (weights @ (flat - flat[0])).reshape(len(rows), *signal.shape[1:]))


def rows_from_durations(durations: Floats) -> Floats:
    """The source row for each output frame, given the new duration in frames of each step between source rows.

    The total is rounded to whole frames. Only changed steps absorb the rounding, so other frames stay on whole rows.
    """
    change = np.abs(durations - 1)
    if change.max() <= 1e-9:
        return np.arange(len(durations) + 1.0)
    total = max(1, round(durations.sum()))
    weights = durations * (change > 1e-9)
    times = np.concatenate([[0.0], np.cumsum(durations + (total - durations.sum()) * weights / weights.sum())])
    return np.interp(np.arange(total + 1), np.maximum.accumulate(times), np.arange(len(times)))


@lru_cache(maxsize=3)
def sampling_weights(row_bytes: bytes, count: int) -> tuple[Ints, Any]:
    """Each row's nearest sample, and the sparse (rows, count) matrix that gives the spline's offset from that sample.

    The rows come as bytes so that they can key the cache.
    """
    from scipy.sparse import csr_array

    rows = np.frombuffer(row_bytes)
    skipped = np.maximum(np.abs(np.gradient(rows)) - 1, 0.0) if len(rows) > 1 else np.zeros(1)
    # Three taps average over skipped samples. Their spacing shrinks to 0 at the ends, to keep the end values.
    spacing = np.minimum(skipped / 3, np.minimum(rows, count - 1 - rows))
    times = rows[:, None] + spacing[:, None] * ((0, -1, 1) if (skipped > 1e-6).any() else (0,))
    span = np.clip(np.floor(times + 1e-9).astype(int), 0, count - 2)
    t = times - span
    t = np.where(np.abs(t - t.round()) < 1e-9, t.round(), t)
    # Catmull-Rom weights of the samples span - 1 to span + 2. A sample beyond either end is extrapolated linearly.
    w0, w2, w3 = -t * (1 - t) ** 2 / 2, t * (1 + t * (4 - 3 * t)) / 2, t * t * (t - 1) / 2
    early, late = w0 * (span == 0), w3 * (span == count - 2)
    weights = w0 - early, 1 - w0 - w2 - w3 + 2 * early - late, w2 - early + 2 * late, w3 - late
    nearest = np.clip(np.round(rows).astype(int), 0, count - 1)
    values = np.c_[np.stack(weights, axis=-1).reshape(len(rows), -1) / times.shape[1], -np.ones(len(rows))]
    columns = np.c_[np.clip(span[..., None] + np.arange(-1, 3), 0, count - 1).reshape(len(rows), -1), nearest].ravel()
    return nearest, csr_array((values.ravel(), columns, values.shape[1] * np.arange(len(rows) + 1)), (len(rows), count))
