"""Applies a time warp (Bruderlin and Williams, section 3.2.1): resamples a motion at fractional rows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..kinematics.channels import Channels
from ..math.arrays import Floats, Ints, unit
from ..math.resampling import resample_cubic, sampling_weights
from ..math.rotations import continuous_signs, cumulative_rotation, rotate_by
from .contacts import Span
from .motion import Motion

_DRAFT_FPS = 30


def resample_motion(motion: Motion, rows: Floats) -> Motion:
    """The motion with frame i sampled at `rows[i]`. The rows must not decrease."""
    if len(rows) == len(motion) and np.abs(rows - np.arange(len(rows))).max() < 1e-6:
        return motion
    old = motion.channels
    # Rotations are interpolated as rotation vectors from the nearest frame.
    nearest, weights = sampling_weights(np.asarray(rows, float).tobytes(), len(old))
    quaternions = rotate_by(old.rotations[nearest], (weights @ _cumulative_rotations(old)).reshape(len(rows), -1, 3))
    is_carried = np.ptp(old.parent_to_world, axis=0).any()
    parent_to_world = resample_cubic(old.parent_to_world, rows) if is_carried else old.parent_to_world[nearest]
    locations, scales = resample_cubic(old.locations, rows), resample_cubic(old.scales, rows)
    return with_timing(motion, rows, Channels(locations, quaternions, scales, parent_to_world))


def draft_rows(count: int, fps: float) -> Ints:
    """The subsampled rows, first and last included, on which a draft computes a change to a whole clip."""
    return np.append(np.arange(0, count - 1, max(1, round(fps / _DRAFT_FPS))), count - 1)


def upsample(channels: Channels, known: Ints) -> Channels:
    """Interpolate every frame from `channels` on the rows `known`. For drafts: it treats quaternions as vectors."""
    rows = np.interp(np.arange(known[-1] + 1), known, np.arange(len(known)))
    quaternions = resample_cubic(continuous_signs(channels.rotations, channels.rotations[0]), rows)
    locations, scales = resample_cubic(channels.locations, rows), resample_cubic(channels.scales, rows)
    return Channels(locations, unit(quaternions), scales, resample_cubic(channels.parent_to_world, rows))


def with_timing(motion: Motion, rows: Floats, channels: Channels) -> Motion:
    """The motion with `channels` that are already sampled at `rows`, and its contacts and timing remapped to match."""
    keeps_both_ends = rows[0] < 1e-6 and rows[-2] < rows[-1] > len(motion) - 1 - 1e-6
    return replace(
        motion,
        channels=channels,
        contacts=tuple(_remap_spans(motion.contacts, motion.first_frame, rows)),
        corrections=tuple(_remap_spans(motion.corrections, motion.first_frame, rows)),
        timing=np.interp(rows, np.arange(len(motion)), motion.source_rows),
        seam=motion.seam if keeps_both_ends else None,
    )


@lru_cache(maxsize=1)
def _cumulative_rotations(channels: Channels) -> Floats:
    return cumulative_rotation(channels.rotations).reshape(len(channels), -1)


def _remap_spans(spans: tuple[Span, ...], first_frame: int, rows: Floats) -> Iterator[Span]:
    for span in spans:
        start = int(np.searchsorted(rows, span.start - first_frame - 1e-6))
        end = int(np.searchsorted(rows, span.end - first_frame + 1e-6)) - 1
        if start <= end:
            yield replace(span, start=first_frame + start, end=first_frame + end)
