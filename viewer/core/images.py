"""Reading images, as colours or as data, and writing PNGs. The formats themselves are in core/decoders/.

A `source` is a file or its bytes, and `name` is what messages call it. The format is known by the content.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, to_bytes, to_srgb
from viewer.core.colour_spaces import SRGB
from viewer.core.decoders import conversion
from viewer.core.decoders.decoder import MAX_PIXELS, Decoder, Header, Source, UnreadableError, listed, require_whole
from viewer.core.decoders.npy import NpyDecoder
from viewer.core.decoders.ordinary import OrdinaryDecoder
from viewer.core.decoders.radiance import RadianceDecoder
from viewer.core.decoders.scanlines import GdalTiffDecoder, ScanlineDecoder
from viewer.core.decoders.tiff_tags import TiffTags
from viewer.core.errors import InputError, first_line, warn
from viewer.core.files import atomic_output, read_bytes

SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".webp", ".avif", ".tif", ".tiff", ".bmp", ".gif", ".tga", ".ppm", ".pgm"),
    *(".exr", ".hdr", ".pic", ".pfm", ".tx", ".dds", ".ktx2", ".npy"),
)

_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "WEBP": rb"RIFF....WEBP",
    "AVIF": rb"....ftyp(....)*?avi[fs]",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM",
    "GIF": rb"GIF8",
    "PPM": rb"P[1-6]",
    "PFM": rb"P[Ff]\s",
    "EXR": rb"v/1\x01",
    "HDR": rb"#\?",
    "DDS": rb"DDS ",
    "KTX2": rb"\xabKTX 20",
    "NPY": rb"\x93NUMPY",
    "TGA": rb".[\x00\x01][\x01-\x03\x09-\x0b].{13}[\x01\x08\x0f\x10\x18\x20]",  # It has none: a likely header.
}
_OTHER_FORMATS = {rb"\xabKTX 11": "KTX 1", rb"8BPS": "Photoshop's format", rb"....ftyp(hei|mif1)": "HEIF"}
# Pillow would also hand EPS to Ghostscript, whatever the file is called.
_PILLOW_FORMATS = ("PNG", "JPEG", "WEBP", "AVIF", "TIFF", "BMP", "GIF", "TGA", "PPM")
_SCANLINE_PIXELS = 1 << 24
"""A larger PNG, JPEG or TIFF is decoded a few rows at a time."""
_STRIP_PIXELS = 1 << 18
_LONGEST_SIDE = 1 << 20


class ImageFile:
    """An open image, to be used in a `with` block.

    `layer` chooses among an EXR's layers or a texture array's. Without `managed`, the colour space that a PNG or the
    like declares is ignored, as glTF demands.
    """

    def __init__(self, source: Source, name: str | Path = "", layer: str = "", managed: bool = True) -> None:
        self.name = name or ("an image" if isinstance(source, bytes) else source)
        self._chosen = bool(layer)
        self.non_numbers = 0  # the texels that `strips` has so far found to be NaN or infinite
        leading = source[:64] if isinstance(source, bytes) else read_bytes(source, 64)
        with self._blamed():
            self._decoder = _decoder_of(source, leading, layer)
        header, self.seekable = self._decoder.header, self._decoder.seekable
        if not (0 < header.width <= _LONGEST_SIDE and 0 < header.height <= _LONGEST_SIDE):
            self.close()
            raise _damaged(self.name, ValueError(f"it claims to be {header.width:,} x {header.height:,}"))
        self.mode: str = getattr(self._decoder, "mode", header.channels)  # Pillow's name for it, if it has one
        self.header = header if managed or header.high_range else replace(header, space=SRGB)

    def __enter__(self) -> ImageFile:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._decoder.close()

    def values(self, top: int, bottom: int) -> Array:
        """Rows as they are stored, in the header's channels."""
        with self._blamed():
            return self._decoder.rows(top, bottom)[..., : len(self.header.channels)]

    def strips(self, rows: int = 256, data: bool = False) -> Iterator[Array]:
        """What `read_colour` or `read_data` gives, so many rows at a time from the top."""
        header, self.non_numbers = self.header, 0
        if header.layers and not self._chosen:
            warn(f"{self.name}: showing the layer {header.layer}, of {listed(header.layers)}. See image.layer.")
        for top in range(0, header.height, rows):
            with self._blamed():
                values = self._decoder.rows(top, min(top + rows, header.height))
                if header.floats:
                    values, count = conversion.finite(values)
                    self.non_numbers += count
                strip = conversion.as_data(values, header) if data else conversion.as_colours(values, header)
            yield strip
        if self.non_numbers:
            warn(
                f"{self.name}: {self.non_numbers:,} texels are NaN or infinite. "
                "NaN is taken as 0, and infinity as the greatest value near it."
            )

    def whole(self, data: bool = False, as_bytes: bool = False) -> Array:
        width, height = self.header.width, self.header.height
        with self._blamed():
            require_whole(width, height)
        rows, pixels = self.strip_rows, np.empty(0)
        for index, strip in enumerate(self.strips(rows, data)):
            strip = clipped_to_bytes(strip) if as_bytes else strip
            if index == 0:
                pixels = np.empty((height, width, 4), strip.dtype)
            pixels[index * rows : (index + 1) * rows] = strip
        return pixels

    def sample(self, data: bool = False) -> Array:
        """A few texels from all over it, as `strips` gives them, for judging a large image before it is read."""
        header, step = self.header, max(self.header.width // 256, 1)
        tops = range(0, header.height, -(-header.height // 32))
        values = np.concatenate([self.values(top, top + 1)[:, ::step].copy() for top in tops])
        values = conversion.finite(values)[0] if header.floats else values
        return conversion.as_data(values, header) if data else conversion.as_colours(values, header)

    def value_range(self) -> dict[str, object]:
        """The least and greatest number in each channel, and how many texels are NaN or infinite."""
        header, rows, ends, non_numbers = self.header, self.strip_rows, [], 0
        for top in range(0, header.height, rows):
            values = self.values(top, min(top + rows, header.height))
            if header.floats and not (known := np.isfinite(values)).all():
                values, non_numbers = (
                    np.where(known, values, np.nan),
                    non_numbers + int(np.count_nonzero(~known.all(axis=2))),
                )
            ends += [end.reduce(end.reduce(values)) for end in (np.fmin, np.fmax)]
        least, greatest = ([_rounded(value) for value in end.reduce(ends).tolist()] for end in (np.fmin, np.fmax))
        return {"least": least, "greatest": greatest} | ({"non_numbers": non_numbers} if header.floats else {})

    @property
    def strip_rows(self) -> int:
        """Few enough for the work on them to take little memory, and a whole number of an EXR's blocks."""
        return 256 if self.header.coding == "dwab" else 32 * max(_STRIP_PIXELS // (32 * self.header.width), 1)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except UnreadableError as error:
            raise InputError(f"{self.name}: {error}") from error
        except ImportError as error:
            raise InputError(f"{self.name}: its decoder is missing ({first_line(error)}). Reinstall it.") from error
        except MemoryError:
            raise
        except Exception as error:  # The decoders raise many kinds.
            raise _damaged(self.name, error) from error


def read_header(source: Source, name: str | Path = "", *, layer: str = "", managed: bool = True) -> Header:
    """Without decoding the pixels, however many there are."""
    with ImageFile(source, name, layer, managed) as image:
        return image.header


def read_rgba(source: Source, name: str | Path = "", *, layer: str = "", managed: bool = True) -> Array:
    """Height x width x 4 bytes: sRGB with straight alpha, top row first. Light above 1 is clipped."""
    with ImageFile(source, name, layer, managed) as image:
        return image.whole(as_bytes=True)


def read_colour(source: Source, name: str | Path = "", *, layer: str = "", managed: bool = True) -> Array:
    """As `read_rgba`, but an image of high range gives float32 linear light: finite, and not negative."""
    with ImageFile(source, name, layer, managed) as image:
        return image.whole()


def read_data(source: Source, name: str | Path = "", *, layer: str = "") -> Array:
    """A data map's own values, with no profile or curve: height x width x 4 of uint8, uint16 or finite float32."""
    with ImageFile(source, name, layer) as image:
        return image.whole(data=True)


def read_strips(
    source: Source, name: str | Path = "", rows: int = 256, data: bool = False, *, layer: str = "", managed: bool = True
) -> Iterator[Array]:
    """`read_colour`, or `read_data`, so many rows at a time from the top. docs/images.md says what memory it takes."""
    with ImageFile(source, name, layer, managed) as image:
        yield from image.strips(rows, data)


def read_light(source: Source, name: str | Path = "") -> Array:
    """Any image as height x width x 3 floats of linear light."""
    colours = read_colour(source, name)[..., :3]
    return BYTE_TO_LINEAR[colours] if colours.dtype == np.uint8 else colours


def clipped_to_bytes(colours: Array) -> Array:
    """What `read_colour` gives, as `read_rgba` would."""
    if colours.dtype == np.uint8:
        return colours
    return to_bytes(np.concatenate([to_srgb(colours[..., :3]), colours[..., 3:]], axis=-1))


def _decoder_of(source: Source, leading: bytes, layer: str) -> Decoder:
    format = next((name for name, start in _SIGNATURES.items() if re.match(start, leading, re.DOTALL)), None)
    match format:
        case None:
            for start, name in _OTHER_FORMATS.items():
                if re.match(start, leading, re.DOTALL):
                    raise UnreadableError(f"{name} is not read. Save it as PNG, EXR, DDS or KTX2.")
            raise UnreadableError("not an image, or cut off in its header. Save it as PNG or JPEG.")
        case "EXR":
            from viewer.core.decoders.exr import ExrDecoder

            return ExrDecoder(source, layer)
        case "DDS":
            from viewer.core.decoders.dds import DdsDecoder

            return DdsDecoder(source, layer)
        case "KTX2":
            from viewer.core.decoders.ktx2 import Ktx2Decoder

            return Ktx2Decoder(source, layer)
        case "NPY":
            return NpyDecoder(source)
        case "HDR":
            return RadianceDecoder(source)
        case "PFM":
            return ScanlineDecoder(source, format)
        case "TIFF" if (tags := TiffTags(source)).floats or (tags.bits > 8 and tags.samples > 1):
            return GdalTiffDecoder(source, tags) if tags.rare_compression else ScanlineDecoder(source, format)
    decoder = OrdinaryDecoder(source, format)
    header = decoder.header
    # Pillow keeps 8 bits of a 16-bit PNG that has several channels.
    deep = format == "PNG" and header.bits > 8 and not decoder.mode.startswith("I")
    in_rows = not tags.rare_compression if format == "TIFF" else format in ("PNG", "JPEG")
    large = in_rows and header.width * header.height > _SCANLINE_PIXELS
    # OpenImageIO would not give these values as they are stored.
    altered = decoder.mode in ("I", "LAB") or (format, decoder.mode) == ("JPEG", "CMYK")
    if deep or (large and not altered):
        decoder.close()
        return ScanlineDecoder(source, format, replace(header, premultiplied=format == "TIFF" and tags.premultiplied))
    return decoder


def _rounded(value: float) -> float | None:
    return value if isinstance(value, int) else None if np.isnan(value) else float(f"{value:.6g}")


def _damaged(name: str | Path, error: Exception) -> InputError:
    return InputError(f"{name}: the image is damaged or cut off ({first_line(error)}). Save or download it again.")


def open_image(data: bytes, name: str | Path) -> Image.Image:
    """Decode an ordinary image in Pillow's own mode, turned upright as its EXIF data says."""
    Image.MAX_IMAGE_PIXELS = MAX_PIXELS
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = Image.open(io.BytesIO(data), formats=_PILLOW_FORMATS)
            if image.width * image.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            image.load()
            return ImageOps.exif_transpose(image)
    except Image.DecompressionBombError as error:
        raise InputError(f"{name}: the image has over {MAX_PIXELS:,} pixels. Scale it down.") from error
    except Image.UnidentifiedImageError as error:
        raise InputError(f"{name}: not an image, or cut off in its header. Save it as PNG or JPEG.") from error
    except Exception as error:  # Pillow's decoders raise many kinds.
        raise _damaged(name, error) from error


def as_rgba(image: Image.Image) -> Array:
    """Height x width x 4 bytes: sRGB with straight alpha, top row first."""
    if image.mode.startswith("I") or image.mode == "F":
        full = 1.0 if image.mode == "F" else 65535.0
        levels = np.nan_to_num(np.asarray(image, np.float32))
        opaque = levels != image.info.get("transparency", np.nan)
        image = Image.fromarray(np.dstack([to_bytes(levels / full), to_bytes(opaque)]))
    return np.asarray(image.convert("RGBA"))


def write_png(path: Path, pixels: Array) -> None:
    with atomic_output(path) as scratch:
        _without_unused_alpha(pixels).save(scratch, "PNG", compress_level=3)


def _without_unused_alpha(pixels: Array) -> Image.Image:
    image = Image.fromarray(np.ascontiguousarray(pixels))
    return image.convert("RGB") if image.mode == "RGBA" and pixels[..., 3].min() == 255 else image
