"""How much more the planted feet slide after some edits than before."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, interpolate, norm
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from .clip import walks_in_place, with_implied_travel

MOST_SLIDE = 2e-3  # leg lengths
_MOST_JOLT, _BRISK = 1.6, 30.0  # times the source's peak, and leg lengths a second squared


def added_slide(source: Motion, result: Motion) -> float | None:
    """The most, in leg lengths, by which a heel or toe goes further in one contact than it did at that time before.

    It is None where that means nothing: with no contacts, or once a clip's travel has been taken away.
    """
    if not result.contacts:
        return None
    if walks_in_place(result):
        if walks_in_place(source):  # there a planted foot is meant to go with the ground
            source, result = (with_implied_travel(own, heading=False) for own in (source, result))
        elif result.relocated:
            return None
    old, new = _sole_paths(source), _sole_paths(result)
    whole = unroll_cycle(source)  # a plant that crosses a seam counts as one
    laps = old if whole is source else _sole_paths(whole)
    usual = max(
        (_span(laps[own.limb, own.part][whole.rows(own.start, own.end)]) for own in whole.contacts), default=0.0
    )
    worst, every = 0.0, np.arange(float(len(source)))
    same_times = every if result.timing is source.timing else np.interp(result.source_rows, source.source_rows, every)
    for contact in result.contacts:
        rows, sole = result.rows(contact.start, contact.end), (contact.limb, contact.part)
        times = same_times[rows]
        # Frames that repeat or extend the clip have no time in it, and may slide as its worst step does.
        before = _span(interpolate(times, every, old[sole])) if np.diff(times).all() else usual
        worst = max(worst, _span(new[sole][rows]) - before)
    return worst


def _sole_paths(motion: Motion) -> dict[tuple[int, str], Floats]:
    """(frames, 3) for each limb's heel and toe, in leg lengths."""
    return {
        (index, part): motion.track([point])[:, 0] / motion.anatomy.leg_length
        for index, limb in enumerate(motion.anatomy.limbs)
        for part, point in limb.sole.items()
    }


def _span(path: Floats) -> float:
    """Twice the farthest that it gets from its middle, which no turn of the path changes."""
    return 2 * float(norm(path - (path[0] + path[-1]) / 2).max())


def slide_notes(slide: float, remedy: str = "Ask for less, or let more bones move.") -> tuple[str, ...]:
    note = f"A planted foot slips by {slide:.1%} of a leg. {remedy}"
    return (note,) if slide > MOST_SLIDE else ()


def knee_pop_notes(
    before: Motion, after: Motion, remedy: str = "Ask for less, or raise the falloff."
) -> tuple[str, ...]:
    """A note if the knees now change speed much more sharply than they ever did."""
    step, knees = before.sample_step, [Point(leg.middle) for leg in before.anatomy.legs]
    if not knees or len(before) <= 2 * step:
        return ()
    paths = np.array([before.track(knees), after.track(knees)])
    old, new = norm(paths[:, 2 * step :] - 2 * paths[:, step:-step] + paths[:, : -2 * step]).max(axis=2)
    # A clip that stands about has no sharp changes to compare with.
    if new.max() <= max(_MOST_JOLT * old.max(), _BRISK * before.anatomy.leg_length * (step / before.fps) ** 2):
        return ()
    return (f"A knee snaps at frame {before.first_frame + step + np.argmax(new)}. {remedy}",)
