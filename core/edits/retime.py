"""The Retime edit: a change of speed, and a time warp through frames that the user pins."""

from itertools import pairwise

import numpy as np

from ..errors import SculptError
from ..limits import FALLOFF_RANGE
from ..math.arrays import Floats
from ..model.motion import Motion
from ..schema.kinds import Frame, Number
from ..schema.parameters import Declared, Items, parameter
from .apply_warp import apply_warp
from .edit import Outcome, PartialEdit, Workspace


class Pin(Declared, key="pin", label="Pin"):
    """Makes one moment happen at another frame."""

    frame: int = parameter(Frame(), "Frame", "The frame at which it happens before this edit")
    to: int = parameter(Frame(), "Moves To", "The frame at which it is to happen, before any change of speed")


class Retime(PartialEdit, key="retime", label="Retime"):
    """Change the speed, or pin frames to new times."""

    speed: float = parameter(Number(0.05, 20, "times"), "Speed", "2 plays twice as fast", 1.0)
    pins: tuple[Pin, ...] = parameter(
        Items("pin", (Pin,)), "Pins", "The last frame stays where it is, unless it is pinned or passed", ()
    )
    falloff: float | None = parameter(
        Number(*FALLOFF_RANGE, usual=1.0),
        "Only Near the Pins",
        "Seconds on each side of a pin in which the time is made up. If unset, all up to the next pin",
        None,
    )

    def apply(self, motion: Motion, workspace: Workspace) -> Outcome:
        return apply_warp(self, motion, self._pin_durations(motion) / self.speed, draft=workspace.draft)

    def _pin_durations(self, motion: Motion) -> Floats:
        """(frames - 1,): the new length of each interval between frames, from a monotone cubic through the pins."""
        from scipy.interpolate import CubicHermiteSpline

        start, end = motion.span(self.range, min_frames=2)
        pins = sorted({(start, start), *((pin.frame, pin.to) for pin in self.pins)})
        if len(pins) == 1:
            return np.ones(len(motion) - 1)
        if pins[0][0] < start or pins[-1][0] > end:
            raise SculptError(f"A pin is outside frames {start} to {end}. Move it, or widen the range.")
        for (frame, to), (later, later_to) in pairwise(pins):
            if later == frame or later_to <= to:
                problem = f"Frame {frame} is pinned to {to}, and {later} to {later_to}."
                raise SculptError(f"{problem} Later frames must stay later.")
        if pins[-1][0] < end:
            pins.append((end, end if pins[-1][1] < end else pins[-1][1] + end - pins[-1][0]))
        anchors = _anchors(pins, round(self.falloff * motion.fps)) if self.falloff else []
        frames, times = np.array(sorted([*pins, *((frame, frame) for frame in anchors)]), float).T
        secants = np.diff(times) / np.diff(frames)
        # Harmonic means keep the curve rising, so that time neither stops nor runs backwards.
        tangents = np.concatenate([secants[:1], 2 / (1 / secants[1:] + 1 / secants[:-1]), secants[-1:]])
        tangents[np.isin(frames, anchors)] = 1.0
        if anchors:  # a stretch at normal speed must have that speed at both its ends
            is_kept = (frames == times)[1:] & (frames == times)[:-1]
            tangents[np.append(is_kept, False) | np.append(False, is_kept)] = 1.0
        new_times = CubicHermiteSpline(frames, times, tangents)(np.arange(start, end + 1))
        durations = np.ones(len(motion) - 1)
        durations[motion.row(start) : motion.row(end)] = np.diff(new_times)
        return durations


def _anchors(pins: list[tuple[int, int]], falloff: int) -> list[int]:
    """The frames between the pins at which the clip is back on time, wherever there is room for that.

    A pin's shift is made up over at least as many frames, so that the speed stays between a half and double.
    """
    anchors = set()
    for (frame, to), (later, later_to) in pairwise(pins):
        after = max(frame, to) + max(falloff, abs(to - frame)) * (to != frame)
        before = min(later, later_to) - max(falloff, abs(later_to - later)) * (later_to != later)
        if after <= before:
            anchors |= {after, before} - {frame, later}
    return sorted(anchors)
