"""Small illumination maps whose right answer is known, and ways to look at what is made of them."""

from collections import Counter

import numpy as np

from benchmarks.atlas import bilinear, locate, shown_at
from viewer.atlases.conversion import convert
from viewer.atlases.options import Options
from viewer.core.colour import to_srgb
from viewer.core.mesh import Material, Mesh

WHITE = 200.0
UP = (0, 0, 1)


def sheet(shape, columns=16, rows=16):
    """Positions, triangles and (u, v) of a grid over the unit square, sent through `shape(u, v)`."""
    u, v = (each.ravel() for each in np.meshgrid(np.linspace(0, 1, columns + 1), np.linspace(0, 1, rows + 1)))
    first = (np.arange(rows)[:, None] * (columns + 1) + np.arange(columns)).reshape(-1, 1)
    triangles = (first + np.array([0, 1, columns + 2, 0, columns + 2, columns + 1])).reshape(-1, 3)
    return np.column_stack(np.broadcast_arrays(*shape(u, v))).astype(float), triangles, np.column_stack([u, v])


def square(x=0.0, z=0.0, count=16):
    return sheet(lambda u, v: (x + u, v, z), count, count)


def box(low, high, count=1):
    """Six sheets that face outwards."""
    low, size = np.array(low), np.subtract(high, low)
    faces = [lambda u, v: (u, v, 1), lambda u, v: (v, u, 0)]
    sheets = [sheet(face, count, count) for face in faces]
    return [(low + size * np.roll(p, k, axis=1), t, uv) for p, t, uv in sheets for k in range(3)]


def ball(count=24):
    return [(p / np.linalg.norm(p, axis=1, keepdims=True), t, uv) for p, t, uv in box((-1, -1, -1), (1, 1, 1), count)]


def lit(sheets, light, materials=None):
    """`light` is a function of x, y and z, or a number for each sheet. `materials` has one for each sheet."""
    positions, triangles, uvs = zip(*sheets, strict=True)
    counts = [len(each) for each in positions]
    points = np.concatenate(positions)
    lux = light(*points.T) if callable(light) else np.repeat(light, counts)
    return Mesh(
        positions=points,
        triangles=np.concatenate([t + n for t, n in zip(triangles, np.cumsum([0, *counts]), strict=False)]).astype(
            "i4"
        ),
        material_of=(np.arange(len(sheets), dtype="i4") * bool(materials)).repeat([len(t) for t in triangles]),
        materials=tuple(materials or [Material()]),
        uvs=np.concatenate(uvs).astype(np.float32),
        colours=np.broadcast_to(lux, (3, len(points))).T.astype(np.float32),
        photometric=True,
    )


def made(source, **changes):
    options = {"max_atlases": 1, "atlas_size": 256, "tone_map": "linear", "white": WHITE}
    return convert(source, Options(**options | changes))


def levels(lux):
    return 255 * to_srgb(np.asarray(lux) / WHITE)


def on_floor(x, y):
    return np.column_stack(np.broadcast_arrays(x, y, 0.0))


def green_at(model, points, normal=UP):
    return shown_at(model, points, np.broadcast_to(normal, points.shape))[:, 1]


def lux_at(model, points, normal=UP):
    mesh_of, uvs = locate(model, points, np.broadcast_to(normal, points.shape))
    return np.array(
        [bilinear(model.pages[model.meshes[i].page].lux, uv[None])[0] for i, uv in zip(mesh_of, uvs, strict=True)]
    )


def corners_of(model):
    return np.concatenate([mesh.positions[mesh.triangles] for mesh in model.meshes])


def area_of(model):
    a, b, c = corners_of(model).transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def open_edges(model):
    """The edges that no other triangle runs back along."""
    points = [[tuple(point) for point in triangle] for triangle in corners_of(model).tolist()]
    edges = Counter((triangle[k - 1], triangle[k]) for triangle in points for k in range(3))
    return [edge for edge, count in edges.items() if edges[edge[::-1]] != count]


def most_layers(model, side=400):
    """The most triangles over any one point of any page."""
    points = (np.stack(np.meshgrid(*[np.arange(side)] * 2), axis=-1) + np.array([0.4142, 0.2718])) / side @ (1, 1j)
    layers = np.zeros((len(model.pages), side, side), int)
    for mesh in model.meshes:
        for corners in mesh.uvs[mesh.triangles].astype(float) @ (1, 1j):
            near = tuple(slice(int(k.min() * side), int(k.max() * side) + 1) for k in (corners.imag, corners.real))
            sides = [((corners[k] - corners[k - 1]).conj() * (points[near] - corners[k])).imag for k in range(3)]
            layers[mesh.page][near] += (np.min(sides, axis=0) > 0) | (np.max(sides, axis=0) < 0)
    return layers.max()
