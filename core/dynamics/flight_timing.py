"""Gives each leap the time that its height takes under gravity."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..analysis.flights import Flight
from ..math.arrays import UP, Bools, Floats, runs, smoothstep
from .plausibility import Plausibility


@dataclass(frozen=True)
class FlightTimingTuning:
    ease_seconds: float = 0.08  # over which the pose slows down or speeds up, after take-off and before landing
    crouch_seconds: float = 0.6  # the lowest point of a crouch is looked for this long before or after a flight
    crouch_fade_seconds: float = 0.35  # beyond that point
    max_deepening: float = 1.6  # times a crouch's depth
    min_error: float = 0.04  # of a flight's duration; a real take's is off by this much


TUNING = FlightTimingTuning()


class FlightTiming(NamedTuple):
    rows: Floats  # the input's row for each frame of the result
    crouch: Floats  # (input frames,): how much lower the body should be, in world units, to push off and land
    speed_up: float  # the most by which a leap now leaves or meets the ground faster, and at least 1


def ballistic_timing(before: Plausibility, free: Bools, whole_rows: Collection[int], influence: float) -> FlightTiming:
    """Only leaps within the `free` frames change. Each of the `whole_rows` lands on a whole frame."""
    count, fps = len(before.motion), before.motion.fps
    durations, speed_up, knots = np.ones(count - 1), 1.0, {0, count - 1}
    crouch = np.zeros(count)
    for first, last in flight_spans(before, free):
        heights = before.centres[first : last + 1, 2]
        apex = int(heights.argmax())
        needed = np.sqrt(2 * (heights[apex] - heights[[0, -1]]) / before.gravity) * fps
        taken = np.array([apex, last - first - apex])
        is_leap = Flight(1, round(max(needed.sum(), taken.sum())) - 1).is_leap(fps)
        if not (is_leap and taken.all()) or abs(needed.sum() - taken.sum()) < max(TUNING.min_error * taken.sum(), 0.5):
            continue
        middles = np.arange(last - first) + 0.5
        ease = smoothstep(np.minimum(middles, middles[::-1]) / (TUNING.ease_seconds * fps))
        for half, old, new in zip(np.split(np.arange(last - first), [apex]), taken, needed, strict=True):
            # A half that shrinks is scaled as a whole, since easing that could make time run backwards.
            shares = ease[half] if new > old else np.ones(len(half))
            durations[first + half] += influence * (max(new, 1) - old) * shares / shares.sum()
        for edge, direction, ratio in zip((first, last), (-1, 1), needed / taken, strict=True):
            crouch += np.clip(ratio - 1, 0, TUNING.max_deepening - 1) * _crouch_depths(before, free, edge, direction)
        knots |= {first, last, *(row for row in whole_rows if first < row < last)}
        speed_up = max(speed_up, float((needed / taken).max()))
    times = np.append(0.0, np.cumsum(durations))
    for start, end in pairwise(sorted(knots)):
        durations[start:end] *= max(round(times[end] - times[start]), 1) / (times[end] - times[start])
    times = np.append(0.0, np.cumsum(durations))
    return FlightTiming(np.interp(np.arange(round(times[-1]) + 1), times, np.arange(count)), crouch, speed_up)


def _crouch_depths(before: Plausibility, free: Bools, edge: int, direction: int) -> Floats:
    """(frames,): how far the body is below its height on the row `edge`, in the crouch on that side of a flight.

    A crouch that is deeper by some factor, in the same time, gives that factor's speed.
    """
    fps, depths = before.motion.fps, np.zeros(len(free))
    first, last = next(run for run in runs(free & ~before.support.airborne) if run[0] <= edge <= run[1])
    rows = np.arange(edge, (last if direction > 0 else first) + direction, direction)
    below = np.maximum(before.centres[edge, 2] - before.centres[rows, 2], 0)
    lowest = int(below[: round(TUNING.crouch_seconds * fps) + 1].argmax())
    # It must have faded before the next flight, or the end of the range.
    fade = min(TUNING.crouch_fade_seconds * fps, len(rows) - 1 - lowest)
    depths[rows] = below * (1 - smoothstep((np.arange(len(rows)) - lowest) / fade)) if fade else 0
    return depths


def ballistic_offsets(before: Plausibility, spans: Collection[tuple[int, int]]) -> Floats:
    """(frames, 3): the world translations that put the centre of mass on a parabola between each span's end rows."""
    centres, offsets = before.centres, np.zeros(before.centres.shape)
    for first, last in spans:
        times = np.arange(last + 1 - first) / before.motion.fps
        arc = np.outer(before.gravity * times * (times[-1] - times) / 2, UP)
        offsets[first : last + 1] = (
            np.linspace(centres[first], centres[last], len(times)) + arc - centres[first : last + 1]
        )
    return offsets


def flight_spans(before: Plausibility, free: Bools) -> Iterator[tuple[int, int]]:
    """For each flight within the `free` frames: the last row on the ground before it, and the first after it."""
    for first, last in runs(before.support.airborne):
        if first > 0 and last + 1 < len(free) and free[first - 1 : last + 2].all():
            yield first - 1, last + 1
