"""Box, Sphere, Cone, Cylinder and Text. Texture coordinates are VRML's, with t upwards."""

import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.core import shapes
from viewer.core.arrays import Array
from viewer.core.mesh import CLAMP, Material, Mesh, TextureImage, join_meshes
from viewer.core.topology import unit
from viewer.formats.mesh.vrml.syntax import Node

_SIDES = 48
_SOLID = Material(double_sided=False)
_TYPE_PIXELS, _MOST_TEXT_PIXELS, _MOST_LETTERS = 96, 2048, 2000


def box(node: Node) -> Mesh:
    cube = shapes.box()
    assert cube.uvs is not None
    to_y_up = np.array([(1, 0, 0), (0, 0, -1), (0, 1, 0)])
    positions = cube.positions @ to_y_up * node.vector("size", 2, 2, 2)
    return _solid(positions, cube.triangles, cube.uvs * (1, -1) + (0, 1), cube.normals @ to_y_up)


def sphere(node: Node) -> Mesh:
    angles = np.linspace(0, math.pi, _SIDES // 2 + 1)
    normals = np.stack([np.sin(angles), -np.cos(angles)], axis=1)
    return _revolved(normals * node.number("radius", 1), normals)


def cone(node: Node) -> Mesh | None:
    return _frustum(node, node.number("bottomRadius", 1), 0)


def cylinder(node: Node) -> Mesh | None:
    return _frustum(node, *[node.number("radius", 1)] * 2)


def text(node: Node) -> Mesh | None:
    """One rectangle whose texture is the lettering, in Pillow's own font."""
    lines = "\n".join(node.strings("string"))[:_MOST_LETTERS].split("\n")
    if not "".join(lines).strip():
        return None
    style = node.node("fontStyle") or Node("FontStyle")
    along, across = [*style.strings("justify"), "", ""][:2]
    pitch = min(max(style.number("spacing", 1), 0), 100)
    font = ImageFont.load_default(_TYPE_PIXELS)
    widths = np.array([font.getlength(line) for line in lines]) / _TYPE_PIXELS
    # In ems, from the first line's baseline: each line's start, and the box round them all.
    starts = -widths * {"MIDDLE": 0.5, "END": 1}.get(along, 0)
    left, width, top, depth = starts.min() - 0.1, widths.max() + 0.2, 1.0, pitch * (len(lines) - 1)
    scale = min(_TYPE_PIXELS, _MOST_TEXT_PIXELS / max(width, depth + 1.3))
    image = Image.new("L", (math.ceil(width * scale), math.ceil((depth + 1.3) * scale)))
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(max(scale, 1))
    for row, line in enumerate(lines):
        pen.text(((starts[row] - left) * scale, (top + row * pitch) * scale), line, 255, font, "ls")
    top += {"BEGIN": -0.8, "MIDDLE": depth / 2 - 0.3, "END": depth + 0.2}.get(across, 0)
    uvs = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    corners = (uvs - (0, 1)) * np.divide(image.size, scale) + (left, top)
    if 0 < (most := node.number("maxExtent", 0)) < widths.max() * style.number("size", 1):
        corners[:, 0] *= most / (widths.max() * style.number("size", 1))
    pixels = np.dstack([np.full((image.height, image.width, 3), 255, np.uint8), np.asarray(image)])
    material = Material(texture=TextureImage(pixels, (CLAMP, CLAMP)), alpha_cutoff=0.4)
    positions = np.pad(corners * style.number("size", 1), ((0, 0), (0, 1)))
    return Mesh(positions, np.array([(0, 1, 2), (0, 2, 3)], np.int32), material, uvs.astype(np.float32))


def _frustum(node: Node, bottom: float, top: float) -> Mesh | None:
    half = node.number("height", 2) / 2
    pieces = []
    if node.switch("side"):
        normal = unit(np.array([2 * half, bottom - top]))
        pieces.append(_revolved(np.array([(bottom, -half), (top, half)]), np.array([normal, normal])))
    for name, radius, way in (("bottom", bottom, -1), ("top", top, 1)):
        if radius and node.switch(name):
            cap = _revolved(np.array([(radius, way * half), (0, way * half)])[::way], np.array([(0, way)] * 2))
            uvs = cap.positions[:, ::2] * (1, -way) / (2 * radius) + 0.5
            pieces.append(_solid(cap.positions, cap.triangles, uvs, cap.normals))
    return join_meshes(pieces) if pieces else None


def _revolved(profile: Array, normals: Array) -> Mesh:
    """Radius and height, revolved about y. The texture begins at the back and goes anticlockwise, seen from above."""
    s, t = np.meshgrid(np.linspace(0, 1, _SIDES + 1), np.linspace(0, 1, len(profile)))
    x, z = -np.sin(math.tau * s), -np.cos(math.tau * s)
    points, facing = (np.dstack([x * each[:, :1], each[:, 1:] + 0 * s, z * each[:, :1]]) for each in (profile, normals))
    first = np.arange(s.size).reshape(s.shape)[:-1, :-1].reshape(-1, 1)
    triangles = first + np.array([0, 1, _SIDES + 2, 0, _SIDES + 2, _SIDES + 1])
    return _solid(
        points.reshape(-1, 3), triangles.reshape(-1, 3), np.dstack([s, t]).reshape(-1, 2), facing.reshape(-1, 3)
    )


def _solid(positions: Array, triangles: Array, uvs: Array, normals: Array | None) -> Mesh:
    facing = None if normals is None else normals.astype(np.float32)
    return Mesh(positions, triangles.astype(np.int32), _SOLID, uvs.astype(np.float32), facing)
