"""Quaternions to and from the channel values of each of Blender's rotation modes."""

import numpy as np

from ...math import rotations
from ...math.arrays import Floats, norm, unit


def property_of(mode: str) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(mode, "rotation_euler")


def decode(values: Floats, mode: str) -> Floats:
    """Unit quaternions from channel values (..., 3 or 4)."""
    if mode == "QUATERNION":
        return rotations.normalize(values)
    if mode == "AXIS_ANGLE":
        return rotations.from_vector(values[..., :1] * unit(values[..., 1:]))
    return rotations.from_euler(values, mode)


def encode(quaternions: Floats, mode: str, source: Floats) -> Floats:
    """Continuous channel values for (times, ..., 4) quaternions.

    `source` holds the values before the edit, whose signs, lengths and winding are kept. So an unchanged
    rotation gets its old values back, if those were continuous.
    """
    if mode == "QUATERNION":
        return rotations.continuous_signs(quaternions, source[0]) * _lengths(source)
    if mode == "AXIS_ANGLE":
        return _axis_angles(quaternions, source)
    return rotations.continuous_eulers(quaternions, mode, source[0])


def _lengths(vectors: Floats) -> Floats:
    """Blender normalises quaternions and axes on playback, so keyed ones may have any length."""
    lengths = norm(vectors)[..., None]
    return np.where(lengths > 1e-6, lengths, 1.0)


def _axis_angles(quaternions: Floats, source: Floats) -> Floats:
    quaternions = rotations.continuous_signs(quaternions, decode(source[0], "AXIS_ANGLE"))
    has_axis = norm(quaternions[..., 1:])[..., None] > 1e-7
    axes = np.where(has_axis, unit(quaternions[..., 1:]), unit(source[..., 1:]))
    # An axis may point either way, like a quaternion: the angle changes sign with it.
    axes = rotations.continuous_signs(axes, source[0, ..., 1:])
    half_angles = np.arctan2((quaternions[..., 1:] * axes).sum(axis=-1), quaternions[..., 0])
    half_angles = np.unwrap(np.concatenate([source[:1, ..., 0] / 2, half_angles]), axis=0)[1:]
    return np.concatenate([2 * half_angles[..., None], axes * _lengths(source[..., 1:])], axis=-1)
