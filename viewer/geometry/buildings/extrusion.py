"""Footprints raised into walls and flat roofs that stand on the ground, gathered into blocks that are culled whole."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.grid import World, apply, as_crs
from viewer.formats.gis.footprints import STOREY, Building, Footprints

_BLOCK_BUILDINGS = 256
_BLOCK_METRES = 4000.0
"""Within a block, float32 places a corner to a quarter of a millimetre."""
_TALL_METRES = 13.0
_BAY_METRES = 3.0
_PIER = 0.07
"""The share of a bay that has no window in any style: what a wall too narrow for one shows."""


@dataclass(frozen=True)
class FacadeLayers:
    """How facades are numbered: those for low buildings, those for tall ones, and then the user's pictures."""

    low: int
    tall: int
    bays: int  # windows across one repeat of the first two kinds, and storeys down it
    pictures: tuple[Path, ...]

    @property
    def drawn(self) -> int:
        return self.low + self.tall


@dataclass(frozen=True, eq=False)
class Extrusion:
    """A *place* is x and y from its block's origin, the height of the ground, and the rise above that."""

    roof_places: Array
    roof_triangles: Array
    walls: dict[str, Array]  # the attributes of shaders/geometry/buildings/wall.vert, four vertices to a wall
    origins: Array  # of each block
    boxes: Array  # its lowest and its highest corner, without the buildings' own heights
    block_starts: Array  # its first building, which is its tallest; then the count of all
    heights: Array  # of each building
    min_heights: Array  # its underside's, or 0 if it stands on the ground
    roof_starts: Array  # its first triangle, of the roof and then of any underside; then the count of all
    wall_starts: Array
    repeats: Array  # blocks x facades: the longest side of one repeat, or 0 where the facade is not used


@dataclass(frozen=True, eq=False)
class _Placed:
    building: Building
    points: Array  # of all its rings, in the world


