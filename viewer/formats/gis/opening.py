"""Opening sources as pyramids: streamed as they are, or tiled into the cache first."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from viewer.core import cache as disk
from viewer.core.errors import InputError, warn
from viewer.core.files import read_bytes
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis import bands as meaning
from viewer.formats.gis.archives import open_archive
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.cog import CogPyramid
from viewer.formats.gis.gdal import Datasets
from viewer.formats.gis.raster import Raster, open_raster
from viewer.formats.gis.web_tiles import WebPyramid

_CACHE_VERSION = 1
_SMALL_SIDE = 1024
_HASHED_WHOLE = 64 << 20


def open_pyramid(sources: Sequence[str], of_heights: bool | None, settings: Settings, cache: BlockCache) -> Pyramid:
    """Several sources make a mosaic. With `of_heights` None, the content decides."""
    if of_heights is None:
        of_heights = wants_heights(settings)
    for source in sources:
        if archive := open_archive(source, settings, bool(of_heights)):
            with ExitStack() as undo:
                undo.callback(archive.close)
                if len(sources) > 1:
                    raise InputError(f"{archive.name}: web tiles do not join a mosaic. Open them alone.")
                pyramid = WebPyramid(archive, bool(of_heights), cache, settings)
                undo.pop_all()
                return pyramid
    with ExitStack() as undo:
        opened = open_rasters(sources, settings["tiles.allow_remote"], undo)
        if of_heights is None:
            of_heights = all(meaning.looks_like_heights(*one) for one in opened[:8])
        meanings: Sequence[Colours | Heights]
        if of_heights:
            meanings = [meaning.choose_heights(*one, settings) for one in opened]
        else:
            meanings = meaning.choose_colours(opened, settings)
        raster, datasets = opened[0]
        # Overviews of packed heights were averaged colour by colour, which scrambles them.
        packed = isinstance(meanings[0], Heights) and meanings[0].packing and not raster.address
        if len(opened) == 1 and raster.streams and not packed:
            if max(raster.grid.width, raster.grid.height) <= _SMALL_SIDE and not raster.address:
                _warn_if_empty(raster, datasets)
            undo.pop_all()
            return CogPyramid(raster, datasets, meanings[0], cache)
        return _tiled([raster for raster, _ in opened], meanings, cache)


def _warn_if_empty(raster: Raster, datasets: Datasets) -> None:
    size, bands = (raster.grid.width, raster.grid.height), meaning.colour_bands(raster)
    if not datasets.use(lambda dataset: raster.read(dataset, bands, (0, 0, *size), size))[..., -1].any():
        warn(f"{raster.name}: every pixel is nodata, so there is nothing to see.")


def wants_heights(settings: Settings) -> bool | None:
    """What the user says that a lone source holds, if they do."""
    if settings["terrain.content"] == "auto" and settings["terrain.packing"] == "auto":
        return None
    return bool(settings["terrain.content"] != "imagery")


def open_rasters(sources: Sequence[str | Path], allow_remote: bool, undo: ExitStack) -> list[tuple[Raster, Datasets]]:
    """`undo` closes them."""
    opened = []
    for source in sources:
        raster, datasets = open_raster(source, allow_remote)
        opened.append((raster, datasets))
        if not isinstance(datasets.source, Path):
            undo.callback(datasets.source.close)
        undo.callback(datasets.close)
        if len(sources) > 1:
            datasets.close()  # It opens again for each use, so thousands of files need no more handles than one.
    return opened


def fingerprint(raster: Raster) -> list[object]:
    """A raster's content for a cache key. A large file stands as its size, time and first megabyte."""
    parts: list[object] = [raster.grid.matrix.tolist(), raster.address, raster.edition]
    small = sum(file.stat().st_size for file in raster.files) <= _HASHED_WHOLE
    for file in raster.files:
        status = file.stat()
        if status.st_size:
            parts.append(file if small else (status.st_size, status.st_mtime_ns, read_bytes(file, 1 << 20)))
    return parts


def _tiled(sources: list[Raster], meanings: Sequence[Colours | Heights], cache: BlockCache) -> Pyramid:
    from viewer.formats.gis.tiler.build import build_for_viewing
    from viewer.formats.gis.tiler.mosaic import Mosaic

    mosaic = Mosaic.of(sources, meanings)

    def load(path: Path) -> Pyramid:
        raster, datasets = open_raster(path)
        stored = Heights(unit=1.0) if isinstance(meanings[0], Heights) else Colours((0, 1, 2))
        pyramid = CogPyramid(raster, datasets, stored, cache, mosaic.grid)
        pyramid.name = sources[0].name
        try:
            if not raster.ours or (raster.grid.width, raster.grid.height) != pyramid.size(0):
                raise InputError(f"{path}: a stale entry in the cache. Run `texelscope cache --clear`.")
            pyramid.whole(len(raster.overviews))
        except InputError:
            pyramid.close()
            raise
        return pyramid

    name = disk.key(_CACHE_VERSION, meanings, *(part for source in sources for part in fingerprint(source)))
    return disk.cached(name, ".tif", lambda path: build_for_viewing(mosaic, path), load)
