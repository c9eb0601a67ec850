"""A tiled GeoTIFF with overviews, local or remote, streamed as it is."""

import math
from typing import Any

from viewer.core.arrays import Array
from viewer.core.grid import Grid
from viewer.core.pyramid import BlockCache, Pyramid, gather, resample
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.raster import Raster


class CogPyramid(Pyramid):
    """Other writers' overviews of odd sizes are not exact halves; those are resampled into place."""

    def __init__(
        self,
        raster: Raster,
        datasets: Handles,
        interpretation: Colours | Heights,
        cache: BlockCache,
        grid: Grid | None = None,
    ) -> None:
        super().__init__(datasets.name, grid or raster.grid, isinstance(interpretation, Heights), cache)
        self._raster, self._datasets, self._interpretation = raster, datasets, interpretation
        self._sizes: dict[int | None, tuple[int, int]] = {None: (raster.grid.width, raster.grid.height)}
        self.block = min(max(raster.block[0], 256), 512)
        self.remote = datasets.remote

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        factors, scale = self._raster.overviews, 2**level
        if self._raster.own_format:
            overview = level - 1 if 0 < level <= len(factors) else None
        else:
            overview = next(
                (i for i, factor in enumerate(factors) if max(0.6 * scale, 1.5) < factor <= 1.2 * scale), None
            )
        if level and overview is None:
            return self.from_finer(level, x, y, width, height)
        if overview not in self._sizes:
            self._sizes[overview] = self._datasets.use(lambda dataset: (dataset.width, dataset.height), overview)
        columns, rows = size = self._sizes[overview]
        if self._raster.own_format or (columns * scale, rows * scale) == (self.grid.width, self.grid.height):
            return self._read_window(overview, x, y, width, height)

        def block_at(i: int, j: int) -> Array:
            left, top = i * self.block, j * self.block
            window = (left, top, min(self.block, columns - left), min(self.block, rows - top))
            return self.kept(("overview", overview, i, j), lambda: self._read_window(overview, *window))

        across, down = scale * columns / self.grid.width, scale * rows / self.grid.height
        box = (x * across, y * down, (x + width) * across, (y + height) * down)
        return resample(lambda *window: gather(block_at, (self.block,) * 2, size, window), box, (width, height))

    def halvings(self, level: int) -> int:
        return max(level - round(math.log2(max(self._raster.overviews, default=1))), 0)

    def close(self) -> None:
        self._datasets.close()

    def _read_window(self, overview: int | None, x: int, y: int, width: int, height: int) -> Array:
        def read(dataset: Any) -> Array:
            return self._interpretation.read(self._raster, dataset, (x, y, width, height), (width, height))

        return self._datasets.use(read, overview)
