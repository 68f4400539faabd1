"""Rotations as signals that can be filtered, whatever their signs, windings or rotation modes."""

import numpy as np

from ..math import rotations
from ..math.arrays import Floats, norm
from ..math.rotations import cumulative_rotation

_MAX_ANGLE = np.radians(150)  # a joint that gets further from its mean counts as spinning


class RotationSignals:
    """`signals` (frames, joints, 3) are rotation vectors from each joint's mean rotation.

    A spinning joint has no useful mean, so its signal is the running sum of its frame-to-frame rotation vectors.
    """

    def __init__(self, quaternions: Floats) -> None:
        self._quaternions = quaternions
        moments = np.einsum("fja,fjb->jab", quaternions, quaternions)
        self.means: Floats = np.linalg.eigh(moments)[1][..., -1]  # the chordal mean, which ignores signs
        self.signals = rotations.to_vector(rotations.multiply(quaternions, rotations.invert(self.means)))
        self._spinning = norm(self.signals).max(axis=0) > _MAX_ANGLE
        self.signals[:, self._spinning] = cumulative_rotation(quaternions[:, self._spinning])

    def to_quaternions(self, signals: Floats) -> Floats:
        """Convert edited signals back to quaternions. Where a signal is unchanged, the original is returned exactly."""
        result = rotations.rotate_by(self.means, signals)
        if self._spinning.any():
            changes = rotations.from_vector((signals - self.signals)[:, self._spinning])
            result[:, self._spinning] = rotations.multiply(changes, self._quaternions[:, self._spinning])
        unchanged = norm(signals - self.signals) < 1e-12
        result[unchanged] = self._quaternions[unchanged]
        return result
