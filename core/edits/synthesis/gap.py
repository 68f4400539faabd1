"""Physical inbetweening: cuts a gap out of a clip to be synthesised, and splices the result back in."""

from dataclasses import replace

import numpy as np

from ...kinematics.channels import Channels
from ...math.arrays import Floats, smoothstep
from ...math.rotations import rotate_by, rotation_difference
from ...model.contacts import merge_contacts
from ...model.motion import Motion
from .tuning import TUNING


def cut_gap(motion: Motion, frames: tuple[int, int]) -> Motion:
    """The gap and two frames on each side, which give the pose and the velocity there. Its own poses are dropped."""
    first, last = motion.span((frames[0] - 2, frames[1] + 2))
    old = motion.channels.take(motion.rows(first, last))
    if len(old) < TUNING.min_frames:
        return replace(motion, channels=old, first_frame=first)
    rows = np.where(np.arange(len(old)) < 2, np.arange(len(old)), 1)
    rows[-2:] = len(old) - 2, len(old) - 1
    held = old.take(rows)
    shares = np.r_[0, 0, np.arange(1, len(old) - 3) / (len(old) - 3), 0, 0][:, None, None]
    locations = held.locations + shares * (old.locations[-2] - old.locations[1])
    quaternions = rotate_by(held.rotations, shares * rotation_difference(old.rotations[1:2], old.rotations[-2:-1]))
    channels = Channels(locations, quaternions, old.scales, old.parent_to_world)
    return replace(motion, channels=channels, first_frame=first, contacts=(), corrections=(), timing=None, seam=None)


def splice(motion: Motion, solved: Motion) -> Motion:
    """`motion` with the `solved` gap in it. What the mechanism cannot do of the poses at its ends is faded in."""
    rows = motion.rows(solved.first_frame, solved.last_frame)
    old, new, channels = motion.channels.take(rows), solved.channels, motion.channels
    locations, quaternions = channels.locations.copy(), channels.rotations.copy()
    inner = slice(rows.start + 2, rows.stop - 2)
    locations[inner] = (new.locations + _bridge(old.locations - new.locations, motion.fps))[2:-2]
    quaternions[inner] = rotate_by(
        new.rotations, _bridge(rotation_difference(new.rotations, old.rotations), motion.fps)
    )[2:-2]
    before = (replace(c, end=min(c.end, solved.first_frame + 1)) for c in motion.contacts)
    after = (replace(c, start=max(c.start, solved.last_frame - 1)) for c in motion.contacts)
    contacts = merge_contacts(c for c in (*before, *solved.contacts, *after) if c.start <= c.end)
    return replace(motion, channels=replace(channels, locations=locations, rotations=quaternions), contacts=contacts)


def _bridge(errors: Floats, fps: float) -> Floats:
    """A smooth signal with the value and the slope that `errors` (frames, joints, 3) has at each end."""
    steps = np.arange(len(errors))[:, None, None] - 1.0
    shares, bridged = smoothstep(steps / (len(errors) - 3)), np.zeros(errors.shape)
    for (outer, inner), elapsed, share in ((errors[:2], steps, 1 - shares), (errors[:-3:-1], steps[::-1], shares)):
        bridged += share * (inner + (inner - outer) * elapsed * np.exp(-elapsed / (TUNING.splice_seconds * fps)))
    return bridged
