"""A virtual texture: an image of any size, of which only the tiles that a view needs are on the GPU.

Its GLSL side is shaders/textures/virtual/.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from viewer.core import kernels
from viewer.core.arrays import Array
from viewer.core.pyramid import Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis.http import with_retries
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.images import RASTER_FILTERS, set_filter
from viewer.gpu.interfaces import Controls, StatusSource, Streamed
from viewer.gpu.shaders import Variant
from viewer.streaming import page_table
from viewer.streaming.cache import Format
from viewer.streaming.keys import key_of, parts_of
from viewer.streaming.loader import Loader
from viewer.streaming.needs import Demand, Needs
from viewer.streaming.streamer import Streamer, TileSource
from viewer.textures.texture import AlphaMode, Texture, material_shader

BORDER = 8
"""Texels of its neighbours round each tile, so that a filter's probes never leave it."""
MOST_PROBES = 12
"""The greatest anisotropy. Its line of probes fits within a tile's border wherever that level has full weight."""

_LEAST_SIDE, _SLOTS_A_SPARE = 8, 64
"""Levels smaller than a tile go down to this side, if the budget holds so many slots for each of them."""
_TRUTH_THRESHOLD = 1 / 8
"""The truth takes texels this much smaller than its pixels, as far as the budget allows."""
_UNSELECTED_SIDE = 4096
"""On a geometry that selects no tiles, the finest level that is at most this wide is held whole."""
_SLANTED_FILTERS = ("best", "aniso", "trilinear")


class Levels(Protocol):
    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array: ...


