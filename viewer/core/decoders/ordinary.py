"""PNG, JPEG, WebP, AVIF, TIFF and the other ordinary formats, through Pillow."""

import importlib
import io
import re
import struct
import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour_spaces import SRGB, ColourSpace
from viewer.core.decoders.decoder import MAX_PIXELS, Decoder, Header, Source, require_whole, upright

_PLUGINS = {"WEBP": "WebP"}  # The others' are their names, capitalised.
_ORIENTATION = 0x0112
_LEADING_BYTES = 1 << 16


def open_stream(source: Source | IO[bytes]) -> IO[bytes]:
    return (
        io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") if isinstance(source, Path) else source
    )


class OrdinaryDecoder(Decoder):
    """It decodes the whole image at the first call for rows."""

    def __init__(self, source: Source, format: str) -> None:
        plugin = _PLUGINS.get(format, format.capitalize())
        # Image.open would refuse the header of a large image.
        reader = getattr(importlib.import_module(f"PIL.{plugin}ImagePlugin"), f"{plugin}ImageFile")
        self._stream = open_stream(source)
        try:
            leading = self._stream.read(_LEADING_BYTES)
            self._stream.seek(0)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._image = reader(self._stream)
                self.header = _header(self._image, format, leading)
        except BaseException:
            self._stream.close()
            raise
        self.mode: str = self._image.mode

    def rows(self, top: int, bottom: int) -> Array:
        # Pillow turns a TIFF itself.
        if self.header.format == "AVIF" or (self.header.orientation != 1 and self.header.format != "TIFF"):
            return self._whole[top:bottom]
        return self._values(self._loaded.crop((0, top, self.header.width, bottom)))

    def close(self) -> None:
        self._stream.close()

    @cached_property
    def _loaded(self) -> Image.Image:
        require_whole(self.header.width, self.header.height)
        Image.MAX_IMAGE_PIXELS = MAX_PIXELS
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            self._image.load()
        return self._image

    @cached_property
    def _whole(self) -> Array:
        deep = self.header.format == "AVIF" and self.header.bits > 8
        return upright(self._deep_avif() if deep else self._values(self._loaded), self.header.orientation)

    def _values(self, image: Image.Image) -> Array:
        channels = self.header.channels
        if image.mode.startswith("I"):
            levels = np.asarray(image).clip(0, 65535).astype(np.uint16)
            opaque = (levels != self._image.info.get("transparency", -1)) * np.uint16(65535)
            return np.dstack([levels, opaque][: len(channels)])
        mode = "RGBA" if channels == "RGB" else channels
        return np.atleast_3d(np.asarray(image if image.mode == mode else image.convert(mode)))

    def _deep_avif(self) -> Array:
        """Pillow gives only 8 of its 10 or 12 bits."""
        import imagecodecs

        require_whole(self.header.width, self.header.height)
        self._stream.seek(0)
        levels = np.atleast_3d(imagecodecs.avif_decode(self._stream.read(), 0))
        if levels.shape[2] < 3 <= len(self.header.channels):
            levels = levels[..., [0, 0, 0, 1][: levels.shape[2] + 2]]
        top = 255 if levels.dtype == np.uint8 else (1 << self.header.bits) - 1
        return np.rint(np.arange(top + 1) * (65535 / top)).astype(np.uint16).take(levels, mode="clip")


def _header(image: Any, format: str, leading: bytes) -> Header:
    grey = image.mode in ("1", "L", "LA") or image.mode.startswith("I")
    channels = "CMYK" if image.mode == "CMYK" else ("L" if grey else "RGB") + "A" * image.has_transparency_data
    bits, space = 16 if image.mode.startswith("I") else 8, SRGB
    if format == "PNG":
        bits, space = max(leading[24], 8), _png_space(image.info, leading)
        channels = "LA" if leading[25] == 4 else channels
    elif format == "AVIF":
        bits, space = _avif_bits_and_space(leading)
    if not space.high_range and image.mode != "LAB":
        space = space.under_profile(image.info.get("icc_profile"), channels)
    header, orientation = Header(format, image.width, image.height, channels, bits, space), _orientation(image)
    return replace(header, orientation=orientation) if format == "TIFF" else header.turned(orientation)


def _orientation(image: Image.Image) -> int:
    try:
        found = Image.Image.getexif(image).get(_ORIENTATION)  # A PNG's own method would decode the pixels.
    except (SyntaxError, ValueError, OSError, struct.error):
        return 1
    return found if isinstance(found, int) and 1 <= found <= 8 else 1


def _png_space(info: dict[str, Any], leading: bytes) -> ColourSpace:
    """A gamma near 2.2 stands for sRGB."""
    if found := re.search(rb"\0\0\0\x04cICP(..)", leading.partition(b"IDAT")[0], re.DOTALL):
        return ColourSpace.of_code_points(*found[1])
    gamma = 0 if "srgb" in info else info.get("gamma", 0)
    return ColourSpace(round(1 / gamma, 3)) if 0.2 < gamma < 2 and abs(1 / gamma - 2.2) > 0.1 else SRGB


def _avif_bits_and_space(leading: bytes) -> tuple[int, ColourSpace]:
    """From the first `av1C` and `colr` boxes, which Pillow does not pass on."""
    boxes = leading.partition(b"ipco")[2].partition(b"ipma")[0]
    coding, colour = (re.search(box, boxes, re.DOTALL) for box in (rb"av1C..(.)", rb"colrnclx\0(.)\0(.)"))
    depth = coding[1][0] >> 5 & 3 if coding else 0
    return (8, 8, 10, 12)[depth], ColourSpace.of_code_points(colour[1][0], colour[2][0]) if colour else SRGB
