"""Text objects as glyph outlines.

pdfium gives a glyph's place only through its text extraction, and its outline only by Unicode value. The prepass
gives the glyphs of embedded fonts values of their own. Any other value may lead to another glyph or to none, so
its outline is checked against the box of the true glyph.
"""

import unicodedata
from collections import defaultdict
from ctypes import c_double
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
import pypdfium2.raw as raw

from viewer.core.drawing import Box, Path, Transform, compose, transform_box, transform_points, translation
from viewer.formats.pdf.fonts import PRIVATE
from viewer.formats.pdf.objects import PageObject, address, box_of, floats, read_path

_ROUNDS = 4
"""Extraction drops text that overprints its like, as shadows and halos do. Each round finds another copy."""
_BOX_TOLERANCE = 0.08
"""In ems. Control points may lie a little outside a glyph's box."""
_LIGATURES = {unicodedata.normalize("NFKC", chr(code)): code for code in range(0xFB00, 0xFB07)}
_EXTRACTED_HYPHENS = (0x2, 0xFFFE)  # what a hyphen at the end of a line turns into


class _Letter(NamedTuple):
    code: int
    origin: tuple[float, ...]
    box: Box


class TextOutlines:
    """The outlines of a page's text objects, in the drawing's coordinates."""

    def __init__(self, page: Any, items: list[PageObject], upright: Transform) -> None:
        self._upright = upright
        self._glyphs: dict[tuple[int, int], Path | None] = {}
        self._letters: dict[int, list[_Letter]] = {}
        waiting = items
        for _ in range(_ROUNDS):
            found = _extract(page) if waiting else {}
            if not found:
                break
            self._letters |= found
            for item in waiting:
                raw.FPDFPageObj_SetIsActive(item.handle, address(item.handle) not in found)
            waiting = [item for item in waiting if address(item.handle) not in found]

    def outline(self, item: PageObject) -> Path | None:
        """None where some glyph cannot be had."""
        letters = self._letters.get(address(item.handle))
        if letters is None:
            return None
        font = raw.FPDFTextObj_GetFont(item.handle)
        (size,) = floats(raw.FPDFTextObj_GetFontSize, 1, item.handle)
        a, b, c, d = (size * part for part in item.transform()[:4])
        # A stand-in font's boxes may come from the metrics of the font that it replaces.
        embedded = raw.FPDFFont_GetIsEmbedded(font)
        tolerance = (abs(a) + abs(b) + abs(c) + abs(d)) / 2 * (_BOX_TOLERANCE if embedded else 1)
        verbs, numbers = [np.zeros(0, np.uint8)], [np.zeros(0)]
        for _, same_place in groupby(letters, lambda letter: (letter.origin, letter.box)):
            parts = list(same_place)
            codes = [part.code for part in parts]
            transform = (a, b, c, d, *compose(self._upright, translation(*parts[0].origin))[4:])
            if embedded and all(code in PRIVATE for code in codes):
                glyphs = list(filter(None, (self._glyph(font, code) for code in codes)))
            else:
                found = filter(None, (self._glyph(font, code) for code in _candidates(codes)))
                glyphs = list(
                    islice((each for each in found if self._fits(each, transform, parts[0].box, tolerance)), 1)
                )
                if not glyphs and not all(map(_is_blank, codes)):
                    return None
            verbs += (glyph.verbs for glyph in glyphs)
            numbers += (transform_points(glyph.numbers, transform) for glyph in glyphs)
        return Path(np.concatenate(verbs), np.concatenate(numbers))

    def _fits(self, glyph: Path, transform: Any, box: Box, tolerance: float) -> bool:
        mine, true = transform_box(box_of(glyph.numbers), transform), transform_box(box, self._upright)
        return max(abs(one - other) for one, other in zip(mine, true, strict=True)) <= tolerance

    def _glyph(self, font: Any, code: int) -> Path | None:
        key = address(font), code
        if key not in self._glyphs:
            glyph = raw.FPDFFont_GetGlyphPath(font, code, 1.0)
            count = raw.FPDFGlyphPath_CountGlyphSegments(glyph) if glyph else 0
            self._glyphs[key] = read_path(raw.FPDFGlyphPath_GetGlyphPathSegment, count, glyph)
        return self._glyphs[key]


def _is_blank(code: int) -> bool:
    return unicodedata.category(chr(code)) in ("Zs", "Cf") or code in (9, 10, 13)


def _candidates(codes: list[int]) -> list[int]:
    """The values to ask for, for characters that were extracted from one glyph."""
    if codes[0] in _EXTRACTED_HYPHENS:
        return [0x2D, 0xAD, 0x2010]
    text = "".join(map(chr, codes))
    if text.isspace():
        return []
    if len(codes) == 2 and 0xD800 <= codes[0] < 0xDC00:
        return [0x10000 + (codes[0] - 0xD800 << 10) + (codes[1] & 0x3FF)]
    return [_LIGATURES[text]] if text in _LIGATURES else codes[:1]


def _extract(page: Any) -> dict[int, list[_Letter]]:
    """The letters of each active text object, by its address, in the page's own coordinates."""
    text, letters = raw.FPDFText_LoadPage(page), defaultdict(list)
    for index in range(raw.FPDFText_CountChars(text)):
        if not raw.FPDFText_IsGenerated(text, index):
            origin = floats(raw.FPDFText_GetCharOrigin, 2, text, index, ctype=c_double)
            x0, x1, y0, y1 = floats(raw.FPDFText_GetCharBox, 4, text, index, ctype=c_double)
            letter = _Letter(min(raw.FPDFText_GetUnicode(text, index), 0x10FFFF), tuple(origin), (x0, y0, x1, y1))
            letters[address(raw.FPDFText_GetTextObject(text, index))].append(letter)
    raw.FPDFText_ClosePage(text)
    return letters
