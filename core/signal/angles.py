"""Rotations as signals that can be filtered, whatever their signs, windings or rotation modes."""

import numpy as np

from .. import rotations
from ..arrays import Floats, norm

_SPINNING = np.radians(150)


class Angles:
    """`signals` (frames, joints, 3) are rotation vectors from each joint's mean rotation.

    A joint that turns right round has no useful mean. Its signal is the sum of its small turns
    from frame to frame instead.
    """

    def __init__(self, quaternions: Floats) -> None:
        self._quaternions = quaternions
        moments = np.einsum("fja,fjb->jab", quaternions, quaternions)
        self.means: Floats = np.linalg.eigh(moments)[1][..., -1]
        self.signals = rotations.to_vector(rotations.multiply(quaternions, rotations.invert(self.means)))
        self._spinning = norm(self.signals).max(axis=0) > _SPINNING
        self.signals[:, self._spinning] = summed_turns(quaternions[:, self._spinning])

    def rotations_of(self, signals: Floats) -> Floats:
        """The quaternions for changed signals. Where a signal is unchanged, so is its quaternion."""
        result = rotations.turned(self.means, signals)
        if self._spinning.any():
            turns = rotations.from_vector((signals - self.signals)[:, self._spinning])
            result[:, self._spinning] = rotations.multiply(turns, self._quaternions[:, self._spinning])
        same = norm(signals - self.signals) < 1e-12
        result[same] = self._quaternions[same]
        return result


def summed_turns(quaternions: Floats) -> Floats:
    """(frames, ..., 3): the running sum of the rotation vectors from each frame to the next."""
    steps = rotations.to_vector(rotations.multiply(quaternions[1:], rotations.invert(quaternions[:-1])))
    return np.concatenate([np.zeros((1, *steps.shape[1:])), np.cumsum(steps, axis=0)])


def turns_between(start: Floats, end: Floats) -> Floats:
    """(frames, ..., 3): rotation vectors from `start` to `end` that do not flip at half a turn."""
    turns = rotations.multiply(end, rotations.invert(start))
    turns = rotations.continuous_signs(turns, turns[0])
    turns = turns * np.where(turns[..., :1].sum(axis=0) < 0, -1.0, 1.0)
    half = np.arctan2(norm(turns[..., 1:]), turns[..., 0])[..., None]
    vectors = 2 * turns[..., 1:] / np.maximum(np.sinc(half / np.pi), 1e-9)
    # Towards a whole turn the axis is anyone's guess, and the short way round is the lesser evil.
    return np.where(half.max(axis=0) < 0.8 * np.pi, vectors, rotations.to_vector(turns))
