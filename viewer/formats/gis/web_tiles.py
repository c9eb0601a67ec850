"""Web Mercator tiles as a pyramid. A tile that is absent is drawn from its ancestor."""

import io
import math

from PIL import Image

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.grid import MERCATOR_REACH, Grid, affine, as_crs
from viewer.core.images import as_rgba
from viewer.core.pyramid import BlockCache, Pyramid, gather, resample
from viewer.core.settings import Settings
from viewer.formats.gis.archives import Archive
from viewer.formats.gis.bands import choose_packing
from viewer.formats.gis.http import with_retries

MAX_TILE_SIDE = 2048
"""The largest web tile, in pixels."""
MAX_COARSEST_TILES = 1024
"""The most tiles at the coarsest zoom, since all of them are read for the view from afar."""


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
    """The grid is the finest zoom's pixels, cut to the archive's bounds."""

    def __init__(self, archive: Archive, of_heights: bool, cache: BlockCache, settings: Settings) -> None:
        self.archive, self.remote = archive, archive.remote
        bounds = _normalised_bounds(archive)
        first = _first_tile(archive, bounds)
        self._side = self.block = len(first)
        self._heights = choose_packing(archive.name, first, settings) if of_heights else None
        self._finest = min(archive.zooms[1], 30 - (self._side - 1).bit_length())
        across = self._side << self._finest
        x0, y0, x1, y1 = (round(share * across) for share in bounds)
        self._origin, pixel = (x0, y0), 2 * MERCATOR_REACH / across
        matrix = affine(pixel, 0, x0 * pixel - MERCATOR_REACH, 0, -pixel, MERCATOR_REACH - y0 * pixel)
        super().__init__(archive.name, Grid(max(x1 - x0, 1), max(y1 - y0, 1), matrix, as_crs(3857)), of_heights, cache)

    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        # Where blocks are whole tiles, they are not kept twice.
        if self._origin == (0, 0) and self._finest - level >= self.archive.zooms[0]:
            tiles = (self._side, self._side)
            zoom = self._finest - level
            return gather(lambda i, j: self._tile(zoom, i, j), tiles, self.size(level), (x, y, width, height))
        return super().read(level, x, y, width, height)

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        zoom = self._finest - level
        if zoom < self.archive.zooms[0] and level:
            return self.from_finer(level, x, y, width, height)
        left, top = self._origin[0] / 2**level, self._origin[1] / 2**level
        # Tiles outside the bounds are never asked for: the window is cut to those that touch them.
        i0, j0 = int(left) // self._side, int(top) // self._side
        left, top = left - i0 * self._side, top - j0 * self._side
        size = (math.ceil(left + self.grid.width / 2**level), math.ceil(top + self.grid.height / 2**level))

        def read(*window: int) -> Array:
            return gather(lambda i, j: self._tile(zoom, i0 + i, j0 + j), (self._side, self._side), size, window)

        return resample(read, (left + x, top + y, left + x + width, top + y + height), (width, height))

    def close(self) -> None:
        self.archive.close()

    def _tile(self, zoom: int, x: int, y: int) -> Array:
        return self.kept(("tile", zoom, x, y), lambda: self._decoded(zoom, x, y))

    def _decoded(self, zoom: int, x: int, y: int) -> Array:
        side = self._side
        if data := self.archive.tile(zoom, x, y):
            rgba = decode_tile(data, self.name)
            texels = self._heights.unpack(rgba) if self._heights else rgba
            box = (0.0, 0.0, float(len(texels)), float(len(texels)))
        elif zoom > self.archive.zooms[0]:
            texels, half = self._tile(zoom - 1, x // 2, y // 2), side / 2
            box = (x % 2 * half, y % 2 * half, (x % 2 + 1) * half, (y % 2 + 1) * half)
        else:
            return self.blank(side, side)
        whole = (len(texels), len(texels))
        return resample(lambda *window: gather(lambda i, j: texels, whole, whole, window), box, (side, side))


def _normalised_bounds(archive: Archive) -> tuple[float, ...]:
    """The left, top, right and bottom of what it holds, as shares of the Mercator square."""
    box = archive.degrees
    if len(box) == 4 and box[0] < box[2] and box[1] < box[3] and max(map(abs, box)) <= 180.001:
        west, east = (min(max(longitude / 360 + 0.5, 0.0), 1.0) for longitude in box[::2])
        rises = (math.asinh(math.tan(math.radians(min(max(latitude, -89), 89)))) for latitude in box[1::2])
        south, north = (min(max(0.5 - rise / math.tau, 0.0), 1.0) for rise in rises)
        if north < south and (east - west < 1 or archive.zooms[0] == 0):
            return west, north, east, south
    if archive.zooms[0] and (held := archive.tile_range()):
        return tuple(index / 2 ** archive.zooms[1] for index in (held[0], held[1], held[2] + 1, held[3] + 1))
    return 0.0, 0.0, 1.0, 1.0


def _first_tile(archive: Archive, bounds: tuple[float, ...]) -> Array:
    """Some tile of the coarsest zoom, which tells their size."""
    zoom = archive.zooms[0]
    columns, rows = (range(int(low * 2**zoom), math.ceil(high * 2**zoom)) for low, high in (bounds[::2], bounds[1::2]))
    if len(columns) * len(rows) > MAX_COARSEST_TILES:
        way_out = "Narrow it with --set tiles.bounds=W,S,E,N." if archive.kind == "XYZ" else "Add coarser zooms."
        raise InputError(f"{archive.name}: its coarsest zoom has over {MAX_COARSEST_TILES} tiles. {way_out}")
    middle = (columns[len(columns) // 2], rows[len(rows) // 2]) if columns and rows else (0, 0)
    places = sorted(((x, y) for x in columns for y in rows), key=lambda place: math.dist(place, middle))
    for x, y in places[: 9 if archive.remote else None]:
        if data := with_retries(lambda x=x, y=y: archive.tile(zoom, x, y)):  # type: ignore[misc]
            return decode_tile(data, archive.name)
    hint = "Check the address, or set tiles.min_zoom and tiles.bounds." if archive.kind == "XYZ" else "Export it again."
    raise InputError(f"{archive.name}: it has no tile at zoom {zoom} within its bounds. {hint}")
