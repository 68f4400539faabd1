"""The constrained least-squares problem behind every deformation in this package, with one unknown for each edge."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import Bools, Floats, Ints


class SegmentSums(NamedTuple):
    """Equality constraints: over the edges of each active segment, `coefficients * x` sums to that segment's total."""

    segments: Ints  # (edges,): each edge's segment
    coefficients: np.ndarray  # (edges,)
    totals: np.ndarray  # (segments,)
    active: Bools  # (segments,)


def solve_edges(
    smoothness: Floats, weights: Floats, prior: np.ndarray, tied: Bools, sums: SegmentSums | None = None
) -> np.ndarray:
    """Minimise the sum of `smoothness * |x[i + 1] - x[i]|^2 + weights * |x - prior|^2` over real or complex x (edges,).

    Neighbours that are `tied` (edges - 1,) share one unknown. `smoothness` is (edges - 1,), or (edges,) to join the
    last edge to the first. The KKT system is solved by sparse LU.
    """
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import spsolve

    unknown = np.concatenate([[0], np.cumsum(~tied)])
    count, coupling = int(unknown[-1]) + 1, np.delete(smoothness, np.flatnonzero(tied))
    left = np.arange(len(coupling))
    right = (left + 1) % count
    entries = [(unknown, unknown, weights), (left, left, coupling), (right, right, coupling)]
    entries += [(left, right, -coupling), (right, left, -coupling)]
    rhs = np.add.reduceat(weights * prior, np.flatnonzero(np.diff(unknown, prepend=-1)))
    if sums is not None:
        edges = np.flatnonzero(sums.active[sums.segments])
        multiplier = count + (np.cumsum(sums.active) - 1)[sums.segments[edges]]
        coefficients, diagonal = sums.coefficients[edges], count + np.arange(sums.active.sum())
        entries += [(multiplier, unknown[edges], coefficients), (unknown[edges], multiplier, coefficients.conj())]
        entries += [(diagonal, diagonal, np.full(len(diagonal), -1e-15))]  # in case a segment's coefficients are all 0
        rhs = np.concatenate([rhs, sums.totals[sums.active]])
    rows, columns, values = (np.concatenate(part) for part in zip(*entries, strict=True))
    dtype = np.result_type(values, rhs)
    matrix = csc_array((values.astype(dtype), (rows.astype(np.intc), columns.astype(np.intc))))
    return np.asarray(np.atleast_1d(spsolve(matrix, rhs.astype(dtype)))[unknown])
