import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from motion_sculpt.core.io.fcurves import rotation_modes
from motion_sculpt.core.math import rotations
from motion_sculpt.core.math.rotations import rotation_between

from support.random_rigs import ROTATION_MODES

ORDERS = ROTATION_MODES[2:]


def quaternions(turns):
    return np.roll(turns.as_quat(), 1, axis=-1)


def test_quaternions_agree_with_scipy():
    a, b = Rotation.random(50, 1), Rotation.random(50, 2)
    product = rotations.multiply(quaternions(a), rotations.invert(quaternions(b)))
    np.testing.assert_allclose(rotations.to_matrix(product), (a * b.inv()).as_matrix(), atol=1e-12)
    np.testing.assert_allclose(rotations.to_vector(quaternions(a)), a.as_rotvec(), atol=1e-12)
    np.testing.assert_allclose(rotations.to_matrix(rotations.from_vector(a.as_rotvec())), a.as_matrix(), atol=1e-12)


@pytest.mark.parametrize("order", ORDERS)
def test_eulers_agree_with_scipy(order):
    turns = Rotation.random(100, 3)
    angles = rotations.to_euler(quaternions(turns), order)
    in_order = angles[:, ["XYZ".index(axis) for axis in order]]
    np.testing.assert_allclose(in_order, turns.as_euler(order.lower()), atol=1e-9)
    np.testing.assert_allclose(rotations.to_matrix(rotations.from_euler(angles, order)), turns.as_matrix(), atol=1e-12)


@pytest.mark.parametrize("order", ORDERS)
def test_eulers_come_back_through_gimbal_lock_and_whole_turns(order):
    angles = np.linspace((7.0, -4.0, 0.3), (-6.0, 9.1, 13.0), 400)
    again = rotations.continuous_eulers(rotations.from_euler(angles, order), order, angles[0])
    np.testing.assert_allclose(again, angles, atol=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_a_pose_exactly_at_gimbal_lock_is_kept(order):
    angles = np.random.default_rng(0).uniform(-3, 3, (20, 3))
    angles[:, "XYZ".index(order[1])] = np.tile([np.pi / 2, -np.pi / 2], 10)
    turns = rotations.from_euler(angles, order)
    again = rotations.from_euler(rotations.to_euler(turns, order), order)
    np.testing.assert_allclose(rotations.to_matrix(again), rotations.to_matrix(turns), atol=1e-9)


@pytest.mark.parametrize("mode", ROTATION_MODES)
def test_channel_values_are_continuous_whatever_the_signs(mode):
    spin = Rotation.from_rotvec(np.outer(np.linspace(-5, 9, 500), (0.36, 0.48, 0.8)))
    signs = np.random.default_rng(0).choice([-1, 1], (500, 1))
    source = np.tile([0.1, 0.5, 0.5, 0.7] if mode in ROTATION_MODES[:2] else [0.0, 0.0, 0.0], (500, 1))
    values = rotation_modes.encode(quaternions(spin) * signs, mode, source)
    assert np.abs(np.diff(values, axis=0)).max() < 0.3
    np.testing.assert_allclose(rotations.to_matrix(rotation_modes.decode(values, mode)), spin.as_matrix(), atol=1e-9)


def test_the_shortest_rotation_between_directions_even_opposite_ones():
    start, end = np.random.default_rng(3).normal(size=(2, 20, 3))
    start[:3], end[:6] = np.eye(3), -np.r_[np.eye(3), start[3:6]]
    start, end = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True) for vectors in (start, end))
    turns = Rotation.from_quat(np.roll(rotation_between(start, 2 * end), -1, axis=1))
    np.testing.assert_allclose(turns.apply(start), end, atol=1e-9)
    np.testing.assert_allclose(np.cos(turns.magnitude()), (start * end).sum(axis=1), atol=1e-9)
