"""Stepped animation. It is splined for editing, and each edited pose is then held as the source held it."""

from dataclasses import dataclass, replace

import numpy as np

from ..kinematics.channels import Channels
from ..math.arrays import Bools, Floats, Ints, unit
from ..math.rotations import continuous_signs
from .motion import Motion

_MIN_STEPS = 3  # changes of pose that are then held
_MIN_HELD_SHARE = 0.5  # of all changes of pose


@dataclass(frozen=True, eq=False)
class HeldPoses:
    rows: Ints  # on which each pose begins; the first is 0
    joints: Bools  # which are stepped. The root may travel smoothly under a stepped body

    def from_row(self, row: int) -> "HeldPoses":
        """For the clip without its frames before `row`."""
        return replace(self, rows=np.unique(np.maximum(self.rows - row, 0)))

    def splined(self, channels: Channels) -> Channels:
        """The stepped joints pass through their poses, without overshoot."""
        smooth = _interpolated(channels, self.rows, np.minimum(np.arange(float(len(channels))), self.rows[-1]))
        moving = (_changes(channels).any(axis=0) & self.joints).nonzero()[0].tolist()
        return channels.with_joints(moving, smooth).with_rows(np.isin(np.arange(len(channels)), self.rows), channels)

    def held(self, motion: Motion) -> Motion:
        """An edit of the splined clip, stepped again. A pose that falls between frames starts on the nearest."""
        moments = self._moments(motion)
        shown = np.searchsorted(np.round(moments), np.arange(len(motion)), side="right") - 1
        if motion.timing is None:
            poses, timing = motion.channels.take(self.rows[shown]), None
        else:
            rows = np.arange(len(motion))
            poses = _interpolated(motion.channels, rows, moments[shown])
            timing = np.interp(moments[shown], rows, motion.timing)
        channels = motion.channels.with_joints(np.flatnonzero(self.joints).tolist(), poses)
        return replace(motion, channels=channels, timing=timing)

    def pose_frame(self, motion: Motion, frame: int) -> int:
        """The frame of `motion` whose pose is shown on `frame`."""
        if not motion.first_frame <= frame <= motion.last_frame:
            return frame
        starts = motion.first_frame + np.round(self._moments(motion)).astype(int)
        return int(starts[starts <= frame][-1])

    def _moments(self, motion: Motion) -> Floats:
        """The fractional rows of `motion` that show the poses. Frames added after the source's keep its usual step."""
        rising = np.flatnonzero(np.diff(motion.source_rows, prepend=-np.inf) > 0)
        source_rows = motion.source_rows[rising]
        kept = self.rows[(self.rows > source_rows[0]) & (self.rows <= source_rows[-1])]
        moments = np.append(0.0, np.interp(kept, source_rows, rising))
        added = np.arange(rising[-1], len(motion), round(np.median(np.diff(self.rows))))[1:]
        is_closed_loop = motion.seam == 0 and bool(rising[-1] < len(motion) - 1)
        return np.unique(np.concatenate([moments, added, [len(motion) - 1] * is_closed_loop]))


def find_held_poses(channels: Channels, travelling: list[int]) -> HeldPoses | None:
    """None unless most changes of pose are held. The `travelling` joints, the root's lineage, are not evidence."""
    changes = _changes(channels)
    moves = np.asarray(np.delete(changes, travelling, axis=1).any(axis=1))
    steps = (moves[:-1] & ~moves[1:]).sum()
    if steps < max(_MIN_STEPS, _MIN_HELD_SHARE * moves.sum()):
        return None
    return HeldPoses(np.flatnonzero(np.append(True, moves)), ~np.asarray(changes[~moves].any(axis=0)))


def _interpolated(channels: Channels, known: Ints, rows: Floats) -> Channels:
    """A monotone cubic through the `known` rows, at one fractional row for each frame."""
    from scipy.interpolate import PchipInterpolator

    keyed = channels.take(known)
    locations, quaternions, scales = (
        PchipInterpolator(known, values)(rows)
        for values in (keyed.locations, continuous_signs(keyed.rotations, keyed.rotations[0]), keyed.scales)
    )
    return Channels(locations, unit(quaternions), scales, channels.parent_to_world)


def _changes(channels: Channels) -> Bools:
    """(frames - 1, joints): where a joint's transform is not the one before."""
    arrays = channels.locations, channels.rotations, channels.scales
    return np.asarray(np.any([(np.abs(np.diff(array, axis=0)) > 1e-9).any(axis=2) for array in arrays], axis=0))