class VirtualTexture(Texture, Streamed, StatusSource):
    """Making one reads its coarsest tiles, so that there is something to draw at once. It closes its pyramid.

    `layers` are small square textures of `layer_side` texels and `layer_top` reductions that share its cache.
    """

    controls = Controls(RASTER_FILTERS, groups=("tiles",))

    def __init__(
        self,
        image: Pyramid,
        settings: Settings,
        repeat: bool = False,
        layers: Sequence[Levels] = (),
        layer_side: int = 1,
        layer_top: int = 0,
    ) -> None:
        self.image, self._repeat, self._layers = image, repeat, layers
        self.tile, self.budget = int(settings["tiles.size"]), settings["tiles.budget_mb"] << 20
        top = image.level_within(self.tile)
        self._beyond = min(image.level_within(_LEAST_SIDE) - top, self.budget // (_SLOTS_A_SPARE * 4 * self.tile**2))
        across, count = page_table.tile_counts(image.size(0), self.tile)
        layer_across, layer_count = page_table.tile_counts((layer_side, layer_side), self.tile)
        count += self._beyond + len(layers) * (layer_count + layer_top)
        layer_bits = (layer_across - 1).bit_length()
        self.layout = page_table.Layout(
            self.tile, top + self._beyond, across, count, len(layers), layer_bits, layer_top
        )
        roots = [key_of(0, level, 0, 0) for level in range(top, self.layout.top + 1)]
        self._source = TileSource(image.name, self._read, roots, image.remote)
        self.has_holes = bool(self._source.roots[roots[0]][..., 3].min() < 255)
        self.streamer: Streamer | None = None
        self._threshold = 1.0
        self._unselected: Needs | None = None
        self.whole = _WholeLevel(image)

    def upload(self, gpu: Gpu) -> None:
        side, formats = self.tile + 2 * BORDER, [Format(4, "f1", srgb=True)]
        self.streamer = Streamer(gpu, self._source, self.layout, side, formats, self.budget, blends=True)
        self.streamer.start(lambda slot, tile: (np.ascontiguousarray(tile),))

    def close(self) -> None:
        if self.streamer:
            self.streamer.close()
        self.whole.close()
        self.image.close()
        self.image.cache.clear()

    def demand(self, frame: Frame) -> Demand:
        """What a geometry should select tiles by. While one whole level stands in for them, it needs only the roots."""
        assert self.streamer
        return Demand(
            threshold=_TRUTH_THRESHOLD if frame.filter == TRUTH else frame.settings["lod"],
            room=1 + self._beyond if self.whole.update(frame) else self.streamer.room,
            anisotropy=MOST_PROBES * (frame.filter in _SLANTED_FILTERS),
            beyond=self._beyond,
        )

    def stream_selected(self, frame: Frame, threshold: float, needs: Needs, forecast: Needs | None = None) -> bool:
        """Stream the tiles that a geometry has selected for that threshold."""
        assert self.streamer
        self._threshold = threshold * 2 ** min(needs.softened, 40)
        if needs.softened and not frame.interactive and frame.filter != TRUTH:
            self.streamer.warn_once(
                "budget", "the tile budget is too small for this frame, so it is softer. Raise tiles.budget_mb."
            )
        return self.streamer.update(frame, lambda: needs, forecast) and not self.whole.awaited(frame)

    def stream(self, frame: Frame) -> bool:
        """For a geometry that selects no tiles."""
        self._unselected = self._unselected or self._whole_levels()
        return self.stream_selected(frame, self.demand(frame).threshold, self._unselected)

    def has_late_data(self) -> bool:
        return bool(self.streamer and self.streamer.has_late_data())

    def shows_whole(self, frame: Frame) -> bool:
        return self.whole.texels_for(frame) is not None

    def tiles_variant(self, frame: Frame) -> Variant:
        """For any shader that includes tiles.glsl."""
        own = {
            "TILES_BORDER": BORDER,
            "TILES_MOST_PROBES": MOST_PROBES,
            "TILES_BLEND": frame.settings["tiles.blend"] and frame.filter in _SLANTED_FILTERS,
            "SHOW_LEVELS": frame.settings["tiles.levels"],
            "SHOW_BORDERS": frame.settings["tiles.borders"],
        }
        return Variant({**page_table.DEFINES, **own})

    def bind_tiles(self, program: Program) -> None:
        assert self.streamer
        self.streamer.bind(program, "tiles", ("atlas",))
        program.set(tiles_stride=self.streamer.cache.side, tiles_threshold=self._threshold)

    def variant(self, frame: Frame, finest: float) -> Variant:
        own = Variant({"VIRTUAL_WHOLE": self.shows_whole(frame), "VIRTUAL_REPEAT": self._repeat})
        return material_shader("textures/virtual/virtual.glsl") | self.tiles_variant(frame) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        size = np.array(self.image.size(0))
        place = (anchor % 1 if self._repeat else anchor) * size
        texel = np.clip(np.floor(place), 0, size - 1).astype(np.int64)
        self.bind_tiles(program)
        program.set(virtual_size=size, virtual_anchor=texel, virtual_anchor_rest=place - texel, virtual_last=size - 1)
        if texels := self.whole.texels_for(frame):
            set_filter(texels, frame.filter)
            texels.repeat_x = texels.repeat_y = self._repeat
            program.bind("virtual_whole", texels)
            program.set(virtual_to_whole=2.0**-self.whole.level / np.array(texels.size))

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        """Holes too small to show in the coarsest tile are not known of beforehand."""
        return "blend" if self.has_holes else "over-sky"

    def status(self, frame: Frame, point: Array | None, others_missing: int = 0) -> str:
        assert self.streamer
        texels, missing = self.whole.texels_for(frame), self.streamer.missing + others_missing
        held = f"{len(self.streamer.needs.keys)} of {self.streamer.cache.capacity} tiles"
        notes = {
            "one texture of {} x {}".format(*texels.size) if texels else held: True,
            f"{missing} to come": missing,
            "softened to fit the budget": self.streamer.needs.softened,
            "frozen": frame.settings["tiles.freeze"],
        }
        return ", ".join(note for note, holds in notes.items() if holds)

    def _read(self, key: int) -> Array:
        layer, level, x, y = parts_of(key)
        source, side = self._layers[layer - 1] if layer else self.image, self.tile + 2 * BORDER
        return kernels.premultiplied(source.read(level, x * self.tile - BORDER, y * self.tile - BORDER, side, side))

    def _whole_levels(self) -> Needs:
        """Every tile, from the coarsest level to the finest that is narrow enough and fits in the cache."""
        assert self.streamer
        keys: list[Array] = []
        finest = self.layout.top + 1
        for level in range(self.layout.top, self.image.level_within(_UNSELECTED_SIDE) - 1, -1):
            tiles = np.indices(-(-np.array(self.image.size(level)) // self.tile)).reshape(2, -1)
            if keys and sum(map(len, keys)) + tiles.shape[1] > self.streamer.room:
                break
            keys, finest = [*keys, key_of(0, level, *tiles)], level
        if finest:
            self.streamer.warn_once(
                "reduced", "only terrain streams every level, so here it is {} x {}.".format(*self.image.size(finest))
            )
        every = np.concatenate(keys)
        return Needs(every, np.ones(len(every)))


class _WholeLevel:
    """One level as an ordinary mipmap, where `tiles.single` asks for it in place of tiles."""

    def __init__(self, image: Pyramid) -> None:
        self._image, self.level, self._idle_frames = image, -1, 0
        self.texels: Any = None
        self._loader: Loader[Array] | None = None

    def texels_for(self, frame: Frame) -> Any:
        return self.texels if self._wanted(frame) == self.level else None

    def awaited(self, frame: Frame) -> bool:
        level = self._wanted(frame)
        return level not in (None, self.level) and not (self._loader and level in self._loader.failures())

    def update(self, frame: Frame) -> bool:
        """Whether it is in place. The other side of a split screen, which does not want it, does not free it."""
        level = self._wanted(frame)
        self._idle_frames = self._idle_frames + 1 if level is None else 0
        if self._idle_frames > 2:
            self._hold(frame.gpu, -1, None)
        elif level is not None and level != self.level and not frame.interactive:
            self._hold(frame.gpu, level, with_retries(lambda: self._read(level)))
        elif level is not None and level != self.level:
            self._loader = self._loader or Loader(self._read, 1)
            for made, pixels in self._loader.take(1):
                self._hold(frame.gpu, made, pixels)
            self._loader.want([level] if level != self.level else [])
        return level == self.level

    def close(self) -> None:
        if self._loader:
            self._loader.close()

    def _wanted(self, frame: Frame) -> int | None:
        side = frame.settings["tiles.single"]
        return self._image.level_within(min(side, frame.gpu.max_texture_size)) if side else None

    def _read(self, level: int) -> Array:
        return kernels.premultiplied(self._image.whole(level))

    def _hold(self, gpu: Gpu, level: int, pixels: Array | None) -> None:
        gpu.free(self.texels)
        self.level, self.texels = level, None if pixels is None else gpu.texture(pixels, srgb=True, mipmaps=True)
