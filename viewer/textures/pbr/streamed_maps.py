"""A material's maps as streamed images, whose texels are those that maps.py holds whole."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mipmaps import sum_of_fours
from viewer.core.shading import Map
from viewer.core.texture_image import CLAMP, MIRROR, EncodedImage
from viewer.streaming.image import StreamedImage
from viewer.streaming.sources import ImageSource, Kind, image_source
from viewer.textures.pbr import normals
from viewer.textures.pbr.maps import ALPHA_MAPS, NORMAL_MAPS, blank_of

_MARGIN = 2
"""Rows above and below that a texel depends on: a bump map's deviation is the slope of its slope."""
_LEVEL_NORMAL = (128 / 255, 128 / 255, 0.0, 0.0)


class StreamedMap:
    def __init__(self, name: str, source: Map, model_name: str) -> None:
        wrap = source.image.wrap
        kind: Kind = "colour" if name == "emission" else "data"
        texels = image_source(source.image.source, model_name, kind, opaque=name not in ALPHA_MAPS)
        if name in NORMAL_MAPS:
            self.image = StreamedImage(_as_normals(texels, name, source), wrap, blank=_LEVEL_NORMAL)
        else:
            red, green, blue, alpha = (blank_of(name)[0, 0] / 255).tolist()
            self.image = StreamedImage(texels, wrap, blank=(red, green, blue, alpha))
        self.scale = np.where(np.equal(wrap, MIRROR), 0.5, 1.0)  # from the image's coordinates to the texture's

    @property
    def has_alpha(self) -> bool:
        return self.image.has_holes


def _as_normals(pixels: ImageSource, name: str, source: Map) -> ImageSource:
    """Slopes do not wrap from the last row to the first, which is gone by then."""
    repeat = (source.image.wrap[0] != CLAMP, False)

    def strips() -> Iterator[Array]:
        heights = name != "normal" and not normals.holds_normals(_some_rows(source.image.source))
        for rows, own in _with_margins(pixels.strips()):
            if heights:
                tilts = normals.tilts_of_heights(rows, source.strength, repeat)
            else:
                tilts = normals.tilts_of_normals(rows, source.strength)
            yield normals.packed([normals.moments_of(tilt, repeat) for tilt in tilts])[own]

    def identity() -> object:
        return pixels.identity(), name, source.strength, repeat

    return replace(pixels, strips=strips, identity=identity, lossy=False, halve=_halve_normals)


def _some_rows(image: EncodedImage | Array) -> Array:
    if not isinstance(image, EncodedImage):
        return image
    return np.concatenate([strip[:1].copy() for strip in image.strips(64, data=True)])


def _with_margins(strips: Iterable[Array]) -> Iterator[tuple[Array, slice]]:
    """Rows with some of their neighbours', and which of them are new."""
    held, start = None, 0
    for strip in strips:
        held = strip if held is None else np.concatenate([held, strip])
        if len(held) > start + 2 * _MARGIN:
            yield held, slice(start, -_MARGIN)
            held, start = held[-2 * _MARGIN :], _MARGIN
    if held is not None:
        yield held, slice(start, None)


def _halve_normals(texels: Array) -> Array:
    return normals.packed([sum_of_fours(moments) / np.float32(4) for moments in normals.unpacked(texels)])
