"""Streamed imagery over terrain, as a layer of a scene."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.grid import World, apply, as_crs
from viewer.core.pyramid import Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis.footprints import Footprints
from viewer.formats.gis.http import patiently
from viewer.formats.gis.settings import DEBUG_VIEWS
from viewer.geometry.buildings.buildings import Buildings
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.drape import MOST_CUT_OUTS, Drape, Quad
from viewer.geometry.terrain.heights import TILE_CELLS, HeightField
from viewer.geometry.terrain.planner import Plan, Planner
from viewer.geometry.terrain.selection import Tree
from viewer.geometry.terrain.terrain import GroundPasses
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.shaders import Variant
from viewer.streaming.keys import GROUND, IMAGERY, key_of
from viewer.streaming.streamer import Streamer
from viewer.textures.image import RASTER_FILTERS
from viewer.textures.texture import Layer, Texture
from viewer.textures.virtual.store import VARIANT, TileStore
from viewer.textures.virtual.texture import Sheets
from viewer.textures.virtual.tints import Tints

_LEVEL_CELL = 16
"""Pixels to the finest cell of a mesh with no heights."""
_LEAST_SIDE, _SLOTS_A_SPARE = 8, 64
"""Levels smaller than a tile go down to this side, if the budget holds so many slots for each of them."""
_SURFACING = 1.5
"""A buried eye rises by this many times its depth, so that it has a view again."""
_DRAPE_CLOSEST = 1e-3
"""How low the eye may fly over a drape, as a share of how low it may over imagery alone."""


class Landscape(Layer):
    """World x and y are the imagery's CRS coordinates, or metres from its middle if those are degrees; z is up.

    Making one reads the coarsest tiles, so that there is something to draw at once. It closes its pyramids.
    """

    filters = RASTER_FILTERS
    debug_views = DEBUG_VIEWS
    groups = ("tiles", "terrain")

    def __init__(
        self, imagery: Pyramid, dem: Pyramid | None, buildings: Sequence[Footprints], settings: Settings
    ) -> None:
        self.name, self.world, self.crs = imagery.name, World(imagery.grid), imagery.grid.crs
        self.drapes: list[Drape] = []
        self.linked = [path for each in buildings for path in each.pictures]  # files that the footprints name
        self._cuts: list[Quad] = []
        self._budget, self._exaggeration = settings["tiles.budget_mb"] << 20, settings["terrain.exaggeration"]
        side = int(settings["tiles.size"])
        top, unit_given = imagery.level_within(side), bool(settings["terrain.height_unit"])
        field = patiently(lambda: HeightField(dem, self.world, side << top, unit_given)) if dem else None
        self._field = field
        self._town = (
            patiently(lambda: Buildings(buildings, self.world, field, settings, imagery.cache)) if buildings else None
        )
        self._altimeter = Altimeter(self.world, field)
        self._sheets = Sheets(imagery, field, self._town.facades if self._town else (), side)

        cell = field.cell if field else min((side << top) / TILE_CELLS, _LEVEL_CELL)
        beyond = min(imagery.level_within(_LEAST_SIDE) - top, self._budget // (_SLOTS_A_SPARE * 4 * side**2))
        extent = self._town.extent if self._town else None
        self._tree = Tree(imagery.size(0), self.world.from_pixels, side, cell, extent, beyond)
        roots = [key_of(IMAGERY, top + extra, 0, 0) for extra in range(beyond + 1)]
        roots += [key_of(GROUND, self._tree.ground_top, 0, 0)] if field else []
        self._roots = {key: patiently(partial(self._sheets.make, key)) for key in roots}
        self._holed = bool(np.asarray(self._roots[roots[0]])[..., 3].min() < 255)
        self.streamer: Streamer | None = None
        self._plan: Plan | None = None

    def to_world(self, points: npt.ArrayLike, crs: Any = None) -> Array:
        """World x and y of points (... x 2, east or longitude first) in `crs`, or else in the imagery's own."""
        if crs is not None and not self.crs:
            raise InputError(
                f"{self.name}: it names no CRS, so nothing can be placed on it by one. Give it a .prj file."
            )
        try:
            crs = None if crs is None else as_crs(crs)
        except ValueError as error:
            raise InputError(f"{crs}: not a CRS that is known. Give a code such as EPSG:4326.") from error
        return apply(self.world.from_pixels, self.world.grid.pixels(np.asarray(points, float), crs))

    def height_at(self, xy: npt.ArrayLike) -> Array:
        """The ground's z under world points (... x 2), before any exaggeration. It may read the DEM."""
        field, pixels = self._field, apply(self.world.to_pixels, xy)
        return patiently(lambda: field.at(pixels)) if field else np.zeros(pixels.shape[:-1])

    def drape(self, texture: Texture, corners: npt.ArrayLike, opacity: float = 1.0) -> None:
        """Before `upload`: lay a texture over the ground, by its top left, top right, bottom right and bottom left."""
        drape = Drape(texture, corners, opacity)
        if field := self._field:
            cell, to_pixels = field.cell * self.world.pixel, self.world.to_pixels
            drape.survey(
                lambda xy, step: patiently(lambda: field.at(apply(to_pixels, xy), int(step / cell / 2).bit_length()))
            )
        self.drapes.append(drape)
        if len(self.drapes) == 1:
            self._altimeter.closest *= _DRAPE_CLOSEST
        for name in ("filters", "debug_views", "groups"):
            setattr(self, name, tuple(dict.fromkeys((*getattr(self, name), *getattr(texture, name)))))

    def cut_out(self, corners: npt.ArrayLike) -> None:
        """Leave a convex quadrilateral of the ground undrawn, drapes included, and let the eye sink into it."""
        if len(self._cuts) == MOST_CUT_OUTS:
            raise InputError(f"{self.name}: the ground can have at most {MOST_CUT_OUTS} holes. Join some of them.")
        self._cuts.append(Quad(corners, "a hole in the ground"))

    def bounds(self) -> Array:
        low, high = self._span()
        tallest = self._town.extent[1] if self._town else 0.0
        corners = self.world.corners
        return np.array([(*corners.min(axis=0), low), (*corners.max(axis=0), high + tallest)])

    def upload(self, gpu: Gpu) -> None:
        store = TileStore(gpu, self._sheets, self._tree, self._budget)
        self._altimeter.resident = store.heights
        planner = Planner(self._tree, store, self._altimeter, self._town, isinstance(self._sheets.imagery, Tints))
        self.streamer = Streamer(self._sheets, store, planner, self._roots)
        self._passes = GroundPasses(gpu, self._tree, store)
        if self._town:
            self._town.upload(gpu)
        for drape in self.drapes:
            drape.texture.upload(gpu)

    def prepare(self, frame: Frame) -> bool:
        assert self.streamer
        self._exaggeration = frame.settings["terrain.exaggeration"]
        self._plan, settled = self.streamer.update(self._own(frame))
        return settled

    def draw(self, frame: Frame) -> None:
        assert self.streamer and self._plan
        own, plan, passes, view = self._own(frame), self._plan, self._passes, frame.view
        town = self._town if frame.settings["terrain.buildings"] else None
        single = Variant({"SINGLE": self.streamer.shows_whole(frame)})
        holes = Variant({"HOLES": self._holed and self._field is not None and not view.orthographic})
        above = self._altimeter.over_it(view.eye) and self._altimeter.height_above(view.eye, self._exaggeration) > 0
        with passes.first_pass():
            passes.draw_mesh(own, plan, self._cuts, single | holes, above)
            if town:
                town.draw(own, VARIANT, plan.selection.rules.reach)
        # A software renderer would wait inside the next call, and keep the loaders from running meanwhile.
        if self.streamer.loader.busy and frame.gpu.software:
            frame.gpu.finish()
        relief = isinstance(self._sheets.imagery, Tints)
        with passes.later_passes():
            passes.paint(own, plan, single | Variant({"SHADED_RELIEF": relief, "TOWN": town is not None}))
            for drape in self.drapes:
                passes.drape(frame, plan, drape)

    def clearance(self, eye: Array) -> float:
        return math.hypot(self._altimeter.clearance(eye, self._exaggeration), self._into_a_hole(eye))

    def constrain(self, frame: Frame, eye: Array) -> Array:
        return eye if self._into_a_hole(eye) else self._altimeter.allowed(frame.view.eye, eye, self._exaggeration)

    def buried(self, frame: Frame) -> float:
        eye, altimeter = frame.view.eye, self._altimeter
        # Coarse heights fill the valleys, so they are not believed while finer ones are on their way.
        if not self.streamer or self.streamer.missing or not altimeter.over_it(eye) or self._into_a_hole(eye):
            return 0.0
        depth = -altimeter.height_above(eye, self._exaggeration)
        return _SURFACING * depth + altimeter.closest if depth > 0 else 0.0

    def has_news(self) -> bool:
        return bool(self.streamer and self.streamer.has_news())

    def status(self, frame: Frame, point: Array | None) -> str:
        assert self.streamer and self._plan
        words = [] if point is None else [self._place(point)]
        cache, plan = self.streamer.store.colours, self._plan
        if self.streamer.store.whole and self.streamer.shows_whole(frame):
            words.append("one texture of {} x {}".format(*self.streamer.store.whole[1].size))
        else:
            words.append(f"{len(plan.colours.keys)} of {cache.capacity} tiles")
        notes = {
            f"{self.streamer.missing} to come": self.streamer.missing,
            "softened to fit the budget": plan.colours.softened,
            "frozen": frame.settings["tiles.freeze"],
        }
        words[-1] = ", ".join([words[-1], *(note for note, holds in notes.items() if holds)])
        drapes = (d.texture.status(d.frame(frame), None if point is None else d.uv(point)) for d in self.drapes)
        return "   ".join([*words, *filter(None, drapes)])

    def panel(self, frame: Frame, point: Array | None) -> Array | None:
        panels = (d.texture.panel(d.frame(frame), None if point is None else d.uv(point)) for d in self.drapes)
        return next((panel for panel in panels if panel is not None), None)

    def close(self) -> None:
        if self.streamer:
            self.streamer.loader.close()
            self._passes.release()
        self._sheets.close()
        for drape in self.drapes:
            drape.texture.close()

    def _into_a_hole(self, eye: Array) -> float:
        """How far inside the rim of a hole the eye is, seen from above."""
        return max([0.0, *(float(cut.lines(eye)[:, 2].min()) for cut in self._cuts)])

    def _own(self, frame: Frame) -> Frame:
        """The layer lists its drapes' filters and debug views too; the ground itself has only its own."""
        if frame.filter in (*RASTER_FILTERS, TRUTH) and frame.debug in ("off", *DEBUG_VIEWS):
            return frame
        chosen = frame.filter if frame.filter in (*RASTER_FILTERS, TRUTH) else RASTER_FILTERS[0]
        return replace(frame, filter=chosen, debug=frame.debug if frame.debug in DEBUG_VIEWS else "off")

    def _span(self) -> tuple[float, float]:
        low, high = self._field.span if self._field else (0.0, 0.0)
        return low * self._exaggeration, high * self._exaggeration

    def _place(self, point: Array) -> str:
        """Map coordinates to about a tenth of a pixel, and the height in metres."""
        grid = self.world.grid
        x, y = apply(np.linalg.inv(self.world.from_crs), point[:2]).tolist()
        digits = max(1 - int(np.floor(np.log10(np.hypot(*grid.matrix[:2, 0])))), 1)
        if grid.geographic:
            place = f"lon {x:.{digits}f}  lat {y:.{digits}f}"
        else:
            place = f"x {x:.{digits}f}  y {y if grid.placed else grid.box()[3] - y:.{digits}f}"
        if not self._field:
            return place
        # Above the ground, on a roof say, the rest of the height is not exaggerated.
        above = self._altimeter.height_above(point, self._exaggeration)
        height = (point[2] - above) / self._exaggeration + (above if self._town else 0.0)
        return f"{place}  height {height / self._field.scale(apply(self.world.to_pixels, point[:2])):.1f} m"
