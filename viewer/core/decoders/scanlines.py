"""Files that OpenImageIO reads a few rows at a time: Radiance HDR, PFM, deep TIFF and PNG, and any large one."""

import os
import tempfile
import threading
import warnings
from contextlib import ExitStack
from functools import cached_property
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour_spaces import LINEAR, SRGB
from viewer.core.decoders.decoder import Decoder, Header, Source, UnreadableError, require_whole, upright
from viewer.core.decoders.tiff_tags import TiffTags

_SUFFIXES = {"JPEG": ".jpg"}  # The others' are their names.
_READER_CHOICE = threading.Lock()


class ImageInput:
    """OpenImageIO's reader, which takes only files. Bytes are written to a temporary one."""

    def __init__(self, source: Source, format: str) -> None:
        import OpenImageIO as oiio

        oiio.attribute("oiio:print_uncaught_errors", 0)
        self._scratch = None
        if isinstance(source, bytes):
            handle, self._scratch = tempfile.mkstemp(_SUFFIXES.get(format, f".{format.lower()}"))
            with os.fdopen(handle, "wb") as stream:
                stream.write(source)
        options = oiio.ImageSpec()
        options["oiio:UnassociatedAlpha"] = 1
        options["oiio:RawColor"] = int(format == "TIFF" and TiffTags(source).is_cmyk)
        self._name = self._scratch or str(source)
        self.file: Any = oiio.ImageInput.open(self._name, options)
        message = oiio.geterror()
        if self.file is None and "Subsampled" in message:
            # Only its older reader of EXR turns luminance and chroma into RGB.
            with _READER_CHOICE:
                oiio.attribute("openexr:core", 0)
                self.file = oiio.ImageInput.open(self._name, options)
                oiio.attribute("openexr:core", 1)
        if self.file is None:
            self.close()
            raise self._failure(message)
        self._tile_rows: tuple[object, Array] | None = None

    def parts(self) -> list[Any]:
        """The description of each image in the file."""
        found: list[Any] = []
        while self.file.seek_subimage(len(found), 0):
            found.append(self.file.spec(len(found), 0))
        self.file.geterror()
        return found

    def rows(self, part: int, top: int, bottom: int, channels: range, dtype: str) -> Array:
        """Counted from the first row that is stored."""
        spec, wanted = self.file.spec_dimensions(part, 0), (channels.start, channels.stop, dtype)
        if not spec.tile_height:
            return self._checked(self.file.read_scanlines(part, 0, spec.y + top, spec.y + bottom, spec.z, *wanted))
        first, last = top - top % spec.tile_height, min(bottom + -bottom % spec.tile_height, spec.height)
        key = (part, first, last, wanted)
        if not self._tile_rows or self._tile_rows[0] != key:
            box = (spec.x, spec.x + spec.width, spec.y + first, spec.y + last, spec.z, spec.z + 1)
            tiles = self._checked(self.file.read_tiles(part, 0, *box, *wanted))
            self._tile_rows = key, tiles.reshape(last - first, spec.width, -1)
        return self._tile_rows[1][top - first : bottom - first]

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
        if self._scratch:
            os.unlink(self._scratch)
        self.file = self._scratch = None

    def _checked(self, values: Array | None) -> Array:
        message = self.file.geterror()
        # What a JPEG lacks would be filled with grey.
        if values is None or "Premature end" in message:
            raise self._failure(message)
        return values if values.ndim > 2 else values[None]

    def _failure(self, message: str) -> OSError:
        return OSError(message.replace(f'"{self._name}"', "it").replace(self._name, "it"))


class ScanlineDecoder(Decoder):
    """`header` is given for any format but TIFF and PFM."""

    def __init__(self, source: Source, format: str, header: Header | None = None) -> None:
        self._source, self._format, self._opened = source, format, False
        self.seekable = format in ("TIFF", "HDR", "PFM")
        if header is None:
            header = _tiff_header(TiffTags(source)) if format == "TIFF" else self._pfm_header()
        self.header = header

    def rows(self, top: int, bottom: int) -> Array:
        return self._stored(top, bottom) if self.header.orientation == 1 else self._whole[top:bottom]

    def close(self) -> None:
        if self._opened:
            self._input.close()

    @cached_property
    def _input(self) -> ImageInput:
        opened, self._opened = self._open(), True
        return opened

    def _open(self) -> ImageInput:
        return ImageInput(self._source, self._format)

    @cached_property
    def _whole(self) -> Array:
        require_whole(self.header.width, self.header.height)
        return upright(self._stored(0, self._input.file.spec().height), self.header.orientation)

    def _stored(self, top: int, bottom: int) -> Array:
        header = self.header
        dtype = "float" if header.floats else "uint16" if header.bits > 8 else "uint8"
        count, stored = len(header.channels), self._input.file.spec_dimensions(0, 0).nchannels
        values = self._input.rows(0, top, bottom, range(stored), dtype)
        return values[..., :count] if stored >= count else values[..., [0, 0, 0, -1][:count]]

    def _pfm_header(self) -> Header:
        spec = self._input.file.spec()
        return Header("PFM", spec.width, spec.height, "RGB" if spec.nchannels >= 3 else "L", 32, LINEAR, floats=True)


class GdalTiffDecoder(Decoder):
    """A deep TIFF under a compression that OpenImageIO lacks."""

    seekable = True

    def __init__(self, source: Source, tags: TiffTags) -> None:
        self._source, self.header, self._opened = source, _tiff_header(tags), ExitStack()

    def rows(self, top: int, bottom: int) -> Array:
        return self._stored(top, bottom) if self.header.orientation == 1 else self._whole[top:bottom]

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _dataset(self) -> Any:
        import rasterio

        if isinstance(self._source, bytes):
            name = self._opened.enter_context(rasterio.MemoryFile(self._source)).name
        else:
            name = self._source.resolve()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(name, driver="GTiff")
        self._opened.callback(dataset.close)
        return dataset

    @cached_property
    def _whole(self) -> Array:
        require_whole(self.header.width, self.header.height)
        return upright(self._stored(0, self._dataset.height), self.header.orientation)

    def _stored(self, top: int, bottom: int) -> Array:
        header, dataset = self.header, self._dataset
        if not header.floats and (header.bits, dataset.dtypes[0]) != (16, "uint16"):
            raise UnreadableError("its numbers are not read under this compression. Save it with Deflate.")
        bands = list(range(1, len(header.channels) + 1))
        return np.ascontiguousarray(np.moveaxis(dataset.read(bands, window=((top, bottom), (0, dataset.width))), 0, 2))


def _tiff_header(tags: TiffTags) -> Header:
    if not (tags.width and tags.height):
        raise UnreadableError("the image is damaged or cut off in its header. Save or download it again.")
    colours = "CMYK" if tags.is_cmyk else "RGB" if tags.samples - tags.has_alpha >= 3 else "L"
    channels = colours + "A" * (tags.has_alpha and not tags.is_cmyk)
    space = (LINEAR if tags.floats else SRGB).under_profile(tags.profile, channels)
    header = Header("TIFF", tags.width, tags.height, channels, tags.bits, space, tags.floats, tags.premultiplied)
    return header.turned(tags.orientation)
