"""The displacement curve d(t, x) of equation 2: a uniform cubic B-spline."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ORDER = 4
"""How many control points act on any one time."""


@dataclass(frozen=True)
class Spline:
    """A spline of equal spans between two rows of a clip.

    At a pinned end the value and two derivatives are zero, so the displacement fades into the
    motion beyond. The control points that this fixes are not counted among the unknowns.
    """

    first: int
    last: int
    spans: int
    pinned_start: bool
    pinned_end: bool

    @property
    def spacing(self) -> float:
        """The frames from one knot to the next."""
        return (self.last - self.first) / self.spans

    @property
    def free(self) -> slice:
        """The unknown control points, among all `spans + 3`."""
        return slice(3 * self.pinned_start, self.spans + 3 - 3 * self.pinned_end)

    @property
    def controls(self) -> int:
        return self.spans + 3 * (1 - self.pinned_start - self.pinned_end)

    def basis(self, rows: Ints) -> "csr_array[np.float64]":
        """(rows, controls): the share of each control point in the curve's value."""
        from scipy.sparse import csr_array

        place = (rows - self.first) * self.spans / (self.last - self.first)
        span = np.minimum(place.astype(int), self.spans - 1)
        after, before = place - span, 1 - (place - span)
        weights = (
            np.stack([before**3, 4 + after**2 * (3 * after - 6), 4 + before**2 * (3 * before - 6), after**3], 1) / 6
        )
        columns = span[:, None] + np.arange(ORDER)
        starts = np.arange(len(rows) + 1) * ORDER
        return csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(rows), self.spans + 3))[:, self.free]
