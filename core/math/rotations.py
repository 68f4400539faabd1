"""Rotations, batched over any leading axes.

Quaternions are (..., 4) in Blender's order, w first. Angles are in radians. An Euler triple is
(x, y, z) whatever its order, and the order names the axes from first applied to last.
"""

import numpy as np

from .arrays import TINY, Floats, cross, determinants, dot, norm, unit

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])

# R - I is linear in the products q[_FIRST] * q[_SECOND] of the quaternion's components.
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
# Conversely, 4 q q^T - I is linear in the entries of R.
_TO_OUTER: Floats = np.zeros((9, 4, 4))
_TO_OUTER[:, _FIRST, _SECOND] = _TO_OUTER[:, _SECOND, _FIRST] = _TO_MATRIX.T / np.where(_FIRST == _SECOND, 1, 2)
_TO_OUTER += np.eye(3).reshape(9, 1, 1) * np.eye(4)
_TO_OUTER = _TO_OUTER.reshape(9, 16)


def multiply(a: Floats, b: Floats) -> Floats:
    """The rotation `b`, then `a`."""
    # The Cayley-Dickson form, with pairs of complex numbers, takes four array products in place of sixteen.
    left, right = np.ascontiguousarray(a, float).view(complex), np.ascontiguousarray(b, float).view(complex)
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
    """Exponential map: the quaternions of rotation vectors (..., 3)."""
    half = np.maximum(norm(vectors) / 2, TINY)
    quaternions = np.empty((*half.shape, 4))
    quaternions[..., 0] = np.cos(half)
    np.multiply(vectors, (np.sin(half) / (2 * half))[..., None], out=quaternions[..., 1:])
    return quaternions


def to_vector(quaternions: Floats) -> Floats:
    """Logarithmic map: rotation vectors (..., 3) with angles of at most pi."""
    w, sine = quaternions[..., 0], np.maximum(norm(quaternions[..., 1:]), TINY)
    factor = np.arctan2(sine, np.abs(w)) / sine * np.where(w < 0, -2.0, 2.0)
    factor *= sine > TINY  # a rotation times its inverse must give exactly zero, despite rounding
    return np.asarray(quaternions[..., 1:] * factor[..., None])


def skew(vectors: Floats) -> Floats:
    """Cross-product matrices (..., 3, 3): `skew(a) @ b` is a x b."""
    return np.asarray(vectors.reshape(-1, 3) @ _TO_MATRIX[:3] / 2).reshape(*vectors.shape, 3)


def left_jacobian(vectors: Floats) -> Floats:
    """The left Jacobian J (..., 3, 3) of SO(3): exp(v + dv) = exp(J dv) exp(v) to first order."""
    angle = np.maximum(norm(vectors), 1e-4)[..., None, None]
    k = skew(vectors)
    first, second = (1 - np.cos(angle)) / angle**2, (angle - np.sin(angle)) / angle**3
    return np.asarray(np.eye(3) + first * k + second * (k @ k))


def to_matrix(quaternions: Floats) -> Floats:
    """Matrices (..., 3, 3) of unit quaternions."""
    components = quaternions.reshape(-1, 4).T
    entries = (components[_FIRST] * components[_SECOND]).T @ _TO_MATRIX
    entries[:, ::4] += 1.0
    return np.asarray(entries.reshape(*quaternions.shape[:-1], 3, 3))


def from_matrix(matrices: Floats) -> Floats:
    """The quaternions of matrices (count, 3, 3), ignoring scale and mirroring."""
    axes = matrices / np.maximum(norm(matrices.swapaxes(1, 2)), TINY)[:, None]
    determinant = determinants(axes)
    axes *= (np.sign(determinant) * (np.abs(determinant) > 1e-6))[:, None, None]
    # For a rotation, `outer` is 4 q q^T. Under shear the nearest rotation is its dominant eigenvector, which one
    # step of power iteration approximates.
    outer = (axes.reshape(-1, 9) @ _TO_OUTER).reshape(-1, 4, 4) + np.eye(4)
    guess = outer[np.arange(len(outer)), np.argmax(np.einsum("cii->ci", outer), axis=1)]
    return unit(np.einsum("cij,cj->ci", outer, guess))


def between_axes(start: Floats, end: Floats) -> Floats:
    """The rotation vectors (..., 3) that take the unit axes `start` (..., 3, 3) to `end`."""
    return to_vector(from_matrix((end @ start.swapaxes(-1, -2)).reshape(-1, 3, 3))).reshape(start.shape[:-1])


def from_euler(angles: Floats, order: str) -> Floats:
    result: Floats = IDENTITY
    for axis in _axis_indices(order):
        result = multiply(from_vector(angles * np.eye(3)[axis]), result)
    return result


def to_euler(quaternions: Floats, order: str) -> Floats:
    """The Euler triples whose middle angle is within pi / 2 of zero."""
    first, middle, last = _axis_indices(order)
    handedness = 1 if (middle - first) % 3 == 1 else -1
    w, a, b = (quaternions[..., part] for part in (0, first + 1, middle + 1))
    c = handedness * quaternions[..., last + 1]
    # Half sums and half differences stay exact at gimbal lock, where matrix entries give 0 / 0.
    sum_sin, sum_cos, diff_sin, diff_cos = a + c, w - b, a - c, w + b
    half_sum, half_difference = np.arctan2(sum_sin, sum_cos), np.arctan2(diff_sin, diff_cos)
    sum_size, diff_size = np.sqrt(sum_sin**2 + sum_cos**2), np.sqrt(diff_sin**2 + diff_cos**2)
    angles = np.empty((*w.shape, 3))
    angles[..., first] = half_sum + half_difference
    angles[..., middle] = 2 * np.arctan2(diff_size, sum_size) - np.pi / 2
    angles[..., last] = handedness * (half_sum - half_difference)
    return wrap(angles)


