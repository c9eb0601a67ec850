"""Tiling: plan independent blocks, run those that are not done yet, and join their tiles."""

import math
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
from viewer.core.pyramid import gather
from viewer.formats.gis.addresses import shown_name
from viewer.formats.gis.gathering import open_rasters
from viewer.formats.gis.http import UnavailableError
from viewer.formats.gis.raster import fingerprint
from viewer.formats.gis.settings import COMPRESSIONS, DEFAULT_TILE_SIZE
from viewer.formats.gis.tiler import planning, runners
from viewer.formats.gis.tiler.blocks import Block, Coding, encode_block, is_whole, read_part
from viewer.formats.gis.tiler.container import level_sizes, write_cog
from viewer.formats.gis.tiler.mosaic import Mosaic, OpenRasters
from viewer.formats.gis.tiler.planning import colour_coding, pixel_bytes, plan_output, plan_stages
from viewer.formats.gis.web_tiles import holds_tiles

_PARTS_VERSION = 2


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
    variable: str = "",
    headers: str = "",
) -> Tiled:
    """Write one raster, or a mosaic of several, as a Cloud Optimized GeoTIFF.

    With `compression` "auto", large 8-bit RGB becomes JPEG of 36 dB or better, and everything else keeps its
    bands and values under "deflate". Finished blocks wait in the folder OUTPUT.parts, so the same call resumes
    after an interruption. `scheduler` is the address of a Dask scheduler to run them on. `allow_remote` lets a
    VRT read the network. `variable` and `headers` are the settings terrain.variable and tiles.headers.
    Raises InputError for input that cannot be used.
    """
    sources = [os.fspath(source) for source in ([rasters] if isinstance(rasters, str | os.PathLike) else rasters)]
    path = Path(output)
    _check_request(sources, path, tile_size, compression)
    with ExitStack() as stack:
        opened = open_rasters(sources, allow_remote, stack, variable, headers)
        refuse_overwrite(path, [file for raster, _ in opened for file in raster.files])
        mosaic, coding = plan_output(opened, tile_size, compression)
    planning.warn_if_swollen(mosaic)
    marks = [part for piece in mosaic.pieces for part in fingerprint(piece.raster)]
    folder = path.with_name(f"{path.name}.parts")
    parts = folder / cache.key(_PARTS_VERSION, planning.BLOCK_BYTES, coding, *marks)
    try:
        with atomic_output(path) as scratch:
            parts.mkdir(parents=True, exist_ok=True)
            # Written among the parts, so that what a kill leaves is removed with them.
            joined = parts / f"{os.getpid()}.tif"
            try:
                blocks, resumed = _build(mosaic, coding, parts, joined, scheduler)
                joined.replace(scratch)
            finally:
                joined.unlink(missing_ok=True)
    except (InputError, runners.ClusterError) as error:
        # After a full disk or a lost server the finished blocks are worth keeping; after bad input they are not.
        passing = isinstance(error, UnavailableError | runners.ClusterError) or getattr(error.__cause__, "errno", None)
        if not (passing and any(parts.glob("*.part"))):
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
            coding = colour_coding(mosaic, opened, DEFAULT_TILE_SIZE, "auto")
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
        if holds_tiles(source):
            raise InputError(f"{shown_name(source)}: this is in tiles already. Open it as it is.")


def _remove_parts(folder: Path) -> None:
    """Only what this module writes, in case the folder is the user's own."""
    for run in folder.glob("[0-9a-f]" * 32):
        shutil.rmtree(run, ignore_errors=True)
    with suppress(OSError):
        folder.rmdir()


def _build(mosaic: Mosaic, coding: Coding, parts: Path, path: Path, scheduler: str | None) -> tuple[int, int]:
    """The number of blocks, and of those that were found done."""
    stages, done, resumed = plan_stages(mosaic, coding), [], 0
    total = sum(block.window[2] * block.window[3] for _, blocks in stages for block in blocks)
    with ExitStack() as stack:
        task = stack.enter_context(progress(f"Tiling {Path(mosaic.pieces[0].raster.name).name}", total))
        opened = stack.enter_context(closing(OpenRasters()))
        local = stack.enter_context(runners.threads(math.prod(stages[0][0]) * pixel_bytes(mosaic)))
        first = stack.enter_context(runners.cluster(scheduler)) if scheduler else local

        def jobs(number: int) -> Iterator[tuple[Block, Callable[[], bytes]]]:
            nonlocal resumed
            for block in stages[number][1]:
                if is_whole(parts / block.name):
                    done.append(parts / block.name)
                    resumed += 1
                elif number and (finer := _Remainders(parts, *stages[number - 1], mosaic)).any_in(block):
                    yield block, partial(finer.encode, block, coding)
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
        write_cog(path, done, mosaic.grid, coding, None if mosaic.pieces[0].interpretation else mosaic.pieces[0].raster)
    return len(done), resumed


def _from_sources(mosaic: Mosaic, block: Block, coding: Coding, opened: OpenRasters | None) -> bytes:
    """On a cluster there is no `opened`: each block opens what it needs."""
    with ExitStack() as stack:
        pixels = mosaic.read(block.window, opened or stack.enter_context(closing(OpenRasters())))
    return encode_block(pixels, block, coding)


@dataclass(frozen=True)
class _Remainders:
    """What one stage's blocks left for the next. A block with no source under it left no part."""

    parts: Path
    size: tuple[int, int]
    blocks: list[Block]
    mosaic: Mosaic

    def any_in(self, block: Block) -> bool:
        return bool(self.mosaic.touching(*(edge << block.level for edge in block.window)).pieces)

    def encode(self, block: Block, coding: Coding) -> bytes:
        first, (x, y, width, height) = self.blocks[0], block.window
        across, down = self.size[0] >> first.count, self.size[1] >> first.count

        def remainder(i: int, j: int) -> Array:
            part = self.parts / replace(first, window=(i * self.size[0], j * self.size[1], 0, 0)).name
            if part.exists():
                return read_part(part, remainder=True)
            return np.zeros((down, across, self.mosaic.bands + 1), self.mosaic.dtype)

        return encode_block(gather(remainder, (across, down), (x + width, y + height), block.window), block, coding)
