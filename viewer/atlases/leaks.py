"""Leak repair. Light is interpolated across a triangle even where something stands on it, which goes wrong in two ways.

A vertex buried in other geometry is dark, and its darkness spreads out as a saw tooth. It takes its neighbours' light.
A vertex behind a wall has the light of the other side. Its triangles are split at the wall.

Rays are cast only where the light changes sharply across a triangle, or there is none.
"""

from dataclasses import dataclass, replace

import numpy as np

from viewer.atlases.raster import FineMesh
from viewer.atlases.rays import RayCaster
from viewer.atlases.surface import WeldedMesh, distinct
from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.topology import inpaint, mean_rows, orthonormal_bases, unit

_CONTRAST = 1.6  # between a triangle's brightest and darkest corners
_BLACK = 0.02  # of the mean illuminance
_NARROWEST = 3  # texels at the mean density: in a shorter triangle, a leak is as narrow as the atlas's own blur
_LIFT = 2e-5  # of the model's size: how far above a surface its rays start
_RAYS, _MOST_OPEN = 16, 2  # a point is buried if no more than so many of its rays reach open space
_REACH = 0.3  # of an edge's length: a ray that ends sooner has not reached open space
_INSET = 0.01  # of a triangle's size: its corners are tested from this far inside it
_RINGS = 12
_MARGIN = 0.4  # of an edge's length: how far the light goes on behind a wall's back face


@dataclass(frozen=True, eq=False)
class Repair:
    fine: FineMesh
    buried: int = 0
    split: int = 0


def repair_leaks(fine: FineMesh, surface: WeldedMesh, occluding: Array, budget: int) -> Repair:
    """`occluding` has the corners of triangles that make the same surface, and `budget` is the atlases' texels."""
    usable = (fine.chart_of >= 0) & (surface.areas > 0)
    least, most = _extremes(fine, slice(None))
    black = _BLACK * np.average(least + most, weights=surface.areas) / 2
    suspects = np.flatnonzero(usable & ((most > _CONTRAST * least) | (most < black)))
    corners = fine.vertices[fine.triangles[suspects], :3]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    wide = longest > _NARROWEST * np.sqrt(surface.areas.sum() / budget)
    suspects, middles, longest = suspects[wide], corners[wide].mean(axis=1), longest[wide]
    if not (most[suspects] > black).any():
        return Repair(fine)
    caster, lift = RayCaster(occluding), min(_LIFT * surface.size, 0.01 * surface.mean_edge)
    # Most black triangles lie deep inside something, which one ray shows.
    kept, normals = most[suspects] > black, surface.normals[suspects]
    kept[~kept] = caster.cast((middles + lift * normals)[~kept], normals[~kept]) > _REACH * longest[~kept]
    suspects = suspects[kept]
    fine, buried = _relight_buried(fine, surface, suspects, caster, lift)
    least, most = _extremes(fine, suspects)
    suspects = suspects[(most > _CONTRAST * least) & (most > black)]
    fine, split = _split_at_walls(fine, surface, suspects, caster, lift)
    return Repair(fine, buried, split)


def _extremes(fine: FineMesh, chosen: Array | slice) -> tuple[Array, Array]:
    a, b, c = (fine.vertices[:, 3:6] @ LUMINANCE)[fine.triangles[chosen].T]
    return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)


