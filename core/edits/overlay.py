"""What is drawn for an edit, apart from its result."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..dynamics.plausibility import Plausibility
from ..graph.compiler import Plots
from ..math.arrays import Floats
from ..path.overlay import PathOverlay
from ..solver.goals import Goal


@dataclass(frozen=True, eq=False)
class Marker:
    """A constraint as it is shown, in world units. `frame` is where it falls shortest, or else its middle."""

    goal: Goal
    frames: tuple[int, int]
    frame: int
    places: Floats  # (1 or frames, 3): of its handle
    outline: Callable[[int], Floats]  # lines (segments, 2, 3) for one of its frames
    distance: float
    shortfall: str
    met: bool

    def nearest(self, frame: int) -> int:
        return min(max(frame, self.frames[0]), self.frames[1])

    def place(self, frame: int) -> Floats:
        return np.asarray(self.places[min(self.nearest(frame) - self.frames[0], len(self.places) - 1)])


@dataclass(frozen=True)
class Overlay:
    """What the viewport and the panels draw for one edit. No later edit reads it."""

    markers: tuple[Marker, ...] = ()
    knots: tuple[Floats, ...] = ()  # the frames of the spline's knots, for each window that was solved
    plots: Plots | None = None  # the values of a graph's boxes
    curve: Floats | None = None  # a time warp or a waveshape: evenly spaced heights from 0 to 1
    spectrum: tuple[float, ...] = ()  # the size of each frequency band, the largest being 1
    path: PathOverlay | None = None
    plausibility: tuple[Plausibility, ...] = ()  # of the result, and then of the input if that is of interest
