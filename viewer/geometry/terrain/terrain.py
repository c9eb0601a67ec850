"""The ground as a geometry: streamed heights, and a mesh of patches that follows the view.

Its GLSL side is shaders/geometry/terrain/.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.curvature import FLAT, Curvature
from viewer.core.grid import World, apply
from viewer.core.settings import Settings
from viewer.core.view import NEAR_SHARE, View
from viewer.formats.gis.http import with_retries
from viewer.geometry.draw_call import DrawCall, culling
from viewer.geometry.projection import Anchored, Projection
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.casters import Casters
from viewer.geometry.terrain.drape import Drape
from viewer.geometry.terrain.heights import PATCH_CELLS, SLOPE_KNEE, TILE_CELLS, HeightField
from viewer.geometry.terrain.patches import Patches
from viewer.geometry.terrain.quadtree import AddsDetail, Quadtree
from viewer.geometry.terrain.resident import ResidentHeights
from viewer.geometry.terrain.roofs import Roofs
from viewer.geometry.terrain.selection import Selection
from viewer.geometry.terrain.selector import Cover, Detail, Selector
from viewer.gpu.device import Gpu, Program
from viewer.gpu.fences import Fence
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.interfaces import Collider
from viewer.gpu.shaders import Variant
from viewer.streaming import page_table
from viewer.streaming.cache import Format
from viewer.streaming.keys import key_of, parts_of
from viewer.streaming.streamer import Streamer, TileSource

_FLAT_CELL = 16
"""Pixels to the finest cell of a mesh with no heights."""
_SOFTWARE_PATCHES = 256
"""To a draw. A software driver shades vertices on one thread, and can rasterise one draw during the next."""
_UPLOAD_SHARE = 0.25
"""Of tiles.uploads, at most. The ground's texture has what is left."""
_CASTERS_SHARE = 1 / 5
"""Of the heights' budget, at most."""
_TRUE_BIAS, _FRAME_BIAS = 0.75, 2.0
"""The truth, or a frame, warns if the budget leaves its heights coarser than it asked by over so many levels."""
_TRUE_ERROR = 0.4
"""Pixels. No warning says that a mesh is coarser than was asked for, if it is still this fine."""
_WIDEST_CURVED_METRES = 1.2e6
"""A wider map is too distorted to be bent like the Earth, and is mostly seen from too far away."""
_SURFACING = 1.5
"""A buried eye rises by this many times its depth, so that it has a view again."""
_DRAPE_CLOSEST = 1e-3
"""How low the eye may fly over a drape, as a share of how low it may over the grid alone."""


