"""What every image decoder gives: a header, and any run of rows in the file's own values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour_spaces import SRGB, ColourSpace
from viewer.core.errors import InputError

Source = Path | bytes

MAX_PIXELS = 1 << 28
"""The largest image that is decoded whole: 16,384 pixels square."""

_MOST_LISTED = 12


class UnreadableError(InputError):
    """The cause and the way out, which core/images.py puts after the file's name."""


@dataclass(frozen=True)
class Header:
    """What an image's header says. The size is the upright one."""

    format: str
    width: int
    height: int
    channels: str  # L, LA, RG, RGB, RGBA or CMYK
    bits: int = 8
    space: ColourSpace = SRGB
    floats: bool = False
    premultiplied: bool = False
    orientation: int = 1  # as EXIF numbers them; the decoder has turned its rows already
    coding: str = ""  # the file's own word for how its pixels are stored, such as BC7
    layers: tuple[str, ...] = ()  # if it holds several pictures
    layer: str = ""  # the one that is read

    def turned(self, orientation: int) -> "Header":
        """From the header of the rows as they are stored."""
        width, height = (self.height, self.width) if orientation > 4 else (self.width, self.height)
        return replace(self, width=width, height=height, orientation=orientation)

    @property
    def has_alpha(self) -> bool:
        return self.channels.endswith("A")

    @property
    def high_range(self) -> bool:
        """Whether its colours are floats of linear light, which may pass 1."""
        return self.floats or self.space.high_range

    @property
    def plain(self) -> bool:
        """Whether it is upright sRGB bytes in an ordinary format, which any program shows rightly."""
        ordinary = self.format in ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "PPM") and self.channels != "CMYK"
        return ordinary and self.bits <= 8 and self.orientation == 1 and not self.premultiplied and self.space.is_srgb


class Decoder(ABC):
    """Making one reads only the header."""

    header: Header
    seekable = False  # whether any rows can be read without decoding those above

    @abstractmethod
    def rows(self, top: int, bottom: int) -> Array:
        """Rows x width x channels of uint8, uint16 or floats. RGB may come with a fourth channel that is opaque."""

    def close(self) -> None:  # noqa: B027 (some hold nothing open)
        """Close its file."""


def require_whole(width: int, height: int) -> None:
    """Refuse an image that is too large to hold decoded."""
    if width * height > MAX_PIXELS:
        raise UnreadableError(f"the image has over {MAX_PIXELS:,} pixels. Scale it down.")


def upright(pixels: Array, orientation: int) -> Array:
    """Turned and mirrored as EXIF's orientation says."""
    pixels = np.swapaxes(pixels, 0, 1) if orientation > 4 else pixels
    return pixels[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def choose_layer(layers: list[str], wanted: str) -> int:
    """By its name, in any letter case, or by the last part of its name."""
    folded = [layer.casefold() for layer in layers]
    for names in (folded, [name.rpartition(".")[2] for name in folded]):
        if wanted.casefold() in names:
            return names.index(wanted.casefold())
    raise UnreadableError(f"it has no layer {wanted}. Choose one of {listed(layers)}.")


def listed(names: list[str] | tuple[str, ...]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more
