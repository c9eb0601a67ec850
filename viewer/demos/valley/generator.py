"""Generating the demo's three files."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image

from viewer.core import mipmaps
from viewer.core.arrays import Array
from viewer.core.grid import as_crs, reproject
from viewer.core.progress import progress
from viewer.core.pyramid import BlockCache
from viewer.core.workers import parallel_map, side_by_side
from viewer.demos.valley import array_file, country, detail, plan, town
from viewer.demos.valley.cover import make_cover, make_noise_fields
from viewer.demos.valley.imagery import COVER_LEVEL, PaintedPyramid, grid_of
from viewer.demos.valley.mountains import Land, make_land
from viewer.demos.valley.vector_map import VectorMap

_TOWN_REACH, _BUSY_SHAPES = 1500, 600


class Generator:
    """Each stage is done once, when a file first needs it."""

    @cached_property
    def land(self) -> Land:
        return make_land()

    @cached_property
    def cover(self) -> dict[str, Array]:
        return make_cover(*side_by_side(lambda: self.land, make_noise_fields))

    @cached_property
    def vmap(self) -> VectorMap:
        vmap = VectorMap(self.land, self.cover["kinds"][..., 2])
        for draw in (country.draw_roads, country.draw_rivers, town.draw_town, town.draw_harbour, town.draw_villages):
            draw(vmap)
        country.draw_fields(vmap)
        return vmap

    def write_imagery(self, path: Path) -> None:
        def draw() -> None:
            for stage, share in (("cover", 4), ("vmap", 2)):
                getattr(self, stage)
                task.advance(share)

        with progress("Making the demo's landscape", 8) as task:
            _, repeating = side_by_side(draw, _repeating)
            arrays = self.cover | self.vmap.arrays() | repeating | {"busy_places": np.zeros((0, 3))}
            pyramid = PaintedPyramid("", arrays, BlockCache(0))
            array_file.write(path, arrays | _coarse_levels(pyramid) | _busy_blocks(pyramid))

    def write_elevation(self, path: Path) -> None:
        import rasterio

        grid = grid_of(plan.CELLS)
        place = {"crs": grid.crs, "transform": rasterio.Affine(*grid.matrix[:2].ravel())}
        layout = {"blocksize": 256, "compress": "none", "overview_resampling": "average"}
        with rasterio.open(path, "w", "COG", grid.width, grid.height, 1, dtype="float32", **place, **layout) as out:
            out.write(self.land.heights, 1)

    def write_buildings(self, path: Path) -> None:
        quads, heights = zip(*self.vmap.footprints, strict=True)
        corners = np.array(quads)[:, (0, 1, 2, 3, 0)]
        rings = reproject(np.dstack([corners.real, corners.imag]), as_crs(plan.CRS), as_crs(4326)).round(8).tolist()
        features = [
            {
                "type": "Feature",
                "properties": {"height": height},
                "geometry": {"type": "Polygon", "coordinates": [ring]},
            }
            for ring, height in zip(rings, heights, strict=True)
        ]
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")


def _repeating() -> dict[str, Array]:
    """The trees, and every level of the pictures that repeat."""
    arrays = {"trees": detail.make_trees()}
    forest = detail.make_forest(arrays["trees"])
    for name, pixels in {
        "fine": detail.make_detail(30, 32),
        "broad": detail.make_detail(40, 64),
        "forest": forest,
    }.items():
        for level in range(COVER_LEVEL + 1):
            arrays[f"{name}{level}"] = np.asarray(Image.fromarray(pixels[..., :3]).reduce(2**level))
    for level in range(COVER_LEVEL + 1):
        # Ranks are picked and not averaged, which keeps the share of trees that stand.
        step = 2**level
        ranks = forest[step // 2 :: step, step // 2 :: step, 3]
        arrays[f"forest{level}"] = np.dstack([arrays[f"forest{level}"], ranks])
    return arrays


def _coarse_levels(pyramid: PaintedPyramid) -> dict[str, Array]:
    side, levels = pyramid.block, {}
    rows = parallel_map(lambda y: pyramid.read(COVER_LEVEL, 0, y, plan.CELLS, side), range(0, plan.CELLS, side))
    pixels, level = np.concatenate(rows), COVER_LEVEL
    while len(pixels) >= side:
        levels[f"level{level}"] = pixels
        pixels, level = mipmaps.halve_colours(pixels), level + 1
    return levels


def _busy_blocks(pyramid: PaintedPyramid) -> dict[str, Array]:
    side, places = pyramid.block, []
    for level in range(2, COVER_LEVEL):
        scale = (plan.PIXELS >> level) / plan.EXTENT / side
        middles = (plan.TOWN[0], plan.EXTENT - plan.TOWN[1])
        columns, rows = (range(int((at - _TOWN_REACH) * scale), int((at + _TOWN_REACH) * scale) + 1) for at in middles)
        near = ((level, i * side, j * side) for i in columns for j in rows)
        places += [place for place in near if len(pyramid.shapes_in(level, (*place[1:], side, side))) > _BUSY_SHAPES]
    blocks = parallel_map(lambda place: pyramid.make_block(place[0], place[1], place[2], side, side), places)
    return {"busy_places": np.array(places), "busy": np.array(blocks)}
