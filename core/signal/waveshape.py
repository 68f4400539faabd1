"""Waveshaping (section 4.1): each joint's swing is passed through a shaping function."""

from collections.abc import Callable, Sequence

import numpy as np

from ..math import rotations
from ..math.arrays import Floats
from .rotation_signals import RotationSignals

Shape = Callable[[Floats], Floats]
"""From -1 to 1, where those are the two ends of a joint's swing."""

LIBRARY: dict[str, Shape] = {
    "snappy": lambda x: np.sin(np.pi / 2 * x),
    "lazy": lambda x: 0.35 * x + 0.65 * x**3,
    "undulate": lambda x: x + 0.16 * np.sin(4 * np.pi * x),
    "steps": lambda x: x - np.sin(4 * np.pi * x) / (4 * np.pi),
    "mirror": lambda x: -x,
}


def interpolating_shape(points: Sequence[tuple[float, float]]) -> Shape:
    """An interpolating cubic that does not overshoot its points, and is level beyond them."""
    from scipy.interpolate import PchipInterpolator

    x, y = np.array(points).T
    spline = PchipInterpolator(x, y)
    return lambda values: np.asarray(spline(np.clip(values, x[0], x[-1])))


def soft_limit(values: Floats, low: float, high: float, softness: float) -> Floats:
    """Hard limits, or soft ones that are approached from `softness` of the way to the middle."""
    knee = softness * (high - low) / 2
    if knee <= 0:
        return np.clip(values, low, high)
    inner = np.clip(values, low + knee, high - knee)
    return np.asarray(inner + knee * np.tanh((values - inner) / knee))


def waveshape(quaternions: Floats, shape: Shape) -> Floats:
    """Rotations (frames, joints, 4), shaped along the axes that each joint really swings about.

    Those are its principal axes, so bone roll and rotation mode play no part. Each points away
    from the rest pose: for a knee or an elbow, 1 is the most bent.
    """
    angles = RotationSignals(quaternions)
    centred = angles.signals - angles.signals.mean(axis=0)
    axes = np.linalg.eigh(np.einsum("fja,fjb->jab", centred, centred))[1]
    # The fixed direction only settles a joint that swings evenly about its rest pose.
    outward = rotations.to_vector(angles.means) + 1e-6 * np.array([0.9, 0.4, 0.2])
    axes = axes * np.where(np.einsum("ja,jab->jb", outward, axes) < 0, -1, 1)[:, None]
    swings = np.einsum("fja,jab->fjb", centred, axes)
    middle, reach = (swings.max(axis=0) + swings.min(axis=0)) / 2, np.ptp(swings, axis=0) / 2
    places = (swings - middle) / np.maximum(reach, 1e-12)
    return angles.rotations_of(angles.signals + np.einsum("fjb,jab->fja", (shape(places) - places) * reach, axes))
