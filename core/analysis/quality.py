"""The quality check: measures an edit's result for foot slide, knee pop and sinking, and words the warnings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..kinematics.skeleton import Point
from ..math.arrays import Floats, Ints, norm, runs
from ..math.resampling import resample_cubic
from ..model.cycle import unroll_cycle
from ..model.motion import Motion
from .clip import walks_in_place, with_implied_travel
from .gait import sole_paths

# Lengths are in leg lengths.
MAX_SLIDE = 2e-3
_STILL_SPEED = 0.25  # per second
_STILL_SECONDS = 0.1
_STILL_IN_PLACE_SECONDS = 0.3  # a shorter pause on a treadmill is itself a slide
_MAX_FOOT_SINK = 5e-3
_MAX_BODY_SINK = 0.02
_MAX_KNEE_POP = 1.5  # ratio of the knees' peak acceleration to the source's
_MIN_POP_ACCELERATION = 20.0  # per second squared; a source that stands still has no peak to compare with


class Peak(NamedTuple):
    size: float
    frame: int


class Extremes(NamedTuple):
    """The worst moments of a clip with legs, in leg lengths and seconds."""

    knee_acceleration: Peak
    foot_depth: Peak  # of the lowest heel or toe, below the world's origin
    body_depth: Peak  # of the lowest of the body's other main joints
    deepest_joint: str  # the name of that one
    planted_depth: float  # of the lowest heel or toe that is in contact


def measure_extremes(motion: Motion, rows: slice = slice(None)) -> Extremes:
    """Only `rows` are looked at. They must not be empty."""
    character, frames, step = motion.character, motion.frames[rows], motion.sample_step
    soles = {
        (index, part): point
        for index, limb in enumerate(character.limbs)
        if limb.is_leg
        for part, point in limb.sole.items()
    }
    joints = character.body_joints
    paths = motion.track([*map(Point, joints), *soles.values()], rows) / motion.leg_length
    body, feet = np.split(-paths[..., 2], [len(joints)], axis=1)
    knees = paths[:, [joints.index(leg.middle) for leg in character.legs]]
    accelerations = norm(knees[2 * step :] - 2 * knees[step:-step] + knees[: -2 * step]) * (motion.fps / step) ** 2
    columns, planted = dict(zip(soles, feet.T, strict=True)), -np.inf
    for contact in motion.contacts:
        if (depths := columns.get((contact.limb, contact.part))) is not None:
            during = slice(max(contact.start - frames[0], 0), max(contact.end + 1 - frames[0], 0))
            planted = depths[during].max(initial=planted)
    deepest = motion.skeleton[joints[int(body.max(axis=0).argmax())]].name
    return Extremes(_peak(accelerations, frames[step:]), _peak(feet, frames), _peak(body, frames), deepest, planted)


def quality_notes(sources: Sequence[Extremes], result: Extremes, speed_up: float, remedy: str) -> Iterator[str]:
    """Warns of what is worse in `result` than in the clips that it was made from.

    The floor is as low as any of those ever gets, or as the result's footplants if those have been moved lower.
    """
    yield from pop_notes(speed_up * max(source.knee_acceleration.size for source in sources), result, remedy)
    floor = max(result.planted_depth, *(source.foot_depth.size for source in sources))
    for subject, (depth, frame), lowest, most in (
        ("A foot", result.foot_depth, floor, _MAX_FOOT_SINK),
        (
            f'"{result.deepest_joint}"',
            result.body_depth,
            max(floor, *(source.body_depth.size for source in sources)),
            _MAX_BODY_SINK,
        ),
    ):
        if depth - lowest > most:
            yield f"{subject} goes {depth - lowest:.1%} of a leg under the floor at frame {frame}. {remedy}"


def pop_notes(usual: float, result: Extremes, remedy: str) -> Iterator[str]:
    """`usual` is the peak acceleration that the knees are meant to have."""
    if result.knee_acceleration.size > max(_MAX_KNEE_POP * usual, _MIN_POP_ACCELERATION):
        yield f"A knee snaps at frame {result.knee_acceleration.frame}. {remedy}"


def slide_notes(slide: float, remedy: str, frame: int | None = None) -> tuple[str, ...]:
    where = "" if frame is None else f" after frame {frame}"
    return (f"A planted foot slips by {slide:.1%} of a leg{where}. {remedy}",) if slide > MAX_SLIDE else ()


def added_slide(source: Motion, result: Motion) -> float | None:
    """The largest increase, in leg lengths, in how far a heel or toe moves during one contact.

    None if the result has no contacts, or if its travel has been removed.
    """
    return max(slide.size, 0.0) if (slide := worst_added_slide(source, result)) else None


def worst_added_slide(source: Motion, result: Motion, others: Sequence[Motion] = ()) -> Peak | None:
    """As `added_slide`, with the first frame of that contact. `others` are further clips that went into the result."""
    if not result.contacts:
        return None
    if walks_in_place(result):
        if walks_in_place(source):  # planted feet are then meant to move with the ground
            source, result = with_implied_travel(source, heading=False), with_implied_travel(result, heading=False)
        elif result.relocated:
            return None
    old, new = _sole_positions(source), _sole_positions(result)
    travelling = [with_implied_travel(clip, heading=False) if walks_in_place(clip) else clip for clip in others]
    worst_of_sources = max(map(_worst_slide, [source, *travelling]))
    worst, old_rows = Peak(-np.inf, result.first_frame), np.arange(float(len(source)))
    warp = old_rows if result.timing is source.timing else np.interp(result.source_rows, source.source_rows, old_rows)
    for contact in result.contacts:
        rows, sole = result.rows(contact.start, contact.end), (contact.limb, contact.part)
        at_seam = result.period and (rows.start == 0 or rows.stop == len(result))
        if not others and np.diff(warp[rows]).all() and not (at_seam and result.timing is not source.timing):
            allowed = _extent(resample_cubic(old[sole], warp[rows]))
        else:  # frames that blend, mend, repeat or extend the clip have no one source, and may slide as its worst
            allowed = worst_of_sources
        worst = max(worst, Peak(_extent(new[sole][rows]) - allowed, contact.start))
    return worst


def added_creep(source: Motion, result: Motion) -> float:
    """The most that a heel or toe strays further than in the source, wherever that is still. Frames must correspond."""
    worst, legs = (
        0.0,
        [(old, new) for old, new in zip(sole_paths(source), sole_paths(result), strict=True) if old.is_leg],
    )
    seconds = _STILL_IN_PLACE_SECONDS if walks_in_place(source) else _STILL_SECONDS
    for old, new in legs:
        for first, last in runs(norm(np.gradient(old.positions, axis=0)) * source.fps < _STILL_SPEED):
            before, after = (sole.positions[first : last + 1] for sole in (old, new))
            if len(before) >= max(2, seconds * source.fps):
                worst = max(worst, norm(after - after.mean(axis=0)).max() - norm(before - before.mean(axis=0)).max())
    return float(worst)


def _worst_slide(motion: Motion) -> float:
    unrolled = unroll_cycle(motion)  # so that a contact across the seam counts as one
    paths = _sole_positions(unrolled)
    return max((_extent(paths[c.limb, c.part][unrolled.rows(c.start, c.end)]) for c in unrolled.contacts), default=0.0)


def _sole_positions(motion: Motion) -> dict[tuple[int, str], Floats]:
    return {(sole.limb, sole.part): sole.positions for sole in sole_paths(motion)}


def _extent(path: Floats) -> float:
    """Twice a path's greatest distance from the midpoint of its ends. Unlike a bounding box, it ignores rotation."""
    return 2 * float(norm(path - (path[0] + path[-1]) / 2).max())


def _peak(values: Floats, frames: Ints) -> Peak:
    """The largest of `values` (rows, points), whose first row is on the first of `frames`."""
    return Peak(float(values.max()), int(frames[values.max(axis=1).argmax()])) if len(values) else Peak(0.0, 0)
