"""Tiling: plan independent blocks, run those that are not done yet, and join their tiles."""

from __future__ import annotations

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import atomic_output, refuse_overwrite
from viewer.core.progress import progress
from viewer.terrain.pyramid import gather
from viewer.terrain.settings import COMPRESSIONS, DEFAULT_TILE_SIZE
from viewer.terrain.sources.gdal import Datasets
from viewer.terrain.sources.meaning import Colours, colour_bands, sample
from viewer.terrain.sources.opening import fingerprint, open_rasters
from viewer.terrain.sources.raster import Raster
from viewer.terrain.tiler import runners
from viewer.terrain.tiler.blocks import Block, Coding, encode_block, is_whole, read_part
from viewer.terrain.tiler.container import level_sizes, write_cog
from viewer.terrain.tiler.mosaic import Mosaic, OpenRasters

MAX_TILES = 1 << 26
"""The most tiles in one file: 2 million pixels square at the default size."""
BLOCK_BYTES = 16 << 20
"""About the size of the pixels that one block holds."""
LOSSLESS_PIXELS = 1 << 22
"""Up to this many pixels, colours are kept exactly."""

_WIDEST_STRIP_BYTES = 128 << 20
_COMPILED_PIXELS = 1 << 25
_PARTS_VERSION = 1


@dataclass(frozen=True)
class Tiled:
    """What `tile` wrote."""

    path: Path
    width: int
    height: int
    levels: int
    compression: str
    blocks: int
    resumed: int  # blocks that an earlier run had finished


def tile(
    rasters: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    tile_size: int = DEFAULT_TILE_SIZE,
    compression: str = "auto",
    scheduler: str | None = None,
    allow_remote: bool = False,
) -> Tiled:
    """Write one raster, or a mosaic of several, as a Cloud Optimized GeoTIFF.

    With `compression` "auto", large 8-bit RGB becomes JPEG of 36 dB or better, and everything else keeps its
    bands and values under "deflate". Finished blocks wait in the folder OUTPUT.parts, so the same call resumes
    after an interruption. `scheduler` is the address of a Dask scheduler to run them on. `allow_remote` lets a
    VRT read the network. Raises InputError for input that cannot be used.
    """
    sources = [os.fspath(source) for source in ([rasters] if isinstance(rasters, str | os.PathLike) else rasters)]
    path = Path(output)
    _check_request(sources, path, tile_size, compression)
    with ExitStack() as stack:
        opened = open_rasters(sources, allow_remote, stack)
        refuse_overwrite(path, [file for raster, _ in opened for file in raster.files])
        mosaic, coding = _plan_output(opened, tile_size, compression)
    marks = [part for piece in mosaic.pieces for part in fingerprint(piece.raster)]
    folder = path.with_name(f"{path.name}.parts")
    parts = folder / cache.key(_PARTS_VERSION, BLOCK_BYTES, coding, *marks)
    try:
        with atomic_output(path) as scratch:
            parts.mkdir(parents=True, exist_ok=True)
            blocks, resumed = _build(mosaic, coding, parts, scratch, scheduler)
    except InputError as error:
        # After a full disk or a lost server the finished blocks are worth keeping; after bad input they are not.
        if not (isinstance(error.__cause__, OSError) and error.__cause__.errno and any(parts.glob("*.part"))):
            _remove_parts(folder)
        raise
    _remove_parts(folder)
    sizes = level_sizes(mosaic.grid, tile_size)
    return Tiled(path, *sizes[0], len(sizes), "jpeg" if coding.jpeg else "deflate", blocks, resumed)


def build_for_viewing(mosaic: Mosaic, path: Path) -> None:
    """Write an entry of the cache: colours as they are shown, or heights in metres."""
    coding = Coding(DEFAULT_TILE_SIZE, "float32", 1, colours=False, nodata=float("nan"))
    if mosaic.of_colours:
        with ExitStack() as stack:
            opened = [
                (piece.raster, stack.enter_context(closing(piece.raster.datasets()))) for piece in mosaic.pieces[:8]
            ]
            coding = _colour_coding(mosaic, opened, DEFAULT_TILE_SIZE, "auto")
    for abandoned in path.parent.glob(".tiling-*"):
        with suppress(OSError):
            if time.time() - abandoned.stat().st_mtime > 24 * 3600:
                shutil.rmtree(abandoned)
    with tempfile.TemporaryDirectory(prefix=".tiling-", dir=path.parent) as parts:
        _build(mosaic, coding, Path(parts), path, None)


