"""A material as plain arrays, and reading one from its maps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import read_bytes
from viewer.core.images import as_rgba, open_image, read_rgba
from viewer.formats.image.material_folder import Maps, named_form

LARGEST_SIDE = 4096
"""Larger maps are reduced to this."""

TOP = 65535
"""The height of the highest texel. The lowest has 0, unless the map is flat."""

_CLEAR_CORRELATION = 0.3


@dataclass(frozen=True, eq=False)
class Material:
    """Each map covers one repeat, top row first, at a size of its own."""

    colours: Array  # RGBA bytes, sRGB, opaque
    heights: Array  # uint16
    normals: Array | None = None  # unit vectors along u (right), v (down) and out; None follows the heights
    form: str | None = None  # of the normal map as it was saved: opengl or directx


def read_material(maps: Maps, form: str = "auto") -> Material:
    """`form` is the setting relief.normals."""
    colours = read_rgba(maps.colour).copy()
    colours[..., 3] = 255
    heights = stretched(_reduced(_read_levels(maps.height), maps.height))
    if maps.normal is None or form == "height":
        return Material(_reduced(colours, maps.colour), heights)
    normals = _reduced(read_rgba(maps.normal)[..., :3], maps.normal).astype(np.float32) / 127.5 - 1
    if normals[..., 2].mean() < -0.9:  # a map of two channels
        normals[..., 2] = np.sqrt(np.maximum(1 - np.square(normals[..., :2]).sum(axis=2), 0))
    form = _form(maps.normal, normals, heights) if form == "auto" else form
    if form == "opengl":
        normals[..., 1] *= -1
    normals[..., 2] = np.maximum(normals[..., 2], 0.01)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    return Material(_reduced(colours, maps.colour), heights, normals, form)


def stretched(levels: Array) -> Array:
    """Any heights, spread from 0 to TOP."""
    low, high = float(levels.min()), float(levels.max())
    share = (levels.astype(np.float64) - low) / (high - low) if high > low else np.ones(levels.shape)
    return np.rint(share * TOP).astype(np.uint16)


def slope_normals(heights: Array, depth: float) -> Array:
    """The normals of a repeating height map of this depth, by central differences."""
    z = heights.astype(np.float32) * np.float32(depth / TOP / 2)
    du, dv = ((np.roll(z, 1, axis) - np.roll(z, -1, axis)) * z.shape[axis] for axis in (1, 0))
    return np.dstack([du, dv, np.ones_like(z)]) / np.sqrt(du * du + dv * dv + 1)[..., None]


def resampled(values: Array, width: int, height: int) -> Array:
    """A repeating map of floats at another size: averaged where it shrinks, and bilinear where it grows."""
    if values.shape[:2] == (height, width):
        return values
    if values.ndim == 3:
        return np.dstack([resampled(values[..., i], width, height) for i in range(values.shape[2])])
    rows, columns = values.shape
    how = Image.Resampling.BOX if columns >= 2 * width and rows >= 2 * height else Image.Resampling.BILINEAR
    padded = Image.fromarray(np.pad(values.astype(np.float32), 2, mode="wrap"))
    return np.asarray(padded.resize((width, height), how, box=(2, 2, columns + 2, rows + 2)))


def _read_levels(path: Path) -> Array:
    """A height map's levels, at the precision that they were saved with."""
    data = read_bytes(path)
    image = open_image(data, path)
    if image.mode.startswith("I") or image.mode == "F":
        levels = np.asarray(image, np.float32)
    elif data.startswith(b"\x89PNG") and data[24] == 16:
        levels = _first_band(data).astype(np.float32)
    else:
        levels = as_rgba(image)[..., :3].mean(axis=2, dtype=np.float32)
    if not np.isfinite(levels).all():
        raise InputError(f"{path}: some heights are not numbers. Fill the holes and save it again.")
    return levels


def _first_band(png: bytes) -> Array:
    """Pillow keeps only 8 bits of a 16-bit PNG that has several channels; GDAL keeps them all."""
    import warnings

    from rasterio.io import MemoryFile

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with MemoryFile(png) as memory, memory.open(driver="PNG") as raster:
            return np.asarray(raster.read(1))


def _reduced(values: Array, path: Path) -> Array:
    height, width = values.shape[:2]
    if (excess := max(width, height) / LARGEST_SIDE) <= 1:
        return values
    size = (max(round(width / excess), 1), max(round(height / excess), 1))
    warn(f"{path}: {width} x {height} is past the largest map of a material; shown at {size[0]} x {size[1]}.")
    return np.asarray(Image.fromarray(values).resize(size, Image.Resampling.BOX))


def _form(path: Path, normals: Array, heights: Array) -> str:
    """By the file's name; where that is silent, by which way green runs on the height map's slopes."""
    if named := named_form(path):
        return named
    side = min(*heights.shape, *normals.shape[:2], 256)
    green = resampled(normals[..., 1], side, side)
    facing = slope_normals(resampled(heights.astype(np.float32), side, side), 1e-3)[..., 1]
    green, scale = green - green.mean(), float(green.std() * facing.std())
    return "directx" if scale and (green * facing).mean() / scale > _CLEAR_CORRELATION else "opengl"
