"""Handle detection (section 3.1): the places where a path may be bent."""

import numpy as np

from ..analysis.flights import contact_counts
from ..motion import Motion
from ..skeleton import Point


def handle_frames(motion: Motion) -> list[int]:
    """Both ends, and the root's lowest frame in each period of locally most contact."""
    counts = contact_counts(motion)
    heights = motion.track([Point(motion.anatomy.root)])[:, 0, 2]
    starts = np.flatnonzero(np.diff(counts, prepend=-1))
    stops = np.append(starts[1:], len(counts))
    levels = np.pad(counts[starts], 1)
    peaks = (levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:])
    # A period that runs into an end of the clip has its handle there already.
    peaks &= (starts > 0) & (stops < len(counts))
    lowest = [
        int(start + np.argmin(heights[start:stop])) for start, stop in zip(starts[peaks], stops[peaks], strict=True)
    ]
    return [motion.first_frame + row for row in (0, *lowest, len(motion) - 1)]
