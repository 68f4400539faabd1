"""The last steps that edits share: fading in and out, and putting the feet back."""

from dataclasses import replace

import numpy as np

from ..analysis.quality import slide_notes
from ..footskate.plant_feet import plant_feet, restore_contacts
from ..footskate.plant_feet_draft import restore_contacts_draft
from ..kinematics.channels import Channels
from ..math.arrays import Floats
from ..math.rotations import rotate_by, rotation_difference
from ..model.motion import Motion
from .edit import Edit, Outcome, PartialEdit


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
        return Outcome(restore_contacts_draft(before, after))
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
    turns = _beyond_rounding(rotation_difference(quaternions[:, joints], new.rotations[:, joints]), 1.0)
    quaternions[:, joints] = rotate_by(quaternions[:, joints], share * turns)
    return Channels(locations, quaternions, scales, old.parent_to_world)


def _beyond_rounding(changes: Floats, size: float) -> Floats:
    return np.where(np.abs(changes) > 1e-11 * size, changes, 0.0)
