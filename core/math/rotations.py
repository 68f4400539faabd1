"""Rotations, batched over any leading axes.

Quaternions are (..., 4) in Blender's order, w first. Angles are in radians. An Euler triple is
(x, y, z) whatever its order, and the order names the axes from first applied to last.
"""

import numpy as np

from .arrays import TINY, Floats, cross, determinants, dot, norm, unit

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])

# A rotation's matrix, less the identity, is linear in these products of its quaternion's parts.
_FIRST, _SECOND = np.array([[0, 0, 0, 1, 1, 1, 2, 2, 3], [1, 2, 3, 1, 2, 3, 2, 3, 3]])
_TO_MATRIX = 2.0 * np.array(
    [
        [0, 0, 0, 0, 0, -1, 0, 1, 0],  # wx
        [0, 0, 1, 0, 0, 0, -1, 0, 0],  # wy
        [0, -1, 0, 1, 0, 0, 0, 0, 0],  # wz
        [0, 0, 0, 0, -1, 0, 0, 0, -1],  # xx
        [0, 1, 0, 1, 0, 0, 0, 0, 0],  # xy
        [0, 0, 1, 0, 0, 0, 1, 0, 0],  # xz
        [-1, 0, 0, 0, 0, 0, 0, 0, -1],  # yy
        [0, 0, 0, 0, 0, 1, 0, 1, 0],  # yz
        [-1, 0, 0, 0, -1, 0, 0, 0, 0],  # zz
    ]
)
# And each product is linear in the matrix.
_TO_OUTER: Floats = np.zeros((9, 4, 4))
_TO_OUTER[:, _FIRST, _SECOND] = _TO_OUTER[:, _SECOND, _FIRST] = _TO_MATRIX.T / np.where(_FIRST == _SECOND, 1, 2)
_TO_OUTER += np.eye(3).reshape(9, 1, 1) * np.eye(4)
_TO_OUTER = _TO_OUTER.reshape(9, 16)


def multiply(a: Floats, b: Floats) -> Floats:
    """The rotation `b`, then `a`."""
    # As pairs of complex numbers, which takes four products in place of sixteen.
    left, right = (np.ascontiguousarray(own, float).view(complex) for own in (a, b))
    p, q, r, s = left[..., 0], left[..., 1], right[..., 0], right[..., 1]
    first = p * r - q * s.conj()
    product = np.empty((*first.shape, 2), complex)
    product[..., 0], product[..., 1] = first, p * s + q * r.conj()
    return product.view(float)


def invert(quaternions: Floats) -> Floats:
    return np.asarray(quaternions * [1.0, -1.0, -1.0, -1.0])


def normalize(quaternions: Floats) -> Floats:
    """Unit quaternions. Zero becomes a half turn about X, which is how Blender plays it."""
    length = norm(quaternions)[..., None]
    return np.where(length > TINY, quaternions / np.maximum(length, TINY), [0.0, 1.0, 0.0, 0.0])


def from_vector(vectors: Floats) -> Floats:
    """Quaternions of rotation vectors (..., 3), whose length is the angle."""
    half = np.maximum(norm(vectors) / 2, TINY)
    quaternions = np.empty((*half.shape, 4))
    quaternions[..., 0] = np.cos(half)
    np.multiply(vectors, (np.sin(half) / (2 * half))[..., None], out=quaternions[..., 1:])
    return quaternions


def to_vector(quaternions: Floats) -> Floats:
    """Rotation vectors of at most half a turn."""
    w, sine = quaternions[..., 0], np.maximum(norm(quaternions[..., 1:]), TINY)
    factor = np.arctan2(sine, np.abs(w)) / sine * np.where(w < 0, -2.0, 2.0)
    factor *= sine > TINY  # rounding must not make a turn of a rotation times its inverse
    return np.asarray(quaternions[..., 1:] * factor[..., None])


def skew(vectors: Floats) -> Floats:
    """The matrices (..., 3, 3) that take the cross product with `vectors` from the left."""
    return np.asarray(vectors.reshape(-1, 3) @ _TO_MATRIX[:3] / 2).reshape(*vectors.shape, 3)


def left_jacobian(vectors: Floats) -> Floats:
    """Matrices (..., 3, 3) that turn a small change of rotation vector into the turn it adds."""
    angle = np.maximum(norm(vectors), 1e-4)[..., None, None]
    once = skew(vectors)
    first, second = (1 - np.cos(angle)) / angle**2, (angle - np.sin(angle)) / angle**3
    return np.asarray(np.eye(3) + first * once + second * (once @ once))


