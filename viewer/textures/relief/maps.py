"""A material's maps as the two RGBA textures that are drawn. Floats are held for a band of rows at a time."""

from collections.abc import Iterator

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.formats.image.material import TOP, Material, resampled

_BAND_TEXELS = 1 << 18


def colour_texels(material: Material) -> Array:
    """sRGB colour, and the occlusion."""
    if (occlusion := material.occlusion) is None:
        return material.colours
    texels = material.colours.copy()
    texels[..., 3] = _resized(occlusion, texels.shape)
    return texels


def normal_texels(material: Material, heights: Array, depth: float) -> Array:
    """The normal map or else the slopes' normals at this depth, and the roughness."""
    given, roughness = material.normals, material.roughness
    texels = np.full((*(heights if given is None else given).shape[:2], 4), 255, np.uint8)
    for rows in _bands(*texels.shape[:2]):
        if given is None:
            vectors = _upright(heights, rows, depth, material.colours.shape[1] / material.colours.shape[0])
        else:
            vectors = given[rows] / np.float32(127.5) - 1
            vectors[..., 2] = np.maximum(vectors[..., 2], 0.01)
        lengths = np.sqrt(np.einsum("...i,...i", vectors, vectors))
        texels[rows, :, :3] = to_bytes(vectors * (0.5 / lengths[..., None]) + 0.5)
    if roughness is not None:
        if roughness.size > texels[..., 0].size:
            texels = np.dstack([_resized(plane, roughness.shape) for plane in np.moveaxis(texels, 2, 0)])
        texels[..., 3] = _resized(roughness, texels.shape)
    return texels


def on_grid(plane: Array, values: Array, side: int) -> Array:
    """The floats that a map's whole numbers stand for, resampled to a square."""
    rows, columns = plane.shape
    down, across = (length // side if length % side == 0 else 1 for length in plane.shape)
    means = np.empty((rows // down, columns // across), np.float32)
    for band in _bands(len(means), down * columns):
        floats = values.take(plane[band.start * down : band.stop * down])
        sums = np.add.reduce([floats[i::down, j::across] for i, j in np.ndindex(down, across)])
        means[band] = sums / (down * across)
    return resampled(means, side, side)


def _bands(rows: int, columns: int) -> Iterator[slice]:
    step = max(_BAND_TEXELS // columns, 1)
    return (slice(top, min(top + step, rows)) for top in range(0, rows, step))


def _upright(heights: Array, rows: slice, depth: float, aspect: float) -> Array:
    """Vectors at right angles to the surface, by central differences. A repeat has an area of 1."""
    z = heights.take(range(rows.start - 1, rows.stop + 1), axis=0, mode="wrap") * np.float32(depth / TOP / 2)
    du = (np.roll(z[1:-1], 1, 1) - np.roll(z[1:-1], -1, 1)) * (heights.shape[1] / aspect**0.5)
    return np.dstack([du, (z[:-2] - z[2:]) * (heights.shape[0] * aspect**0.5), np.ones_like(du)])


def _resized(plane: Array, shape: tuple[int, ...]) -> Array:
    return np.asarray(Image.fromarray(plane).resize((shape[1], shape[0]), Image.Resampling.BILINEAR))
