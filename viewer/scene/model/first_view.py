"""A first view of a mesh that names none: from outside and from above the horizon, unless it is plainly a room.

Views are judged by a few dozen rays each, against surfels: discs scattered over the surfaces.
"""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.topology import face_normals, unit
from viewer.core.view import View
from viewer.formats.mesh.document import Viewpoint
from viewer.geometry.mesh.batches import Batches
from viewer.scene.camera import DEFAULT_FOV, framing_eye

INSIDE_FOV = 60.0

_DISCS = 1500
_RAYS = np.array([(x, y, 1) for x in np.linspace(-1.2, 1.2, 8) for y in np.linspace(-0.85, 0.85, 6)])
_MOST_TRIANGLES = 8000  # of a batch, that are looked at
_FRONTS_FROM_OUTSIDE = (0.85, 0.65)  # the share of what is seen that should, and that must, face the eye
_BEARINGS = (
    (0, -1, 0.45),
    (0, -1, 0),
    (1, 0, 0),
    (-1, 0, 0),
    (0, 1, 0),
    (0, -0.2, 1),
    (0, -0.5, -1),
)  # east, north, up
_HOLLOW = 0.1  # the mean cosine between a room's normals and the ways to its middle
_LEVEL = 0.98  # the least cosine between a floor's normal and up
_FLOOR = 0.15  # the least share of a room's bounds that its floor covers
_WALLS = 0.5  # the least share of the view all round that a room's faces fill
_BARELY = 0.1  # a view that shows under this share of what another does is no good
_PLACES = (0.1, 0.3, 0.5, 0.7, 0.9)


class _Surfels(NamedTuple):
    centres: Array
    normals: Array
    radius: float


def first_views(batches: Batches, compass: Array, eye_height: float) -> list[Viewpoint]:
    """The better first. The rows of `compass` are east, north and up."""
    discs = _surfels(batches)
    outside = [_from_outside(batches.bounds, unit(np.array(way) @ compass), compass[2]) for way in _BEARINGS]
    if discs is None:
        return [_widest(outside, batches.bounds)]
    fronts = [_front_share(view, discs) for view in outside]
    # The sun lights both sides of a double-sided face, so only a plainly better view is worth leaving the usual one.
    either_side = all(mesh.material.double_sided and not mesh.material.unlit for mesh in batches.meshes)
    for wanted in _FRONTS_FROM_OUTSIDE[: 1 if either_side else 2]:
        if views := [view for view, share in zip(outside[:-1], fronts, strict=False) if share > wanted]:
            return views[:1]
    inside = _from_within(batches, discs, compass, eye_height)
    if inside and _is_room(inside, batches.bounds, discs, compass):
        return [inside, outside[0]]
    # What shows only from below, as a ceiling of one-sided faces does, is seen from there.
    culled = not any(mesh.material.double_sided for mesh in batches.meshes)
    if culled and _shown_area(outside[0], discs) < _BARELY * _shown_area(outside[-1], discs):
        return outside[-1:]
    return [_widest(outside, batches.bounds), *([inside] if inside else [])]


def sees_model(view: View, batches: Batches) -> bool:
    """Whether a file's own camera is pointed at any of it."""
    if not batches.in_view(view):
        return False
    planes = view.frustum()
    for mesh in batches.meshes:
        corners = mesh.positions[mesh.triangles[:: math.ceil(len(mesh.triangles) / _MOST_TRIANGLES), 0]]
        if ((corners - view.eye) @ planes[:, :3].T + planes[:, 3] > 0).all(axis=1).any():
            return True
    return any(batches.cast(*view.ray(x * view.size[0], y * view.size[1])) for x, y in product(_PLACES, _PLACES))


def _widest(views: list[Viewpoint], bounds: Array) -> Viewpoint:
    """The first that does not see the bounds edge on."""
    x, y, z = np.ptp(bounds, axis=0)
    areas = [np.abs(view.forward) @ (y * z, x * z, x * y) for view in views]
    return next(view for view, area in zip(views, areas, strict=True) if area >= _BARELY * max(areas))


def _shown_area(view: Viewpoint, discs: _Surfels) -> float:
    return float(np.maximum((unit(discs.normals) * unit(view.eye - discs.centres)).sum(axis=1), 0).sum())


