"""Waveshaping (section 4.1): each joint's swing is passed through a shaping function."""

from collections.abc import Callable, Sequence

import numpy as np

from ..math import rotations
from ..math.arrays import Floats
from .rotation_signals import RotationSignals

ShapingFunction = Callable[[Floats], Floats]  # on -1 to 1, the two ends of a joint's swing

LIBRARY: dict[str, ShapingFunction] = {
    "snappy": lambda x: np.sin(np.pi / 2 * x),
    "lazy": lambda x: 0.35 * x + 0.65 * x**3,
    "undulate": lambda x: x + 0.16 * np.sin(4 * np.pi * x),
    "steps": lambda x: x - np.sin(4 * np.pi * x) / (4 * np.pi),
    "mirror": lambda x: -x,
}


def interpolating_shape(points: Sequence[tuple[float, float]]) -> ShapingFunction:
    """A shaping function through control points: a PCHIP cubic, which never overshoots, and constant beyond them."""
    from scipy.interpolate import PchipInterpolator

    x, y = np.array(points).T
    spline = PchipInterpolator(x, y)
    return lambda values: np.asarray(spline(np.clip(values, x[0], x[-1])))


def soft_limit(values: Floats, low: float, high: float, softness: float) -> Floats:
    """Section 4.1's limits: hard at a `softness` of 0, else a tanh that starts that fraction of the way inward."""
    knee = softness * (high - low) / 2
    if knee <= 0:
        return np.clip(values, low, high)
    inner = np.clip(values, low + knee, high - knee)
    return np.asarray(inner + knee * np.tanh((values - inner) / knee))


def waveshape(quaternions: Floats, shape: ShapingFunction) -> Floats:
    """Apply a shaping function to rotations (frames, joints, 4), along each joint's principal axes of rotation.

    So bone roll and rotation mode play no part. The axes point away from the rest pose: for a knee, 1 is the most bent.
    """
    angles = RotationSignals(quaternions)
    centred = angles.signals - angles.signals.mean(axis=0)
    axes = np.linalg.eigh(np.einsum("fja,fjb->jab", centred, centred))[1]
    # The tiny constant breaks the tie for a joint that swings evenly about its rest pose.
    outward = rotations.to_vector(angles.means) + 1e-6 * np.array([0.9, 0.4, 0.2])
    axes = axes * np.where(np.einsum("ja,jab->jb", outward, axes) < 0, -1, 1)[:, None]
    swings = np.einsum("fja,jab->fjb", centred, axes)
    middle, amplitude = (swings.max(axis=0) + swings.min(axis=0)) / 2, np.ptp(swings, axis=0) / 2
    normalised = (swings - middle) / np.maximum(amplitude, 1e-12)
    changes = (shape(normalised) - normalised) * amplitude
    return angles.to_quaternions(angles.signals + np.einsum("fjb,jab->fja", changes, axes))