def _check_request(sources: list[str], path: Path, tile_size: int, compression: str) -> None:
    if not sources:
        raise InputError("there is nothing to tile. Name at least one raster.")
    if path.suffix.lower() not in (".tif", ".tiff") or path.is_dir():
        raise InputError(f"{path}: the output is a GeoTIFF file. End its name in .tif.")
    if tile_size % 16 or not 16 <= tile_size <= 2048:
        raise InputError(f"a tile size of {tile_size} cannot be written. Give a multiple of 16, up to 2048.")
    if compression not in COMPRESSIONS:
        raise InputError(f"{compression}: unknown compression. Use one of: {', '.join(COMPRESSIONS)}.")
    for source in sources:
        if source.lower().endswith((".mbtiles", ".pmtiles")) or "{z}" in source:
            raise InputError(f"{source}: this is in tiles already. Open it as it is.")


def _remove_parts(folder: Path) -> None:
    """Only what this module writes, in case the folder is the user's own."""
    for run in folder.glob("[0-9a-f]" * 32):
        shutil.rmtree(run, ignore_errors=True)
    with suppress(OSError):
        folder.rmdir()


def _plan_output(opened: list[tuple[Raster, Datasets]], side: int, compression: str) -> tuple[Mosaic, Coding]:
    rasters, first = [raster for raster, _ in opened], opened[0][0]
    kinds = [(r.dtype, len(r.roles), r.scale, r.offset, r.palette is not None and r.palette.tobytes()) for r in rasters]
    alike = len(set(kinds)) == 1
    bytes_only = all(raster.dtype == "uint8" for raster in rasters)
    rgb = all(len(raster.roles) - (raster.alpha is not None) == 3 for raster in rasters)
    clear_classes = first.palette is not None and np.count_nonzero(first.palette[:, 3] < 255) > (
        first.nodata is not None
    )
    if bytes_only and (rgb or not alike or clear_classes or compression == "jpeg"):
        mosaic = Mosaic.of(rasters, [Colours(colour_bands(raster)) for raster in rasters])
        return mosaic, _colour_coding(mosaic, opened[:8], side, compression)
    if compression == "jpeg":
        raise InputError(f"{first.name}: JPEG holds only 8-bit colours. Leave out --compression.")
    if not alike:
        odd = next(raster for raster, kind in zip(rasters, kinds, strict=True) if kind != kinds[0])
        raise InputError(f"{odd.name}: its bands differ in type or number from {first.name}'s. Convert one of them.")
    nodata = first.nodata if len({repr(raster.nodata) for raster in rasters}) == 1 else None
    coding = Coding(side, first.dtype, len(first.roles), False, classes=first.palette is not None, nodata=nodata)
    return Mosaic.of(rasters, [None] * len(rasters)), coding


def _colour_coding(mosaic: Mosaic, opened: list[tuple[Raster, Datasets]], side: int, compression: str) -> Coding:
    """JPEG has a one-bit mask, so it is not chosen for small rasters, palettes or soft alpha."""
    rasters = [piece.raster for piece in mosaic.pieces]
    palettes = any(raster.palette is not None for raster in rasters)
    if compression == "auto":
        small = sum(raster.grid.width * raster.grid.height for raster in rasters) <= LOSSLESS_PIXELS
        compression = "deflate" if small or palettes or any(_soft_alpha(*one) for one in opened) else "jpeg"
    alpha = palettes or any(raster.alpha is not None for raster in rasters)
    return Coding(side, "uint8", 4 if alpha and compression != "jpeg" else 3, colours=True, jpeg=compression == "jpeg")


def _soft_alpha(raster: Raster, datasets: Datasets) -> bool:
    if raster.alpha is None:
        return False
    alpha = sample(raster, datasets, (raster.alpha,))[..., 0]
    return bool(np.mean((alpha > 0) & (alpha < max(int(alpha.max()), 255))) > 0.002)


