"""Web tiles as a pyramid. A tile that is absent is drawn from its ancestor."""

import io
import math
from pathlib import Path

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.grid import Grid, affine
from viewer.core.images import as_rgba
from viewer.core.pyramid import BlockCache, Pyramid, gather, resample
from viewer.core.settings import Settings
from viewer.formats.gis import capabilities, servers
from viewer.formats.gis.addresses import is_address
from viewer.formats.gis.archives import Archive, MbTiles, PmTiles
from viewer.formats.gis.heights import choose_packing
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.settings import numbers
from viewer.formats.gis.tile_matrix import Box

MAX_TILE_SIDE = 2048
"""The largest web tile, in pixels."""
MAX_COARSEST_TILES = 1024
"""The most tiles at the coarsest zoom, since all of them are read for the view from afar."""

_COARSER_ALLOWED = 1.1
"""A zoom serves a level if its pixels are at most this much larger than the level's."""


def holds_tiles(source: str) -> bool:
    if is_address(source):
        archived = source.partition("?")[0].lower().endswith(".pmtiles")
        return archived or servers.is_template(source) or capabilities.is_service(source)
    return source.lower().endswith((".pmtiles", ".mbtiles")) or capabilities.is_service(source)


def open_archive(source: str, settings: Settings, of_heights: bool) -> Archive:
    """For a source that `holds_tiles`."""
    if is_address(source) and servers.is_template(source):
        return servers.open_template(source, settings, of_heights)
    if capabilities.is_service(source):
        return capabilities.open_service(source, settings, of_heights)
    if is_address(source) or source.lower().endswith(".pmtiles"):
        return PmTiles.open(source, settings["tiles.headers"])
    return MbTiles(Path(source))


def decode_tile(data: bytes, name: str) -> Array:
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "WEBP", "AVIF")) as image:
            if image.width != image.height or not 16 <= image.width <= MAX_TILE_SIDE:
                raise ValueError
            return as_rgba(image)
    except Exception as error:  # Pillow's decoders raise many kinds.
        raise InputError(
            f"{name}: a tile is not a whole, square PNG, JPEG, WebP or AVIF of at most {MAX_TILE_SIDE} pixels. "
            "Vector tiles are not drawn: give raster tiles."
        ) from error