def extrude(
    files: Sequence[Footprints], world: World, ground_at: Callable[[Array], Array], default: float, layers: FacadeLayers
) -> Extrusion:
    """`default` is a height in metres. `ground_at` gives the heights under pixels of the world's grid."""
    placed = [one for footprints in files for one in _on_the_ground(footprints, world)]
    middles = np.array([one.points[0] for one in placed])
    metre = world.per_metre(middles[:, 1])
    blocks = _blocks(middles, np.arange(len(placed)), _BLOCK_METRES * float(metre[0]))
    heights = np.array([one.building.height or default for one in placed]) * metre
    order = np.concatenate([block[np.argsort(-heights[block], kind="stable")] for block in blocks])
    placed, middles, metre, heights = [placed[index] for index in order], middles[order], metre[order], heights[order]
    block_starts = np.cumsum([0, *map(len, blocks[:-1])])
    block_of = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])

    # Every corner, with its building and the next corner of its ring.
    points, counts = np.concatenate([one.points for one in placed]), np.array([len(one.points) for one in placed])
    starts, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(placed)), counts)
    ring_ends = np.cumsum([len(ring) for one in placed for ring in one.building.rings])
    following = np.arange(1, len(points) + 1)
    following[ring_ends - 1] = np.concatenate([[0], ring_ends[:-1]])

    # A building's height counts from the mean ground round it, and its walls go down to the lowest.
    ground = ground_at(apply(world.to_pixels, points))
    lowest, highest = np.minimum.reduceat(ground, starts), np.maximum.reduceat(ground, starts)
    floors = np.maximum(np.add.reduceat(ground, starts) / counts, highest - 0.7 * heights)

    origins = middles[block_starts]
    local = points - origins[block_of[owner]]
    tops = np.column_stack([local, floors[owner], heights[owner]])
    roofs = [_triangles(one) + start for one, start in zip(placed, starts.tolist(), strict=True)]
    min_heights = np.array([one.building.min_height for one in placed]) * metre
    min_heights *= min_heights < heights
    undersides = np.column_stack([tops[:, :3], min_heights[owner]])[min_heights[owner] > 0]
    numbers = len(tops) + np.cumsum(min_heights[owner] > 0) - 1
    for index in np.flatnonzero(min_heights).tolist():
        roofs[index] = np.concatenate([roofs[index], numbers[roofs[index]]])
    facades = _facades(placed, middles / metre[:, None], heights / metre, layers)
    walls, repeat = _walls(tops, following, lowest[owner], facades[owner], metre[owner], owner, layers)
    repeats = np.zeros((len(blocks), layers.drawn + len(layers.pictures)))
    np.maximum.at(repeats, (block_of[owner], facades[owner]), repeat)

    corners, first_corners = np.column_stack([points, ground]), starts[block_starts]
    return Extrusion(
        roof_places=np.concatenate([tops, undersides]),
        roof_triangles=np.concatenate(roofs).reshape(-1, 3),
        walls={**walls, "in_raised": min_heights[owner].repeat(4)},
        origins=origins,
        boxes=np.stack([reduce.reduceat(corners, first_corners) for reduce in (np.minimum, np.maximum)], axis=1),
        block_starts=np.append(block_starts, len(placed)),
        heights=heights,
        min_heights=min_heights,
        roof_starts=np.cumsum([0, *(len(roof) // 3 for roof in roofs)]),
        wall_starts=np.append(starts, len(points)),
        repeats=repeats,
    )


def _on_the_ground(footprints: Footprints, world: World) -> list[_Placed]:
    """The buildings that reach into the imagery."""
    buildings, grid, path = footprints.buildings, world.grid, footprints.path
    points = np.concatenate([ring for building in buildings for ring in building.rings])
    try:
        pixels = grid.pixels(points, as_crs(footprints.crs) if footprints.crs and grid.crs else None)
    except ValueError as error:
        raise InputError(f"{path}: its CRS, {footprints.crs}, is not known. Export it in EPSG:4326.") from error
    ends = np.cumsum([sum(map(len, building.rings)) for building in buildings])
    starts = np.concatenate([[0], ends[:-1]])
    inside = ((pixels >= 0) & (pixels <= (grid.width, grid.height))).all(axis=1)
    kept = np.logical_or.reduceat(inside, starts) & np.logical_and.reduceat(np.isfinite(pixels).all(axis=1), starts)
    if not kept.any():
        way_out = (
            "Check its CRS, and that longitude comes first." if grid.crs else "Give the raster a CRS in a .prj file."
        )
        raise InputError(f"{path}: none of its footprints lies on the terrain. {way_out}")
    if not kept.all():
        warn(f"{path}: {np.count_nonzero(~kept)} of its {len(kept)} footprints are off the terrain, and left out.")
    points = apply(world.from_pixels, pixels)
    return [_Placed(buildings[index], points[starts[index] : ends[index]]) for index in np.flatnonzero(kept).tolist()]


def _blocks(middles: Array, members: Array, widest: float) -> list[Array]:
    """Halve the buildings along their longer side until each part is few and close together."""
    spread = np.ptp(middles[members], axis=0)
    if len(members) <= _BLOCK_BUILDINGS and spread.max() <= widest:
        return [members]
    ranked = members[np.argsort(middles[members, spread.argmax()], kind="stable")]
    return [block for half in np.array_split(ranked, 2) for block in _blocks(middles, half, widest)]


def _triangles(one: _Placed) -> Array:
    from mapbox_earcut import triangulate_float64

    ends = np.cumsum([len(ring) for ring in one.building.rings], dtype=np.uint32)
    return np.asarray(triangulate_float64(one.points - one.points[0], ends), np.int64)


def _facades(placed: list[_Placed], middles: Array, metres: Array, layers: FacadeLayers) -> Array:
    """Each building's own picture, or a style that suits its height. Its position decides, and not its order."""
    lots = (np.floor(middles).astype(np.int64) @ (73856093, 19349663)) >> 7
    drawn = np.where(metres > _TALL_METRES, layers.low + lots % layers.tall, lots % layers.low)
    numbers: dict[Path | None, int] = {path: layers.drawn + index for index, path in enumerate(layers.pictures)}
    own = np.array([numbers.get(one.building.picture, -1) for one in placed])
    return np.where(own < 0, drawn, own)


def _walls(
    tops: Array, following: Array, lowest: Array, facades: Array, metre: Array, owner: Array, layers: FacadeLayers
) -> tuple[dict[str, Array], Array]:
    """A wall from each corner to the next, and the longer side of one repeat on it. A drawn facade fits whole bays."""
    along, heights, pictured = tops[following, :2] - tops[:, :2], tops[:, 3], facades >= layers.drawn
    lengths = np.maximum(np.hypot(*along.T), 1e-9)
    bays = np.maximum(np.floor(lengths / (_BAY_METRES * metre) + 0.3), _PIER)
    storeys = np.maximum(np.round(heights / (STOREY * metre)), 1)
    across, down = (np.where(pictured, 1, count / layers.bays) for count in (bays, storeys))
    first = np.where(pictured, 0, (owner + np.arange(len(tops))) % layers.bays / layers.bays)
    repeat = np.where(pictured, np.maximum(lengths, heights), _BAY_METRES * metre * layers.bays)
    before = np.cumsum(lengths) - lengths
    before -= before[np.searchsorted(owner, owner)]

    # The vertices of a wall: top left, bottom left, bottom right, top right, as seen from outside.
    right, foot = np.array([0, 0, 1, 1]), np.array([0, 1, 1, 0])
    places = np.where(right[:, None], tops[following, None], tops[:, None])
    feet = np.stack(
        np.broadcast_arrays(foot, lowest[:, None], first[:, None] + across[:, None] * right, down[:, None]), axis=-1
    )
    faces = np.column_stack([along[:, 1] / lengths, -along[:, 0] / lengths, facades, repeat]).repeat(4, axis=0)
    around = (before[:, None] + lengths[:, None] * right).ravel()
    return {
        "in_place": places.reshape(-1, 4),
        "in_foot": feet.reshape(-1, 4),
        "in_face": faces,
        "in_along": around,
    }, repeat
