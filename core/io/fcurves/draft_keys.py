"""Keys for drafts, which are written many times a second: bare points, on as few curves and frames as possible."""

from collections.abc import Collection

import numpy as np

from ...kinematics.channels import Channels
from ...math.arrays import Bools, Floats, Ints
from ...model.motion import Motion
from ...model.retiming import draft_rows
from . import rotation_modes
from .sampling import Channel, SampledCurves, by_rotation_mode, changed_joints

_LONG_CLIP_FRAMES = 2000  # longer clips are drafted in part, since Blender copies the whole action at every change


class DraftKeys:
    """The keys for one drag's drafts. Each draft writes only the curves that differ from the earlier ones."""

    def __init__(self, source: SampledCurves, before: Channels, edited: Collection[Channel], timing: Floats | None):
        """`before` is sampled from `source`. `edited` and `timing` describe what the result action now holds."""
        self._source, self._timing = source, timing
        # Masks of the curves that may vary over time, and of those that may differ from `_base`.
        self._varying, self._dirty = self._mask(source.curves), self._mask(edited)
        self._base = _property_arrays(before)
        self._rows = np.arange(len(before)) if timing is None else np.empty(0, int)
        self._is_first = True

    def points(self, motion: Motion, around: tuple[int, int] | None) -> dict[Channel, Floats]:
        """(keys, 2) for each curve to write. On a long clip they cover only the frame range `around`, if given."""
        rows, retimed = self._rows_to_write(motion, around), motion.timing is not self._timing
        contiguous = rows[-1] + 1 - rows[0] == len(rows)
        new = _property_arrays(motion.channels.take(slice(rows[0], rows[-1] + 1) if contiguous else rows))
        if times_changed := retimed or not np.array_equal(rows, self._rows):
            moving = np.array([changed_joints(values, values[:1]) for values in new])
            shifted = np.array([changed_joints(now[:1], base[:1]) for now, base in zip(new, self._base, strict=True)])
            to_write, self._varying = self._varying | self._dirty | moving | shifted, moving
        else:
            to_write = self._dirty | [changed_joints(*pair) for pair in zip(new, self._base, strict=True)]
            self._dirty, self._varying = to_write, self._varying | to_write
        if times_changed or self._is_first:
            # Earlier edits' changes are written once. Later drafts write only what the drag changes.
            self._base, self._dirty = [values.copy() for values in new], np.zeros_like(to_write)
        self._rows, self._timing, self._is_first = rows, motion.timing, False
        # A constant curve gets one key, so that a change of clip length does not affect it.
        times, constant = motion.first_frame + rows, to_write & ~self._varying
        first = self._encode(times[:1], [values[:1] for values in new], constant) if constant.any() else {}
        return first | self._encode(times, new, to_write & self._varying)

    def _rows_to_write(self, motion: Motion, around: tuple[int, int] | None) -> Ints:
        if motion.timing is not self._timing:
            return draft_rows(len(motion), motion.fps)
        if around and len(motion) > max(_LONG_CLIP_FRAMES, 2 * (around[1] - around[0])):
            first, last = (frame - motion.first_frame for frame in around)
            return np.arange(max(first, 0), min(last + 1, len(motion)))
        return np.arange(len(motion))

    def _mask(self, channels: Collection[Channel]) -> Bools:
        """(3, joints): whether each joint's location, rotation and scale has a curve in `channels`."""
        mask = np.zeros((3, len(self._source.skeleton)), bool)
        for channel in channels:
            mask[{"location": 0, "scale": 2}.get(channel.property, 1), channel.joint] = True
        return mask

    def _encode(self, times: Ints, arrays: list[Floats], to_write: Bools) -> dict[Channel, Floats]:
        located, rotated, scaled = (np.flatnonzero(mask).tolist() for mask in to_write)
        groups = [(located, "location", arrays[0][:, located]), (scaled, "scale", arrays[2][:, scaled])]
        for mode, joints in by_rotation_mode(self._source.skeleton, rotated).items():
            name = rotation_modes.property_of(mode)
            near = np.array([[self._source.values[joint, name][self._source.frame_rows[0]] for joint in joints]])
            groups.append((joints, name, rotation_modes.encode(arrays[1].take(joints, axis=1), mode, near)))
        curves: dict[Channel, Floats] = {}
        for joints, name, values in groups:
            points = np.empty((len(joints), values.shape[2], len(times), 2), np.float32)
            points[..., 0], points[..., 1] = times, values.transpose(1, 2, 0)
            for joint, axes in zip(joints, points, strict=True):
                curves |= {Channel(joint, name, axis): keys for axis, keys in enumerate(axes)}
        return curves


def _property_arrays(channels: Channels) -> list[Floats]:
    return [channels.locations, channels.rotations, channels.scales]
