"""Writes edited `Channels` back as keys, changing as few keys as possible."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...kinematics.channels import Channels
from ...math import rotations
from ...math.arrays import Floats, interpolate
from ...model.motion import Motion
from . import rotation_modes
from .keys import BEZIER, CONSTANT, FREE, LINEAR, SAME_TIME, Keys, merge
from .sampling import Channel, KeyedCurve, SampledCurves, by_rotation_mode, changed_joints
from .t_pose_keys import t_pose_values

KEY_PRECISION = 1e-7  # relative to a property's size; a key's 32-bit float cannot hold a smaller change


def changed_keys(source: SampledCurves, before: Channels, after: Motion) -> dict[Channel, Keys]:
    """New keys for each channel that differs between `before`, sampled from `source`, and `after`."""
    changed = {}
    for joints, name, new in _new_values(source, before, after.channels):
        old = source.stacked(joints, name)
        new = np.concatenate([t_pose_values(source, after, joints, name, new[0]), new])
        changes = new - old
        changes *= np.abs(changes) > KEY_PRECISION * np.abs(new).max(axis=(0, 2), keepdims=True)
        for column, axis in np.argwhere(changes.any(axis=0)):
            channel = Channel(joints[column], name, int(axis))
            change = changes[:, column, axis]
            changed[channel] = _rekey(source.curves.get(channel), source.times, old[:, column, axis], change)
    return changed


def _new_values(source: SampledCurves, before: Channels, after: Channels) -> Iterator[tuple[list[int], str, Floats]]:
    """Joints, a property, and its (times, joints, 3 or 4) values after the edit, from the first frame on.

    The edit is known on whole frames. Subframe keys get the interpolated change, and so keep their detail.
    """
    edited = slice(source.frame_rows[0], None)
    times, frames = source.times[edited], source.times[source.frame_rows]
    for name, old, new in (("location", before.locations, after.locations), ("scale", before.scales, after.scales)):
        if joints := _differing(old, new):
            change = interpolate(times, frames, new[:, joints] - old[:, joints])
            yield joints, name, source.stacked(joints, name)[edited] + change

    for mode, joints in by_rotation_mode(source.skeleton, _differing(before.rotations, after.rotations)).items():
        name = rotation_modes.property_of(mode)
        values, quaternions = source.stacked(joints, name)[edited], after.rotations[:, joints]
        if len(frames) < len(times):
            deltas = rotations.multiply(quaternions, rotations.invert(before.rotations[:, joints]))
            deltas = interpolate(times, frames, rotations.continuous_signs(deltas, deltas[0]))
            quaternions = rotations.multiply(rotations.normalize(deltas), rotation_modes.decode(values, mode))
        yield joints, name, rotation_modes.encode(quaternions, mode, values)


def _differing(old: Floats, new: Floats) -> list[int]:
    return [] if old is new else np.flatnonzero(changed_joints(old, new)).tolist()


def _rekey(curve: KeyedCurve | None, times: Floats, old: Floats, change: Floats) -> Keys:
    """Keys for a curve that has the `old` values at `times`, with `change` added to them."""
    values, differs = old + change, change != 0
    # A key on the unchanged sample at each side keeps the change from spreading.
    keyed = np.convolve(differs, np.ones(3))[1:-1] > 0
    if curve is None:
        keyed[[0, -1]] = True  # so that it cycles with the same period as the other curves
        return Keys.linear(times[keyed], values[keyed])
    keys = curve.keys
    if not curve.plain:
        outside = (keys.times < times[0] - SAME_TIME) | (keys.times > times[-1] + SAME_TIME)
        # A key beyond the clip would lengthen a cycle.
        return merge([keys.take(outside & (not curve.repeats)), Keys.linear(times, values)])
    rows = keys.find(times)
    if (rows >= 0).all():
        return keys.moved(rows[differs], times[differs], values[differs])

    # A new key inside a span would change the rest of that span, so all of it gets keys.
    spans = np.searchsorted(keys.times, times + SAME_TIME, side="right") - 1
    inside = (spans >= 0) & (spans < len(keys) - 1)
    keyed |= inside & np.isin(spans, spans[keyed]) & (keys.interpolation[spans] != LINEAR)
    added = keyed & (rows < 0)
    stepped = inside & (keys.interpolation[spans] == CONSTANT)
    new = Keys.linear(times[added], values[added])
    new.interpolation[stepped[added]] = CONSTANT

    interpolation = keys.interpolation.copy()
    split = spans[added & inside]
    interpolation[split] = np.where(interpolation[split] == CONSTANT, CONSTANT, LINEAR)
    if (spans[added] == len(keys) - 1).any():
        interpolation[-1] = LINEAR
    moved = differs & (rows >= 0)
    kept = replace(keys.moved(rows[moved], times[moved], values[moved]), interpolation=interpolation)
    if (interpolation == BEZIER).any():
        # Automatic handles follow their neighbours, so new keys would bend the spans that remain.
        free = np.full(len(keys), FREE, np.uint8)
        kept = replace(kept, handle_left_type=free, handle_right_type=free)
    return merge([kept, new])
