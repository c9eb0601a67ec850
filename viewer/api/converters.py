"""The other commands that turn one file or image into another."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from viewer.atlases.options import Options, SourceOptions
from viewer.formats.gis.settings import DEFAULT_TILE_SIZE


def tile(
    rasters: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    tile_size: int = DEFAULT_TILE_SIZE,
    compression: str = "auto",
    scheduler: str | None = None,
) -> None:
    """Write one raster, or a mosaic of several, as a Cloud Optimized GeoTIFF, as `texelscope tile` does."""
    from viewer.formats.gis.tiler import build

    build.tile(rasters, output, tile_size=tile_size, compression=compression, scheduler=scheduler)


def atlas(
    mesh: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    max_atlases: int = Options.max_atlases,
    atlas_size: int = Options.atlas_size,
    tone_map: str | None = None,
    white: float | None = None,
    separate: bool = False,
    leak_repair: bool = True,
    illuminance: str | os.PathLike[str] | None = None,
    values: str | None = None,
    flip: bool = False,
    up: str | None = None,
) -> None:
    """Write an illumination map as a coarse mesh and atlases in a .glb or .wrl, as `texelscope atlas` does."""
    from viewer.atlases.export import make_atlases

    options = Options(max_atlases, atlas_size, tone_map, white, separate=separate, leak_repair=leak_repair)
    how = SourceOptions(None if illuminance is None else Path(illuminance), values, flip, up)
    make_atlases(Path(mesh), Path(output), options, how)
