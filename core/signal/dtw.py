"""The vertex correspondence problem (section 3.2.1), by dynamic programming."""

from typing import NamedTuple

import numpy as np

from ..math.arrays import Floats, Ints

# Rows of the first and second signal that one move passes: a substitution, two deletions and two
# insertions. No move stands still, so no pose is ever frozen, and each row of the grid depends
# only on earlier rows, so that it is filled all at once.
_MOVES = ((1, 1), (1, 2), (1, 3), (2, 1), (3, 1))
_BLOCK = 128
# Where a clip stands still any path is as good as another, and this picks the straight one.
_STRETCH_COST = 1e-3
_TRAVERSED = 3


class WarpingPath(NamedTuple):
    """Matching rows of both signals."""

    first: Ints
    second: Ints


def warping_path(first: Floats, second: Floats, *, open_ends: bool) -> WarpingPath | None:
    """The cheapest path for two arrays of features, or None if they differ too much in length.

    It covers all of `first`. With `open_ends` it may start and end anywhere in `second`. The
    memory needed is one byte for each pair of rows.
    """
    centre = first.mean(axis=0)
    first, second = first - centre, second - centre
    count, squares = len(second), (second**2).sum(axis=1)
    stretch = _STRETCH_COST * max(float((first**2).sum(axis=1).mean()), 1e-12)
    taken = np.zeros((len(first), count), np.uint8)
    # The last rows of costs and of totals, newest first, with room on the left for the longest move.
    costs, totals = ([np.full(count + _TRAVERSED, np.inf) for _ in range(_TRAVERSED + 1)] for _ in range(2))
    here, left, two_left, three_left = (slice(_TRAVERSED - shift, _TRAVERSED - shift + count) for shift in range(4))
    for row in range(len(first)):
        if row % _BLOCK == 0:
            part = first[row : row + _BLOCK]
            block = np.maximum((part**2).sum(axis=1)[:, None] + squares - 2 * part @ second.T, 0.0)
        costs.insert(0, costs.pop())
        totals.insert(0, totals.pop())
        cost, best = costs[0], totals[0][here]
        cost[here] = block[row % _BLOCK]
        if row == 0:
            best[: count if open_ends else 1] = cost[here][: count if open_ends else 1]
            continue
        # Each row of `first` is paid for once, so a path gains nothing by being short.
        np.add(totals[1][left], cost[here], out=best)
        others = (
            totals[1][two_left] + (cost[here] + cost[left]) / 2 + stretch,
            totals[1][three_left] + (cost[here] + cost[left] + cost[two_left]) / 3 + 4 * stretch,
            totals[2][left] + cost[here] + costs[1][here] + stretch,
            totals[3][left] + cost[here] + costs[1][here] + costs[2][here] + 4 * stretch,
        )
        for move, total in enumerate(others, 1):
            better = total < best
            np.copyto(best, total, where=better)
            np.copyto(taken[row], move, where=better)

    ends = totals[0][here]
    row, column = len(first) - 1, int(np.argmin(ends)) if open_ends else count - 1
    if not np.isfinite(ends[column]):
        return None
    nodes = [(row, column)]
    while row > 0:
        down, across = _MOVES[taken[row, column]]
        row, column = row - down, column - across
        nodes.append((row, column))
    rows, columns = np.array(nodes[::-1]).T
    return WarpingPath(rows, columns)
