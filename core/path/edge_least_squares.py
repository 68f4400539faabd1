"""The least squares problem that every deformation here comes down to: one unknown for each edge."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import Bools, Floats, Ints


class SegmentSums(NamedTuple):
    """Hard constraints: the sum of `weights * x` over the edges of each segment is its total.

    `segments` gives each edge's segment. Only those that are `wanted` are constrained.
    """

    segments: Ints
    weights: np.ndarray
    totals: np.ndarray
    wanted: Bools


def solve_edges(
    stiffness: Floats, pull: Floats, toward: np.ndarray, tied: Bools, sums: SegmentSums | None = None
) -> np.ndarray:
    """The x (edges,) with the least sum of `stiffness * |x[i + 1] - x[i]|^2` and `pull * |x - toward|^2`.

    Neighbours that are `tied` (edges - 1,) are equal. One more `stiffness` than that joins the last
    edge to the first. The numbers may be complex.
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    unknown = np.concatenate([[0], np.cumsum(~tied)])
    count, springs = int(unknown[-1]) + 1, np.delete(stiffness, np.flatnonzero(tied))
    left = np.arange(len(springs))
    right = (left + 1) % count
    entries = [(unknown, unknown, pull), (left, left, springs), (right, right, springs)]
    entries += [(left, right, -springs), (right, left, -springs)]
    known = np.add.reduceat(pull * toward, np.flatnonzero(np.diff(unknown, prepend=-1)))
    if sums is not None:
        # Each constraint has a multiplier, which is a further unknown.
        edges = np.flatnonzero(sums.wanted[sums.segments])
        multiplier = count + (np.cumsum(sums.wanted) - 1)[sums.segments[edges]]
        weights, own = sums.weights[edges], count + np.arange(sums.wanted.sum())
        entries += [(multiplier, unknown[edges], weights), (unknown[edges], multiplier, weights.conj())]
        entries += [(own, own, np.full(len(own), -1e-15))]  # for a segment that no x can change
        known = np.concatenate([known, sums.totals[sums.wanted]])
    rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    kind = np.result_type(values, known)
    matrix = csc_array((values.astype(kind), (rows.astype(np.intc), columns.astype(np.intc))))
    return np.asarray(np.atleast_1d(spsolve(matrix, known.astype(kind)))[unknown])
