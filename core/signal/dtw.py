"""Dynamic timewarping (DTW): the vertex correspondence problem of section 3.2.1, solved by dynamic programming."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, Ints
from .tuning import TUNING

# How far each move advances in the first and the second signal: a substitution, two deletions and two insertions.
# Every move advances in both, so no pose is frozen, and a whole row of the grid can be filled from earlier rows.
_MOVES = ((1, 1), (1, 2), (1, 3), (2, 1), (3, 1))
_MAX_MOVE = 3
_BLOCK_ROWS = 128  # distances are computed for this many rows at once


class WarpingPath(NamedTuple):
    """The corresponding rows of the two signals."""

    first: Ints
    second: Ints


def warping_path(first: Floats, second: Floats, *, open_ends: bool) -> WarpingPath | None:
    """The path of least squared distance between two arrays (frames, features), or None if their lengths allow none.

    The path covers all of `first`. With `open_ends` it may start and end anywhere in `second` (subsequence DTW).
    Backtracking takes one byte for each pair of rows.
    """
    centre = first.mean(axis=0)
    first, second = first - centre, second - centre
    count, squared_norms = len(second), (second**2).sum(axis=1)
    penalty = TUNING.stretch_cost * max(float((first**2).sum(axis=1).mean()), 1e-12)
    best_moves = np.zeros((len(first), count), np.uint8)
    # Ring buffers of the latest rows of local and cumulative cost, newest first, padded on the left for any move.
    costs, totals = ([np.full(count + _MAX_MOVE, np.inf) for _ in range(_MAX_MOVE + 1)] for _ in range(2))
    here, left, two_left, three_left = (slice(_MAX_MOVE - shift, _MAX_MOVE - shift + count) for shift in range(4))
    for row in range(len(first)):
        if row % _BLOCK_ROWS == 0:
            part = first[row : row + _BLOCK_ROWS]
            block = np.maximum((part**2).sum(axis=1)[:, None] + squared_norms - 2 * part @ second.T, 0.0)
        costs.insert(0, costs.pop())
        totals.insert(0, totals.pop())
        cost, best = costs[0], totals[0][here]
        cost[here] = block[row % _BLOCK_ROWS]
        if row == 0:
            best[: count if open_ends else 1] = cost[here][: count if open_ends else 1]
            continue
        # Each row of `first` adds one cost, so a path gains nothing by having fewer nodes.
        np.add(totals[1][left], cost[here], out=best)
        deletions_and_insertions = (
            totals[1][two_left] + (cost[here] + cost[left]) / 2 + penalty,
            totals[1][three_left] + (cost[here] + cost[left] + cost[two_left]) / 3 + 4 * penalty,
            totals[2][left] + cost[here] + costs[1][here] + penalty,
            totals[3][left] + cost[here] + costs[1][here] + costs[2][here] + 4 * penalty,
        )
        for move, total in enumerate(deletions_and_insertions, 1):
            better = total < best
            np.copyto(best, total, where=better)
            np.copyto(best_moves[row], move, where=better)

    last_totals = totals[0][here]
    row, column = len(first) - 1, int(np.argmin(last_totals)) if open_ends else count - 1
    if not np.isfinite(last_totals[column]):
        return None
    nodes = [(row, column)]
    while row > 0:
        down, across = _MOVES[best_moves[row, column]]
        row, column = row - down, column - across
        nodes.append((row, column))
    return WarpingPath(*np.array(nodes[::-1]).T)
