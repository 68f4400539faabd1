"""The last steps that edits share: fading the change in and out, and planting the feet."""

from dataclasses import replace

import numpy as np

from ..analysis.body_supports import find_body_supports, support_weights
from ..footskate.floor import fraction_above_floor
from ..footskate.foot_targets import restored_contacts, targets_at
from ..footskate.freedom import STIFF, Freedom, supported_hips
from ..footskate.plant_feet import plant_feet
from ..kinematics.channels import Channels
from ..math.arrays import Bools, Floats
from ..math.rotations import rotate_by, rotation_difference
from ..model.motion import Motion
from .edit import Edit, Outcome, PartialEdit


def fade_and_plant(
    edit: PartialEdit,
    before: Motion,
    channels: Channels,
    weights: Floats | None = None,
    *,
    draft: bool,
    posed: bool = False,
) -> Outcome:
    """Blend `channels` in by `weights` (frames,) or the edit's envelope, and restore the footplants of `before`.

    Unless the user has `posed` it, the change fades wherever it would take the body under the floor, and on the joints
    that rest a knee, the seat or the back on something.
    """
    weights = edit.envelope(before) if weights is None else weights
    if not (draft and edit.bones is None and weights.min() == 1):
        channels = _blend_channels(before.channels, channels, edit.joints(before), weights[:, None, None])
    after = replace(before, channels=channels)
    if not edit.keep_contacts:
        return Outcome(after)
    edited, joints = before.channels.differs(channels), list(range(len(before.skeleton)))
    if before.character.legs and not posed:
        if find_body_supports(before):
            kept = 1 - support_weights(before)[..., None]
            after = replace(before, channels=_blend_channels(before.channels, channels, joints, kept))
        if (fraction := fraction_above_floor(before, after)).min() < 1:
            after = replace(
                before, channels=_blend_channels(before.channels, after.channels, joints, fraction[:, None, None])
            )
    freedom = Freedom.of(after, edited, STIFF) if posed else Freedom.of(before, edited, supported_hips(before))
    planted = plant_feet(*restored_contacts(before, after), freedom, draft=draft)
    return Outcome(planted.motion, slide=0.0 if draft else planted.slide)


def plant_at_targets(
    edit: Edit, motion: Motion, targets: Floats, frames: Bools | None = None, *, draft: bool = False
) -> Outcome:
    """Plant the feet at world `targets` (frames, limbs, points, 3). A draft skips this: they are close already."""
    if draft or not edit.keep_contacts:
        return Outcome(motion)
    planted = plant_feet(motion, targets_at(motion, targets), Freedom.of(motion, frames))
    return Outcome(planted.motion, slide=planted.slide)


def _blend_channels(old: Channels, new: Channels, joints: list[int], weights: Floats) -> Channels:
    locations, quaternions, scales = old.locations.copy(), old.rotations.copy(), old.scales.copy()
    for blended, target in ((locations, new.locations), (scales, new.scales)):
        blended[:, joints] += weights * _drop_rounding(target[:, joints] - blended[:, joints], np.abs(target).max())
    rotation_vectors = _drop_rounding(rotation_difference(quaternions[:, joints], new.rotations[:, joints]), 1.0)
    quaternions[:, joints] = rotate_by(quaternions[:, joints], weights * rotation_vectors)
    return Channels(locations, quaternions, scales, old.parent_to_world)


def _drop_rounding(changes: Floats, magnitude: float) -> Floats:
    """Zero the changes that are only rounding error, so that untouched channels keep their exact keys."""
    return np.where(np.abs(changes) > 1e-11 * magnitude, changes, 0.0)
