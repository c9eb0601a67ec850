"""Leak repair. Light is interpolated across a triangle even where something stands on it, which goes wrong in two ways.

A vertex buried in other geometry is dark, and its darkness spreads out as a saw tooth. It takes its neighbours' light.
A vertex behind a wall has the light of the other side. Its triangles are parted at the wall.

Rays are cast only where the light changes sharply across a triangle, or there is none.
"""

from dataclasses import dataclass, replace

import numpy as np

from viewer.atlases.raster import Lit
from viewer.atlases.rays import Occluders
from viewer.atlases.surface import Surface, distinct
from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE

_CONTRAST = 1.6  # between a triangle's brightest and darkest corners
_BLACK = 0.02  # of the mean illuminance
_NARROWEST = 3  # texels at the mean density: in a shorter triangle, a leak is as narrow as the atlas's own blur
_LIFT = 2e-5  # of the model's size: how far above a surface its rays start
_RAYS, _MOST_OPEN = 16, 2  # a point is buried if no more than so many of its rays reach open space
_REACH = 0.3  # of an edge's length: a ray that ends sooner has not reached open space
_INSET = 0.01  # of a triangle's size: its corners are tested from this far inside it
_ROUNDS = 12
_MARGIN = 0.4  # of an edge's length: how far the light goes on behind a wall's back face


@dataclass(frozen=True, eq=False)
class Repair:
    lit: Lit
    buried: int = 0
    parted: int = 0


def repair_leaks(lit: Lit, surface: Surface, occluding: Array, budget: int) -> Repair:
    """`occluding` has the corners of triangles that make the same surface, and `budget` is the atlases' texels."""
    usable = (lit.chart_of >= 0) & (surface.areas > 0)
    least, most = _extremes(lit, slice(None))
    black = _BLACK * np.average(least + most, weights=surface.areas) / 2
    suspects = np.flatnonzero(usable & ((most > _CONTRAST * least) | (most < black)))
    corners = lit.vertices[lit.triangles[suspects], :3]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    wide = longest > _NARROWEST * np.sqrt(surface.areas.sum() / budget)
    suspects, middles, longest = suspects[wide], corners[wide].mean(axis=1), longest[wide]
    if not (most[suspects] > black).any():
        return Repair(lit)
    occluders, lift = Occluders(occluding), min(_LIFT * surface.size, 0.01 * surface.mean_edge)
    # Most black triangles lie deep inside something, which one ray shows.
    kept, normals = most[suspects] > black, surface.normals[suspects]
    kept[~kept] = occluders.cast((middles + lift * normals)[~kept], normals[~kept]) > _REACH * longest[~kept]
    suspects = suspects[kept]
    lit, buried = _relight_buried(lit, surface, suspects, occluders, lift)
    least, most = _extremes(lit, suspects)
    suspects = suspects[(most > _CONTRAST * least) & (most > black)]
    lit, parted = _part_at_walls(lit, surface, suspects, occluders, lift)
    return Repair(lit, buried, parted)


def _extremes(lit: Lit, chosen: Array | slice) -> tuple[Array, Array]:
    a, b, c = (lit.vertices[:, 3:6] @ LUMINANCE)[lit.triangles[chosen].T]
    return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)


def _relight_buried(lit: Lit, surface: Surface, suspects: Array, occluders: Occluders, lift: float) -> tuple[Lit, int]:
    # A node is the vertices of one place that face one way: one vertex, unless the mesh is unwelded.
    used, corner_of = np.unique(lit.triangles[suspects].ravel(), return_inverse=True)
    corners, face_normals = lit.vertices[lit.triangles[suspects], :3], surface.normals[suspects]
    facing = _unit(_means(corner_of, face_normals.repeat(3, axis=0), len(used)))
    first, node_of = distinct(np.column_stack([surface.point_of[used], (4 * facing).round().astype(int) @ (1, 9, 81)]))
    nodes, count = node_of[corner_of].reshape(-1, 3), len(first)
    middles = corners.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1, keepdims=True)
    origins = _means(nodes.ravel(), (corners + _INSET * (middles - corners)).reshape(-1, 3), count)
    reach = _REACH * _means(nodes.ravel(), sizes.repeat(3, axis=0), count)[:, 0]
    buried = _are_buried(occluders, origins, facing[first], reach, lift)

    # Only triangles that show are worth mending. A strip can show though all its corners are buried.
    shows = np.count_nonzero(buried[nodes], axis=1) < 3
    rest = np.flatnonzero(~shows)
    shows[rest] = ~_are_buried(occluders, middles[rest, 0], face_normals[rest], _REACH * sizes[rest, 0], lift)
    before = lit.vertices[used[first], 3:6]
    after = _spread_light(before, ~buried, nodes[shows], origins)
    changed = after @ LUMINANCE > _CONTRAST * before @ LUMINANCE  # one that is too bright is parted off instead
    vertices, moved = lit.vertices.copy(), changed[node_of]
    vertices[used[moved], 3:6] = after[node_of[moved]]
    return replace(lit, vertices=vertices), int(changed.sum())