def _relight_buried(
    fine: FineMesh, surface: WeldedMesh, suspects: Array, caster: RayCaster, lift: float
) -> tuple[FineMesh, int]:
    # A node is the vertices of one place that face one way: one vertex, unless the mesh is unwelded.
    used, corner_of = np.unique(fine.triangles[suspects].ravel(), return_inverse=True)
    corners, face_normals = fine.vertices[fine.triangles[suspects], :3], surface.normals[suspects]
    facing = unit(mean_rows(corner_of, face_normals.repeat(3, axis=0), len(used)))
    first, node_of = distinct(np.column_stack([surface.point_of[used], (4 * facing).round().astype(int) @ (1, 9, 81)]))
    nodes, count = node_of[corner_of].reshape(-1, 3), len(first)
    middles = corners.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1, keepdims=True)
    origins = mean_rows(nodes.ravel(), (corners + _INSET * (middles - corners)).reshape(-1, 3), count)
    reach = _REACH * mean_rows(nodes.ravel(), sizes.repeat(3, axis=0), count)[:, 0]
    buried = _are_buried(caster, origins, facing[first], reach, lift)

    # Only triangles that show are worth repairing. A strip can show though all its corners are buried.
    shows = np.count_nonzero(buried[nodes], axis=1) < 3
    rest = np.flatnonzero(~shows)
    shows[rest] = ~_are_buried(caster, middles[rest, 0], face_normals[rest], _REACH * sizes[rest, 0], lift)
    before = fine.vertices[used[first], 3:6]
    after = inpaint(before, ~buried, nodes[shows], _RINGS, origins)
    changed = after @ LUMINANCE > _CONTRAST * before @ LUMINANCE  # one that is too bright is split off instead
    vertices, moved = fine.vertices.copy(), changed[node_of]
    vertices[used[moved], 3:6] = after[node_of[moved]]
    return replace(fine, vertices=vertices), int(changed.sum())


def _are_buried(caster: RayCaster, points: Array, normals: Array, reach: Array, lift: float) -> Array:
    """Whether nearly all that each point sees is very near, or the back of something."""
    axes = orthonormal_bases(normals)
    origins, left, open_rays = points + lift * normals, np.arange(len(points)), np.zeros(len(points), int)
    for k in range(_RAYS):
        # A cosine-weighted spiral, from the normal outwards.
        radius, angle = np.sqrt((k + 0.5) / _RAYS), 2.39996 * k
        direction = np.array([radius * np.cos(angle), radius * np.sin(angle), np.sqrt(1 - radius**2)])
        open_rays[left] += caster.cast(origins.take(left, axis=0), direction @ axes.take(left, axis=0)) > reach[left]
        undecided = (open_rays[left] <= _MOST_OPEN) & (open_rays[left] + _RAYS - 1 - k > _MOST_OPEN)
        left = left[undecided]
    return open_rays <= _MOST_OPEN


def _split_at_walls(
    fine: FineMesh, surface: WeldedMesh, suspects: Array, caster: RayCaster, lift: float
) -> tuple[FineMesh, int]:
    """Where a wall cuts a corner off, the triangle becomes three quadrilaterals, each with its own side's light.

    Each has a corner, a point on each of that corner's edges, and a point in the middle.
    """
    values = fine.vertices.take(fine.triangles[suspects], axis=0)
    corners = values[..., :3]
    starts = corners + _INSET * (corners.mean(axis=1, keepdims=True) - corners) + lift * surface.normals[suspects, None]
    edges = np.roll(starts, -1, axis=1) - starts
    forth = caster.cast(starts.reshape(-1, 3), edges.reshape(-1, 3), 1).reshape(-1, 3)
    split = np.isfinite(forth).sum(axis=1) >= 2
    suspects, values, starts, edges, forth = (each[split] for each in (suspects, values, starts, edges, forth))
    back = caster.cast((starts + edges).reshape(-1, 3), -edges.reshape(-1, 3), 1).reshape(-1, 3)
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
    firsts = len(fine.vertices) + 4 * np.arange(3 * len(suspects))
    border = np.zeros((len(suspects), 3, 2, 3), bool)
    border[:, :, 0, 0], border[:, :, 1, 2] = fine.border[suspects], np.roll(fine.border[suspects], 1, axis=1)
    chart_of = np.concatenate([fine.chart_of, fine.chart_of[suspects].repeat(6)])
    chart_of[suspects] = -1
    return FineMesh(
        np.concatenate([fine.vertices, quads.reshape(-1, 8)]),
        np.concatenate([fine.triangles, (firsts[:, None] + (0, 1, 2, 0, 2, 3)).reshape(-1, 3)], dtype=np.int32),
        chart_of,
        np.concatenate([fine.border, border.reshape(-1, 3)]),
    ), len(suspects)
