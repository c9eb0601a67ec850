"""The font for a legend's words."""

import unicodedata
from contextlib import suppress
from functools import lru_cache

from PIL import ImageFont

Font = ImageFont.FreeTypeFont

# Pillow's font has little beyond ASCII. These are tried for other letters, as in file names.
_SYSTEM_FONTS = ("DejaVuSans.ttf", "NotoSans-Regular.ttf", "Arial Unicode.ttf", "segoeui.ttf")


def choose_font(text: str, size: int) -> tuple[str, Font]:
    """The text and a font that has its letters; failing that, the text without its accents."""
    if text.isascii():
        return text, _font(size)
    text = text.encode(errors="replace").decode()
    if font := _system_font(size):
        return text, font
    return "".join(sign for sign in unicodedata.normalize("NFKD", text) if not unicodedata.combining(sign)), _font(size)


@lru_cache(maxsize=16)
def _font(size: int) -> Font:
    font = ImageFont.load_default(size)
    assert isinstance(font, Font)
    return font


@lru_cache(maxsize=4)
def _system_font(size: int) -> Font | None:
    for name in _SYSTEM_FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    return None
