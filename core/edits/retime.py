"""The retime edit: a change of speed, and a warp by hand."""

from itertools import pairwise

import numpy as np

from ..errors import SculptError
from ..math.arrays import Floats
from ..model.motion import Motion
from ..schema.kinds import Frame, Number
from ..schema.parameters import Declared, Items, parameter
from .apply_warp import finish_warp
from .edit import Outcome, PartialEdit, Workspace


class Pin(Declared, key="pin", label="Pin"):
    """Makes one moment happen at another frame."""

    frame: int = parameter(Frame(), "Frame", "The frame at which it happens before this edit")
    to: int = parameter(Frame(), "Moves To", "The frame at which it is to happen, before any change of speed")


class Retime(PartialEdit, key="retime", label="Retime"):
    """Change the speed, or pin frames to new times."""

    speed: float = parameter(Number(0.05, 20), "Speed", "2 plays twice as fast", 1.0)
    pins: tuple[Pin, ...] = parameter(
        Items("pin", (Pin,)), "Pins", "The last frame stays where it is, unless it is pinned or passed", ()
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        return finish_warp(self, motion, self._pinned(motion) / self.speed, draft=workspace.draft)

    def _pinned(self, motion: Motion) -> Floats:
        """How long each step from a frame to the next lasts."""
        from scipy.interpolate import CubicHermiteSpline

        start, end = motion.span(self.range, fewest=2)
        pins = sorted({(start, start), *((pin.frame, pin.to) for pin in self.pins)})
        if len(pins) == 1:
            return np.ones(len(motion) - 1)
        if pins[0][0] < start or pins[-1][0] > end:
            raise SculptError(f"A pin is outside frames {start} to {end}. Move it, or widen the range.")
        for (frame, to), (later, later_to) in pairwise(pins):
            if later == frame or later_to <= to:
                raise SculptError(
                    f"Frame {frame} is pinned to {to}, and {later} to {later_to}. Later frames must stay later."
                )
        if pins[-1][0] < end:
            pins.append((end, end if pins[-1][1] < end else pins[-1][1] + end - pins[-1][0]))
        frames, times = np.array(pins, float).T
        rates = np.diff(times) / np.diff(frames)
        # Harmonic means keep the curve rising, so that time neither stops nor runs backwards.
        slopes = np.concatenate([rates[:1], 2 / (1 / rates[1:] + 1 / rates[:-1]), rates[-1:]])
        durations = np.ones(len(motion) - 1)
        durations[motion.row(start) : motion.row(end)] = np.diff(
            CubicHermiteSpline(frames, times, slopes)(np.arange(start, end + 1))
        )
        return durations
