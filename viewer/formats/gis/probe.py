"""A raster's own values at a point, before any stretch or ramp, for the inspector."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array

if TYPE_CHECKING:
    from viewer.formats.gis.gdal import Handles
    from viewer.formats.gis.raster import Raster

NO_DATA = "no data"
_MOST_BANDS = 12


def values_at(raster: Raster, datasets: Handles, point: Array, crs: Any) -> str:
    """Of a point in `crs`, with each band's scale, offset and unit. Empty if the raster does not reach there."""
    column, row = raster.grid.pixels(point, crs).tolist()
    if not (0 <= column < raster.grid.width and 0 <= row < raster.grid.height):
        return ""
    bands = (raster.main,) if raster.is_series else tuple(range(min(len(raster.bands), _MOST_BANDS)))
    read = datasets.use(lambda dataset: raster.read(dataset, bands, (int(column), int(row), 1, 1), (1, 1)))
    *values, valid = np.ravel(read).tolist()
    if not valid:
        return NO_DATA
    words = []
    for index, value in zip(bands, values, strict=True):
        band, role = raster.bands[index], raster.roles[index]
        name = band.name or (role[0].upper() if role in ("red", "green", "blue", "alpha") else f"b{index + 1}")
        scaled = value * band.scale + band.offset
        number = f"{scaled:.0f}" if float(scaled).is_integer() and abs(scaled) < 1e12 else f"{scaled:.7g}"
        parts = (name[:16] * (len(bands) > 1), number, band.unit[:16], dict(raster.categories).get(value, "")[:40])
        words.append(" ".join(filter(None, parts)))
    return "  ".join(words) + f"  and {len(raster.bands) - len(bands)} more" * (1 < len(bands) < len(raster.bands))
