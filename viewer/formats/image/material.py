"""A material as plain arrays, and reading one from its maps. They are read in strips, and reduced as they come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.errors import InputError, warn
from viewer.core.images import ImageFile, clipped_to_bytes
from viewer.formats.image.map_names import named_form, usual_form
from viewer.formats.image.maps import LARGEST_SIDE, Map, Maps

TOP = 65535
"""The height of the highest texel. The lowest has 0, unless the map is flat."""

_CLEAR_CORRELATION = 0.3
_JUDGED_SIDE = 256
_BAND_ROWS = 64
_GREY_CHANNELS = {"roughness": 1, "occlusion": 0}
"""Of a map that should be grey. They are right too if it is packed as in glTF."""


@dataclass(frozen=True, eq=False)
class Material:
    """Each map covers one repeat, top row first, at a size of its own. The repeat has the shape of `colours`."""

    colours: Array  # RGBA bytes, sRGB, opaque
    heights: Array | None  # uint16; None is flat
    normals: Array | None = None  # RGB bytes, 127.5 (n + 1) along u (right), v (down) and out; None follows the heights
    form: str | None = None  # of the normal map as it was saved: opengl or directx
    roughness: Array | None = None  # bytes, as glTF means them
    occlusion: Array | None = None  # bytes: the share of the sky that is seen


class LesserMapError(InputError):
    """A map that the material can be shown without cannot be read."""

    def __init__(self, role: str, cause: InputError) -> None:
        super().__init__(str(cause))
        self.role = role


def read_material(maps: Maps, form: str = "auto") -> Material:
    """`form` is the setting relief.normals."""
    roughness, occlusion = (_lesser_map(role, getattr(maps, role)) for role in ("roughness", "occlusion"))
    heights = stretched(_read(maps.height, _levels)) if maps.height else None
    normals, saved_as = None, None
    if maps.normal and form != "height":
        normals = _read_normals(maps.normal)
        saved_as = _form(maps.normal, normals, heights) if form == "auto" else form
        if saved_as == "opengl":
            np.invert(normals[..., 1], out=normals[..., 1])
    if isinstance(maps.colour, Map):
        colours = _read(maps.colour, _colours)
    else:
        shape = next((each.shape[:2] for each in (heights, normals, occlusion, roughness) if each is not None), (1, 1))
        colours = np.full((*shape, 4), to_bytes(to_srgb((*maps.colour, 1))))
    return Material(colours, heights, normals, saved_as, roughness, occlusion)


def stretched(levels: Array) -> Array:
    """Any heights, spread from 0 to TOP."""
    low, high = float(levels.min()), float(levels.max())
    heights = np.full(levels.shape, TOP, np.uint16)
    for rows in _bands(levels) if high > low else ():
        heights[rows] = np.rint((levels[rows].astype(np.float64) - low) / (high - low) * TOP)
    return heights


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


def _bands(values: Array) -> Iterator[slice]:
    return (slice(top, top + _BAND_ROWS) for top in range(0, len(values), _BAND_ROWS))


def _read(map: Map, strips: Callable[[Map, ImageFile], Iterator[Array]]) -> Array:
    """The strips joined, at no more than LARGEST_SIDE."""
    with map.open() as image:
        width, height = image.header.width, image.header.height
        excess = max(width / LARGEST_SIDE, height / LARGEST_SIDE, 1)
        size = (max(round(width / excess), 1), max(round(height / excess), 1))
        joined, top = np.empty(0), 0
        for strip in strips(map, image):
            strip = _resized(strip, size[0], len(strip))
            joined = joined if top else np.empty((height, *strip.shape[1:]), strip.dtype)
            joined[top : top + len(strip)], top = strip, top + len(strip)
    if excess > 1:
        warn(f"{map}: {width} x {height} is past the largest map of a material; shown at {size[0]} x {size[1]}.")
    return _resized(joined, *size)


def _resized(values: Array, width: int, height: int) -> Array:
    if values.shape[:2] == (height, width):
        return values
    return np.array(Image.fromarray(values).resize((width, height), Image.Resampling.BOX))


def _colours(_: Map, image: ImageFile) -> Iterator[Array]:
    for strip in image.strips(image.strip_rows):
        yield clipped_to_bytes(strip) | np.array([0, 0, 0, 255], np.uint8)


def _levels(map: Map, image: ImageFile) -> Iterator[Array]:
    """A height map's levels, at the precision that they were saved with."""
    channel = 0 if map.channel is None and image.header.channels in ("L", "LA", "RG") else map.channel
    for strip in image.strips(image.strip_rows, data=True):
        if image.non_numbers:
            raise InputError(f"{map}: some heights are not numbers. Fill the holes and save it again.")
        levels = (
            strip[..., :3].mean(axis=2, dtype=np.float32) if channel is None else strip[..., channel].astype(np.float32)
        )
        yield -levels if map.inverted else levels


