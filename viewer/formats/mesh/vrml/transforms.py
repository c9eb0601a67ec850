"""The matrices of Transform, Viewpoint and TextureTransform."""

import math

import numpy as np

from viewer.core.arrays import Array
from viewer.formats.mesh.vrml.syntax import Node


def rotation(axis_and_angle: Array) -> Array:
    """3 x 3, for column vectors."""
    *axis, angle = axis_and_angle.tolist()
    if not (length := math.hypot(*axis)):
        return np.eye(3)
    x, y, z = (part / length for part in axis)
    turn = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + math.sin(angle) * turn + (1 - math.cos(angle)) * turn @ turn


def node_matrix(node: Node) -> Array:
    centre, stretch = node.vector("center", 0, 0, 0), rotation(node.vector("scaleOrientation", 0, 0, 1, 0))
    linear = rotation(node.vector("rotation", 0, 0, 1, 0)) @ (stretch * node.vector("scale", 1, 1, 1)) @ stretch.T
    return _affine(linear, node.vector("translation", 0, 0, 0) + centre - linear @ centre)


def viewpoint_matrix(node: Node) -> Array:
    return _affine(rotation(node.vector("orientation", 0, 0, 1, 0)), node.vector("position", 0, 0, 10))


def place_texture(uvs: Array, node: Node) -> Array:
    """Move, turn, then scale, the last two about the centre."""
    centre, turn = node.vector("center", 0, 0), rotation(np.array([0, 0, 1, node.number("rotation", 0)]))[:2, :2]
    return (uvs + node.vector("translation", 0, 0) + centre) @ turn.T * node.vector("scale", 1, 1) - centre


def _affine(linear: Array, shift: Array) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = linear, shift
    return matrix
