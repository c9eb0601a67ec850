"""Opening sources as pyramids: streamed as they are, or tiled into the cache first."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from viewer.core import cache
from viewer.core.errors import InputError, warn
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis import bands
from viewer.formats.gis.archives import open_archive
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.cog import CogPyramid
from viewer.formats.gis.gdal import Datasets
from viewer.formats.gis.raster import Raster, fingerprint, open_raster, open_rasters
from viewer.formats.gis.web_tiles import WebPyramid

_CACHE_VERSION = 1
_SMALL_SIDE = 1024


def open_pyramid(sources: Sequence[str], of_heights: bool | None, settings: Settings, blocks: BlockCache) -> Pyramid:
    """Several sources make a mosaic. With `of_heights` None, the content decides."""
    if of_heights is None:
        of_heights = wants_heights(settings)
    for source in sources:
        if archive := open_archive(source, settings, bool(of_heights)):
            with ExitStack() as undo:
                undo.callback(archive.close)
                if len(sources) > 1:
                    raise InputError(f"{archive.name}: web tiles do not join a mosaic. Open them alone.")
                pyramid = WebPyramid(archive, bool(of_heights), blocks, settings)
                undo.pop_all()
                return pyramid
    with ExitStack() as undo:
        opened = open_rasters(sources, settings["tiles.allow_remote"], undo)
        if of_heights is None:
            of_heights = all(bands.looks_like_heights(*one) for one in opened[:8])
        interpretations: Sequence[Colours | Heights]
        if of_heights:
            interpretations = [bands.choose_heights(*one, settings) for one in opened]
        else:
            interpretations = bands.choose_colours(opened, settings)
        raster, datasets = opened[0]
        # Overviews of packed heights were averaged colour by colour, which scrambles them.
        packed = isinstance(interpretations[0], Heights) and interpretations[0].packing and not raster.address
        if len(opened) == 1 and raster.is_streamable and not packed:
            if max(raster.grid.width, raster.grid.height) <= _SMALL_SIDE and not raster.address:
                _warn_if_empty(raster, datasets)
            undo.pop_all()
            return CogPyramid(raster, datasets, interpretations[0], blocks)
        return _tiled([raster for raster, _ in opened], interpretations, blocks)


def _warn_if_empty(raster: Raster, datasets: Datasets) -> None:
    size, shown = (raster.grid.width, raster.grid.height), bands.colour_bands(raster)
    if not datasets.use(lambda dataset: raster.read(dataset, shown, (0, 0, *size), size))[..., -1].any():
        warn(f"{raster.name}: every pixel is nodata, so there is nothing to see.")


def wants_heights(settings: Settings) -> bool | None:
    """What the user says that a lone source holds, if they do."""
    if settings["terrain.content"] == "auto" and settings["terrain.packing"] == "auto":
        return None
    return bool(settings["terrain.content"] != "imagery")


def _tiled(sources: list[Raster], interpretations: Sequence[Colours | Heights], blocks: BlockCache) -> Pyramid:
    from viewer.formats.gis.tiler.build import build_for_viewing
    from viewer.formats.gis.tiler.mosaic import Mosaic

    mosaic = Mosaic.of(sources, interpretations)

    def load(path: Path) -> Pyramid:
        raster, datasets = open_raster(path)
        as_written = Heights(unit=1.0) if isinstance(interpretations[0], Heights) else Colours((0, 1, 2))
        pyramid = CogPyramid(raster, datasets, as_written, blocks, mosaic.grid)
        pyramid.name = sources[0].name
        try:
            if not raster.own_format or (raster.grid.width, raster.grid.height) != pyramid.size(0):
                raise InputError(f"{path}: a stale entry in the cache. Run `texelscope cache --clear`.")
            pyramid.whole(len(raster.overviews))
        except InputError:
            pyramid.close()
            raise
        return pyramid

    name = cache.key(_CACHE_VERSION, interpretations, *(part for source in sources for part in fingerprint(source)))
    return cache.cached(name, ".tif", lambda path: build_for_viewing(mosaic, path), load)
