"""Keys for drafts, which are written many times a second: plain points, on as few curves and frames as will do."""

from collections.abc import Collection

import numpy as np

from ...kinematics.channels import Channels
from ...math.arrays import Bools, Floats, Ints
from ...model.motion import Motion
from ...model.retiming import draft_rows
from . import rotation_modes
from .sampling import Channel, SampledCurves, by_rotation_mode

_LONG = 2000  # frames; at every change Blender copies the whole action, however little of it is new


class Drafts:
    """One run of drafts. Each gives only what differs from those before it."""

    def __init__(self, source: SampledCurves, before: Channels, edited: Collection[Channel], timing: Floats | None):
        """`before` is what `source` gives. `edited` and `timing` are those of the result that is now written."""
        self._source, self._timing = source, timing
        # The curves that may hold more than one value, and those that may differ from the base.
        self._varying, self._dirty = self._marks(source.curves), self._marks(edited)
        self._base, self._rows = _arrays(before), np.arange(len(before)) if timing is None else np.empty(0, int)
        self._is_first = True

    def points(self, motion: Motion, around: tuple[int, int] | None) -> dict[Channel, Floats]:
        """(keys, 2) for each curve to write. Of a long clip they cover only the frames `around`, if given."""
        rows, retimed = self._rows_of(motion, around), motion.timing is not self._timing
        whole = rows[-1] + 1 - rows[0] == len(rows)
        new = _arrays(motion.channels.take(slice(rows[0], rows[-1] + 1) if whole else rows))
        if afresh := retimed or not np.array_equal(rows, self._rows):
            moving = np.array([_differing(own, own[:1]) for own in new])
            shifted = np.array([_differing(own[:1], old[:1]) for own, old in zip(new, self._base, strict=True)])
            wanted, self._varying = self._varying | self._dirty | moving | shifted, moving
        else:
            wanted = self._dirty | [_differing(*pair) for pair in zip(new, self._base, strict=True)]
            self._dirty, self._varying = wanted, self._varying | wanted
        if afresh or self._is_first:
            # What an earlier edit changed is written once. From here on, only what the drag changes is.
            self._base, self._dirty = [own.copy() for own in new], np.zeros_like(wanted)
        self._rows, self._timing, self._is_first = rows, motion.timing, False
        # A steady curve gets one key, so that it need not follow a change of length.
        times, steady = motion.first_frame + rows, wanted & ~self._varying
        first = self._encoded(times[:1], [own[:1] for own in new], steady) if steady.any() else {}
        return first | self._encoded(times, new, wanted & self._varying)

    def _rows_of(self, motion: Motion, around: tuple[int, int] | None) -> Ints:
        if motion.timing is not self._timing:
            return draft_rows(len(motion), motion.fps)
        if around and len(motion) > max(_LONG, 2 * (around[1] - around[0])):
            return np.arange(
                max(around[0] - motion.first_frame, 0), min(around[1] - motion.first_frame + 1, len(motion))
            )
        return np.arange(len(motion))

    def _marks(self, channels: Collection[Channel]) -> Bools:
        """(3, joints): whose location, rotation and scale are among these."""
        marks = np.zeros((3, len(self._source.skeleton)), bool)
        for channel in channels:
            marks[{"location": 0, "scale": 2}.get(channel.property, 1), channel.joint] = True
        return marks

    def _encoded(self, times: Ints, arrays: list[Floats], wanted: Bools) -> dict[Channel, Floats]:
        located, turned, scaled = (np.flatnonzero(own).tolist() for own in wanted)
        groups = [(located, "location", arrays[0][:, located]), (scaled, "scale", arrays[2][:, scaled])]
        for mode, joints in by_rotation_mode(self._source.skeleton, turned).items():
            name = rotation_modes.property_of(mode)
            near = np.array([[self._source.values[joint, name][self._source.frame_rows[0]] for joint in joints]])
            groups.append((joints, name, rotation_modes.encode(arrays[1].take(joints, axis=1), mode, near)))
        found: dict[Channel, Floats] = {}
        for joints, name, values in groups:
            points = np.empty((len(joints), values.shape[2], len(times), 2), np.float32)
            points[..., 0], points[..., 1] = times, values.transpose(1, 2, 0)
            for joint, axes in zip(joints, points, strict=True):
                found |= {Channel(joint, name, axis): own for axis, own in enumerate(axes)}
        return found


def _arrays(channels: Channels) -> list[Floats]:
    return [channels.locations, channels.rotations, channels.scales]


def _differing(new: Floats, old: Floats) -> Bools:
    """(joints,)."""
    return np.asarray((new != old).any(axis=0).any(axis=1))
