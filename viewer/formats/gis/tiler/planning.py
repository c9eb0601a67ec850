"""Choosing how tiles are stored, and cutting the work into blocks."""

import numpy as np

from viewer.core.errors import InputError, warn
from viewer.formats.gis.bands import colour_bands, unstretched
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.raster import Raster
from viewer.formats.gis.sampling import sample
from viewer.formats.gis.tiler.blocks import Block, Coding
from viewer.formats.gis.tiler.container import level_sizes
from viewer.formats.gis.tiler.mosaic import Mosaic

MAX_TILES = 1 << 26
"""The most tiles in one file: 2 million pixels square at the default size."""
BLOCK_BYTES = 16 << 20
"""About the size of the pixels that one block holds."""
LOSSLESS_PIXELS = 1 << 22
"""Up to this many pixels, colours are kept exactly."""

_WIDEST_STRIP_BYTES = 128 << 20
_SWOLLEN, _SWOLLEN_PIXELS = 10, 1 << 24
"""A mosaic is worth a warning if it has this many times its sources' pixels, and more than so many."""


def plan_output(opened: list[tuple[Raster, Handles]], side: int, compression: str) -> tuple[Mosaic, Coding]:
    rasters, first = [raster for raster, _ in opened], opened[0][0]
    kinds = [(r.dtype, len(r.roles), r.scale, r.offset, r.palette is not None and r.palette.tobytes()) for r in rasters]
    alike = len(set(kinds)) == 1
    bytes_only = all(raster.dtype == "uint8" for raster in rasters)
    rgb = all(len(raster.roles) - (raster.alpha is not None) == 3 for raster in rasters)
    clear_classes = first.palette is not None and np.count_nonzero(first.palette[:, 3] < 255) > (
        first.nodata is not None
    )
    if bytes_only and (rgb or not alike or clear_classes or compression == "jpeg"):
        mosaic = Mosaic.of(rasters, [unstretched(raster, colour_bands(raster)) for raster in rasters])
        return mosaic, colour_coding(mosaic, opened[:8], side, compression)
    if compression == "jpeg":
        raise InputError(f"{first.name}: JPEG holds only 8-bit colours. Leave out --compression.")
    if not alike:
        odd = next(raster for raster, kind in zip(rasters, kinds, strict=True) if kind != kinds[0])
        raise InputError(f"{odd.name}: its bands differ in type or number from {first.name}'s. Convert one of them.")
    nodata = first.nodata if len({repr(raster.nodata) for raster in rasters}) == 1 else None
    coding = Coding(side, first.dtype, len(first.roles), False, classes=first.palette is not None, nodata=nodata)
    return Mosaic.of(rasters, [None] * len(rasters)), coding


def warn_if_swollen(mosaic: Mosaic) -> None:
    grid, rasters = mosaic.grid, list(dict.fromkeys(piece.raster for piece in mosaic.pieces))
    given, made = sum(raster.grid.width * raster.grid.height for raster in rasters), grid.width * grid.height
    if made <= max(_SWOLLEN * given, _SWOLLEN_PIXELS):
        return
    areas = [(piece.box[2] - piece.box[0]) * (piece.box[3] - piece.box[1]) for piece in mosaic.pieces]
    cause = "they lie far apart"
    if sum(areas) > _SWOLLEN / 2 * given:
        cause = f"{mosaic.pieces[int(np.argmax(areas))].raster.name} is enlarged to the finest one's pixels"
    warn(
        f"the mosaic will be {grid.width:,} x {grid.height:,} pixels, {made // given:,} times its sources, since "
        f"{cause}. Viewing needs no mosaic: name the files together, and each keeps its own resolution."
    )


def colour_coding(mosaic: Mosaic, opened: list[tuple[Raster, Handles]], side: int, compression: str) -> Coding:
    """JPEG is not chosen for small rasters or palettes, nor where it would do harm."""
    rasters = [piece.raster for piece in mosaic.pieces]
    palettes = any(raster.palette is not None for raster in rasters)
    if compression == "auto":
        small = sum(raster.grid.width * raster.grid.height for raster in rasters) <= LOSSLESS_PIXELS
        compression = (
            "deflate" if small or palettes or any(_soft_alpha(*one) or _packed(*one) for one in opened) else "jpeg"
        )
    alpha = palettes or any(raster.alpha is not None for raster in rasters)
    return Coding(side, "uint8", 4 if alpha and compression != "jpeg" else 3, colours=True, jpeg=compression == "jpeg")


def _soft_alpha(raster: Raster, datasets: Handles) -> bool:
    """JPEG tiles have a mask of one bit."""
    if raster.alpha is None:
        return False
    alpha = sample(raster, datasets, (raster.alpha,))[..., 0]
    return bool(np.mean((alpha > 0) & (alpha < max(int(alpha.max()), 255))) > 0.002)


def _packed(raster: Raster, datasets: Handles) -> bool:
    """Whether the colours may be digits of heights: red, the first, hardly varies."""
    if raster.dtype != "uint8" or len(colour_bands(raster)) != 3 or raster.driver == "JPEG":
        return False
    values = sample(raster, datasets, (0, 1, 2))
    red, green, blue, _ = values[values[..., 3] > 0].T
    return bool(len(red) and red.std() < 0.15 * max(green.std(), blue.std()))


def plan_stages(mosaic: Mosaic, coding: Coding) -> list[tuple[tuple[int, int], list[Block]]]:
    """Each stage's block size and blocks. The first reads the sources, and each other the one before it."""
    sizes, side = level_sizes(mosaic.grid, coding.side), coding.side
    if sizes[0][0] * sizes[0][1] > MAX_TILES * side**2 or max(sizes[0]) > MAX_TILES * side // 64:
        name, (width, height) = mosaic.pieces[0].raster.name, sizes[0]
        raise InputError(f"{name}: {width:,} x {height:,} pixels make over {MAX_TILES:,} tiles. Tile it in parts.")
    pixel, rasters = pixel_bytes(mosaic), [piece.raster for piece in mosaic.pieces]
    # A file in strips would be decoded again for every column of blocks, and a VRT may hide one.
    in_strips = all(raster.driver == "VRT" or raster.block[0] == raster.grid.width for raster in rasters)
    in_strips &= all(piece.aligned for piece in mosaic.pieces) and sizes[0][0] * side * pixel <= _WIDEST_STRIP_BYTES
    stages, level = [], 0
    while level < len(sizes):
        (width, height), strips = sizes[level], in_strips and not level
        count = 1
        while (side << count) * (width if strips else side << count) * pixel <= BLOCK_BYTES:
            count += 1
        count = min(count, len(sizes) - level)
        down = side << count - 1
        across = width + -width % down if strips else down
        windows = (
            (x, y, min(across, width - x), min(down, height - y))
            for y in range(0, height, down)
            for x in range(0, width, across)
        )
        stages.append(
            ((across, down), [Block(level, count, window, level + count == len(sizes)) for window in windows])
        )
        level += count
    return stages


def pixel_bytes(mosaic: Mosaic) -> int:
    return (mosaic.bands + 1) * np.dtype(mosaic.dtype).itemsize