def nearest_euler(quaternions: Floats, order: str, near: Floats) -> Floats:
    """The Euler triple of each rotation that is closest to `near`."""
    angles = to_euler(quaternions, order)
    direct, flipped = wrap(angles - near), wrap(_flip_eulers(angles, order) - near)
    return np.asarray(near + np.where((norm(flipped) < norm(direct))[..., None], flipped, direct))


def euler_jacobian(angles: Floats, order: str) -> Floats:
    """Derivatives (..., 3, 3) of Euler triples by a small rotation vector applied after them."""
    first, middle, last = _axis_indices(order)
    axes = np.empty((*angles.shape, 3))
    for axis, later in ((first, [middle, last]), (middle, [last]), (last, [])):
        axes[..., axis] = to_matrix(from_euler(angles * np.isin(range(3), later), order))[..., axis]
    # A damped least-squares inverse, since two of the axes coincide at gimbal lock.
    return np.asarray(np.linalg.solve(axes.swapaxes(-1, -2) @ axes + 1e-9 * np.eye(3), axes.swapaxes(-1, -2)))


def wrap(angles: Floats) -> Floats:
    """Angles wrapped to [-pi, pi]."""
    return np.asarray(angles - 2 * np.pi * np.round(angles / (2 * np.pi)))


def continuous_signs(quaternions: Floats, start: Floats) -> Floats:
    """Quaternions or axes (frames, ...), each negated if it opposes the one before. `start` precedes the first."""
    previous = np.concatenate([start[None], quaternions[:-1]])
    signs = np.cumprod(np.where(dot(quaternions, previous) < 0, -1.0, 1.0), axis=0)
    return np.asarray(quaternions * signs[..., None])


def continuous_eulers(quaternions: Floats, order: str, start: Floats) -> Floats:
    """Euler triples (frames, ..., 3) with no wraps or flips between frames. `start` precedes the first frame."""
    angles = np.concatenate([start[None], to_euler(quaternions, order)])
    steps = np.diff(angles, axis=0)
    wraps = np.round(steps / (2 * np.pi))
    # Each rotation has two triples, more than 4.4 radians apart, so steps of under half that need no flip.
    if norm(steps - 2 * np.pi * wraps).max(initial=0.0) < 2.2:
        return np.asarray(angles[1:] - 2 * np.pi * np.cumsum(wraps, axis=0) if wraps.any() else angles[1:])
    flipped = _flip_eulers(angles, order)
    # Flipping both ends of a step keeps its size, so each step can decide alone whether to switch triples.
    switches = norm(wrap(flipped[1:] - angles[:-1])) < norm(wrap(angles[1:] - angles[:-1]))
    use_flipped = np.cumsum(switches, axis=0) % 2 == 1
    angles[1:] = np.where(use_flipped[..., None], flipped[1:], angles[1:])
    wraps = np.cumsum(np.round(np.diff(angles, axis=0) / (2 * np.pi)), axis=0)
    return np.asarray(angles[1:] - 2 * np.pi * wraps)


def _flip_eulers(angles: Floats, order: str) -> Floats:
    """The other Euler triple of each rotation."""
    return np.asarray(np.pi + angles * np.where(np.arange(3) == _axis_indices(order)[1], -1, 1))


def _axis_indices(order: str) -> list[int]:
    return ["XYZ".index(letter) for letter in order]


def rotation_between(start: Floats, end: Floats) -> Floats:
    """Shortest-arc quaternions from the directions `start` to the directions `end`."""
    start, end = np.broadcast_arrays(unit(start), unit(end))
    halfway = start + end
    if (opposite := norm(halfway) < 1e-9).any():  # any perpendicular axis will do
        halfway = np.where(opposite[..., None], cross(start, np.eye(3)[np.abs(start).argmin(axis=-1)]), halfway)
    quaternions = np.concatenate([dot(start, halfway)[..., None], cross(start, halfway)], -1)
    return normalize(quaternions + TINY * 2 * IDENTITY)  # a zero vector gives the identity


def rotate_by(quaternions: Floats, vectors: Floats) -> Floats:
    """exp(vectors) * quaternions: rotation vectors applied after the quaternions, in the parent space."""
    return multiply(from_vector(vectors), quaternions)


def cumulative_rotation(quaternions: Floats) -> Floats:
    """(frames, ..., 3): the running sum of the rotation vectors from each frame to the next."""
    steps = to_vector(multiply(quaternions[1:], invert(quaternions[:-1])))
    return np.concatenate([np.zeros((1, *steps.shape[1:])), np.cumsum(steps, axis=0)])


def rotation_difference(start: Floats, end: Floats) -> Floats:
    """Rotation vectors (frames, ..., 3) from `start` to `end`, which stay continuous as the angle passes pi."""
    relative = multiply(end, invert(start))
    relative = continuous_signs(relative, relative[0])
    relative = relative * np.where(relative[..., :1].sum(axis=0) < 0, -1.0, 1.0)
    half_angle = np.arctan2(norm(relative[..., 1:]), relative[..., 0])[..., None]
    vectors = 2 * relative[..., 1:] / np.maximum(np.sinc(half_angle / np.pi), 1e-9)
    # Near 2 pi the axis is ill-defined, so a rotation that gets there falls back on the shortest arc.
    return np.where(half_angle.max(axis=0) < 0.8 * np.pi, vectors, to_vector(relative))
