"""Letters that the window's own font lacks, as in the names of files. They come from the installed fonts."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

_LACKING = re.compile("[^\n -\u017f\u0384-\u03ce\u0400-\u045f\u2010-\u2026\u2190-\u2193]")
_LAST_LETTER = "\uffff"
"""Dear ImGui holds a letter in 16 bits."""


class FontFile(NamedTuple):
    content: bytes
    number: int  # of the font within it


def legible(words: str) -> str:
    """A letter that no font has is spelt as its code, so that names can still be told apart."""
    if words.isascii():
        return words.replace("\t", " ")
    composed = unicodedata.normalize("NFC", words.replace("\t", " "))
    return _LACKING.sub(lambda found: found[0] if font_for(found[0]) else ascii(found[0])[1:-1], composed)


@cache
def font_for(letter: str) -> FontFile | None:
    """None if the window's own font has it, or no other does."""
    if not _LACKING.match(letter) or not letter.isprintable() or letter > _LAST_LETTER:
        return None
    from viewer.formats.svg.fonts import Fonts

    face = Fonts(()).covering(letter, 400, 100, False)
    # Dear ImGui cannot read the outlines of a variable PostScript font, and Pillow opens bitmaps at few sizes.
    return _file_of(face.face) if face and {"CFF2", "sbix", "CBDT"}.isdisjoint(face.face.table_tags) else None


@cache
def _file_of(face: Any) -> FontFile:
    return FontFile(face.blob.data, face.index)
