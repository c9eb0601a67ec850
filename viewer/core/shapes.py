"""Triangle meshes with texture coordinates, and the two built-in shapes."""

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Shape:
    """Texture coordinates run right and down from an image's top-left corner."""

    positions: Array  # n x 3, float64
    normals: Array  # n x 3
    uvs: Array  # n x 2
    triangles: Array  # m x 3, anticlockwise from outside

    @property
    def repeats(self) -> bool:
        """Whether its texture coordinates run past the unit square."""
        return bool(np.abs(self.uvs - 0.5).max() > 0.501)


@dataclass(frozen=True, eq=False)
class PlainMesh:
    """A mesh and its paint, for the software rasteriser. Its colour is `pixels` times `colours`; either may be None."""

    shape: Shape  # zero normals stand for those of the triangles
    pixels: Array | None = None  # height x width x 4 bytes: sRGB with straight alpha, top row first
    colours: Array | None = None  # a row a vertex, or one for all: RGB or straight RGBA floats, in linear light
    repeat: bool = False  # whether the texture repeats, or its border goes on
    shaded: bool = False  # by the sun and sky; otherwise self-lit
    one_sided: bool = False  # if so, triangles are not seen from behind
    mip_levels: int | None = None  # how many reductions of the texture are safe to use: an atlas has few
    headlight: float = 0.0  # the share of its shading that comes from the eye
    cutoff: float | None = None  # the alpha below which it is cut away; what is left is opaque


def box(size: tuple[float, float, float] = (1.0, 1.0, 1.0)) -> Shape:
    """Centred on the origin, with the whole texture on each face, upright on the sides."""
    x, y, z = np.eye(3)
    corners = np.array([(0, 0), (0, 1), (1, 1), (1, 0)], float)
    faces = [(x, -z), (y, -z), (-x, -z), (-y, -z), (x, -y), (x, y)]
    normals = np.array([np.cross(down, right) for right, down in faces])
    points = [n / 2 + (corners - 0.5) @ np.array(face) for n, face in zip(normals, faces, strict=True)]
    triangles = (np.arange(6)[:, None] * 4 + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)
    return Shape(np.concatenate(points) * size, normals.repeat(4, axis=0), np.tile(corners, (6, 1)), triangles)


def sphere(radius: float = 0.5, rings: int = 48) -> Shape:
    """Centred on the origin, with u round the equator and v from the top pole down."""
    columns = 2 * rings + 1
    u, v = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rings + 1)))
    ring = np.sin(np.pi * v)
    normals = np.stack([ring * np.cos(2 * np.pi * u), ring * np.sin(2 * np.pi * u), np.cos(np.pi * v)], axis=1)
    first = (np.arange(rings)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
    triangles = (first + np.array([0, columns, columns + 1, 0, columns + 1, 1])).reshape(-1, 3)
    return Shape(normals * radius, normals, np.stack([u, v], axis=1), triangles)
