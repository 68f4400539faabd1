"""The displacement curve d(t, x) of equation 2."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..math.arrays import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ORDER = 4
"""The most control points that act on any one time."""

# For each kind: the control points beyond each end, and those that a pinned end holds at zero.
_ENDS = {"bspline": (1, 3), "cubic": (1, 3), "linear": (0, 1)}
_SHORTEST_SPAN = 1.5  # frames


@dataclass(frozen=True, eq=False)
class DisplacementSpline:
    """A curve over `knots`, which are rows of a clip: a cubic B-spline, or cubic or linear through its points.

    At a pinned end it fades into the motion beyond. The control points that this fixes are not
    counted among the unknowns. One that `loops` runs on from its end into its start, and is zero on its `quiet` rows.
    """

    knots: Floats
    pinned_start: bool
    pinned_end: bool
    kind: str = "bspline"
    loops: bool = False
    quiet: tuple[int, int] = (0, -1)

    @property
    def first(self) -> int:
        return round(float(self.knots[0]))

    @property
    def last(self) -> int:
        return round(float(self.knots[-1]))

    @cached_property
    def times(self) -> Floats:
        """The row that each control point stands for, the fixed ones too."""
        if self.kind == "bspline":
            return np.convolve(self._extended(2), np.ones(3) / 3, mode="valid")
        return self._extended(_ENDS[self.kind][0])

    @property
    def free(self) -> slice:
        """The unknown control points, among all."""
        fixed = _ENDS[self.kind][1]
        return slice(fixed * self.pinned_start, len(self.times) - fixed * self.pinned_end)

    def basis(self, rows: Ints | Floats) -> "csr_array[np.float64]":
        """(rows, controls): the share of each control point in the curve's value."""
        from scipy.interpolate import BSpline
        from scipy.sparse import csr_array

        if self.kind == "cubic":
            weights, spans = self._catmull_rom(rows)
            columns, starts = spans[:, None] + np.arange(ORDER), np.arange(len(rows) + 1) * ORDER
            whole = csr_array((weights.ravel(), columns.ravel(), starts), shape=(len(rows), len(self.times)))
        else:
            degree = 3 if self.kind == "bspline" else 1
            whole = csr_array(BSpline.design_matrix(rows.astype(float), self._extended(degree), degree))
        return whole[:, self.free]

    def seam(self) -> Floats:
        """(conditions, controls): what is zero if the curve runs on from its end into its start."""
        nudge = 1e-4
        times = np.array([self.first, self.first + nudge, self.last - nudge, self.last])
        start, after, before, end = self.basis(times).toarray()
        leaving, arriving = (after - start) / nudge, (end - before) / nudge
        return np.array([end - start] if self.kind == "linear" else [end - start, arriving - leaving])

    def refined(self, rows: Ints) -> "DisplacementSpline | None":
        """With a further knot in each span at or beside these rows, or None if all of those are too short."""
        spans = np.unique(self._spans(rows)[:, None] + np.array([-1, 0, 1]))
        spans = spans[(spans >= 0) & (spans < len(self.knots) - 1)]
        spans = spans[np.diff(self.knots)[spans] >= 2 * _SHORTEST_SPAN]
        added = (self.knots[spans] + self.knots[spans + 1]) / 2
        return replace(self, knots=np.union1d(self.knots, added)) if len(added) else None

    def _extended(self, count: int) -> Floats:
        beyond, steps = np.arange(1, count + 1), np.diff(self.knots)
        return np.concatenate(
            [self.knots[0] - steps[0] * beyond[::-1], self.knots, self.knots[-1] + steps[-1] * beyond]
        )

    def _spans(self, rows: Ints | Floats) -> Ints:
        return np.clip(np.searchsorted(self.knots, rows, side="right") - 1, 0, len(self.knots) - 2)

    def _catmull_rom(self, rows: Ints | Floats) -> tuple[Floats, Ints]:
        spans = self._spans(rows)
        before, start, end, after = (self.times[spans + offset] for offset in range(ORDER))
        t = (rows - start) / (end - start)
        eased = t * t * (3 - 2 * t)
        leaving, arriving = (
            t * (1 - t) ** 2 * (end - start) / (end - before),
            t * t * (t - 1) * (end - start) / (after - start),
        )
        return np.stack([-leaving, 1 - eased - arriving, eased + leaving, arriving], axis=1), spans
