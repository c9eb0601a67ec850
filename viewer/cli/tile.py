"""`texelscope tile`: rasters into a Cloud Optimized GeoTIFF."""

import argparse
from pathlib import Path

from viewer.cli import values
from viewer.formats.gis.settings import COMPRESSIONS, DEFAULT_TILE_SIZE
from viewer.scene.settings import default_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("rasters", nargs="+", metavar="RASTER", help="several make a mosaic, with later ones on top")
    add("-o", "--output", type=Path, required=True, metavar="OUT.tif")
    add("--tile-size", type=values.positive, default=DEFAULT_TILE_SIZE, metavar="N", help="in pixels (%(default)s)")
    add("--compression", choices=COMPRESSIONS, default="auto", help="auto is JPEG for large 8-bit RGB, else lossless")
    add("--scheduler", metavar="ADDRESS", help="run the blocks on this Dask scheduler's workers")
    known = "tiles.allow_remote, tiles.headers or terrain.variable"
    add("--set", type=values.assignment, action="append", default=[], metavar="KEY=VALUE", help=known)


def run(arguments: argparse.Namespace) -> None:
    from viewer.formats.gis.tiler.build import tile

    settings = default_settings().changed(dict(arguments.set))
    done = tile(
        arguments.rasters,
        arguments.output,
        tile_size=arguments.tile_size,
        compression=arguments.compression,
        scheduler=arguments.scheduler,
        allow_remote=settings["tiles.allow_remote"],
        variable=settings["terrain.variable"],
        headers=settings["tiles.headers"],
    )
    resumed = f"; {done.resumed} of {done.blocks} blocks were done already" if done.resumed else ""
    size = f"{done.width:,} x {done.height:,}, {done.levels} levels, {done.compression}"
    print(f"{done.path}: {size}, {done.path.stat().st_size:,} bytes{resumed}")
