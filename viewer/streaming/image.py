"""One image among those that share a scene's tile caches. Its GLSL side is shaders/textures/virtual/streamed.glsl."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from viewer.core import kernels
from viewer.core.arrays import Array
from viewer.core.colour import Rgba, decode
from viewer.core.errors import InputError
from viewer.core.progress import progress
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.texture_image import CLAMP, MIRROR, REPEAT, WHITE
from viewer.formats.gis.http import with_retries
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.streaming import page_table
from viewer.streaming.page_table import BORDER
from viewer.streaming.sources import ImageSource, Kind
from viewer.streaming.streamer import Streamer

_LEFT_OUT, _PENDING = (1.0, 1.0, 1.0, 1.0), (0.3, 0.3, 0.3, 1.0)
_NEVER = 1e30
_SEAM_SAMPLES = 4
_OVERVIEW = 128
_CASTER_SHRINKAGE, _CASTER_SIDES = 8, (512, 2048)
_BLENDING_FILTERS = ("best", "aniso", "trilinear")


class StreamedImage:
    """It shows once it is in a `TilePool`. It closes its pyramid.

    An atlas has only so many `reductions` before its charts would mix. `blank` is a data map's value for nothing.
    """

    SHADER = "textures/virtual/streamed.glsl"

    def __init__(
        self,
        source: ImageSource | Pyramid,
        wrap: tuple[int, int] = (CLAMP, CLAMP),
        reductions: int | None = None,
        blank: Rgba | None = None,
    ) -> None:
        self.source, self.name, self.wrap, self._blank = source, source.name, wrap, blank
        self.size = source.size(0) if isinstance(source, Pyramid) else source.size
        self.kind: Kind = source.kind if isinstance(source, ImageSource) else "colour"
        self.top = self.level_within(1)
        self._reductions = self.top if reductions is None else reductions
        self.pyramid: Pyramid | None = None
        self.failed = False
        self.has_holes = isinstance(source, ImageSource) and source.has_alpha
        self.has_gaps = False  # whether any tile that has been read is not all opaque
        self.mean = np.array(blank or _PENDING)  # what shows where no tile is held
        # Its pool gives it these.
        self.layer, self.coarsest_held = 0, 0
        self.streamer: Streamer | None = None
        self._uniforms: tuple[object, dict[str, tuple[float, ...]]] = (None, {})
        if isinstance(source, Pyramid):
            overview = self.overview(_OVERVIEW)
            self.has_holes, self.mean = not kernels.is_opaque(overview), decode(overview).mean(axis=(0, 1))
            self.pyramid = source

    @property
    def is_pending(self) -> bool:
        """Whether it has yet to be tiled, or found in the cache."""
        return self.pyramid is None and not self.failed

    def level_within(self, side: int) -> int:
        """The finest level that is at most `side` texels across."""
        return (-(-max(self.size) // side) - 1).bit_length()

    def open(self, blocks: BlockCache, advance: Callable[[float], None]) -> Callable[[], None]:
        """Tile it, on any thread. The drawing thread then calls the result, which makes it show."""
        assert isinstance(self.source, ImageSource)
        pyramid = self.source.tiled(blocks, advance)
        texel = pyramid.whole(self.top)
        if self.kind == "light":
            mean = np.append(_as_floats(texel), 1.0)
        else:
            mean = decode(texel).ravel() if self.kind == "colour" else texel.ravel() / 255

        def show() -> None:
            self.pyramid, self.has_holes, self.mean = pyramid, not pyramid.opaque, mean

        return show

    def overview(self, side: int) -> Array:
        """The finest level that is at most so wide, for which it waits. One that cannot be read is white."""
        if isinstance(source := self.source, Pyramid):
            return with_retries(lambda: source.whole(self.level_within(side)))
        try:
            with progress(f"Tiling {self.name}"), closing(source.tiled(BlockCache(), lambda _: None)) as pyramid:
                return pyramid.whole(self.level_within(side))
        except InputError as error:
            source.warn(error)
            return np.ones((1, 1, 1), np.float16) if self.kind == "light" else WHITE

    def for_shadows(self) -> Array:
        """A reduced copy to hold whole, so that a shadow's holes do not depend on which tiles a view has asked for."""
        least, most = _CASTER_SIDES
        return self.overview(min(max(max(self.size) // _CASTER_SHRINKAGE, least), most))

    def give_up(self, error: InputError) -> None:
        assert isinstance(self.source, ImageSource)
        self.source.warn(error)
        self.failed, self.has_holes, self.mean = True, False, np.array(self._blank or _LEFT_OUT)

    def close(self) -> None:
        if self.pyramid:
            self.pyramid.close()

    def read_tile(self, level: int, column: int, row: int, tile: int) -> Array:
        """With its border, as the cache takes it. Past the image's edges, it goes on as `wrap` says."""
        assert self.pyramid
        side, corner = tile + 2 * BORDER, (column * tile - BORDER, row * tile - BORDER)
        periods = [length / 2**level for length in self.size]
        axes = list(zip(corner, periods, self.wrap, strict=True))
        if all(wrap == CLAMP or 0 <= first <= period - side for first, period, wrap in axes):
            return self._as_held(self.pyramid.read(level, *corner, side, side))
        columns, rows = (_wrapped(np.arange(first, first + side), period, wrap) for first, period, wrap in axes)
        (xs, across), (ys, down) = (np.unique(each, return_inverse=True) for each in (columns, rows))
        texels = self._as_held(_read_runs(partial(self.pyramid.read, level), xs, ys))
        for axis, picks in enumerate((down.reshape(rows.shape), across.reshape(columns.shape))):
            texels = _mean_of([texels.take(each, axis) for each in picks], self.kind)
        return texels

    def variant(self, frame: Frame) -> Variant:
        """For any shader that includes SHADER."""
        area = frame.filter == "best" and frame.settings["probes"] == "area"
        own = {
            "FILTER_AREA_PROBES": area,
            "STREAMED_LINE_PROBES": frame.filter in ("best", "aniso") and not area,
            "STREAMED_BLEND": frame.settings["tiles.blend"] and frame.filter in _BLENDING_FILTERS,
            "SHOW_LEVELS": frame.settings["tiles.levels"],
            "SHOW_BORDERS": frame.settings["tiles.borders"],
        }
        return Variant({**page_table.DEFINES, **own})

    def bind(self, program: Program, frame: Frame, anchor: Array, name: str) -> None:
        """Set a shader's `uniform StreamedImage NAME`, and its cache's samplers. A mirrored unit square shows both."""
        if self.streamer is None:  # Shadow maps come before the first tiles, and need none.
            return
        cache, table = self.streamer.cache, self.streamer.table
        program.bind(f"streamed_{self.kind}_atlas", cache.atlases[0])
        program.bind(f"streamed_{self.kind}_table", table.texture)
        finest = self._finest(frame)
        state = (name, table, cache.size, self.coarsest_held, finest, self.is_pending, anchor.tolist())
        if state != self._uniforms[0]:
            self._uniforms = state, {f"{name}.{field}": value for field, value in self._fields(anchor, finest).items()}
        program.set(**self._uniforms[1])

    def as_row(self, frame: Frame) -> list[tuple[float, ...]]:
        """What streamed_from_row reads, for a shader that picks among many repeating images of one cache."""
        assert self.streamer
        finest, entries = self._finest(frame), self.streamer.table.place_of(self.layer)
        return [(*self.size, *entries), (self.coarsest_held, self.layer, finest, self.top), tuple(self.mean.tolist())]

    def _finest(self, frame: Frame) -> int:
        return self.level_within(side) if (side := frame.settings["tiles.single"]) else 0

    def _fields(self, anchor: Array, finest: int) -> dict[str, tuple[float, ...]]:
        assert self.streamer
        cache, table = self.streamer.cache, self.streamer.table
        size, wrap = np.array(self.size), np.array(self.wrap)
        scale = np.where(wrap == MIRROR, 2 * size, size)
        place = np.where(wrap == CLAMP, anchor, anchor % 1) * scale
        texel = np.clip(np.floor(place), 0, scale - 1).astype(np.int64)
        fields = {
            "pages": (table.row_bits, self.coarsest_held, table.layout.tile.bit_length() - 1, self.layer),
            "entries": table.place_of(self.layer),
            "texel": (1 / cache.size[0], 1 / cache.size[1]),
            "size": size,
            "scale": scale,
            "anchor": texel,
            "anchor_rest": place - texel,
            "frequency": (wrap != CLAMP) / scale,
            "fold": np.where(wrap == MIRROR, size, _NEVER),
            "levels": (finest, max(finest, min(self._reductions, self.top))),
            "mean": self.mean,
        }
        return {field: tuple(np.asarray(value).tolist()) for field, value in fields.items()}

    def _as_held(self, texels: Array) -> Array:
        if self.kind != "colour":
            return texels if self.kind == "data" else _as_floats(texels)
        self.has_gaps |= not kernels.is_opaque(texels)
        return kernels.premultiplied(texels)


def _wrapped(texels: Array, period: float, wrap: int) -> Array:
    """The image's own texel at a few places across each of these. An odd size makes a level's period fractional."""
    samples = 1 if period.is_integer() or wrap == CLAMP else _SEAM_SAMPLES
    places = texels + (np.arange(samples)[:, None] + 0.5) / samples
    if wrap == REPEAT:
        places = places % period
    elif wrap == MIRROR:
        places = period - np.abs(places % (2 * period) - period)
    return np.clip(np.floor(places), 0, math.ceil(period) - 1).astype(np.int64)


def _read_runs(read: Callable[[int, int, int, int], Array], xs: Array, ys: Array) -> Array:
    """The texels at these ascending columns and rows, read in as few windows as can be."""
    across, down = (np.split(each, np.flatnonzero(np.diff(each) > 1) + 1) for each in (xs, ys))
    return np.vstack([np.hstack([read(int(a[0]), int(d[0]), len(a), len(d)) for a in across]) for d in down])


def _mean_of(images: list[Array], kind: Kind) -> Array:
    """Of tiles as the cache holds them."""
    if len(images) == 1:
        return images[0]
    mean: Array = np.array(images, np.float32).mean(axis=0)
    if kind == "light":
        return mean
    rounded = np.rint(mean).astype(np.uint8)
    if kind == "colour":
        light = kernels.TO_LIGHT.take(images).sum(axis=0, dtype=np.uint16)
        rounded[..., :3] = kernels.TO_BYTE.take(light[..., :3] // len(images))
    return rounded


def _as_floats(light: Array) -> Array:
    return light * np.ones(3, np.float32)
