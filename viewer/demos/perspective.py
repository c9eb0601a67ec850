"""The demo's scene: a few large triangles at every kind of slope, under patterns that show each bend."""

from dataclasses import replace

import numpy as np
import numpy.typing as npt
from pyrr import matrix33

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.core.shapes import box
from viewer.software.mesh_draw import MeshDraw

_SIDE = 512


def demo_meshes() -> list[MeshDraw]:
    """The floor's lines of constant depth are level, the walls' steep, and the ramp's and the cubes' slanted."""
    tiles, bricks, target = _tiles((48, 62, 82)), _bricks(), _target()
    tiled = [
        (_quad((-8, 30, 0), (16, 0, 0), (0, -32, 0), (4, 8)), tiles),
        (_quad((-8, -2, 4), (0, 32, 0), (0, 0, -4), (8, 1)), bricks),
        (_quad((8, 30, 4), (0, -32, 0), (0, 0, -4), (8, 1)), bricks),
        (_quad((3.4, 15, 3.6), (4, -1, 0), (-2, -8, -3.6), (1, 2)), _tiles((40, 130, 84))),
    ]
    marked = [
        _quad((-4, 30, 8), (8, 0, 0), (0, 0, -8), (1, 1)),
        _cube((-3.4, 7.5, 2.2), 2.4, (0.6, 0.5, 0.4)),
        _cube((-1.2, 17, 1), 2.0, (0.0, 0.6, 0.0)),
    ]
    return [
        *(MeshDraw(mesh, target, shaded=True, one_sided=len(mesh.triangles) > 2) for mesh in marked),
        *(MeshDraw(mesh, pixels, repeat=True, shaded=True) for mesh, pixels in tiled),
    ]


def _quad(corner: npt.ArrayLike, across: npt.ArrayLike, down: npt.ArrayLike, repeats: tuple[int, int]) -> Mesh:
    """In cells of two triangles, each with up to two repeats of the texture a side."""
    columns, rows = (-(-count // 2) for count in repeats)
    shares = np.stack(np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1)), axis=-1).reshape(-1, 2)
    first = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    triangles = (first + np.array([0, columns + 1, columns + 2, 0, columns + 2, 1])).reshape(-1, 3)
    positions = np.asarray(corner) + shares @ np.array([across, down])
    return Mesh(positions, triangles, uvs=shares * repeats)


def _cube(centre: npt.ArrayLike, side: float, angles: tuple[float, float, float]) -> Mesh:
    cube, turn = box((side, side, side)), matrix33.create_from_eulers(angles, dtype=np.float64)
    return replace(cube, positions=cube.positions @ turn + np.asarray(centre), normals=np.asarray(cube.normals) @ turn)


def _from_palette(palette: list[tuple[int, int, int]], choice: Array) -> Array:
    return np.array([(*colour, 255) for colour in palette], np.uint8)[choice]


def _tiles(dark: tuple[int, int, int]) -> Array:
    y, x = np.indices((_SIDE, _SIDE))
    ruled = (np.minimum((x + 2) % _SIDE, (y + 2) % _SIDE) < 4) * 2
    return _from_palette([(232, 226, 210), dark, (214, 84, 48)], np.maximum((x // 64 + y // 64) % 2, ruled))


def _bricks() -> Array:
    y, x = np.indices((_SIDE, _SIDE))
    course = y // 32
    x = (x + course % 2 * 32) % _SIDE
    shade = 1 + (x // 64 * 5 + course * course * 7 + x // 64 * course) % 3
    mortar = (x % 64 < 4) | (y % 32 < 4)
    return _from_palette([(226, 218, 202), (188, 96, 66), (168, 82, 60), (204, 118, 78)], np.where(mortar, 0, shade))


def _target() -> Array:
    y, x = np.indices((_SIDE, _SIDE)) - (_SIDE - 1) / 2
    radius = np.hypot(x, y)
    choice = np.where(radius < 224, radius // 32 % 2 * (1 + (x * y > 0)), 3).astype(int)
    ruled = (np.minimum((x + 2) % 64, (y + 2) % 64) < 4) & (radius >= 224) | (np.maximum(abs(x), abs(y)) > 248)
    return _from_palette([(245, 245, 240), (24, 130, 150), (30, 44, 70), (244, 190, 60)], np.where(ruled, 2, choice))