class Terrain(Collider):
    """The ground under a grid of pixels, whose uv runs from 0 to 1 over that grid.

    Its quadtree is that of tiles of `tile` pixels, so one walk chooses patches, tiles of heights and tiles of the
    grid. Making one reads the coarsest heights, so that there is something to draw at once.
    """

    def __init__(
        self,
        world: World,
        field: HeightField | None,
        tile: int,
        exaggeration: float,
        roofs: Roofs | None = None,
        adds_detail: AddsDetail | None = None,
    ) -> None:
        self.world, self.field, self.exaggeration = world, field, exaggeration
        size = (world.grid.width, world.grid.height)
        root = tile << ((max(size) - 1) // tile).bit_length()
        cell, base_level = (field.cell, field.base_level) if field else (min(root / TILE_CELLS, _FLAT_CELL), 0)
        self.tree = Quadtree(size, world.from_pixels, tile, cell, roofs, adds_detail, base_level)
        self.projection = Projection(apply(world.from_pixels, np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * size))
        self._northings = float(world.corners[:, 1].min()), float(world.corners[:, 1].max())
        self._per_metre = lru_cache(maxsize=1)(lambda northing: float(world.per_metre(northing)))
        metres_across = np.ptp(world.corners, axis=0).max() / self._per_metre(sum(self._northings) / 2)
        self._suits_curvature = bool(world.grid.crs and metres_across <= _WIDEST_CURVED_METRES)
        self.altimeter = Altimeter(world, field)
        self._lowest_flight = self.altimeter.closest
        self.streamer: Streamer | None = None
        self.streamers: list[Streamer] = []  # that one, and the shadow casters'
        self._source = None
        if field:
            across, count = page_table.tile_counts(size, TILE_CELLS * field.cell)
            top = self.tree.ground_top
            # The root may be far wider than a small image. Release 0.1 had no room for those levels, and its frames
            # of such an image, which users keep, have coarser heights.
            count += (top - (across - 1).bit_length()) * field.rounded
            self._source = TileSource(
                field.dem.name, lambda key: field.tile(*parts_of(key)[1:]), [key_of(0, top, 0, 0)], field.dem.remote
            )
            self._layout = page_table.Layout(TILE_CELLS, top, across, count)
        defines = {
            "HEIGHTFIELD_HAS_HEIGHTS": field is not None,
            "HEIGHTFIELD_SLOPE_KNEE": SLOPE_KNEE,
            "GROUND_PATCH_CELLS": PATCH_CELLS,
        }
        self._variant = Variant({"GEOMETRY": "geometry/terrain/ground.glsl", **page_table.DEFINES, **defines})

    def span(self) -> tuple[float, float]:
        """About the lowest and the highest z."""
        low, high = self.field.span if self.field else (0.0, 0.0)
        return low * self.exaggeration, high * self.exaggeration

    def height_at(self, xy: npt.ArrayLike, spacing: float = 0.0) -> Array:
        """The z under world points (... x 2) that lie so far apart, before any exaggeration. It may read the DEM."""
        field, pixels = self.field, apply(self.world.to_pixels, xy)
        if not field:
            return np.zeros(pixels.shape[:-1])
        return with_retries(lambda: field.at(pixels, int(spacing / (field.cell * self.world.pixel) / 2).bit_length()))

    def curvature(self, view: View, settings: Settings) -> Curvature:
        """The ground is flat in a view of the map, and where its coordinates are not known to be lengths."""
        if view.orthographic or not (settings["terrain.curvature"] and self.world.grid.placed):
            return FLAT
        if not (self._suits_curvature or "terrain.curvature" in settings.chosen):
            return FLAT
        south, north = self._northings
        return Curvature.of_earth(self._per_metre(min(max(view.eye[1], south), north)))

    def drape(self, corners: npt.ArrayLike) -> Drape:
        """A drape may have finer detail than the grid, so the eye may then fly lower."""
        self.altimeter.closest = self._lowest_flight * _DRAPE_CLOSEST
        return Drape(corners, self.height_at if self.field else None)

    def upload(self, gpu: Gpu, budget: int) -> None:
        """The caches of heights take at most `budget` bytes."""
        self._casters = Casters(self.tree, *self._height_cache(gpu, [Format(1, "f4")], int(_CASTERS_SHARE * budget)))
        left = budget - sum(each.bytes for each in self.streamers)
        self.streamer, self.altimeter.resident = self._height_cache(gpu, [Format(1, "f4"), Format(4, "f1")], left)
        self.forget_selections()
        corners = np.indices((PATCH_CELLS + 1,) * 2, np.int32).reshape(2, -1).T[:, ::-1]
        row = PATCH_CELLS + 1
        firsts = (np.arange(PATCH_CELLS)[:, None] * row + np.arange(PATCH_CELLS)).reshape(-1, 1)
        self._gpu, self._corners = gpu, gpu.buffer(corners)
        self._indices = gpu.buffer(np.add(firsts, (0, 1, row + 1, 0, row + 1, row)).astype(np.uint16))
        self._cells, self._detail = (gpu.keep(gpu.ctx.buffer(reserve=16, dynamic=True)) for _ in range(2))
        self._fence = Fence(gpu.ctx)
        self._uploaded: tuple[Patches, int] | None = None  # and the first of them that the buffers hold
        self._arrays: dict[Program, Any] = {}

    def forget_selections(self) -> None:
        """For when `adds_detail` has other answers."""
        self._selector = Selector(self.tree, self.altimeter, self.streamer.max_tiles if self.streamer else 0)

    def stream(self, frame: Frame, cover: Cover, meanwhile: Callable[[Selection], None]) -> bool:
        """Make `selection` and `forecast`, and stream their heights. A frame that waits for those calls `meanwhile`."""

        def reselect() -> Selection:
            self.selection = self._selector.select(frame, cover)
            if not frame.interactive:
                meanwhile(self.selection)
            return self.selection

        self.forecast = self._selector.forecast(frame, cover) if frame.interactive else None
        if self.streamer is None:
            reselect()
            return True
        if resident := self.altimeter.resident:
            resident.use_fitted(Detail.of(frame, cover).error > 0)
        ahead, uploads = self.forecast.heights if self.forecast else None, frame.settings["tiles.uploads"]
        return self.streamer.update(frame, lambda: reselect().heights, ahead, _UPLOAD_SHARE * uploads)

    def shortfalls(self, frame: Frame, cover: Cover) -> Iterator[tuple[str, str]]:
        """Topics and words for warnings, where `selection` is coarser than the frame asked for."""
        asked, error, bias = Detail.of(frame, cover).error, self.selection.params.error, self.selection.heights.lod_bias
        if error > max(asked, _TRUE_ERROR):
            yield (
                "mesh",
                f"the mesh is out of triangles, and off by up to {error:.2g} pixels. Draw a smaller frame.",
            )
        if frame.filter == TRUTH and frame.settings["terrain.fine_truth"] and bias > _TRUE_BIAS:
            yield "truth", "the tile budget is too small for the truth to have all its heights. Raise tiles.budget_mb."
        elif asked and frame.filter != TRUTH and bias > _FRAME_BIAS:
            yield (
                "budget",
                "the tile budget is too small for this frame, so its hills are smoother. Raise tiles.budget_mb.",
            )

    def stream_casters(self, frames: Sequence[Frame]) -> bool:
        return self._casters.stream(frames)

    def draw_call(self, frame: Frame, drapes: Sequence[Drape] = ()) -> DrawCall:
        """Its screen bounds may leave out ground that one of the `drapes` hides."""
        shows_mesh = frame.debug == "mesh"
        variant = Variant({"GROUND_SHOWS_MESH": shows_mesh, "GEOMETRY_COLOUR_LAYERS": shows_mesh})
        call = self._call(frame, self.selection, self.streamer, self.projection, variant)
        bare = (drape.bare_bounds(frame.view, *self._straying) for drape in drapes)
        return next((replace(call, screen_bounds=bounds) for bounds in bare if bounds is not None), call)

    def caster_call(self, frame: Frame) -> DrawCall:
        """For a view along the sun's rays. It has no slopes, and so gives depths alone."""
        return self._call(frame, self._casters.selection(frame), self._casters.streamer, self.projection, Variant())

    def decal_call(self, frame: Frame, drape: Drape) -> DrawCall | None:
        """For the texturing pass alone: it takes the G-buffer samples of `draw_call`. None if it is out of view."""
        if not (bounds := drape.screen_bounds(frame.view, *self._straying)):
            return None
        call = self._call(frame, self.selection, self.streamer, drape, Variant({"PROJECTION_IS_DECAL": True}))
        return replace(call, screen_bounds=bounds)

    def clearance(self, eye: Array, exact: bool = False) -> float:
        return self.altimeter.clearance(eye, self.exaggeration, exact)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        return self.altimeter.allowed(frame.view.eye, eye, self.exaggeration)

    def depth_underground(self, frame: Frame) -> float:
        # Coarse heights fill the valleys, so they are not believed while finer ones are on their way.
        if (self.streamer and self.streamer.missing) or not self.altimeter.over_it(frame.view.eye):
            return 0.0
        depth = -self.altimeter.height_above(frame.view.eye, self.exaggeration)
        return _SURFACING * depth + self.altimeter.closest if depth > 0 else 0.0

    def close(self) -> None:
        for streamer in self.streamers:
            streamer.close()
        if self.field:
            self.field.dem.close()

    @property
    def _straying(self) -> tuple[float, float | None, Curvature]:
        """What moves the mesh away from the heights."""
        params = self.selection.params
        return self.exaggeration, params.lod_range if self.field else None, params.curvature

    def _height_cache(
        self, gpu: Gpu, formats: list[Format], budget: int
    ) -> tuple[Streamer | None, ResidentHeights | None]:
        if not (self.field and self._source):
            return None, None
        streamer = Streamer(gpu, self._source, self._layout, TILE_CELLS + 1, formats, budget)
        self.streamers.append(streamer)
        heights = ResidentHeights(self.field, self.tree.ground_top, streamer.cache)
        streamer.start(heights.hold)
        return streamer, heights

    def _call(
        self, frame: Frame, selection: Selection, streamer: Streamer | None, projection: Projection, variant: Variant
    ) -> DrawCall:
        view, anchored = frame.view, projection.anchored(frame.view)
        pixel = (1.0 if view.orthographic else max(selection.params.clearance, anchored.distance)) / view.focal
        own = {
            "GROUND_BY_ERROR": selection.params.error > 0,
            "GROUND_FILTERS_SLOPES": bool(
                streamer and frame.settings["terrain.fine_shading"] and frame.filter != TRUTH
            ),
            "GROUND_REFINES_DEPTH": bool(streamer and selection.params.error and not view.orthographic),
            "GROUND_POINT_SLOPES": bool(streamer and frame.settings["terrain.fine_truth"] and frame.filter == TRUTH),
        }
        hidden = None if frame.of_sun else self._hidden_face(view.eye)

        in_view = cache(partial(selection.patches_in, view))

        @lru_cache(maxsize=1)
        def within(picks: Callable[[Array], Array]) -> Patches:
            return selection.patches.take(picks(selection.boxes + (selection.view.eye - view.eye)))

        def draw(patches: Patches, program: Program) -> None:
            if streamer and frame.of_sun:
                streamer.show(selection.heights)  # A map must not depend on which others were made with it.
            self._draw(patches, hidden, program, frame.moving)

        return DrawCall(
            "geometry/terrain/ground.vert",
            self._variant | variant | Variant(own),
            1,
            partial(self._bind, frame, selection, streamer, anchored),
            lambda program: draw(in_view(), program),
            anchor=anchored.anchor,
            finest=pixel / projection.longest,
            error=self._error(frame, selection),
            draw_within=None if selection.boxes is None else lambda program, picks: draw(within(picks), program),
        )

    def _error(self, frame: Frame, selection: Selection) -> float:
        """About how many pixels the mesh may lie from the ground."""
        if not self.field:
            return 0.0
        error = selection.params.error or frame.view.focal / selection.params.lod_range / 2
        return error * 2 ** min(selection.heights.lod_bias / 2, 10)

    def _bind(
        self, frame: Frame, selection: Selection, streamer: Streamer | None, anchored: Anchored, program: Program
    ) -> None:
        tree, view, params = self.tree, frame.view, selection.params
        eye, viewer = apply(self.world.to_pixels, [view.eye[:2], selection.view.eye[:2]]) / tree.cell
        last = np.ceil(np.divide(tree.size, tree.cell)).astype(np.int64) - 1
        anchor = np.clip(np.floor(eye), 0, last).astype(np.int64)
        cell, height = tree.cell * self.world.pixel, view.eye[2] / self.exaggeration
        if streamer:
            streamer.bind(program, "heightfield", ("heights", "slopes"))
        program.set(
            heightfield_anchor=anchor,
            heightfield_eye=eye - anchor,
            heightfield_last=last,
            heightfield_base_level=tree.base_level,
            heightfield_exaggeration=self.exaggeration,
            ground_to_cells=self.world.to_pixels[:2, :2] / tree.cell,
            ground_slope_pixels=params.slope_pixels * 2 ** min(selection.heights.lod_bias, 40) / cell,
            ground_to_world=tree.from_pixels[:2, :2] * tree.cell,
            ground_sides=tree.pixel_sides * tree.cell,
            ground_viewer=(*(viewer - anchor), params.clearance),
            ground_lod_range=params.lod_range * cell,
            ground_last_cell=np.divide(tree.size, tree.cell) - last,
            ground_rise=(*(view.axes[:2, 2] * view.half * 2 / view.size), view.axes[2, 2]),
            ground_near=min(view.near, NEAR_SHARE * params.clearance),
            ground_top=tree.patch_top,
            ground_most_shift=min(params.error, view.stride) * max(1 - selection.heights.lod_bias, 0),
            heightfield_eye_height=(np.float32(height), height - float(np.float32(height))),
            **params.curvature.uniforms,
            **anchored.uniforms,
        )

    def _hidden_face(self, eye: Array) -> str | None:
        """From above the ground, slopes that face away are culled."""
        if not self.altimeter.is_above(eye, self.exaggeration):
            return None
        return "back" if np.linalg.det(self.tree.from_pixels) > 0 else "front"

    def _draw(self, patches: Patches, hidden: str | None, program: Program, moving: bool) -> None:
        ctx, yields = self._gpu.ctx, self._gpu.windowed and self._gpu.software and not moving
        if program not in self._arrays:
            content = [(self._corners, "2i", "in_corner"), (self._cells, "3i/i", "in_patch")]
            if program.linked.get("in_detail", None):
                content.append((self._detail, "4f/i", "in_detail"))
            self._arrays[program] = self._gpu.keep(ctx.vertex_array(program.linked, content, self._indices, 2))
        count = _SOFTWARE_PATCHES if self._gpu.software else max(len(patches), 1)
        with culling(ctx, hidden):
            for first in range(0, len(patches), count):
                part = patches.cells[first : first + count], patches.detail[first : first + count]
                if self._uploaded != (patches, first):
                    self._uploaded = patches, first
                    for buffer, values in zip((self._cells, self._detail), part, strict=True):
                        buffer.orphan(values.nbytes)
                        buffer.write(values)
                self._arrays[program].render(instances=len(part[0]))
                # The window's screen waits for all that has been handed over, so little may pile up.
                (self._fence.advance if yields else self._gpu.hand_over)()
        self._fence.forget()
