"""The matrices of Transform, Viewpoint and TextureTransform."""

from viewer.core.arrays import Array
from viewer.core.transforms import Z, placement, rotation
from viewer.formats.mesh.vrml.syntax import Node


def node_matrix(node: Node) -> Array:
    centre, stretch = node.vector("center", 0, 0, 0), _rotation(node, "scaleOrientation")
    linear = _rotation(node, "rotation") @ (stretch * node.vector("scale", 1, 1, 1)) @ stretch.T
    return placement(linear, node.vector("translation", 0, 0, 0) + centre - linear @ centre)


def viewpoint_matrix(node: Node) -> Array:
    return placement(_rotation(node, "orientation"), node.vector("position", 0, 0, 10))


def place_texture(uvs: Array, node: Node) -> Array:
    """Move, turn, then scale, the last two about the centre."""
    centre, turn = node.vector("center", 0, 0), rotation(Z, node.number("rotation", 0))[:2, :2]
    return (uvs + node.vector("translation", 0, 0) + centre) @ turn.T * node.vector("scale", 1, 1) - centre


def _rotation(node: Node, name: str) -> Array:
    *axis, angle = node.vector(name, 0, 0, 1, 0)
    return rotation(axis, angle)