class WebPyramid(Pyramid):
    """The grid is the finest zoom's pixels, cut to the archive's bounds. Zooms need not be halves of each other."""

    def __init__(self, archive: Archive, of_heights: bool, cache: BlockCache, settings: Settings) -> None:
        self.archive, self.remote = archive, archive.remote
        box = archive.box()
        first = _first_tile(archive, box)
        side = self._side = self.block = len(first)
        self._heights = choose_packing(archive.name, first, settings) if of_heights else None
        tolerance = numbers(settings["terrain.nodata_tolerance"]) or [0.0]
        self._clear = [(value - tolerance[0], value + tolerance[0]) for value in numbers(settings["terrain.nodata"])]
        zooms = range(archive.zooms[0], archive.zooms[1] + 1)
        fitting = [zoom for zoom in zooms if (box[2] - box[0]) / archive.matrix(zoom).span[0] * side < 1.001 * 2**30]
        self._zooms = fitting or [zooms[0]]
        self._places: dict[int, tuple[int, float, float, float]] = {}
        finest = archive.matrix(self._zooms[-1])
        x0, y0, x1, y1 = (round(edge * side) for edge in finest.in_tiles(box))
        self._origin, (across, down) = (x0, y0), (span / side for span in finest.span)
        matrix = affine(across, 0, finest.left + x0 * across, 0, -down, finest.top - y0 * down)
        super().__init__(archive.name, Grid(max(x1 - x0, 1), max(y1 - y0, 1), matrix, archive.crs), of_heights, cache)

    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        # Where blocks are whole tiles, they are not kept twice.
        zoom, left, top, step = self._place(level)
        if (left, top, step) == (0, 0, 1):
            tiles = (self._side, self._side)
            return gather(lambda i, j: self._tile(zoom, i, j), tiles, self.size(level), (x, y, width, height))
        return super().read(level, x, y, width, height)

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        zoom, left, top, step = self._place(level)
        if step >= 2 and level:
            return self.from_finer(level, x, y, width, height)
        right, bottom = left + self.grid.width * step / 2**level, top + self.grid.height * step / 2**level
        box = (left + x * step, top + y * step, left + (x + width) * step, top + (y + height) * step)
        return self._resampled(zoom, (left, top, right, bottom), box, (width, height))

    def close(self) -> None:
        self.archive.close()

    def _place(self, level: int) -> tuple[int, float, float, float]:
        """The coarsest zoom that serves a level; the grid's corner in its pixels; and its pixels to one texel."""
        if level not in self._places:
            mappings = ((zoom, *self._mapping(self._zooms[-1], zoom)) for zoom in self._zooms)
            zoom, left, top, scale = next(each for each in mappings if each[3] * 2**level * _COARSER_ALLOWED >= 1)
            self._places[level] = zoom, left + self._origin[0] * scale, top + self._origin[1] * scale, scale * 2**level
        return self._places[level]

    def _mapping(self, zoom: int, other: int) -> tuple[float, float, float]:
        """The offsets and the scale that take one zoom's pixels to another's. Documents round their numbers."""
        ours, theirs = self.archive.matrix(zoom), self.archive.matrix(other)
        scale = ours.span[0] / theirs.span[0]
        halves = 2.0 ** round(math.log2(scale))
        left, top, _, _ = (round(edge * self._side, 2) for edge in theirs.in_tiles(ours.box))
        return left, top, halves if abs(scale / halves - 1) < 1e-6 else scale

    def _resampled(self, zoom: int, within: Box, box: Box, size: tuple[int, int]) -> Array:
        """A box of a zoom's pixels. Only tiles that touch `within` are asked for: past it, its edge repeats."""
        side = self._side
        i0, j0 = int(within[0] // side), int(within[1] // side)
        reach = (math.ceil(within[2] - i0 * side), math.ceil(within[3] - j0 * side))

        def read(*window: int) -> Array:
            return gather(lambda i, j: self._tile(zoom, i0 + i, j0 + j), (side, side), reach, window)

        return resample(read, (box[0] - i0 * side, box[1] - j0 * side, box[2] - i0 * side, box[3] - j0 * side), size)

    def _tile(self, zoom: int, x: int, y: int) -> Array:
        return self.kept(("tile", zoom, x, y), lambda: self._decoded(zoom, x, y))

    def _decoded(self, zoom: int, x: int, y: int) -> Array:
        side, (columns, rows) = self._side, self.archive.matrix(zoom).count
        if 0 <= x < columns and 0 <= y < rows and (data := self.archive.tile(zoom, x, y)):
            texels = self._interpreted(decode_tile(data, self.name))
            whole = (len(texels), len(texels))
            box = (0.0, 0.0, float(len(texels)), float(len(texels)))
            return resample(lambda *window: gather(lambda i, j: texels, whole, whole, window), box, (side, side))
        if zoom == self._zooms[0]:
            return self.blank(side, side)
        left, top, scale = self._mapping(zoom, zoom - 1)
        left, top, size = left + x * side * scale, top + y * side * scale, side * scale
        tiles = (left, top, math.ceil((left + size) / side) * side, math.ceil((top + size) / side) * side)
        return self._resampled(zoom - 1, tiles, (left, top, left + size, top + size), (side, side))

    def _interpreted(self, rgba: Array) -> Array:
        if self._heights:
            return self._heights.unpack(rgba, self)
        for low, high in self._clear:
            empty = ((rgba[..., :3] >= low) & (rgba[..., :3] <= high)).all(axis=-1, keepdims=True)
            rgba = np.where(empty, np.uint8(0), rgba)
        return rgba


def _first_tile(archive: Archive, box: Box) -> Array:
    """Some tile of the coarsest zoom, which tells their size."""
    zoom = archive.zooms[0]
    columns, rows = archive.matrix(zoom).touching(box)
    if len(columns) * len(rows) > MAX_COARSEST_TILES:
        way_out = (
            "Add coarser zooms."
            if isinstance(archive, MbTiles | PmTiles)
            else "Narrow it with --set tiles.bounds=W,S,E,N."
        )
        raise InputError(f"{archive.name}: its coarsest zoom has over {MAX_COARSEST_TILES} tiles. {way_out}")
    middle = (columns[len(columns) // 2], rows[len(rows) // 2]) if columns and rows else (0, 0)
    places = sorted(((x, y) for x in columns for y in rows), key=lambda place: math.dist(place, middle))
    for x, y in places[: 9 if archive.remote else None]:
        if data := with_retries(lambda x=x, y=y: archive.tile(zoom, x, y)):  # type: ignore[misc]
            return decode_tile(data, archive.name)
    raise InputError(f"{archive.name}: it has no tile at zoom {zoom} within its bounds. {archive.advice()}")
