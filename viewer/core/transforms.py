"""Rotations and placements in float64, as matrices for column vectors.

pyrr is imported on first use, since most files have nothing to rotate and it is slow to load.
"""

import math
from collections.abc import Iterable

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array

_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T

X, Y, Z = np.eye(3)


def rotation(axis: Iterable[float], radians: float) -> Array:
    """3 x 3, anticlockwise about the axis. An axis of no length gives the identity."""
    x, y, z = axis
    if not (radians and (length := math.hypot(x, y, z))):
        return np.eye(3)
    from pyrr import matrix33

    return matrix33.create_from_axis_rotation(np.array([x, y, z], float) / length, radians, dtype=np.float64).T


def quaternion_rotation(xyzw: npt.ArrayLike) -> Array:
    """3 x 3, from a quaternion of any length. Zero gives the identity."""
    quaternion = np.array(xyzw, float).reshape(4)
    if not quaternion[:3].any():
        return np.eye(3)
    from pyrr import matrix33

    return matrix33.create_from_quaternion(quaternion, dtype=np.float64)


def placement(linear: Array, shift: npt.ArrayLike = 0) -> Array:
    """4 x 4: the 3 x 3 matrix, and then the shift."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = linear, shift
    return matrix


def box_corners(box: Array) -> Array:
    """All eight, given the lowest and the highest."""
    return np.where(_CORNERS, box[1], box[0])
