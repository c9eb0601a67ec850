"""A raster file, read in strips of palette indices."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from viewer.core.arrays import Array
from viewer.core.drawing import Box
from viewer.core.errors import InputError, first_line
from viewer.core.files import find_beside, read_bytes
from viewer.textures.vector.palette.colours import TRANSPARENT, Palette, rgba_keys

MAX_SIDE = 1 << 20
"""In pixels."""
MAX_PIXELS = 1 << 35
"""Twice a 30 m land cover of the United States, and minutes of work."""
MAX_BLOCK_BYTES = 1 << 30
"""One of the file's own strips or tiles, which GDAL decodes whole."""

_CACHE_BYTES = 1 << 24, 1 << 29
# Formats that hold their own pixels. A VRT or a service description could name an address.
_DRIVERS = {
    b"II*\0": "GTiff",
    b"MM\0*": "GTiff",
    b"II+\0": "GTiff",
    b"MM\0+": "GTiff",
    b"\x89PNG": "PNG",
    b"GIF8": "GIF",
    b"BM": "BMP",
    b"EHFA": "HFA",
}


def _driver(path: Path) -> str | None:
    start = read_bytes(path, 4)
    return _DRIVERS.get(start) or _DRIVERS.get(start[:2])


@contextmanager
def open_raster(path: Path) -> Iterator["Source"]:
    driver = _driver(path)
    if driver is None:
        raise InputError(f"{path}: not a GeoTIFF, PNG, GIF, BMP or Erdas image. Convert it, as with gdal_translate.")
    mask = find_beside(path, f"{path.name}.msk")
    if mask and _driver(mask) != "GTiff":  # GDAL would open it as whatever it is
        raise InputError(f"{mask}: this mask is not a TIFF. Move it away from {path.name}.")
    try:
        # GDAL's fast path for PNG decodes the whole file, and overlooks a cut.
        with warnings.catch_warnings(), rasterio.Env(GDAL_PNG_WHOLE_IMAGE_OPTIM="NO"):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver=driver) as dataset:
                source = Source(path, dataset)
                with rasterio.Env(GDAL_CACHEMAX=source.cache_bytes):
                    yield source
    except (RasterioError, CRSError, UnicodeError) as error:
        cause = first_line(error.__cause__ or error)
        raise InputError(f"{path}: the raster is damaged or cut off ({cause}). Save or download it again.") from error


class Source:
    def __init__(self, path: Path, dataset: Any) -> None:
        self._dataset, self.width, self.height = dataset, dataset.width, dataset.height
        kinds = dataset.colorinterp
        if max(dataset.shape) > MAX_SIDE or self.width * self.height > MAX_PIXELS:
            raise InputError(f"{path}: it has over {MAX_SIDE:,} pixels a side or {MAX_PIXELS:,} in all. Crop it.")
        if not kinds or "complex" in dataset.dtypes[0] or ColorInterp.cyan in kinds:
            raise InputError(f"{path}: its bands are not paletted, grey or RGB. Convert it, as with gdal_translate.")
        (rows, columns), depth = dataset.block_shapes[0], dataset.count * np.dtype(dataset.dtypes[0]).itemsize
        if rows * columns * depth > MAX_BLOCK_BYTES:
            raise InputError(f"{path}: one of its blocks is over {MAX_BLOCK_BYTES >> 20:,} MB. Save it with tiles.")
        # Room for one row of blocks, so that none is decoded twice.
        self.cache_bytes = int(np.clip(rows * (self.width + columns) * (depth + 1), *_CACHE_BYTES))

        self._table = _colour_table(dataset) if kinds[0] == ColorInterp.palette else None
        primaries = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
        named = [kinds.index(kind) + 1 for kind in primaries if kind in kinds]
        plain = [band for band, kind in enumerate(kinds, 1) if kind != ColorInterp.alpha] or [1]
        self._bands = named if len(named) == 3 else plain[: 3 if len(plain) >= 3 and self._table is None else 1]
        self._alpha = [kinds.index(ColorInterp.alpha) + 1] if ColorInterp.alpha in kinds else []
        self._masked = dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]
        bits = dataset.tags(1, "IMAGE_STRUCTURE").get("NBITS")
        self._white = 2 ** int(bits) - 1 if bits else {"uint16": 65535, "float32": 1}.get(dataset.dtypes[0], 255)
        self._by_value = self._table is None and len(self._bands + self._alpha) == 1 and dataset.dtypes[0] != "uint8"
        self.palette = Palette(path, self._by_value)

    def read_indices(self, top: int, rows: int) -> Array:
        """A strip. Colours are worked out once for each run of equal pixels."""
        window = Window(0, top, self.width, min(rows, self.height - top))
        bands = [band.ravel() for band in self._dataset.read(self._bands + self._alpha, window=window)]
        if self._masked:
            bands.append(self._dataset.read_masks(1, window=window).ravel())
        changes = np.zeros(len(bands[0]), bool)
        changes[0] = True
        for band in bands:
            changes[1:] |= band[1:] != band[:-1]
        starts = np.flatnonzero(changes)
        indices = self.palette.add(self._keys([band[starts] for band in bands]))
        return indices.repeat(np.diff(starts, append=len(changes))).reshape(-1, self.width)

    def _keys(self, bands: list[Array]) -> Array:
        count = len(self._bands)
        nodata = [self._dataset.nodatavals[band - 1] for band in self._bands]
        empty = ~np.isfinite(bands[0])
        if None not in nodata:
            empty |= np.all([band == value for band, value in zip(bands, nodata, strict=False)], axis=0)
        if self._masked:
            empty |= bands[-1] == 0
        if self._by_value:
            return np.where(empty, TRANSPARENT, bands[0].astype(np.float64))
        rgba = np.full((len(empty), 4), 255, np.uint8)
        if self._table is not None:
            rgba[:] = self._table.take(bands[0].astype(np.intp), axis=0, mode="clip")
        else:
            for channel in range(3):
                rgba[:, channel] = self._bytes(bands[channel % count])
        if self._alpha:
            rgba[:, 3] = self._bytes(bands[count])
        return np.where(empty, TRANSPARENT, rgba_keys(rgba))

    def _bytes(self, band: Array) -> Array:
        return np.clip(np.nan_to_num(band * np.float32(255 / self._white)) + 0.5, 0, 255)

    def placement(self) -> tuple[Box, bool, str | None, list[str]]:
        """The box, whether y is up, the CRS, and what of the file was left out."""
        dataset, pixels = self._dataset, (0.0, 0.0, float(self.width), float(self.height))
        unused = dataset.count - len(self._bands + self._alpha)
        skipped = [f"{unused} further band{'s' * (unused > 1)}"] if unused > 0 else []
        a, b, x0, d, e, y0 = dataset.transform[:6]
        x1, y1 = x0 + a * self.width, y0 + e * self.height
        if dataset.transform.is_identity:
            return pixels, False, None, skipped
        if b or d or not (0 < x1 - x0 < 1e30 and 0 < abs(y1 - y0) < 1e30):
            return pixels, False, None, [*skipped, "its turned georeferencing (it is placed by pixels)"]
        return (x0, min(y0, y1), x1, max(y0, y1)), e < 0, dataset.crs.to_string() if dataset.crs else None, skipped


def _colour_table(dataset: Any) -> Array | None:
    """With a transparent entry at the end, for values that the table lacks."""
    try:
        table = dataset.colormap(1)
    except ValueError:
        return None
    return np.array([*(table[index] for index in range(len(table))), (0, 0, 0, 0)]).astype(np.uint8)
