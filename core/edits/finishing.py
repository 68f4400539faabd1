"""The last steps that edits share: fading in and out, and putting the feet back."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, norm
from ..kinematics import Channels
from ..motion import Motion
from ..rotations import turned
from ..signal.angles import turns_between
from ..skeleton import Point
from ..solver.hasty import restore_in_haste
from ..solver.restoring import plant_feet, restore_contacts
from .edit import Edit, Outcome, PartialEdit

MOST_SLIDE = 2e-3  # leg lengths
_MOST_JOLT, _BRISK = 1.6, 30.0  # times the source's peak, and leg lengths a second squared


def slide_notes(slide: float, remedy: str = "Ask for less, or let more bones move.") -> tuple[str, ...]:
    note = f"A planted foot slips by {slide:.1%} of a leg. {remedy}"
    return (note,) if slide > MOST_SLIDE else ()


def jolt_notes(before: Motion, after: Motion, remedy: str = "Ask for less, or raise the falloff.") -> tuple[str, ...]:
    """A note if the knees now change speed much more sharply than they ever did."""
    step, knees = before.stride, [Point(leg.middle) for leg in before.anatomy.legs]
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


def _mixed(old: Channels, new: Channels, joints: list[int], weights: Floats) -> Channels:
    share = weights[:, None, None]
    locations, quaternions, scales = old.locations.copy(), old.rotations.copy(), old.scales.copy()
    for mixed, own in ((locations, new.locations), (scales, new.scales)):
        mixed[:, joints] += share * _beyond_rounding(own[:, joints] - mixed[:, joints], np.abs(own).max())
    turns = _beyond_rounding(turns_between(quaternions[:, joints], new.rotations[:, joints]), 1.0)
    quaternions[:, joints] = turned(quaternions[:, joints], share * turns)
    return Channels(locations, quaternions, scales, old.parent_to_world)


def _beyond_rounding(changes: Floats, size: float) -> Floats:
    return np.where(np.abs(changes) > 1e-11 * size, changes, 0.0)
