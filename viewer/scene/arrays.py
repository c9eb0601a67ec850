"""Arrays as sources. Each is written to a temporary file, so it streams, stacks and opens in the window as files do."""

from __future__ import annotations

import shutil
import tempfile
import warnings
import weakref
from pathlib import Path

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.decoders import npy
from viewer.core.decoders.decoder import UnreadableError
from viewer.core.errors import InputError, first_line
from viewer.core.files import atomic_output
from viewer.core.images import as_rgba

_PREFIX = "texelscope-arrays-"
_STRIP_ROWS = 256


def as_array(source: object) -> Array:
    """Of a Pillow image, or of whatever gives NumPy an array. A masked array stays one."""
    if isinstance(source, Image.Image):
        one_band = source.mode.startswith(("F", "I")) or (source.mode == "L" and "transparency" not in source.info)
        try:
            return np.asarray(source) if one_band else as_rgba(source)
        except (OSError, ValueError) as error:  # Pillow reads its file only now.
            raise InputError(f"a Pillow image cannot be read ({first_line(error)}). Open its file again.") from error
    if not hasattr(source, "__array__"):
        raise InputError(f"a {type(source).__name__} cannot be opened. Give a path, an address or a NumPy array.")
    return np.asanyarray(source)


def is_temporary(source: str) -> bool:
    """Whether it is the file of an array, which goes when its scene is closed."""
    path = Path(source)
    return path.parent.name.startswith(_PREFIX) and path.parent.parent == Path(tempfile.gettempdir())


class ArrayFiles:
    """They are deleted by `close`, or else with this object."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self.close = weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def image(self, name: str, array: Array, on_terrain: bool) -> str:
        try:
            header = npy.header_of(array := unmasked(array))
            if on_terrain:
                return self._raster(name, npy.as_texels(array, header), header.has_alpha)
            if header.bits == 8:  # A value that does not fit is reported now, and not in the middle of a frame.
                npy.as_texels(np.array([[array.min(), array.max()]]), header)
        except UnreadableError as error:
            raise InputError(f"{name}: {error}") from error
        with atomic_output(path := self._folder / f"{name}.npy") as scratch:
            np.save(scratch, array)
        return str(path)

    def heights(self, name: str, array: Array) -> str:
        """NaN, and what is masked, is a void."""
        if array.shape[2:] not in ((), (1,)) or array.ndim < 2 or not array.size or array.dtype.kind not in "buif":
            raise InputError(
                f"{name}: an array of {array.dtype} and shape {array.shape} is no DEM. Give rows of heights."
            )
        return self._raster(name, np.ma.filled(np.ma.atleast_3d(array).astype(np.float32), np.nan), False)

    def _raster(self, name: str, values: Array, has_alpha: bool) -> str:
        """The terrain reads through GDAL."""
        import rasterio

        height, width, bands = values.shape
        colours = {"photometric": "RGB" if bands > 2 else "MINISBLACK"} | ({"alpha": "YES"} if has_alpha else {})
        with atomic_output(path := self._folder / f"{name}.tif") as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(scratch, "w", "GTiff", width, height, bands, dtype=values.dtype, **colours) as file:
                for top in range(0, height, _STRIP_ROWS):
                    strip = values[top : top + _STRIP_ROWS]
                    file.write(np.moveaxis(strip, 2, 0), window=((top, top + len(strip)), (0, width)))
        return str(path)


def unmasked(image: Array) -> Array:
    """A plain array, which is clear where the image is masked."""
    if not np.ma.is_masked(image):
        return np.asarray(image)
    texels = npy.as_texels(np.ma.filled(image, 0), npy.header_of(image))
    if texels.shape[2] % 2:
        texels = np.dstack(
            [texels, np.full_like(texels[..., 0], 1 if texels.dtype.kind == "f" else np.iinfo(texels.dtype).max)]
        )
    texels[np.ma.getmaskarray(image).reshape(*texels.shape[:2], -1).any(axis=2), -1] = 0
    return texels
