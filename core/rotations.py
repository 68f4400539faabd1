"""Rotations, batched over any leading axes.

Quaternions are (..., 4) in Blender's order, w first. Angles are in radians. An Euler triple is
(x, y, z) whatever its order, and the order names the axes from first applied to last.
"""

import numpy as np

from .arrays import TINY, Floats, dot, norm

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])


def multiply(a: Floats, b: Floats) -> Floats:
    """The rotation `b`, then `a`."""
    aw, ax, ay, az = a[..., 0], a[..., 1], a[..., 2], a[..., 3]
    bw, bx, by, bz = b[..., 0], b[..., 1], b[..., 2], b[..., 3]
    return np.stack(
        [
            aw * bw - ax * bx - ay * by - az * bz,
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by - ax * bz + ay * bw + az * bx,
            aw * bz + ax * by - ay * bx + az * bw,
        ],
        axis=-1,
    )


def invert(quaternions: Floats) -> Floats:
    return np.asarray(quaternions * [1.0, -1.0, -1.0, -1.0])


def normalize(quaternions: Floats) -> Floats:
    """Unit quaternions. Zero becomes a half turn about X, which is how Blender plays it."""
    length = norm(quaternions)[..., None]
    return np.where(length > TINY, quaternions / np.maximum(length, TINY), [0.0, 1.0, 0.0, 0.0])


def from_vector(vectors: Floats) -> Floats:
    """Quaternions of rotation vectors (..., 3), whose length is the angle."""
    half = norm(vectors)[..., None] / 2
    return np.concatenate([np.cos(half), vectors * np.sinc(half / np.pi) / 2], axis=-1)


def to_vector(quaternions: Floats) -> Floats:
    """Rotation vectors of at most half a turn."""
    short = np.where(quaternions[..., :1] < 0, -quaternions, quaternions)
    half = np.arctan2(norm(short[..., 1:]), short[..., 0])[..., None]
    return np.asarray(2 * short[..., 1:] / np.sinc(half / np.pi))


