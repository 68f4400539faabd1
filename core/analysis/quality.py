"""Checks an edit's result for added foot slide and knee pops, and words the warnings."""

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, interpolate, norm
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from .clip import walks_in_place, with_implied_travel
from .gait import sole_paths

MAX_SLIDE = 2e-3  # leg lengths
_MAX_KNEE_POP = 1.6  # ratio of the knees' peak acceleration to the source's
_MIN_POP_ACCELERATION = 30.0  # leg lengths a second squared; a source that stands still has no peak to compare with


def added_slide(source: Motion, result: Motion) -> float | None:
    """The largest increase, in leg lengths, in how far a heel or toe moves during one contact.

    None if the result has no contacts, or if its travel has been removed.
    """
    if not result.contacts:
        return None
    if walks_in_place(result):
        if walks_in_place(source):  # planted feet are then meant to move with the ground
            source, result = with_implied_travel(source, heading=False), with_implied_travel(result, heading=False)
        elif result.relocated:
            return None
    old, new = _sole_positions(source), _sole_positions(result)
    unrolled = unroll_cycle(source)  # so that a contact across the seam counts as one
    paths = old if unrolled is source else _sole_positions(unrolled)
    source_slides = [_extent(paths[c.limb, c.part][unrolled.rows(c.start, c.end)]) for c in unrolled.contacts]
    worst, old_rows = 0.0, np.arange(float(len(source)))
    warp = old_rows if result.timing is source.timing else np.interp(result.source_rows, source.source_rows, old_rows)
    for contact in result.contacts:
        rows, sole = result.rows(contact.start, contact.end), (contact.limb, contact.part)
        if np.diff(warp[rows]).all():
            allowed = _extent(interpolate(warp[rows], old_rows, old[sole]))
        else:  # frames that repeat or extend the clip have no source time, and may slide as its worst contact does
            allowed = max(source_slides, default=0.0)
        worst = max(worst, _extent(new[sole][rows]) - allowed)
    return worst


def _sole_positions(motion: Motion) -> dict[tuple[int, str], Floats]:
    return {(sole.limb, sole.part): sole.positions for sole in sole_paths(motion)}


def _extent(path: Floats) -> float:
    """Twice a path's greatest distance from the midpoint of its ends. Unlike a bounding box, it ignores rotation."""
    return 2 * float(norm(path - (path[0] + path[-1]) / 2).max())


def slide_notes(slide: float, remedy: str = "Ask for less, or let more bones move.") -> tuple[str, ...]:
    return (f"A planted foot slips by {slide:.1%} of a leg. {remedy}",) if slide > MAX_SLIDE else ()


def knee_pop_notes(
    before: Motion, after: Motion, remedy: str = "Ask for less, or raise the falloff."
) -> tuple[str, ...]:
    """A warning if the knees' peak acceleration is much higher than it was."""
    step, knees = before.sample_step, [Point(leg.middle) for leg in before.character.legs]
    if not knees or len(before) <= 2 * step:
        return ()
    paths = np.array([before.track(knees), after.track(knees)])
    old, new = norm(paths[:, 2 * step :] - 2 * paths[:, step:-step] + paths[:, : -2 * step]).max(axis=2)
    min_pop = _MIN_POP_ACCELERATION * before.leg_length * (step / before.fps) ** 2
    if new.max() <= max(_MAX_KNEE_POP * old.max(), min_pop):
        return ()
    return (f"A knee snaps at frame {before.first_frame + step + np.argmax(new)}. {remedy}",)
