"""Reading and writing ordinary images."""

import io
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import InputError, first_line
from viewer.core.files import atomic_output, read_bytes

MAX_PIXELS = 1 << 28
"""The largest image that is decoded whole: 16,384 pixels square."""

# Pillow would also hand EPS to Ghostscript, whatever the file is called.
_FORMATS = ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "TGA", "PPM")
SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp", ".gif", ".tga", ".ppm", ".pgm")


def open_image(data: bytes, name: str | Path) -> Image.Image:
    """Decode an image in its own mode, turned upright as its EXIF data says."""
    Image.MAX_IMAGE_PIXELS = MAX_PIXELS
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(data), formats=_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            image.load()
            return ImageOps.exif_transpose(image)
    except Image.DecompressionBombError as error:
        raise InputError(f"{name}: the image has over {MAX_PIXELS:,} pixels. Scale it down.") from error
    except Image.UnidentifiedImageError as error:
        raise InputError(f"{name}: not an image, or cut off in its header. Save it as PNG or JPEG.") from error
    except Exception as error:  # Pillow's decoders raise many kinds.
        raise InputError(
            f"{name}: the image is damaged or cut off ({first_line(error)}). Save or download it again."
        ) from error


def as_rgba(image: Image.Image) -> Array:
    """Height x width x 4 bytes: sRGB with straight alpha, top row first."""
    if image.mode.startswith("I") or image.mode == "F":
        full = 1.0 if image.mode == "F" else 65535.0
        levels = np.nan_to_num(np.asarray(image, np.float32))
        opaque = levels != image.info.get("transparency", np.nan)
        image = Image.fromarray(np.dstack([to_bytes(levels / full), to_bytes(opaque)]))
    return np.asarray(image.convert("RGBA"))


@dataclass(frozen=True)
class Header:
    """What an image's header says. The size is the upright one."""

    format: str
    width: int
    height: int
    has_alpha: bool
    bits: int = 8
    high_range: bool = False  # its colours are floats of linear light
    plain: bool = False  # upright sRGB bytes with no other profile, which any decoder shows rightly


def read_header(source: Path | bytes, name: str | Path = "") -> Header:
    """Without decoding the pixels, however many there are."""
    Image.MAX_IMAGE_PIXELS = None
    try:
        with Image.open(io.BytesIO(source) if isinstance(source, bytes) else source, formats=_FORMATS) as image:
            plain = image.mode in ("RGB", "RGBA") and not {"exif", "icc_profile"} & set(image.info)
            return Header(str(image.format), image.width, image.height, image.has_transparency_data, plain=plain)
    except (OSError, ValueError) as error:
        raise InputError(f"{name or source!s}: not an image, or cut off in its header.") from error


def read_rgba(source: Path | bytes, name: str | Path = "") -> Array:
    """Height x width x 4 bytes: sRGB with straight alpha, top row first. Light above 1 is clipped."""
    return as_rgba(open_image(source, name) if isinstance(source, bytes) else open_image(read_bytes(source), source))


def read_colour(source: Path | bytes, name: str | Path = "") -> Array:
    """As `read_rgba`, but an image of high range gives finite float32 linear light, with straight alpha."""
    return read_rgba(source, name)


def read_data(source: Path | bytes, name: str | Path = "") -> Array:
    """A data map's own values, with no profile or curve: height x width x 4 of uint8, uint16 or float32."""
    return read_rgba(source, name)


def read_strips(source: Path | bytes, name: str | Path = "", rows: int = 256, data: bool = False) -> Iterator[Array]:
    """`read_colour`, or `read_data`, so many rows at a time from the top."""
    pixels = (read_data if data else read_colour)(source, name)
    for top in range(0, len(pixels), rows):
        yield pixels[top : top + rows]


def write_png(path: Path, pixels: Array) -> None:
    with atomic_output(path) as scratch:
        _without_unused_alpha(pixels).save(scratch, "PNG", compress_level=3)


def fast_png(pixels: Array) -> bytes:
    """A PNG that is quick to make, for atlases and light pages."""
    stream = io.BytesIO()
    _without_unused_alpha(pixels).save(stream, "PNG", compress_level=1, compress_type=zlib.Z_RLE)
    return stream.getvalue()


def _without_unused_alpha(pixels: Array) -> Image.Image:
    image = Image.fromarray(np.ascontiguousarray(pixels))
    return image.convert("RGB") if image.mode == "RGBA" and pixels[..., 3].min() == 255 else image


def is_large(path: Path) -> bool:
    """Whether the header declares over 8,192 pixels a side, which is better streamed than held whole."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=_FORMATS) as image:
                return max(image.size) > 8192
    except Image.DecompressionBombError:
        return True
    except (OSError, ValueError):
        return False
