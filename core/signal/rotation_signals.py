"""Rotations as signals that can be filtered, whatever their signs, windings or rotation modes."""

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, norm
from ..math.rotations import cumulative_rotation

_SPINNING = np.radians(150)


class RotationSignals:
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
        self.signals[:, self._spinning] = cumulative_rotation(quaternions[:, self._spinning])

    def rotations_of(self, signals: Floats) -> Floats:
        """The quaternions for changed signals. Where a signal is unchanged, so is its quaternion."""
        result = rotations.rotate_by(self.means, signals)
        if self._spinning.any():
            turns = rotations.from_vector((signals - self.signals)[:, self._spinning])
            result[:, self._spinning] = rotations.multiply(turns, self._quaternions[:, self._spinning])
        same = norm(signals - self.signals) < 1e-12
        result[same] = self._quaternions[same]
        return result
