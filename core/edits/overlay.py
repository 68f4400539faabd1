"""The display data of an edit, kept apart from its resulting motion."""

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
    """A constraint as the viewport draws it, in world units."""

    goal: Goal
    frames: tuple[int, int]
    frame: int  # the frame of the worst miss, or the middle frame if the constraint is met
    handle_positions: Floats  # (1 or frames, 3)
    outline: Callable[[int], Floats]  # frame -> lines (segments, 2, 3)
    distance: float  # the worst miss
    shortfall: str  # that miss in words
    met: bool

    def nearest(self, frame: int) -> int:
        return min(max(frame, self.frames[0]), self.frames[1])

    def place(self, frame: int) -> Floats:
        row = min(self.nearest(frame) - self.frames[0], len(self.handle_positions) - 1)
        return np.asarray(self.handle_positions[row])


@dataclass(frozen=True)
class Overlay:
    """What the viewport and the panels draw for one edit. No later edit reads it."""

    markers: tuple[Marker, ...] = ()
    knots: tuple[Floats, ...] = ()  # the frames of the spline's knots, for each window that was solved
    plots: Plots | None = None  # the values of a graph's boxes
    curve: Floats | None = None  # a time warp or a waveshape: evenly spaced heights from 0 to 1
    spectrum: tuple[float, ...] = ()  # the magnitude of each frequency band, the largest being 1
    path: PathOverlay | None = None
    plausibility: tuple[Plausibility, ...] = ()  # the result's, optionally followed by the input's
