"""What the viewport shows of a path edit."""

from dataclasses import dataclass

import numpy as np

from ..math.arrays import Bools, Floats, Ints
from ..model.motion import Motion
from .root_path import RootPath
from .vertical import flight_arc


@dataclass(frozen=True, eq=False)
class PathOverlay:
    """Positions are in world units. Rows and frames are those of `before`, the edit's input."""

    before: Motion
    old: Floats  # (frames, 3): the root's path before the edit
    new: Floats  # (frames, 3): and after it
    handles: Ints  # (handles,): their rows
    handle_positions: Floats  # (handles, 3): the positions asked for
    met: Bools  # (handles,): whether the root gets there
    offsets: Floats  # (handles, 3): the moves that would keep the handles where they now are
    apex_rows: Ints  # (flights,): the row of each flight's apex
    apex_heights: Floats  # (flights,): the height of each apex before the edit
    heights: Floats  # (flights,): the factors by which the edit scales those heights
    rows: Floats  # the fractional row of `before` that each frame of the result shows

    @property
    def size(self) -> float:
        return self.before.leg_length

    def frame_of(self, row: int) -> int:
        """The frame of the result that shows a row of `before`."""
        return self.before.first_frame + round(float(np.interp(row, self.rows, np.arange(len(self.rows)))))


def path_overlay(path: RootPath, new_points: Floats, height_factors: Floats) -> PathOverlay:
    """The overlay for the root's `new_points` (frames, 3) in leg lengths, with every handle met and no retiming."""
    arcs = [flight_arc(path, flight) for flight in range(len(path.flights))]
    return PathOverlay(
        before=path.motion,
        old=path.points * path.leg_length,
        new=new_points * path.leg_length,
        handles=path.handles,
        handle_positions=new_points[path.handles] * path.leg_length,
        met=np.ones(len(path.handles), bool),
        offsets=np.zeros((len(path.handles), 3)),
        apex_rows=np.array([start + np.argmax(arc) for (start, _), arc in zip(path.flights, arcs, strict=True)], int),
        apex_heights=np.array([arc.max() for arc in arcs]) * path.leg_length,
        heights=height_factors,
        rows=np.arange(float(len(new_points))),
    )
