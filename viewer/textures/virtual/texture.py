"""The terrain's virtual texture: an image of any size, of which only the tiles that the terrain selects are on the GPU.

Its GLSL side is shaders/textures/virtual/.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from viewer.core import kernels
from viewer.core.allocator import trim_heap
from viewer.core.arrays import Array
from viewer.core.pyramid import Pyramid
from viewer.core.settings import Settings
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Controls, Frame
from viewer.gpu.images import RASTER_FILTERS, set_filter
from viewer.gpu.interfaces import StatusSource
from viewer.gpu.shaders import Variant
from viewer.streaming import page_table
from viewer.streaming.cache import Format
from viewer.streaming.keys import key_of, parts_of
from viewer.streaming.page_table import BORDER
from viewer.streaming.pool import TilePool
from viewer.streaming.requests import LodCriteria, Requests
from viewer.streaming.streamer import Streamer, TileSource
from viewer.textures.texture import AlphaMode, Texture, material_shader
from viewer.textures.virtual.facades import FACADE_SIDE, FACADE_TOP, Facade
from viewer.textures.virtual.whole_level import WholeLevel

MAX_PROBES = 12
"""The greatest anisotropy. Its line of probes fits within a tile's border wherever that level has full weight."""

_AREA_TEXEL, _STEEPEST = 0.6, 2.0
"""Area probes take texels of at most this share of a pixel, and up to so many times finer yet on steep slopes."""
_MIP_TAIL_SIDE, _SLOTS_PER_TAIL_LEVEL = 8, 64
"""Levels smaller than a tile go down to this side, if the budget holds so many slots for each of them."""
_TRUTH_THRESHOLD = 1 / 8
"""The truth takes texels this much smaller than its pixels, as far as the budget allows."""
_TRUE_ENOUGH = 1 / 3
"""It warns if they may be larger than this share of a pixel."""
_MIPMAPPED_FILTERS = ("best", "aniso", "trilinear")


