"""Keys for a retimed motion, in which no old key keeps its frame."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...math.arrays import Floats
from ...model.motion import Motion
from . import rotation_modes
from .keys import CONSTANT, SAME_TIME, Keys, merge
from .sampling import Channel, SampledCurves, by_rotation_mode
from .t_pose_keys import t_pose_values
from .writing import KEY_PRECISION


def retimed_keys(source: SampledCurves, motion: Motion) -> dict[Channel, Keys]:
    """A key on every frame for each channel that moves or has changed, and two end keys for any other with a curve."""
    joints, channels = list(range(len(motion.skeleton))), motion.channels
    rows = source.frame_rows[np.round(motion.source_rows).astype(int)]
    groups = [(joints, "location", channels.locations), (joints, "scale", channels.scales)]
    for mode, group in by_rotation_mode(motion.skeleton, joints).items():
        name = rotation_modes.property_of(mode)
        near = source.stacked(group, name)[rows]
        groups.append((group, name, rotation_modes.encode(channels.rotations[:, group], mode, near)))

    t_pose_frames = int(source.frame_rows[0] > 0)  # a leading T-pose keeps its frame
    times = np.arange(motion.first_frame - t_pose_frames, motion.last_frame + 1.0)
    keys = {}
    for group, name, new in groups:
        old = source.stacked(group, name)
        values = np.concatenate([t_pose_values(source, motion, group, name, new[0])[:t_pose_frames], new])
        moves = (np.abs(values - old[0]) > KEY_PRECISION * (1 + np.abs(old[0]))).any(axis=0)
        for (column, axis), moving in np.ndenumerate(moves):
            channel = Channel(group[column], name, axis)
            if moving or channel in source.curves:
                kept = slice(None) if moving else [0, -1]
                keys[channel] = Keys.linear(times[kept], values[kept, column, axis])
    return keys


def warp_times(times: Floats, motion: Motion) -> Floats:
    """The frames of `motion` that first show these frames of its source. Those before the clip stay."""
    rising = np.diff(motion.source_rows, prepend=-np.inf) > 0
    old, new = motion.first_frame + motion.source_rows[rising], motion.first_frame + np.flatnonzero(rising)
    return np.where(times < motion.first_frame, times, np.interp(times, old, new))


def warp_keys(keys: Keys, motion: Motion, evaluate: Callable[[float], float]) -> Keys:
    """Apply the motion's time warp to the keys of an F-curve that is not part of it. `evaluate` samples that curve."""

    def warp(points: Floats) -> Floats:
        return np.stack([warp_times(points[:, 0], motion), points[:, 1]], axis=1).astype(np.float32)

    start, end = motion.first_frame + motion.source_rows[[0, -1]]
    keys = _trim(keys, motion.first_frame, start, end, evaluate)
    result = replace(keys, co=warp(keys.co), handle_left=warp(keys.handle_left), handle_right=warp(keys.handle_right))
    return result.take(np.diff(result.times, prepend=-np.inf) > SAME_TIME)


def _trim(keys: Keys, first_frame: int, start: float, end: float, evaluate: Callable[[float], float]) -> Keys:
    """The keys from `start` to `end`, and any before the clip. A span that is cut is sampled on whole frames."""
    times = keys.times
    inside = (times > start - SAME_TIME) & (times < end + SAME_TIME)
    kept = inside | (times < first_frame)
    if kept.all() and start == first_frame:
        return keys
    samples = np.union1d([start, end], np.arange(np.ceil(start), end))
    first, last = times[inside][[0, -1]] if inside.any() else (np.inf, np.inf)
    samples = samples[(samples < first - SAME_TIME) | (samples > last + SAME_TIME)]
    added = Keys.linear(samples, np.array([evaluate(time) for time in samples.tolist()]))
    added.interpolation[keys.interpolation[np.searchsorted(times, samples, "right") - 1] == CONSTANT] = CONSTANT
    changes = (np.diff(added.values) != 0) | (np.diff(samples) > 1)
    return merge([keys.take(kept), added.take((np.r_[True, changes] | np.r_[changes, True])[: len(samples)])])