def _from_within(batches: Batches, discs: _Surfels, compass: Array, eye_height: float) -> Viewpoint | None:
    low, high = np.sort(batches.bounds @ compass.T, axis=0)
    size = high - low
    height = low[2] + (eye_height if 1.2 * eye_height < size[2] < 30 * eye_height else size[2] / 2)
    # Clusters crowd where the furniture is.
    busiest = np.median(batches.boxes.mean(axis=1), axis=0) @ compass.T
    best, best_score = None, 0.0
    for place in product(_PLACES, _PLACES):
        eye = np.append(low[:2] + size[:2] * place, height)
        if not (way := (busiest - eye)[:2] @ compass[:2]).any():
            continue
        view = Viewpoint("inside", eye @ compass, unit(way), compass[2], INSIDE_FOV)
        share, depths = _cast_rays(view, discs)
        # A view across the room beats one of a wall, and one from behind a wall counts for nothing.
        if (score := depths.sum() * (2 * share - 1)) > best_score:
            best, best_score = view, score
    return best


def _is_room(inside: Viewpoint, bounds: Array, discs: _Surfels, compass: Array) -> bool:
    """It is hollow, has a level floor, and has walls round the eye. A solid that is inside out has no such floor."""
    normals = unit(discs.normals)
    hollow = (unit(bounds.mean(axis=0) - discs.centres) * normals).sum(axis=1).mean() > _HOLLOW
    below = (inside.eye - discs.centres) @ compass[2] > 0
    floor = np.count_nonzero(below & (normals @ compass[2] > _LEVEL)) * discs.radius**2
    ways = (*compass[:2], *-compass[:2])
    walls = np.mean([len(_cast_rays(replace(inside, forward=way), discs)[1]) for way in ways]) / len(_RAYS)
    return bool(hollow and floor > _FLOOR * np.abs(np.ptp(bounds, axis=0) @ compass[:2].T).prod() and walls > _WALLS)


def _surfels(batches: Batches) -> _Surfels | None:
    """Spread evenly over the area, and large enough to leave few gaps. None if there is no area."""
    corners, areas = [], []
    for batch in batches.meshes:
        stride = math.ceil(len(batch.triangles) / _MOST_TRIANGLES)
        corners.append(batch.positions[batch.triangles[::stride]])
        areas.append(face_normals(batch.positions, batch.triangles[::stride]) * stride)
    normals = np.concatenate(areas)
    running = np.cumsum(np.linalg.norm(normals, axis=1))
    if not running[-1] > 0:
        return None
    order = np.arange(_DISCS) + 0.5
    chosen = np.searchsorted(running, order / _DISCS * running[-1])
    root, share = np.sqrt(order * 0.7548776662 % 1), order * 0.5698402910 % 1  # Roberts's R2 sequence
    weights = np.stack([1 - root, root * share, root * (1 - share)], axis=1)
    centres = (np.concatenate(corners)[chosen] * weights[..., None]).sum(axis=1)
    return _Surfels(centres, normals[chosen] / (np.abs(normals).max() or 1), math.sqrt(running[-1] / 2 / _DISCS) or 1.0)


def _from_outside(bounds: Array, towards_eye: Array, up: Array) -> Viewpoint:
    eye = framing_eye(bounds, -towards_eye, unit(np.cross(up, towards_eye)))
    return Viewpoint("outside", eye, -towards_eye, up, DEFAULT_FOV)


def _front_share(view: Viewpoint, discs: _Surfels) -> float:
    """The share of the view that shows front faces, or zero for a blank wall that hides all the rest."""
    share, depths = _cast_rays(view, discs)
    return share if share and np.ptp(depths) >= 0.02 * np.ptp(discs.centres @ view.forward) else 0.0


def _cast_rays(view: Viewpoint, discs: _Surfels) -> tuple[float, Array]:
    """The share of the rays that meet a disc which meet its front, and the depths of those."""
    right, half = unit(np.cross(view.forward, view.up)), math.tan(math.radians(view.fov / 2))
    axes = np.array([right, np.cross(right, view.forward), view.forward])
    # In units of the discs' radius, where float32 is enough.
    centres = ((discs.centres - view.eye) @ axes.T / discs.radius).astype(np.float32)
    near = (np.abs(centres[:, :2]) < centres[:, 2:] * half * (4 / 3, 1) + 1.5).all(axis=1)
    if not near.any():
        return 0.0, np.zeros(0)
    centres, normals = centres[near], (discs.normals[near] @ axes.T).astype(np.float32)
    rays, heights = (_RAYS * (half, half, 1)).astype(np.float32), (centres * normals).sum(axis=1)
    with np.errstate(all="ignore"):
        depths = heights / (rays @ normals.T)
        misses = depths * (depths * (rays**2).sum(axis=1)[:, None] - 2 * rays @ centres.T) + (centres**2).sum(axis=1)
    depths[~((depths > 0) & (misses < 1))] = np.inf
    first, nearest = depths.argmin(axis=1), depths.min(axis=1)
    met = nearest < np.inf
    fronts = met & (heights[first] < 0)
    return fronts.sum() / max(met.sum(), 1), nearest[fronts] * discs.radius