def skew(vectors: Floats) -> Floats:
    """The matrices (..., 3, 3) that take the cross product with `vectors` from the left."""
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., [2, 0, 1], [1, 2, 0]] = vectors
    matrices[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return matrices


def vector_rates(vectors: Floats) -> Floats:
    """Matrices (..., 3, 3) that turn a small change of rotation vector into the turn it adds."""
    angle = np.maximum(norm(vectors), 1e-4)[..., None, None]
    once = skew(vectors)
    first, second = (1 - np.cos(angle)) / angle**2, (angle - np.sin(angle)) / angle**3
    return np.asarray(np.eye(3) + first * once + second * (once @ once))


def to_matrix(quaternions: Floats) -> Floats:
    """Matrices (..., 3, 3) of unit quaternions."""
    w, x, y, z = (quaternions[..., part] for part in range(4))
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * x, y * y, z * z, x * y, x * z, y * z, w * x, w * y, w * z
    halves = [
        *(0.5 - yy - zz, xy - wz, xz + wy),
        *(xy + wz, 0.5 - xx - zz, yz - wx),
        *(xz - wy, yz + wx, 0.5 - xx - yy),
    ]
    return 2 * np.stack(halves, axis=-1).reshape(*w.shape, 3, 3)


def from_axes(matrices: Floats) -> Floats:
    """The quaternions of matrices (count, 3, 3), without their scale or any mirror."""
    from scipy.spatial.transform import Rotation

    square = matrices / np.maximum(norm(matrices.swapaxes(1, 2)), TINY)[:, None]
    square = np.where((np.abs(np.linalg.det(square)) > 1e-6)[:, None, None], square, np.eye(3))
    return np.roll(Rotation.from_matrix(square * np.sign(np.linalg.det(square))[:, None, None]).as_quat(), 1, axis=1)


def between_axes(start: Floats, end: Floats) -> Floats:
    """The rotation vectors (..., 3) that take some unit axes (..., 3, 3) to others."""
    return to_vector(from_axes((end @ start.swapaxes(-1, -2)).reshape(-1, 3, 3))).reshape(start.shape[:-1])


def from_euler(angles: Floats, order: str) -> Floats:
    result: Floats = IDENTITY
    for axis in _axes(order):
        result = multiply(from_vector(angles * np.eye(3)[axis]), result)
    return result


def to_euler(quaternions: Floats, order: str) -> Floats:
    """The Euler triples whose middle angle is within a quarter turn."""
    first, middle, last = _axes(order)
    handedness = 1 if (middle - first) % 3 == 1 else -1
    w, a, b = (quaternions[..., part] for part in (0, first + 1, middle + 1))
    c = handedness * quaternions[..., last + 1]
    # Half sums and half differences stay exact at gimbal lock, where matrix entries give 0 / 0.
    half_sum, half_difference = np.arctan2(a + c, w - b), np.arctan2(a - c, w + b)
    angles = np.empty((*w.shape, 3))
    angles[..., first] = half_sum + half_difference
    angles[..., middle] = 2 * np.arctan2(np.hypot(w + b, a - c), np.hypot(w - b, a + c)) - np.pi / 2
    angles[..., last] = handedness * (half_sum - half_difference)
    return wrap(angles)


def nearest_euler(quaternions: Floats, order: str, near: Floats) -> Floats:
    """Of all the Euler triples of each rotation, the one that is nearest `near`."""
    angles = to_euler(quaternions, order)
    own, twin = wrap(angles - near), wrap(_twins(angles, order) - near)
    return np.asarray(near + np.where((norm(twin) < norm(own))[..., None], twin, own))


def euler_rates(angles: Floats, order: str) -> Floats:
    """Matrices (..., 3, 3) that turn a small added turn into the change of these Euler triples."""
    first, middle, last = _axes(order)
    axes = np.empty((*angles.shape, 3))
    for axis, later in ((first, [middle, last]), (middle, [last]), (last, [])):
        axes[..., axis] = to_matrix(from_euler(angles * np.isin(range(3), later), order))[..., axis]
    # Damped, since at gimbal lock two of the axes are one.
    return np.asarray(np.linalg.solve(axes.swapaxes(-1, -2) @ axes + 1e-9 * np.eye(3), axes.swapaxes(-1, -2)))


def wrap(angles: Floats) -> Floats:
    """The same angles, within half a turn of zero."""
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))


def continuous_signs(quaternions: Floats, start: Floats) -> Floats:
    """The same quaternions or axes (frames, ...) with no change of sign, setting out nearest `start`."""
    previous = np.concatenate([start[None], quaternions[:-1]])
    signs = np.cumprod(np.where(dot(quaternions, previous) < 0, -1.0, 1.0), axis=0)
    return np.asarray(quaternions * signs[..., None])


def continuous_eulers(quaternions: Floats, order: str, start: Floats) -> Floats:
    """Euler triples (frames, ..., 3) with no wrap and no flip, setting out nearest `start`."""
    angles = np.concatenate([start[None], to_euler(quaternions, order)])
    twins = _twins(angles, order)
    # Each rotation has two triples. Swapping both ends of a step keeps its size, so each step
    # can decide alone whether it crosses over, and the crossings add up.
    crosses = norm(wrap(twins[1:] - angles[:-1])) < norm(wrap(angles[1:] - angles[:-1]))
    on_twin = np.cumsum(crosses, axis=0) % 2 == 1
    angles[1:] = np.where(on_twin[..., None], twins[1:], angles[1:])
    turns = np.cumsum(np.round(np.diff(angles, axis=0) / (2 * np.pi)), axis=0)
    return np.asarray(angles[1:] - 2 * np.pi * turns)


def _twins(angles: Floats, order: str) -> Floats:
    """The other triples of the same rotations."""
    return np.asarray(np.pi + angles * np.where(np.arange(3) == _axes(order)[1], -1, 1))


def _axes(order: str) -> list[int]:
    return ["XYZ".index(letter) for letter in order]