def _stages(mosaic: Mosaic, coding: Coding) -> list[tuple[tuple[int, int], list[Block]]]:
    """Each stage's block size and blocks. The first reads the sources, and each other the one before it."""
    sizes, side = level_sizes(mosaic.grid, coding.side), coding.side
    if sizes[0][0] * sizes[0][1] > MAX_TILES * side**2 or max(sizes[0]) > MAX_TILES * side // 64:
        name, (width, height) = mosaic.pieces[0].raster.name, sizes[0]
        raise InputError(f"{name}: {width:,} x {height:,} pixels make over {MAX_TILES:,} tiles. Tile it in parts.")
    pixel = (mosaic.bands + 1) * np.dtype(mosaic.dtype).itemsize
    first = mosaic.pieces[0].raster
    # A file in strips would be decoded again for every column of blocks.
    in_strips = len(mosaic.pieces) == 1 and first.block[0] == sizes[0][0]
    in_strips &= sizes[0][0] * side * pixel <= _WIDEST_STRIP_BYTES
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


def _build(mosaic: Mosaic, coding: Coding, parts: Path, path: Path, scheduler: str | None) -> tuple[int, int]:
    """The number of blocks, and of those that were found done."""
    coding = replace(coding, large=mosaic.grid.width * mosaic.grid.height > _COMPILED_PIXELS)
    stages, done, resumed = _stages(mosaic, coding), [], 0
    total = sum(block.window[2] * block.window[3] for _, blocks in stages for block in blocks)
    with ExitStack() as stack:
        task = stack.enter_context(progress(f"Tiling {Path(mosaic.pieces[0].raster.name).name}", total))
        opened = stack.enter_context(closing(OpenRasters()))
        local = stack.enter_context(runners.threads())
        first = stack.enter_context(runners.cluster(scheduler)) if scheduler else local

        def jobs(number: int) -> Iterator[tuple[Block, Callable[[], bytes]]]:
            nonlocal resumed
            for block in stages[number][1]:
                if is_whole(parts / block.name):
                    done.append(parts / block.name)
                    resumed += 1
                elif number and (finer := _Remainders(parts, *stages[number - 1], mosaic)).any_in(block):
                    yield block, partial(_from_finer, finer, block, coding)
                    continue
                elif not number and (near := mosaic.touching(*block.window)).pieces:
                    yield block, partial(_from_sources, near, block, coding, None if scheduler else opened)
                    continue
                task.advance(block.window[2] * block.window[3])

        for number in range(len(stages)):
            for block, data in (local if number else first).run(jobs(number)):
                (parts / block.name).write_bytes(data)
                done.append(parts / block.name)
                task.advance(block.window[2] * block.window[3])
        write_cog(path, done, mosaic.grid, coding, None if mosaic.pieces[0].meaning else mosaic.pieces[0].raster)
    return len(done), resumed


def _from_sources(mosaic: Mosaic, block: Block, coding: Coding, opened: OpenRasters | None) -> bytes:
    """On a cluster there is no `opened`: each block opens what it needs."""
    with ExitStack() as stack:
        pixels = mosaic.read(block.window, opened or stack.enter_context(closing(OpenRasters())))
    return encode_block(pixels, block, coding)


def _from_finer(finer: _Remainders, block: Block, coding: Coding) -> bytes:
    return encode_block(finer.read(block), block, coding)


@dataclass(frozen=True)
class _Remainders:
    """What one stage's blocks left for the next. A block with no source under it left no part."""

    parts: Path
    size: tuple[int, int]
    blocks: list[Block]
    mosaic: Mosaic

    def any_in(self, block: Block) -> bool:
        return bool(self.mosaic.touching(*(edge << block.level for edge in block.window)).pieces)

    def read(self, block: Block) -> Array:
        first, (x, y, width, height) = self.blocks[0], block.window
        across, down = self.size[0] >> first.count, self.size[1] >> first.count

        def remainder(i: int, j: int) -> Array:
            part = self.parts / replace(first, window=(i * self.size[0], j * self.size[1], 0, 0)).name
            if part.exists():
                return read_part(part, remainder=True)
            return np.zeros((down, across, self.mosaic.bands + 1), self.mosaic.dtype)

        return gather(remainder, (across, down), (x + width, y + height), block.window)
