"""Small rasters for the tests, written by GDAL, and a way to open them."""

from contextlib import ExitStack, closing

import numpy as np
import rasterio
from PIL import Image

from viewer.core.insets import stack_heights
from viewer.core.pyramid import BlockCache
from viewer.core.stack import Layer, stack_imagery
from viewer.formats.gis.opening import join_sheets
from viewer.formats.gis.source import open_sources
from viewer.scene.settings import default_settings

UTM = rasterio.Affine(2, 0, 500000, 0, -2, 4100000)


def picture(width, height, bands=3, seed=0):
    """Smooth bytes with some grain, none of them 0."""
    chance = np.random.default_rng(seed)
    coarse = chance.integers(20, 235, (bands, 9, 9), np.uint8)
    smooth = np.dstack([Image.fromarray(band).resize((width, height), Image.Resampling.BILINEAR) for band in coarse])
    return smooth + chance.integers(0, 9, smooth.shape, np.uint8)


def hills(width, height):
    y, x = np.indices((height, width))
    return (900 + 300 * np.sin(x / 70) * np.cos(y / 50) + x / 7).astype(np.float32)


def write(path, pixels, driver="GTiff", transform=UTM, crs="EPSG:32612", palette=None, stated=None, **options):
    """`stated` sets the dataset's attributes, such as its descriptions."""
    planes = np.atleast_3d(pixels).transpose(2, 0, 1)
    count, height, width = planes.shape
    with rasterio.open(path, "w", driver, width, height, count, crs, transform, planes.dtype, **options) as out:
        out.write(planes)
        if palette:
            out.write_colormap(1, palette)
        for name, value in (stated or {}).items():
            setattr(out, name, value)
    return path


def opened(*sources, heights=None, **settings):
    """Settings are written with _ for the dot: `terrain_bands="3,2,1"`."""
    chosen = default_settings().changed({name.replace("_", ".", 1): value for name, value in settings.items()})
    with ExitStack() as undo:
        blocks = BlockCache()
        parts = join_sheets(open_sources([str(source) for source in sources], heights, chosen, blocks), blocks, undo)
        whole = stack_heights(parts, None) if parts[0].of_heights else stack_imagery([Layer(each) for each in parts])
        undo.pop_all()
    return closing(whole)


def texels(*sources, level=0, **options):
    with opened(*sources, **options) as pyramid:
        return pyramid.whole(level)


def by_gdal(path, **options):
    """Rows x columns x bands, and where they are valid."""
    with rasterio.open(path, **options) as dataset:
        return dataset.read().transpose(1, 2, 0), dataset.dataset_mask() > 0


def decibels(a, b):
    return 10 * np.log10(255**2 / max(np.mean((a.astype(float) - b) ** 2), 1e-10))
