import numpy as np
import pytest

from viewer.core.transforms import X, Y, Z, placement, quaternion_rotation, rotation


def test_rotations_are_anticlockwise_and_in_double_precision():
    assert rotation(3 * Z, np.pi / 2) @ X == pytest.approx(Y, abs=1e-15)
    assert rotation((1, 1, 1), 2 * np.pi / 3) @ Y == pytest.approx(Z, abs=1e-15)
    assert placement(rotation(X, np.pi / 2), (1, 2, 3)) @ (0, 1, 0, 1) == pytest.approx((1, 2, 4, 1), abs=1e-15)


@pytest.mark.parametrize("length", [1, 1 + 1e-6, 40])
def test_a_quaternion_of_any_length_is_the_same_rotation(length):
    axis = np.array([2, -3, 6]) / 7
    turn = quaternion_rotation(length * np.append(axis * np.sin(0.4), np.cos(0.4)))
    assert turn == pytest.approx(rotation(axis, 0.8), abs=1e-14)


def test_no_axis_is_no_rotation():
    assert np.array_equal(rotation((0, 0, 0), 1), np.eye(3))
    assert np.array_equal(quaternion_rotation((0, 0, 0, 0)), np.eye(3))
