"""Samples F-curves into `Channels`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import SculptError
from ...kinematics.channels import Channels
from ...kinematics.skeleton import Skeleton
from ...math.arrays import Bools, Floats, Ints
from . import rotation_modes
from .keys import LINEAR, SAME_TIME, Keys


class Channel(NamedTuple):
    """One number of a joint's transform, such as index 2 of "location"."""

    joint: int
    property: str
    axis: int


@dataclass(frozen=True, eq=False)
class KeyedCurve:
    """An F-curve. It is `plain` if its keys alone define it: no modifiers, and constant extrapolation."""

    keys: Keys
    plain: bool = True
    repeats: bool = False  # whether it cycles with the clip's period


@dataclass(frozen=True, eq=False)
class SampledCurves:
    """A clip's transform curves, and their values at `times`.

    `times` holds every whole frame and the time of every subframe key. `frame_rows` indexes the whole frames.
    `values` has a (times, 3 or 4) array for each joint and property.
    """

    skeleton: Skeleton
    curves: Mapping[Channel, KeyedCurve]
    times: Floats
    frame_rows: Ints
    values: Mapping[tuple[int, str], Floats]

    def channels(self, parent_to_world: Floats) -> Channels:
        """The values on whole frames. `parent_to_world` is (frames, 4, 4)."""
        joints = list(range(len(self.skeleton)))
        quaternions = np.empty((len(self.frame_rows), len(joints), 4))
        for mode, group in by_rotation_mode(self.skeleton, joints).items():
            values = self.stacked(group, rotation_modes.property_of(mode))[self.frame_rows]
            quaternions[:, group] = rotation_modes.decode(values, mode)
        locations, scales = (self.stacked(joints, name)[self.frame_rows] for name in ("location", "scale"))
        return Channels(locations, quaternions, scales, parent_to_world)

    def stacked(self, joints: Iterable[int], name: str) -> Floats:
        """(times, joints, 3 or 4): one property of several joints."""
        return np.stack([self.values[joint, name] for joint in joints], axis=1)

    def without_first_frame(self) -> "SampledCurves":
        """Drops a leading T-pose from `frame_rows`. It stays in `times`, so that its keys can be written back."""
        return replace(self, frame_rows=self.frame_rows[1:])


def sample_curves(
    skeleton: Skeleton,
    curves: Mapping[Channel, KeyedCurve],
    unkeyed: Mapping[tuple[int, str], Floats],
    frame_range: tuple[int, int],
    evaluate: Callable[[Channel, Floats], Floats],
) -> SampledCurves:
    """Sample every property in `unkeyed`, which gives the values of the channels that have no curve.

    `evaluate` is Blender's evaluation, which handles every easing and modifier but is slow. On a plain curve it
    is called only for times inside a non-linear span.
    """
    frames = np.arange(frame_range[0], frame_range[1] + 1, dtype=float)
    times = np.union1d(frames, _subframe_times(frames, curves.values()))
    values = {key: np.tile(np.asarray(value, float), (len(times), 1)) for key, value in unkeyed.items()}
    for channel, curve in curves.items():
        column = values[channel.joint, channel.property][:, channel.axis]
        needs_evaluation = np.ones(len(times), bool)
        if curve.plain:
            column[:] = np.interp(times, curve.keys.times, curve.keys.values)
            before = np.searchsorted(curve.keys.times, times, side="right") - 1
            between = (before >= 0) & (before < len(curve.keys) - 1) & (curve.keys.times[before] != times)
            needs_evaluation = between & (curve.keys.interpolation[before] != LINEAR)
        if needs_evaluation.any():
            column[needs_evaluation] = evaluate(channel, times[needs_evaluation])
        if not np.isfinite(column).all():
            subject = f'The {channel.property} of "{skeleton[channel.joint].name}"'
            frame = times[~np.isfinite(column)][0]
            raise SculptError(f"{subject} is not a number at frame {frame:g}. Delete or correct that key.")
    return SampledCurves(skeleton, curves, times, np.searchsorted(times, frames), values)


def by_rotation_mode(skeleton: Skeleton, joints: Iterable[int]) -> dict[str, list[int]]:
    groups: dict[str, list[int]] = {}
    for joint in joints:
        groups.setdefault(skeleton[joint].rotation_mode, []).append(joint)
    return groups


def changed_joints(old: Floats, new: Floats) -> Bools:
    """(joints,): where two (frames, joints, 3 or 4) arrays differ on any frame."""
    return np.asarray((old != new).any(axis=0).any(axis=1))


def _subframe_times(frames: Floats, curves: Iterable[KeyedCurve]) -> Floats:
    times = np.concatenate([np.empty(0), *(curve.keys.times for curve in curves)])
    times = times[(times > frames[0]) & (times < frames[-1]) & (np.abs(times - np.round(times)) > SAME_TIME)]
    times = np.unique(times)
    return times[np.diff(times, prepend=-np.inf) > SAME_TIME]
