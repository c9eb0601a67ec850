"""The two built-in meshes."""

import numpy as np

from viewer.core.mesh import Mesh


def box(size: tuple[float, float, float] = (1.0, 1.0, 1.0)) -> Mesh:
    """Centred on the origin, with the whole texture on each face, upright on the sides."""
    x, y, z = np.eye(3)
    corners = np.array([(0, 0), (0, 1), (1, 1), (1, 0)], float)
    faces = [(x, -z), (y, -z), (-x, -z), (-y, -z), (x, -y), (x, y)]
    normals = np.array([np.cross(down, right) for right, down in faces])
    points = [n / 2 + (corners - 0.5) @ np.array(face) for n, face in zip(normals, faces, strict=True)]
    triangles = (np.arange(6)[:, None] * 4 + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)
    return Mesh(
        np.concatenate(points) * size, triangles, uvs=np.tile(corners, (6, 1)), normals=normals.repeat(4, axis=0)
    )


def sphere(radius: float = 0.5, rings: int = 48) -> Mesh:
    """Centred on the origin, with u round the equator and v from the top pole down."""
    columns = 2 * rings + 1
    u, v = (grid.ravel() for grid in np.meshgrid(np.linspace(0, 1, columns), np.linspace(0, 1, rings + 1)))
    ring = np.sin(np.pi * v)
    normals = np.stack([ring * np.cos(2 * np.pi * u), ring * np.sin(2 * np.pi * u), np.cos(np.pi * v)], axis=1)
    first = (np.arange(rings)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
    triangles = (first + np.array([0, columns, columns + 1, 0, columns + 1, 1])).reshape(-1, 3)
    return Mesh(normals * radius, triangles, uvs=np.stack([u, v], axis=1), normals=normals)
