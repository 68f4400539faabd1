"""Handle detection (section 3.1): the frames at which a path can be moved."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.flights import find_impacts
from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints
from ..model.character import legs_at_root
from ..model.motion import Motion
from .source_frames import row_showing
from .tuning import TUNING


def handle_frames(motion: Motion, pinned: Sequence[float] = ()) -> list[int]:
    """Both ends, and the detected handles. `pinned` source frames replace those from their first to their last."""
    rows, last = _detected_rows(motion), len(motion) - 1
    if pinned:
        kept, gap = [row_showing(motion, frame) for frame in pinned], TUNING.min_handle_seconds * motion.fps
        outside = [row for row in rows if not min(kept) - gap < row < max(kept) + gap]
        rows = outside + [row for row in kept if 0 < row < last]
    return [motion.first_frame + row for row in sorted({0, *rows, last})]


def _detected_rows(motion: Motion) -> list[int]:
    """The root's lowest row in each period of locally maximal contact. Without legs, each impact."""
    last = len(motion) - 1
    if motion.character.legs:
        heights = motion.track([Point(motion.character.root)])[:, 0, 2] / motion.leg_length
        rows, min_gap = [0], TUNING.min_handle_seconds * motion.fps
        for row in _minima_in_maximal_contact(_contact_counts(motion), heights):
            if row - rows[-1] < min_gap and len(rows) > 1:
                rows[-1] = min(rows[-1], row, key=lambda row: heights[row])
            elif min_gap <= row <= last - min_gap:
                rows.append(row)
        return rows
    return [row for impact in find_impacts(motion) for row in impact]


def _contact_counts(motion: Motion) -> Ints:
    """(frames,): how many hind feet are planted. Forefeet do not count, since the root is at the hips."""
    hind = legs_at_root(motion.skeleton, motion.character.limbs)
    counts, grounded = np.zeros(len(motion), int), np.zeros(len(motion), bool)
    margin = max(1, round(TUNING.plant_margin_seconds * motion.fps))
    for plant in motion.footplants:
        if motion.character.limbs[plant.limb] in hind:
            counts[max(motion.row(plant.start) - margin, 0) : motion.row(plant.end) + margin + 1] += 1
            grounded[motion.rows(plant.start, plant.end)] = True
    return counts * grounded


def _minima_in_maximal_contact(counts: Ints, heights: Floats) -> Iterator[int]:
    starts = np.flatnonzero(np.diff(counts, prepend=-1))
    stops = np.append(starts[1:], len(counts))
    levels = np.pad(counts[starts], 1)
    peaks = (levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:])
    for start, stop in zip(starts[peaks], stops[peaks], strict=True):
        row = int(start + np.argmin(heights[start:stop]))
        # A period that includes an end of the clip already has a handle there. It needs another only for a crouch.
        ends = [end for end in (0, len(counts) - 1) if start <= end < stop]
        if all(heights[end] - heights[row] > TUNING.min_end_dip for end in ends):
            yield row
