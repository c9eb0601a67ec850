"""Write the coarse valley that demo:world shows while it generates the real one: `python -m tools.valley_preview`."""

from contextlib import closing
from pathlib import Path

import numpy as np
import rasterio

from viewer.core.arrays import Array
from viewer.core.pyramid import BlockCache
from viewer.demos import valley
from viewer.demos.valley import plan
from viewer.demos.valley.grids import resample
from viewer.demos.valley.imagery import grid_of

PIXELS, CELLS = 1024, 512


def write(path: Path, bands: Array, **coding: object) -> None:
    grid = grid_of(bands.shape[1])
    place = {"crs": grid.crs, "transform": rasterio.Affine(*grid.matrix[:2].ravel())}
    coding |= {"blocksize": 256, "overview_resampling": "average", "overview_count": 2}
    with rasterio.open(
        path, "w", "COG", grid.width, grid.height, len(bands), dtype=bands.dtype, **place, **coding
    ) as out:
        out.write(bands)


if __name__ == "__main__":
    with closing(valley.open_imagery(BlockCache())) as imagery:
        colours = imagery.whole((plan.PIXELS // PIXELS).bit_length() - 1)[..., :3]
    write(valley.COARSE_IMAGERY, colours.transpose(2, 0, 1), compress="jpeg", quality=70)
    with rasterio.open(valley.files().elevation) as raster:
        heights = np.rint(resample(raster.read(1), CELLS)).astype(np.int16)
    write(valley.COARSE_ELEVATION, heights[None], compress="deflate", predictor=2)
