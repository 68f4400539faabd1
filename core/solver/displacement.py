"""The displacement curve d(t, x) of equation 2, and the placing of its knots (section 4.1)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..math.arrays import Floats, Ints
from ..model.motion import Motion
from .goals import SolveScope

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ORDER = 4
"""The most control points that act on any one time."""

# For each kind of curve: the control points beyond each end, and those that a pinned end holds at zero.
_END_CONTROLS = {"bspline": (1, 3), "cubic": (1, 3), "linear": (0, 1)}


@dataclass(frozen=True)
class KnotTuning:
    min_spans: int = 8  # in a window; half as many if the user asks for wide knots
    min_span_frames: float = 1.5  # refinement stops here
    seam_seconds: float = 0.3  # a change that reaches an end of a loop goes on at least this far across the seam


TUNING = KnotTuning()


@dataclass(frozen=True, eq=False)
class DisplacementSpline:
    """A cubic B-spline, a Catmull-Rom spline ("cubic") or a polyline, over `knots` that are rows of a clip.

    At a pinned end it fades to zero. The control points that this fixes are not among the unknowns.
    """

    knots: Floats
    pinned_start: bool
    pinned_end: bool
    kind: str = "bspline"
    loops: bool = False  # whether its end continues into its start
    zero_rows: tuple[int, int] = (0, -1)  # on a loop, the first and last of the rows that must not change

    @property
    def first(self) -> int:
        return round(float(self.knots[0]))

    @property
    def last(self) -> int:
        return round(float(self.knots[-1]))

    @cached_property
    def times(self) -> Floats:
        """The row that each control point stands for (its Greville abscissa), the fixed ones too."""
        if self.kind == "bspline":
            return np.convolve(self._extended_knots(2), np.ones(3) / 3, mode="valid")
        return self._extended_knots(_END_CONTROLS[self.kind][0])

    @property
    def free(self) -> slice:
        """The control points that are unknowns."""
        fixed = _END_CONTROLS[self.kind][1]
        return slice(fixed * self.pinned_start, len(self.times) - fixed * self.pinned_end)

    def basis(self, rows: Ints | Floats) -> "csr_array[np.float64]":
        """(rows, free controls): the weight of each control point in the curve's value."""
        from scipy.interpolate import BSpline
        from scipy.sparse import csr_array

        if self.kind == "cubic":
            columns, starts = self.spans(rows)[:, None] + np.arange(ORDER), np.arange(len(rows) + 1) * ORDER
            entries = self._catmull_rom_weights(rows).ravel()
            return csr_array((entries, columns.ravel(), starts), shape=(len(rows), len(self.times)))[:, self.free]
        degree = 3 if self.kind == "bspline" else 1
        return csr_array(BSpline.design_matrix(rows.astype(float), self._extended_knots(degree), degree))[:, self.free]

    def seam_conditions(self) -> Floats:
        """(conditions, controls): linear forms that are zero if value and slope are the same at both ends."""
        delta = 1e-4
        times = np.array([self.first, self.first + delta, self.last - delta, self.last])
        start, after, before, end = self.basis(times).toarray()
        first_slope, last_slope = (after - start) / delta, (end - before) / delta
        return np.array([end - start] if self.kind == "linear" else [end - start, last_slope - first_slope])

    def refined(self, rows: Ints) -> "DisplacementSpline | None":
        """The spline with each span at or beside these rows halved, or None if all of those are too short."""
        spans = np.unique(self.spans(rows)[:, None] + np.array([-1, 0, 1]))
        spans = spans[(spans >= 0) & (spans < len(self.knots) - 1)]
        spans = spans[np.diff(self.knots)[spans] >= 2 * TUNING.min_span_frames]
        added = (self.knots[spans] + self.knots[spans + 1]) / 2
        return replace(self, knots=np.union1d(self.knots, added)) if len(added) else None

    def spans(self, rows: Ints | Floats) -> Ints:
        """The index of the knot span that each row lies in."""
        return np.clip(np.searchsorted(self.knots, rows, side="right") - 1, 0, len(self.knots) - 2)

    def _extended_knots(self, count: int) -> Floats:
        beyond, gaps = np.arange(1, count + 1), np.diff(self.knots)
        return np.concatenate([self.knots[0] - gaps[0] * beyond[::-1], self.knots, self.knots[-1] + gaps[-1] * beyond])

    def _catmull_rom_weights(self, rows: Ints | Floats) -> Floats:
        before, start, end, after = (self.times[self.spans(rows) + offset] for offset in range(ORDER))
        t = (rows - start) / (end - start)
        blend = t * t * (3 - 2 * t)
        leaving = t * (1 - t) ** 2 * (end - start) / (end - before)
        arriving = t * t * (t - 1) * (end - start) / (after - start)
        return np.stack([-leaving, 1 - blend - arriving, blend + leaving, arriving], axis=1)


def even_spline(motion: Motion, first: int, last: int, scope: SolveScope) -> DisplacementSpline:
    """A spline with equal spans between two rows, pinned at each end beyond which the clip goes on.

    On a loop, rows that reach an end go on across the seam, and the spline covers the whole cycle.
    """
    if motion.period and (first <= 0 or last >= len(motion) - 1):
        whole = even_spline(replace(motion, seam=None), 0, len(motion) - 1, scope)
        margin = round(TUNING.seam_seconds * motion.fps)
        first = min(first, -margin) if first <= 0 else first
        last = max(last, motion.period + margin) if last >= len(motion) - 1 else last
        outside = (last, first + motion.period) if first < 0 else (last - motion.period, first)
        return replace(whole, loops=True, zero_rows=outside if outside[1] - outside[0] > margin else (0, -1))
    min_spans = TUNING.min_spans if scope.knot_seconds <= SolveScope.knot_seconds else TUNING.min_spans // 2
    spans = max(min_spans, round((last - first) / max(scope.knot_seconds * motion.fps, 2)))
    return DisplacementSpline(np.linspace(first, last, spans + 1), first > 0, last < len(motion) - 1, scope.curve)