class VirtualTexture(Texture, StatusSource):
    """Making one reads its coarsest tiles, so that there is something to draw at once. It closes its pyramid.

    `layers` are small textures that share its cache.
    """

    controls = Controls(RASTER_FILTERS, groups=("tiles",))

    def __init__(self, image: Pyramid, settings: Settings, layers: Sequence[Facade] = ()) -> None:
        self._opened, self._facades = image, layers
        large = [layer.large_picture() for layer in layers] if settings["tiles.large_facades"] else []
        self.pictures = {number: image for number, image in enumerate(large) if image}  # they stand in for their layers
        self.tile, self.budget = int(settings["tiles.size"]), settings["tiles.budget_mb"] << 20
        top = image.level_within(self.tile)
        last = image.level_within(_MIP_TAIL_SIDE)
        self._mip_tail = min(last - top, self.budget // (_SLOTS_PER_TAIL_LEVEL * 4 * self.tile**2))
        across, count = page_table.tile_counts(image.size(0), self.tile)
        layer_across, layer_count = page_table.tile_counts((FACADE_SIDE, FACADE_SIDE), self.tile)
        count += self._mip_tail + len(layers) * (layer_count + FACADE_TOP)
        facades = (page_table.Layer((layer_across - 1).bit_length(), FACADE_TOP),) * len(layers)
        self.layout = page_table.Layout(self.tile, top + self._mip_tail, across, count, facades)
        self._take(image)
        self.streamer: Streamer | None = None
        self._threshold, self._spare_threshold, self._softened = 1.0, 1.0, False

    def upload(self, gpu: Gpu) -> None:
        self._start(gpu, self.budget)
        TilePool.of(gpu).make_room = self._make_room
        for picture in self.pictures.values():
            TilePool.of(gpu).add(picture)

    def show(self, gpu: Gpu, image: Pyramid) -> None:
        """Stream another pyramid on the same grid from now on. Only the first is closed."""
        assert self.streamer
        whole = self.whole
        self._take(image)
        whole.close()
        gpu.free(whole.texels)
        self.streamer.release(gpu)
        trim_heap()  # While a slider is dragged, no loader lives long enough to do so.
        self._start(gpu, self._streamer_budget)

    def close(self) -> None:
        if self.streamer:
            self.streamer.close()
        self.whole.close()
        self._opened.close()
        self.image.cache.clear()

    def criteria(self, frame: Frame) -> LodCriteria:
        """What a geometry should select tiles by. While one whole level stands in for them, it needs only the roots."""
        assert self.streamer
        return LodCriteria(
            threshold=_TRUTH_THRESHOLD if frame.filter == TRUTH else frame.settings["lod"],
            max_tiles=1 + self._mip_tail if self.whole.update(frame) else self.streamer.max_tiles,
            anisotropy=MAX_PROBES * (frame.filter in _MIPMAPPED_FILTERS),
            mip_tail=self._mip_tail,
            spare_texel=_AREA_TEXEL if _takes_area_probes(frame) else 1.0,
            steepest=_STEEPEST,
        )

    def stream_selected(
        self,
        frame: Frame,
        criteria: LodCriteria,
        requests: Requests,
        forecast: Requests | None = None,
        spent: float = 0.0,
    ) -> bool:
        """Stream the tiles that a geometry selected by those criteria. It has `spent` part of tiles.uploads."""
        assert self.streamer
        if len(requests.keys) > self.streamer.max_tiles:  # They were selected before it had to make room.
            requests = Requests.within(
                self.streamer.max_tiles, [requests.keys], [requests.priorities], requests.lod_bias
            )
        softening = requests.lod_bias - criteria.spare_levels
        self._softened, self._threshold = softening > 0, criteria.threshold * 2 ** np.clip(softening, 0, 40).item()
        self._spare_threshold = criteria.threshold * 2 ** min(requests.lod_bias, 40)
        if self._softened and not frame.interactive and frame.filter != TRUTH:
            self.streamer.warn_once(
                "budget", "the tile budget is too small for this frame, so it is softer. Raise tiles.budget_mb."
            )
        if frame.filter == TRUTH and self._threshold > _TRUE_ENOUGH and not frame.interactive:
            self.streamer.warn_once(
                "truth",
                f"the tile budget is too small for the truth, whose texels cover up to {self._threshold:.2g} pixels. "
                "Raise tiles.budget_mb.",
            )
        if error := self.whole.failure(frame):
            self.streamer.report(frame, error)
        uploads = frame.settings["tiles.uploads"] - spent
        settled = self.streamer.update(frame, lambda: requests, forecast, uploads, criteria.spare_levels)
        return settled and not self.whole.awaited(frame)

    def has_late_data(self) -> bool:
        return bool(self.streamer and self.streamer.has_late_data()) or self.whole.has_late_data()

    def shows_whole(self, frame: Frame) -> bool:
        return self.whole.texels_for(frame) is not None

    def tiles_variant(self, frame: Frame) -> Variant:
        """For any shader that includes tiles.glsl."""
        own = {
            "TILES_MAX_PROBES": MAX_PROBES,
            "TILES_AREA_PROBES": _takes_area_probes(frame),
            "TILES_AREA_TEXEL": _AREA_TEXEL,
            "TILES_STEEPEST": _STEEPEST,
            "TILES_BLEND": frame.settings["tiles.blend"] and frame.filter in _MIPMAPPED_FILTERS,
            "SHOW_LEVELS": frame.settings["tiles.levels"],
            "SHOW_BORDERS": frame.settings["tiles.borders"],
        }
        return Variant({**page_table.DEFINES, **own})

    def bind_tiles(self, program: Program) -> None:
        assert self.streamer
        self.streamer.bind(program, "tiles", ("atlas",))
        program.set(
            tiles_stride=self.streamer.cache.side,
            tiles_threshold=self._threshold,
            tiles_spare_threshold=self._spare_threshold,
        )

    def variant(self, frame: Frame, finest: float) -> Variant:
        own = Variant({"VIRTUAL_WHOLE": self.shows_whole(frame)})
        return material_shader("textures/virtual/virtual.glsl") | self.tiles_variant(frame) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        size = np.array(self.image.size(0))
        place = anchor * size
        texel = np.clip(np.floor(place), 0, size - 1).astype(np.int64)
        self.bind_tiles(program)
        program.set(virtual_size=size, virtual_anchor=texel, virtual_anchor_rest=place - texel, virtual_last=size - 1)
        if texels := self.whole.texels_for(frame):
            set_filter(texels, frame.filter)
            texels.repeat_x = texels.repeat_y = False
            program.bind("virtual_whole", texels)
            program.set(virtual_to_whole=2.0**-self.whole.level / np.array(texels.size))

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        """Gaps too small to show in the coarsest tile are known of only once a tile that has them is read."""
        return "blend" if self.has_holes else "over-sky" if self._gaps or self.shows_whole(frame) else "opaque"

    def status(self, frame: Frame, point: Array | None, others_missing: int = 0) -> str:
        assert self.streamer
        texels = self.whole.texels_for(frame)
        missing = self.streamer.missing + self.whole.awaited(frame) + others_missing
        held = f"{len(self.streamer.requests.keys)} of {self.streamer.cache.capacity} tiles"
        notes = {
            "one texture of {} x {}".format(*texels.size) if texels else held: True,
            f"{missing} to come": missing,
            "softened to fit the budget": self._softened,
            "frozen": frame.settings["tiles.freeze"],
        }
        return ", ".join(note for note, holds in notes.items() if holds)

    def _take(self, image: Pyramid) -> None:
        """Nothing changes if its coarsest tiles cannot be read."""
        top, gaps = image.level_within(self.tile), set[int]()
        roots = [key_of(0, level, 0, 0) for level in range(top, self.layout.top + 1)]
        self._source = TileSource(image.name, partial(self._read, image, gaps), roots, image.remote)
        self.image, self.whole = image, WholeLevel(image)
        self._gaps = gaps  # the layers of which a tile has been read that is not all opaque
        alpha, (width, height) = self._source.roots[roots[0]][..., 3], image.size(top)
        self.has_holes = bool(alpha.min() < 255)
        self.covered = alpha[BORDER : BORDER + height, BORDER : BORDER + width] > 0  # about where it has data

    def _read(self, image: Pyramid, gaps: set[int], key: int) -> Array:
        layer, level, x, y = parts_of(key)
        read, side = self._facades[layer - 1].read if layer else image.read, self.tile + 2 * BORDER
        texels = read(level, x * self.tile - BORDER, y * self.tile - BORDER, side, side)
        if kernels.is_opaque(texels):
            return texels
        gaps.add(layer)
        return kernels.premultiplied(texels)

    def _make_room(self, gpu: Gpu, wanted: int) -> int:
        """Leave up to half of its budget to the scene's other streamed images. Returns how much that leaves them."""
        assert self.streamer
        if self.streamer.bytes > (kept := max(self.budget - wanted, self.budget // 2)):
            self.streamer.release(gpu)
            self._start(gpu, kept)
        return self.budget - self.streamer.bytes

    def _start(self, gpu: Gpu, budget: int) -> None:
        side, formats = self.tile + 2 * BORDER, [Format(4, "f1", srgb=True)]
        self._streamer_budget = budget
        self.streamer = Streamer(gpu, self._source, self.layout, side, formats, budget, blends=True)
        self.streamer.start(lambda slot, tile: (np.ascontiguousarray(tile),))


def _takes_area_probes(frame: Frame) -> bool:
    """A map from straight above keeps the level that matches its pixels, which is exact."""
    return frame.filter == "best" and frame.settings["probes"] == "area" and not frame.view.orthographic
