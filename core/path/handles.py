"""Handle detection (section 3.1): the places where a path may be bent."""

from collections.abc import Iterator

import numpy as np

from ..analysis.flights import find_impacts
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from ..model.anatomy import hind_legs
from ..model.motion import Motion

_APART_SECONDS = 0.13  # nobody changes course twice in less
_ROLL_SECONDS = 0.02  # a foot bears weight for a moment before it is quite still, and after
_CROUCH = 0.05  # leg lengths


def handle_frames(motion: Motion) -> list[int]:
    """Both ends, and the root's lowest frame in each period of locally most contact, or each impact."""
    last = len(motion) - 1
    if motion.anatomy.legs:
        heights = motion.track([Point(motion.anatomy.root)])[:, 0, 2] / motion.anatomy.leg_length
        rows, apart = [0], _APART_SECONDS * motion.fps
        for row in _lowest_rows(_feet_down(motion), heights):
            if row - rows[-1] < apart and len(rows) > 1:
                rows[-1] = min(rows[-1], row, key=lambda row: heights[row])
            elif apart <= row <= last - apart:
                rows.append(row)
    else:
        rows = [row for impact in find_impacts(motion) for row in impact]
    return [motion.first_frame + row for row in sorted({0, *rows, last})]


def _feet_down(motion: Motion) -> Ints:
    """(frames,): how many hind feet are planted. The root is at the hips, and follows those."""
    hind = hind_legs(motion.skeleton, motion.anatomy.limbs)
    counts, margin = np.zeros(len(motion), int), max(1, round(_ROLL_SECONDS * motion.fps))
    down = np.zeros(len(motion), bool)
    for plant in motion.footplants:
        if motion.anatomy.limbs[plant.limb] in hind:
            counts[max(motion.row(plant.start) - margin, 0) : motion.row(plant.end) + margin + 1] += 1
            down[motion.rows(plant.start, plant.end)] = True
    return counts * down


def _lowest_rows(counts: Ints, heights: Floats) -> Iterator[int]:
    starts = np.flatnonzero(np.diff(counts, prepend=-1))
    stops = np.append(starts[1:], len(counts))
    levels = np.pad(counts[starts], 1)
    peaks = (levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:])
    for start, stop in zip(starts[peaks], stops[peaks], strict=True):
        row = int(start + np.argmin(heights[start:stop]))
        # A period that runs into an end of the clip has its handle there, unless it dips for a jump.
        ends = [end for end in (0, len(counts) - 1) if start <= end < stop]
        if all(heights[end] - heights[row] > _CROUCH for end in ends):
            yield row