def _are_buried(occluders: Occluders, points: Array, normals: Array, reach: Array, lift: float) -> Array:
    """Whether nearly all that each point sees is very near, or the back of something."""
    across = _unit(np.cross(np.eye(3)[np.abs(normals).argmin(axis=1)], normals))
    axes = np.stack([across, np.cross(normals, across), normals], axis=1)
    origins, left, open_rays = points + lift * normals, np.arange(len(points)), np.zeros(len(points), int)
    for k in range(_RAYS):
        # A cosine-weighted spiral, from the normal outwards.
        radius, angle = np.sqrt((k + 0.5) / _RAYS), 2.39996 * k
        direction = np.array([radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - radius**2)])
        open_rays[left] += occluders.cast(origins[left], direction @ axes[left]) > reach[left]
        left = left[open_rays[left] <= _MOST_OPEN]
    return open_rays <= _MOST_OPEN


def _spread_light(lux: Array, known: Array, triangles: Array, places: Array) -> Array:
    """Ring by ring, each unknown node takes the mean of its known neighbours, the nearer counting for more."""
    lux, known = lux.copy(), known.copy()
    to, source = triangles.repeat(2, axis=1).ravel(), triangles[:, (1, 2, 0, 2, 0, 1)].ravel()
    for _ in range(_ROUNDS):
        to, source = to[~known[to]], source[~known[to]]
        taker, giver = to[known[source]], source[known[source]]
        weights = 1 / (np.linalg.norm(places[taker] - places[giver], axis=1, keepdims=True) + 1e-30)
        sums = _means(taker, np.column_stack([lux[giver] * weights, weights]), len(lux))[taker]
        lux[taker], known[taker] = sums[:, :3] / sums[:, 3:], True
    return lux


def _part_at_walls(lit: Lit, surface: Surface, suspects: Array, occluders: Occluders, lift: float) -> tuple[Lit, int]:
    """Where a wall cuts a corner off, the triangle becomes three quadrilaterals, each with its own side's light.

    Each has a corner, a point on each of that corner's edges, and a point in the middle.
    """
    values = lit.vertices[lit.triangles[suspects]]
    corners = values[..., :3]
    starts = corners + _INSET * (corners.mean(axis=1, keepdims=True) - corners) + lift * surface.normals[suspects, None]
    edges = np.roll(starts, -1, axis=1) - starts
    forth = occluders.cast(starts.reshape(-1, 3), edges.reshape(-1, 3), 1).reshape(-1, 3)
    parted = np.isfinite(forth).sum(axis=1) >= 2
    suspects, values, starts, edges, forth = (each[parted] for each in (suspects, values, starts, edges, forth))
    back = occluders.cast((starts + edges).reshape(-1, 3), -edges.reshape(-1, 3), 1).reshape(-1, 3)
    blocked = np.isfinite(forth) & np.isfinite(back)
    forth, back = np.where(blocked, forth, 0.5), np.where(blocked, back, 0.5)
    shares = (np.abs(forth) + 1 - np.abs(back)) / 2 + _MARGIN * (np.sign(forth) - np.sign(back)) / 2
    cuts = values + np.clip(shares, 0, 1)[..., None] * (np.roll(values, -1, axis=1) - values)
    weights = blocked[..., None] + 1e-9
    middle = (cuts * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)

    quads = np.stack([values, cuts, middle.repeat(3, axis=1), np.roll(cuts, 1, axis=1)], axis=2)
    for place, is_blocked in ((1, blocked), (3, np.roll(blocked, 1, axis=1))):
        quads[:, :, place, 3:6] = np.where(is_blocked[..., None], values[..., 3:6], quads[:, :, place, 3:6])
    quads[:, :, 2, 3:6] = quads[:, :, 1, 3:6] + quads[:, :, 3, 3:6] - values[..., 3:6]
    firsts = len(lit.vertices) + 4 * np.arange(3 * len(suspects))
    border = np.zeros((len(suspects), 3, 2, 3), bool)
    border[:, :, 0, 0], border[:, :, 1, 2] = lit.border[suspects], np.roll(lit.border[suspects], 1, axis=1)
    chart_of = np.concatenate([lit.chart_of, lit.chart_of[suspects].repeat(6)])
    chart_of[suspects] = -1
    return Lit(
        np.concatenate([lit.vertices, quads.reshape(-1, 8)]),
        np.concatenate([lit.triangles, (firsts[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)], dtype=np.int32),
        chart_of,
        np.concatenate([lit.border, border.reshape(-1, 3)]),
    ), len(suspects)


def _means(keys: Array, values: Array, count: int) -> Array:
    sums = np.column_stack([np.bincount(keys, column, count) for column in values.T])
    return sums / np.bincount(keys, minlength=count).clip(1)[:, None]


def _unit(vectors: Array) -> Array:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30)
