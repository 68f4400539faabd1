"""The nearest points of pairs of line segments."""

import numpy as np

from .arrays import TINY, Floats, dot


def nearest_fractions(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """For segments (..., 2, 3): how far along each its point nearest to the other lies, from 0 to 1."""
    u, v = first[..., 1, :] - first[..., 0, :], second[..., 1, :] - second[..., 0, :]
    between = first[..., 0, :] - second[..., 0, :]
    uu, uv, vv, ub, vb = dot(u, u) + TINY, dot(u, v), dot(v, v) + TINY, dot(u, between), dot(v, between)
    # The lines' nearest point is clamped, and then each segment's is found from the other's.
    along_first = np.clip((uv * vb - vv * ub) / (uu * vv - uv**2 + TINY**2), 0, 1)
    along_second = np.clip((uv * along_first + vb) / vv, 0, 1)
    return np.clip((uv * along_second - ub) / uu, 0, 1), along_second


def separations(first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
    """The vectors (..., 3) from each `second` segment to the nearest point of the `first`, and `nearest_fractions`."""
    fractions = nearest_fractions(first, second)
    on_first, on_second = (
        ends[..., 0, :] + along[..., None] * (ends[..., 1, :] - ends[..., 0, :])
        for ends, along in zip((first, second), fractions, strict=True)
    )
    return on_first - on_second, *fractions