def _data_bytes(values: Array) -> Array:
    if values.dtype == np.uint8:
        return values
    return to_bytes(values / np.float32(65535) if values.dtype == np.uint16 else values)


def _lesser_map(role: str, map: Map | float | None) -> Array | None:
    if not isinstance(map, Map):
        return None if map is None else to_bytes([[map]])

    def plane(map: Map, image: ImageFile) -> Iterator[Array]:
        if map.channel == 3 and not image.header.has_alpha:
            raise InputError(f"{map}: it has no alpha, where its {role} should be.")
        for strip in image.strips(image.strip_rows, data=True):
            values = _data_bytes(strip[..., _GREY_CHANNELS[role] if map.channel is None else map.channel])
            yield ~values if map.inverted else values

    try:
        return _read(map, plane)
    except InputError as error:
        raise LesserMapError(role, error) from error


def _read_normals(map: Map) -> Array:
    def vectors(_: Map, image: ImageFile) -> Iterator[Array]:
        # Floats may run from -1 to 1. Unity and others keep x in alpha, and fill red: DXT5nm.
        sample = image.sample(data=True) if image.header.floats or image.header.format in ("DDS", "KTX2") else None
        signed = sample is not None and image.header.floats and (sample[..., :2] < -0.02).mean() > 0.01
        swizzled = sample is not None and image.header.has_alpha and _data_bytes(sample[..., 0]).min() > 240
        for strip in image.strips(image.strip_rows, data=True):
            values = _data_bytes(strip * 0.5 + 0.5 if signed else strip)
            yield values[..., [3, 1, 2]] * np.array([1, 1, 0], np.uint8) if swizzled else values[..., :3]

    normals = _read(map, vectors)
    blue = normals[..., 2]
    if blue.mean() < 13 or blue.max() <= 128:  # a map of two channels
        for rows in _bands(normals):
            x, y = (normals[rows, :, channel] / np.float32(127.5) - 1 for channel in (0, 1))
            blue[rows] = to_bytes(0.5 + 0.5 * np.sqrt(np.maximum(1 - x * x - y * y, 0)))
    return normals


def _form(map: Map, normals: Array, heights: Array | None) -> str:
    """By the file's name; where that is silent, by which way green runs on the slopes."""
    if named := named_form(map.place):
        return named
    side = min(*normals.shape[:2], *(normals if heights is None else heights).shape[:2], _JUDGED_SIDE)
    red, green = (resampled(normals[..., channel].astype(np.float32), side, side) for channel in (0, 1))

    def change(values: Array, axis: int) -> Array:
        return np.roll(values, -1, axis) - np.roll(values, 1, axis)

    # A surface's slopes have no curl: that along u changes with v just as that along v changes with u.
    pairs = [(change(red, 0), change(green, 1))]
    if heights is not None:
        pairs.insert(0, (-change(resampled(heights.astype(np.float32), side, side), 0), green))
    for first, second in pairs:
        scale = float(first.std() * second.std())
        if scale and abs(correlation := (first * (second - second.mean())).mean() / scale) > _CLEAR_CORRELATION:
            return "directx" if correlation > 0 else "opengl"
    return usual_form(map.place)
