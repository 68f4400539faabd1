"""How much more the planted feet slide after some edits than before."""

import numpy as np

from ..arrays import Floats, norm, resample
from ..motion import Motion
from ..travel.restoring import with_travel
from ..travel.seam import unrolled
from .clip import walks_in_place


def added_slide(source: Motion, result: Motion) -> float | None:
    """The most, in leg lengths, by which a heel or toe goes further in one contact than it did at that time before.

    It is None where that means nothing: with no contacts, or once a clip's travel has been taken away.
    """
    if not result.contacts or (result.relocated and walks_in_place(result) and not walks_in_place(source)):
        return None
    if walks_in_place(result) and walks_in_place(source):  # there a planted foot is meant to go with the ground
        source, result = (with_travel(own, heading=False, lock=False) for own in (source, result))
    soles = [(index, *item) for index, limb in enumerate(result.anatomy.limbs) for item in limb.sole.items()]
    old, new = (
        {(index, part): own.track([point])[:, 0] / own.anatomy.leg_length for index, part, point in soles}
        for own in (source, result)
    )
    usual = _worst_step(unrolled(source))  # a plant that crosses a seam counts as one
    worst, every = 0.0, np.arange(float(len(source)))
    same_times = every if result.timing is source.timing else np.interp(result.source_rows, source.source_rows, every)
    for contact in result.contacts:
        rows, sole = result.rows(contact.start, contact.end), (contact.limb, contact.part)
        times = same_times[rows]
        # Frames that repeat or extend the clip have no time in it, and may slide as its worst step does.
        before = _span(resample(times, every, old[sole])) if np.diff(times).all() else usual
        worst = max(worst, _span(new[sole][rows]) - before)
    return worst


def _worst_step(motion: Motion) -> float:
    """The farthest that a heel or toe goes in one contact, in leg lengths."""
    paths = (
        motion.track([motion.anatomy.limbs[own.limb].sole[own.part]], motion.rows(own.start, own.end))[:, 0]
        for own in motion.contacts
    )
    return max(map(_span, paths), default=0.0) / motion.anatomy.leg_length


def _span(path: Floats) -> float:
    """Twice the farthest that it gets from its middle, which no turn of the path changes."""
    return 2 * float(norm(path - (path[0] + path[-1]) / 2).max())