def to_matrix(quaternions: Floats) -> Floats:
    """Matrices (..., 3, 3) of unit quaternions."""
    parts = quaternions.reshape(-1, 4).T
    entries = (parts[_FIRST] * parts[_SECOND]).T @ _TO_MATRIX
    entries[:, ::4] += 1.0
    return np.asarray(entries.reshape(*quaternions.shape[:-1], 3, 3))


def from_axes(matrices: Floats) -> Floats:
    """The quaternions of matrices (count, 3, 3), without their scale or any mirror."""
    square = matrices / np.maximum(norm(matrices.swapaxes(1, 2)), TINY)[:, None]
    volumes = determinants(square)
    square *= (np.sign(volumes) * (np.abs(volumes) > 1e-6))[:, None, None]
    # This is 4 q q^T for a rotation. Under shear, the nearest rotation is its largest eigenvector.
    outer = (square.reshape(-1, 9) @ _TO_OUTER).reshape(-1, 4, 4) + np.eye(4)
    best = outer[np.arange(len(outer)), np.argmax(np.einsum("cii->ci", outer), axis=1)]
    return unit(np.einsum("cij,cj->ci", outer, best))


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
    more, less, narrow, wide = a + c, a - c, w - b, w + b
    half_sum, half_difference = np.arctan2(more, narrow), np.arctan2(less, wide)
    angles = np.empty((*w.shape, 3))
    angles[..., first] = half_sum + half_difference
    angles[..., middle] = 2 * np.arctan2(np.sqrt(less**2 + wide**2), np.sqrt(more**2 + narrow**2)) - np.pi / 2
    angles[..., last] = handedness * (half_sum - half_difference)
    return wrap(angles)


def nearest_euler(quaternions: Floats, order: str, near: Floats) -> Floats:
    """Of all the Euler triples of each rotation, the one that is nearest `near`."""
    angles = to_euler(quaternions, order)
    own, twin = wrap(angles - near), wrap(_twins(angles, order) - near)
    return np.asarray(near + np.where((norm(twin) < norm(own))[..., None], twin, own))


def euler_jacobian(angles: Floats, order: str) -> Floats:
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
    steps = np.diff(angles, axis=0)
    turns = np.round(steps / (2 * np.pi))
    # The two triples of a rotation are more than 4.4 radians apart, so a short step crosses nothing.
    if norm(steps - 2 * np.pi * turns).max(initial=0.0) < 2.2:
        return np.asarray(angles[1:] - 2 * np.pi * np.cumsum(turns, axis=0) if turns.any() else angles[1:])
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


def rotation_between(start: Floats, end: Floats) -> Floats:
    """The shortest rotations from some directions to others."""
    start, end = np.broadcast_arrays(unit(start), unit(end))
    halfway = start + end
    if (opposite := norm(halfway) < 1e-9).any():  # any direction square to both will do
        halfway = np.where(opposite[..., None], cross(start, np.eye(3)[np.abs(start).argmin(axis=-1)]), halfway)
    turns = np.concatenate([dot(start, halfway)[..., None], cross(start, halfway)], -1)
    return normalize(turns + TINY * 2 * IDENTITY)  # from or to nowhere, there is no turn


def rotate_by(quaternions: Floats, vectors: Floats) -> Floats:
    """With these rotation vectors added, in the space that the quaternions act in."""
    return multiply(from_vector(vectors), quaternions)


def cumulative_rotation(quaternions: Floats) -> Floats:
    """(frames, ..., 3): the running sum of the rotation vectors from each frame to the next."""
    steps = to_vector(multiply(quaternions[1:], invert(quaternions[:-1])))
    return np.concatenate([np.zeros((1, *steps.shape[1:])), np.cumsum(steps, axis=0)])


def rotation_difference(start: Floats, end: Floats) -> Floats:
    """(frames, ..., 3): rotation vectors from `start` to `end` that do not flip at half a turn."""
    turns = multiply(end, invert(start))
    turns = continuous_signs(turns, turns[0])
    turns = turns * np.where(turns[..., :1].sum(axis=0) < 0, -1.0, 1.0)
    half = np.arctan2(norm(turns[..., 1:]), turns[..., 0])[..., None]
    vectors = 2 * turns[..., 1:] / np.maximum(np.sinc(half / np.pi), 1e-9)
    # Towards a whole turn the axis is anyone's guess, and the short way round is the lesser evil.
    return np.where(half.max(axis=0) < 0.8 * np.pi, vectors, to_vector(turns))
