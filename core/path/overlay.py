"""What the viewport shows of a path edit."""

from dataclasses import dataclass

import numpy as np

from ..math.arrays import Bools, Floats, Ints
from ..model.motion import Motion
from .root_path import RootPath
from .vertical import arc


@dataclass(frozen=True, eq=False)
class PathOverlay:
    """In world units. The paths have a point for each frame of `before`, which the handles count in."""

    before: Motion
    old: Floats
    new: Floats
    handles: Ints
    places: Floats  # (handles, 3): where they are asked to be
    met: Bools  # (handles,)
    offsets: Floats  # (handles, 3): the moves that would keep the handles where they now are
    tops: Ints  # (flights,): the row on which each arc is highest
    arcs: Floats  # (flights,): its height there, before the edit
    heights: Floats  # (flights,): the factors for those
    rows: Floats  # the row of `before` for each frame of the result

    @property
    def size(self) -> float:
        return self.before.anatomy.leg_length

    def frame_of(self, row: int) -> int:
        """The result's frame that shows a row."""
        return self.before.first_frame + round(float(np.interp(row, self.rows, np.arange(len(self.rows)))))


def path_overlay(course: RootPath, path: Floats, heights: Floats) -> PathOverlay:
    arcs = [arc(course, flight) for flight in range(len(course.flights))]
    return PathOverlay(
        before=course.motion,
        old=course.points * course.leg,
        new=path * course.leg,
        handles=course.handles,
        places=path[course.handles] * course.leg,
        met=np.ones(len(course.handles), bool),
        offsets=np.zeros((len(course.handles), 3)),
        tops=np.array([leaves + np.argmax(own) for (leaves, _), own in zip(course.flights, arcs, strict=True)], int),
        arcs=np.array([own.max() for own in arcs]) * course.leg,
        heights=heights,
        rows=np.arange(float(len(path))),
    )
