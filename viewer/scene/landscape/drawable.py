"""Terrain under streamed imagery, with its drapes and buildings."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.curvature import FLAT, Curvature
from viewer.core.errors import InputError
from viewer.core.footprint import Fact
from viewer.core.grid import World, apply, as_crs
from viewer.core.progress import progress
from viewer.core.pyramid import Pyramid
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.formats.gis.footprints import MAX_PICTURES, Footprints
from viewer.formats.gis.http import with_retries
from viewer.geometry.buildings.buildings import Buildings
from viewer.geometry.buildings.extrusion import FacadeLayers, extrude
from viewer.geometry.projection import Projection
from viewer.geometry.terrain.drape import Drape
from viewer.geometry.terrain.heights import HeightField
from viewer.geometry.terrain.roofs import Roofs
from viewer.geometry.terrain.selection import Selection
from viewer.geometry.terrain.selector import Cover
from viewer.geometry.terrain.settings import DEBUG_VIEWS
from viewer.geometry.terrain.terrain import Terrain
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.interfaces import Collider, LegendSource, Overlay, StatusSource, Streamed
from viewer.render.drawable import Drawable
from viewer.render.layers import Layer, LayerState
from viewer.render.surface import Surface
from viewer.scene.landscape.hidden import HiddenTiles
from viewer.scene.landscape.imagery_layers import BareGround, ImageryLayers, Raster
from viewer.scene.landscape.inspection import ground_facts
from viewer.scene.model.page_view import draw_legend
from viewer.streaming.requests import Requests
from viewer.textures.image import SolidColour
from viewer.textures.texture import Texture
from viewer.textures.vector.opacity import opaque_cells
from viewer.textures.vector.texture import VectorTexture
from viewer.textures.virtual import facades
from viewer.textures.virtual.facade_array import FacadeArray
from viewer.textures.virtual.texture import VirtualTexture
from viewer.textures.virtual.tints import HypsometricTints

_HEIGHTS_SHARE, _COARSE_HEIGHTS_SHARE = 0.3, 0.15
"""Of the tile budget, at most, with terrain.fine_shading and without. Imagery and facades have the rest."""
_CLEAR = SolidColour((0.0, 0.0, 0.0, 0.0))


class Landscape(Drawable, Streamed, Collider, StatusSource, LegendSource, Overlay):
    """World x and y are the imagery's CRS coordinates, or metres from its middle if those are degrees; z is up.

    It closes its pyramids.
    """

    def __init__(
        self,
        imagery: Pyramid,
        dem: Pyramid | None,
        footprints: Sequence[Footprints],
        settings: Settings,
        rasters: Sequence[Raster] = (),
    ) -> None:
        """`rasters` are what the imagery is a stack of."""
        self.name, self.world, self.crs = imagery.name, World(imagery.grid), imagery.grid.crs
        self.linked = list(dict.fromkeys(path for each in footprints for path in each.pictures))
        self._hillshade, tile = isinstance(imagery.bottom, HypsometricTints), int(settings["tiles.size"])
        root, unit_given = tile << imagery.level_within(tile), bool(settings["terrain.height_unit"])
        rounded = bool(settings["terrain.error"] or settings["terrain.fine_truth"])
        field = with_retries(lambda: HeightField(dem, self.world, root, unit_given, rounded)) if dem else None
        self.buildings = self._extrude(footprints, field, settings) if footprints else None

        roofs = Roofs(*self.buildings.envelopes(self.world.to_pixels)) if self.buildings else None
        self._hidden = hidden = HiddenTiles(self.world.from_pixels, roofs)

        def adds_detail(level: int, places: Array, side: int) -> Array:
            return self.imagery.image.adds_detail(level, places, side) & ~hidden.hides(places, side << level)

        self.terrain = Terrain(self.world, field, tile, settings["terrain.exaggeration"], roofs, adds_detail)
        layers = facades.facades_of(self.linked, imagery.cache) if self.buildings else ()
        self.imagery = VirtualTexture(imagery, settings, layers=layers)
        self._rasters = ImageryLayers(imagery, rasters or [Raster(imagery)])
        self._buildings_layer = Layer("buildings", "buildings", fades=False, switch="terrain.buildings")
        self._buildings_layer.drawn = self._buildings_layer.state(settings)
        self._exact_clearance = False
        self.fills_frame = bool(settings["terrain.fill_frame"])
        self._legend = imagery.legend
        self._facades = FacadeArray(self.imagery)
        self._budget = self.imagery.budget
        self._heights_share = _HEIGHTS_SHARE if settings["terrain.fine_shading"] else _COARSE_HEIGHTS_SHARE

        self.drapes: list[tuple[Drape, Texture, Layer]] = []
        self._roofs: tuple[Texture, Projection] = (self.imagery, self.terrain.projection)
        self._walls: tuple[Texture, Array | None] = (self._facades, None)
        self._textures: list[Texture] = []  # besides the imagery and the facades
        self.controls = self.imagery.controls | Controls(debug_views=DEBUG_VIEWS, groups=("terrain",))
        # A split screen's two selections, and their forecasts.
        self._tiles_of = lru_cache(maxsize=4)(self._tiles_for)

    @property
    def layers(self) -> list[Layer]:  # type: ignore[override]
        buildings = [self._buildings_layer] if self.buildings else []
        return [*self._rasters.layers, *(layer for _, _, layer in self.drapes), *buildings]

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

    def drape(
        self, texture: Texture, corners: npt.ArrayLike, opacity: float = 1.0, layer: Layer | None = None
    ) -> Drape:
        """Before `upload`: lay a texture over the ground, by its top left, top right, bottom right and bottom left.

        A `layer` has an opacity of its own.
        """
        if not 0 <= opacity <= 1:
            raise InputError(f"a drape's opacity of {opacity:g} is out of range. Give 0 to 1.")
        drape = self.terrain.drape(corners)
        layer = layer or Layer("drape", "drape", initial=LayerState(opacity=opacity))
        self.drapes.append((drape, self._add_texture(texture), layer))
        if isinstance(texture, VectorTexture) and not texture.repeat:
            self._hidden.add(drape, *(cells := opaque_cells(texture.packed.trees[0])))
            drape.hide_ground(*cells)
        return drape

    def texture_roofs(self, texture: Texture, tile: Array) -> None:
        """Before `upload`: a texture in place of the imagery, with repeats of this width and height."""
        self._roofs = self._add_texture(texture), Projection.tiled(self.world.corners[0], tile)

    def texture_walls(self, texture: Texture, tile: Array) -> None:
        """Likewise, in place of the facades."""
        self._walls = self._add_texture(texture), tile

    def bounds(self) -> Array:
        (low, high), corners = self.terrain.span(), self.world.corners
        tallest = self.buildings.tallest if self.buildings else 0.0
        return np.array([(*corners.min(axis=0), low), (*corners.max(axis=0), high + tallest)])

    def exaggerate(self, factor: float) -> None:
        self.terrain.exaggeration = factor

    def curvature(self, view: View, settings: Settings) -> Curvature:
        return self.terrain.curvature(view, settings)

    def upload(self, gpu: Gpu) -> None:
        self.terrain.upload(gpu, int(self._heights_share * self._budget))
        self.imagery.budget = self._budget - sum(streamer.bytes for streamer in self.terrain.streamers)
        for part in (self.imagery, *([self.buildings] if self.buildings else ()), *self._textures):
            part.upload(gpu)

    def stream(self, frame: Frame) -> bool:
        self._follow_layers(frame.gpu)
        own, terrain = frame.limited_to(self.imagery.controls), self.terrain
        cover = Cover(
            self.imagery.criteria(own),
            self._hillshade,
            not self.imagery.has_holes,
            self.curvature(frame.view, frame.settings),
        )
        settled = [terrain.stream(own, cover, self._read_ahead)]
        shown = self.imagery.shows_whole(own), self._shows_buildings and self._walls[0] is self._facades
        requests = self._tiles_of(terrain.selection, *shown)
        forecast = self._tiles_of(terrain.forecast, *shown) if terrain.forecast else None
        spent = terrain.streamer.spent if terrain.streamer else 0.0
        settled.append(self.imagery.stream_selected(own, terrain.selection.criteria, requests, forecast, spent))
        if self.imagery.streamer and not frame.interactive:
            for topic, words in terrain.shortfalls(own, cover):
                self.imagery.streamer.warn_once(topic, words)
        settled += [texture.stream(own) for texture in self._streamed()]
        return all(settled)

    def stream_casters(self, frames: Sequence[Frame]) -> bool:
        return self.terrain.stream_casters(frames)

    def has_late_data(self) -> bool:
        """The casters' heights do not count: finished shadow maps never take them, so the window would not sleep."""
        parts = (self.terrain.streamer, self.imagery, *self._streamed())
        return any(part.has_late_data() for part in parts if part)

    def surfaces(self, frame: Frame) -> list[Surface]:
        terrain = self.terrain
        decals = [
            Surface(frame, call, texture, tint=(1.0, 1.0, 1.0, layer.drawn.alpha))
            for drape, texture, layer in self.drapes
            if layer.drawn.alpha and (call := terrain.decal_call(frame, drape))
        ]
        # A hill with no imagery must not hide what lies behind it.
        holed = self.imagery.has_holes and terrain.field and not frame.view.orthographic
        # Other filters blur a drape's clear parts over its opaque ones.
        plain = frame.settings["filter"] == "best" and frame.settings["debug"] == "off" and frame.settings["lod"] <= 1
        ground = Surface(
            frame,
            terrain.draw_call(frame, self._opaque_drapes() if plain else ()),
            self.imagery,
            alpha="opaque" if self.imagery.alpha_mode(frame) == "opaque" else "over-sky",
            hillshade=self._hillshade,
            holes="virtual_is_clear" if holed else "",
            decals=decals,
        )
        return [ground, *self._building_surfaces(frame)]

    def shadow_casters(self, frame: Frame) -> list[Surface]:
        calls = [self.terrain.caster_call(frame)]
        if self.buildings and self._shows_buildings:
            calls += self.buildings.draw_calls(frame, self.terrain.projection, None, math.inf, FLAT) or ()
        return [Surface(frame, call, _CLEAR, alpha="opaque") for call in calls]

    def begin_frame(self, settings: Settings, interactive: bool) -> None:
        self._exact_clearance = not interactive

    def clearance(self, eye: Array) -> float:
        ground = self.terrain.clearance(eye, self._exact_clearance)
        if not (self.buildings and self._shows_buildings):
            return ground
        return self.buildings.obstacles.clearance(eye, self.terrain.exaggeration, ground)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        eye = self.terrain.constrain(frame, eye)
        if not (self.buildings and self._shows_buildings):
            return eye
        slid = self.buildings.obstacles.allowed(frame.view.eye, eye, self.terrain.exaggeration)
        return eye if slid is eye else self.terrain.constrain(frame, slid)

    def depth_underground(self, frame: Frame) -> float:
        return self.terrain.depth_underground(frame)

    def status(self, frame: Frame, point: Array | None) -> str:
        heights = self.terrain.streamer
        words = [] if point is None else [self._position_text(point)]
        words.append(self.imagery.status(frame, point, heights.missing if heights else 0))
        for texture in self._shown_textures():
            if isinstance(inner := texture.innermost, StatusSource):
                words.append(inner.status(frame.limited_to(texture.controls), point))
        return "   ".join(dict.fromkeys(filter(None, words)))

    def inspect(self, frame: Frame, point: Array) -> Iterator[Fact]:
        place, _, height = self._position_text(point).partition("  height ")
        yield from (("Position", place), ("Height", height))[: 1 + bool(height)]
        drapes = [(drape, texture, layer.name) for drape, texture, layer in self.drapes if layer.drawn.alpha]
        yield from ground_facts(self.terrain, self.imagery.image, drapes, frame, point)

    def legend(self, frame: Frame, point: Array | None) -> Array | None:
        return self._legend.pixels if self._legend and not frame.settings["terrain.legend"] else None

    def draw_overlay(self, frame: Frame) -> None:
        if self._legend and frame.settings["terrain.legend"]:
            draw_legend(frame, self._legend.pixels)

    def close(self) -> None:
        self.terrain.close()
        for texture in (self.imagery, *self._textures):
            texture.close()

    def _extrude(self, files: Sequence[Footprints], field: HeightField | None, settings: Settings) -> Buildings:
        if len(self.linked) > MAX_PICTURES:
            raise InputError(
                f"{files[0].path}: it names over {MAX_PICTURES} facade pictures. Let buildings share them."
            )
        layers = FacadeLayers(len(facades.LOW_STYLES), len(facades.TALL_STYLES), facades.BAYS, tuple(self.linked))
        ground_at = field.at if field else lambda pixels: np.zeros(len(pixels))
        height = settings["terrain.building_height"]
        with progress("Raising buildings"):
            shape = with_retries(lambda: extrude(files, self.world, ground_at, height, layers))
        return Buildings(shape, float(self.world.per_metre(shape.origins[0, 1])))

    def _add_texture(self, texture: Texture) -> Texture:
        self._textures.append(texture)
        self.controls |= texture.controls
        return texture

    def _streamed(self) -> list[Streamed]:
        return [inner for texture in self._textures if isinstance(inner := texture.innermost, Streamed)]

    def _shown_textures(self) -> list[Texture]:
        hidden = [texture for _, texture, layer in self.drapes if not layer.drawn.alpha]
        return [texture for texture in self._textures if texture not in hidden]

    @property
    def _shows_buildings(self) -> bool:
        return self.buildings is not None and self._buildings_layer.drawn.visible

    def _opaque_drapes(self) -> list[Drape]:
        """Clear imagery makes holes in the ground, and so in its drapes."""
        return [drape for drape, _, layer in self.drapes if layer.drawn.alpha == 1 and not self.imagery.has_holes]

    def _follow_layers(self, gpu: Gpu) -> None:
        """What the tiles hold, and which of them are needed, depends on the layers that show."""
        if restacked := (imagery := self._rasters.pyramid()) is not self.imagery.image:
            self.imagery.show(gpu, imagery)
            self._legend, self._hillshade = imagery.legend, isinstance(imagery.bottom, HypsometricTints | BareGround)
        if self._hidden.follow(self._opaque_drapes()) or restacked:
            self.terrain.forget_selections()

    def _read_ahead(self, selection: Selection) -> None:
        """The imagery is read while the heights are, which alone would leave a core or a server idle."""
        if self.imagery.streamer:
            self.imagery.streamer.read_ahead(selection.tiles)

    def _tiles_for(self, selection: Selection, whole: bool, with_facades: bool) -> Requests:
        requests = replace(selection.tiles, lod_bias=0.0) if whole else selection.tiles
        if not (with_facades and self.buildings):
            return requests
        params = selection.params
        pixels = [self.buildings.facade_pixels(view, params.exaggeration, params.curvature) for view in selection.views]
        return self._facades.added_to(requests, np.max(pixels, axis=0), selection.criteria)

    def _building_surfaces(self, frame: Frame) -> Iterator[Surface]:
        if not (self.buildings and self._shows_buildings):
            return
        (on_roofs, projection), (on_walls, tile) = self._roofs, self._walls
        if self._hillshade and on_roofs is self.imagery:  # Tints of height are no picture of a roof.
            on_roofs = _CLEAR
        params = self.terrain.selection.params
        calls = self.buildings.draw_calls(frame, projection, tile, params.lod_range, params.curvature)
        for call, texture in zip(calls or (), (on_roofs, on_walls), strict=False):
            # Both have a colour of their own under the texture.
            yield Surface(frame, call, texture, alpha="opaque", hillshade=self._hillshade)

    def _position_text(self, point: Array) -> str:
        """Map coordinates to about a tenth of a pixel, and the height in metres."""
        grid, terrain = self.world.grid, self.terrain
        x, y = apply(np.linalg.inv(self.world.from_crs), point[:2]).tolist()
        digits = max(1 - int(np.floor(np.log10(np.hypot(*grid.matrix[:2, 0])))), 1)
        if grid.geographic:
            place = f"lon {x:.{digits}f}  lat {y:.{digits}f}"
        else:
            place = f"x {x:.{digits}f}  y {y if grid.placed else grid.box()[3] - y:.{digits}f}"
        if not terrain.field:
            return place
        # Above the ground, on a roof say, the rest of the height is not exaggerated.
        above = terrain.altimeter.height_above(point, terrain.exaggeration)
        height = (point[2] - above) / terrain.exaggeration + (above if self.buildings else 0.0)
        return f"{place}  height {height / terrain.field.scale(apply(self.world.to_pixels, point[:2])):.1f} m"
