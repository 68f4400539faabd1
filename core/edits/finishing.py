"""The last steps that edits share: fading in and out, and putting the feet back."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, between_frames, norm
from ..errors import SculptError
from ..kinematics import Channels
from ..limits import MOST_RESULT_FRAMES
from ..motion import Motion
from ..signal.angles import turned, turns_between
from ..signal.features import contact_flags
from ..signal.resampling import retimed, rows_for, sampled
from ..signal.takes import feet_of
from ..skeleton import Point
from ..solver.hasty import restore_in_haste
from ..solver.restoring import plant_feet, restore_contacts
from .edit import Edit, Outcome, PartialEdit

_MOST_SLIDE = 2e-3  # leg lengths
_MOST_JOLT, _BRISK = 1.6, 30.0  # times the source's peak, and leg lengths a second squared


def slide_notes(slide: float, remedy: str = "Ask for less, or let more bones move.") -> tuple[str, ...]:
    note = f"A planted foot slips by {slide:.1%} of a leg. {remedy}"
    return (note,) if slide > _MOST_SLIDE else ()


def jolt_notes(before: Motion, after: Motion, remedy: str = "Ask for less, or raise the falloff.") -> tuple[str, ...]:
    """A note if the knees now change speed much more sharply than they ever did."""
    step, knees = max(1, round(before.fps / 30)), [Point(leg.middle) for leg in before.anatomy.legs]
    if not knees or len(before) <= 2 * step:
        return ()
    paths = np.array([before.track(knees), after.track(knees)])
    old, new = norm(paths[:, 2 * step :] - 2 * paths[:, step:-step] + paths[:, : -2 * step]).max(axis=2)
    # A clip that stands about has no sharp changes to compare with.
    if new.max() <= max(_MOST_JOLT * old.max(), _BRISK * before.anatomy.leg_length * (step / before.fps) ** 2):
        return ()
    return (f"A knee snaps at frame {before.first_frame + step + np.argmax(new)}. {remedy}",)


def finish(
    edit: PartialEdit,
    before: Motion,
    channels: Channels,
    weights: Floats | None = None,
    *,
    draft: bool,
    posed: bool = False,
) -> Outcome:
    """For an edit that keeps the timing: `channels` on its bones, by `weights` or else its envelope."""
    share = edit.envelope(before) if weights is None else weights
    whole = draft and edit.bones is None and share.min() == 1
    after = replace(
        before, channels=channels if whole else _mixed(before.channels, channels, edit.joints(before), share)
    )
    if not edit.keep_contacts:
        return Outcome(after)
    if draft:
        return Outcome(restore_in_haste(before, after))
    after, slide = restore_contacts(before, after, edit.range, posed=posed)
    return Outcome(after, notes=slide_notes(slide), slide=slide)


def finish_planted(
    edit: Edit, motion: Motion, places: Floats, frames: tuple[int, int] | None = None, *, draft: bool = False
) -> Outcome:
    """For an edit that made a new motion, and knows where its feet belong. They are near enough for a draft."""
    if draft or not edit.keep_contacts:
        return Outcome(motion)
    motion, slide = plant_feet(motion, places, frames)
    return Outcome(motion, notes=slide_notes(slide), slide=slide)


def finish_warp(edit: PartialEdit, motion: Motion, durations: Floats, *, draft: bool) -> Outcome:
    """For an edit that makes each step from a frame to the next last `durations` frames instead.

    Chosen bones cannot outlast the rest, so they take the rhythm and the clip keeps its length.
    """
    weights = between_frames(edit.envelope(motion))
    durations = 1 + weights * (durations - 1)
    if edit.bones is None:
        rows = warp_rows(durations)
        outcome = Outcome(retimed(motion, rows)) if draft else _with_feet_in_time(edit, motion, rows)
    else:
        rows = rows_for(np.where(weights > 0, durations * (weights > 0).sum() / durations[weights > 0].sum(), 1.0))
        outcome = finish(edit, motion, retimed(motion, rows).channels, np.ones(len(motion)), draft=draft)
    return with_warp_graph(outcome, motion, rows)


def _mixed(old: Channels, new: Channels, joints: list[int], weights: Floats) -> Channels:
    share = weights[:, None, None]
    locations, quaternions, scales = old.locations.copy(), old.rotations.copy(), old.scales.copy()
    for mixed, own in ((locations, new.locations), (scales, new.scales)):
        mixed[:, joints] += share * _beyond_rounding(own[:, joints] - mixed[:, joints], np.abs(own).max())
    turns = _beyond_rounding(turns_between(quaternions[:, joints], new.rotations[:, joints]), 1.0)
    quaternions[:, joints] = turned(quaternions[:, joints], share * turns)
    return Channels(locations, quaternions, scales, old.parent_to_world)


def _with_feet_in_time(edit: Edit, motion: Motion, rows: Floats) -> Outcome:
    """Between the frames of a sparse clip, interpolated joints do not quite keep a foot still."""
    result = retimed(motion, rows)
    if result is motion or not edit.keep_contacts or not result.contacts:
        return Outcome(result)
    places = sampled(feet_of(motion), rows)
    off = norm(places - feet_of(result))[..., :2][contact_flags(result) > 0].max() / motion.anatomy.leg_length
    if off < _MOST_SLIDE / 2:
        return Outcome(result)
    between = result.first_frame + np.flatnonzero(np.abs(rows - rows.round()) > 1e-6)
    return finish_planted(edit, result, places, (between[0] - 1, between[-1] + 1) if len(between) else None)


def warp_rows(durations: Floats) -> Floats:
    require_frames(round(durations.sum()))
    return rows_for(durations)


def require_frames(count: int) -> None:
    if count > MOST_RESULT_FRAMES:
        raise SculptError(
            f"The result would have {count:,} frames, and {MOST_RESULT_FRAMES:,} is the most. Ask for fewer."
        )


def with_warp_graph(outcome: Outcome, before: Motion, rows: Floats) -> Outcome:
    return replace(outcome, graph=rows / (len(before) - 1), facts=(length_fact(len(before), len(rows), before.fps),))


def length_fact(old: int, new: int, fps: float) -> str:
    length = f"{old} frames become {new}" if new != old else f"It stays {new} frames long"
    return f"{length}, which is {(new - 1) / fps:.3g} seconds."


def _beyond_rounding(changes: Floats, size: float) -> Floats:
    return np.where(np.abs(changes) > 1e-11 * size, changes, 0.0)
