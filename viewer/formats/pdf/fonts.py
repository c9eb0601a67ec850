"""Making every glyph's outline reachable: Type 3 glyphs are written out as paths, and the rest are given names."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import pikepdf

from viewer.core.drawing import IDENTITY, Transform, compose, translation
from viewer.formats.pdf.content import entry, format_numbers, matrix, number, numbers, operations

PRIVATE = range(0xE000, 0xF900)
"""The Unicode values that stand for the glyphs of embedded fonts."""

_COLOURING = {b"g", b"G", b"rg", b"RG", b"k", b"K"}
_FILLING = {b"d0", b"d1", b"cm", b"q", b"Q", b"f", b"F", b"f*", b"n", b"w", b"j", b"J", b"M", b"d", b"i", *_COLOURING}
_STROKING = {b"S", b"s", b"B", b"B*", b"b", b"b*"}
_NUMBERS = {
    b"Tc": "char_spacing",
    b"Tw": "word_spacing",
    b"Tz": "scale",
    b"TL": "leading",
    b"Ts": "rise",
    b"Tr": "mode",
}


@dataclass(frozen=True, slots=True)
class TextState:
    font: Any = None
    size: float = 0.0
    char_spacing: float = 0.0
    word_spacing: float = 0.0
    scale: float = 100.0
    leading: float = 0.0
    rise: float = 0.0
    mode: float = 0.0
    line: Transform = IDENTITY
    advance: float | None = 0.0  # along the line; unknown after text in a font whose widths are not read

    def after(self, operator: bytes, operands: list[Any], resources: Any) -> "TextState":
        """The state once an operator has done all but show its text."""
        if operator in _NUMBERS and (value := numbers(operands, 1)):
            change: dict[str, Any] = {_NUMBERS[operator]: value[0]}
            return replace(self, **change)
        if operator == b"Tf" and len(operands) == 2:
            return replace(self, font=entry(resources, "/Font", operands[0]), size=number(operands[1], 0.0))
        if operator in (b"BT", b"Tm"):
            return replace(self, line=matrix(operands), advance=0.0)
        if operator in (b"Td", b"TD") and (offset := numbers(operands, 2)):
            return replace(self._moved(*offset), leading=-offset[1] if operator == b"TD" else self.leading)
        if operator == b'"' and (gaps := numbers(operands[:2], 2)):
            return replace(self._moved(0, -self.leading), word_spacing=gaps[0], char_spacing=gaps[1])
        return self._moved(0, -self.leading) if operator in (b"T*", b"'") else self

    def _moved(self, x: float, y: float) -> "TextState":
        return replace(self, line=compose(self.line, translation(x, y)), advance=0.0)


class Fonts:
    def __init__(self) -> None:
        self._shapes: dict[tuple[int, int], dict[int, bytes | None]] = {}
        self._fonts: dict[tuple[int, int], Any] = {}
        self._codes: defaultdict[tuple[int, int], set[bytes]] = defaultdict(set)

    def show(self, text: TextState, shown: Any) -> tuple[TextState, bytes | None]:
        """Note a string or an array of them. Also gives content that draws it as paths, if it is Type 3 and can."""
        parts = list(shown) if isinstance(shown, pikepdf.Array) else [shown]
        if entry(text.font, "/Subtype") == "/Type3" and text.advance is not None and text.size and text.mode < 3:
            if (expanded := self._expand(text, text.advance, parts)) is not None:
                return expanded
        elif (width := _code_width(text.font)) and text.font.is_indirect:
            self._fonts[text.font.objgen] = text.font
            for string in (bytes(part) for part in parts if isinstance(part, pikepdf.String)):
                self._codes[text.font.objgen] |= {string[k : k + width] for k in range(0, len(string), width)}
        return replace(text, advance=None), None

    def name_glyphs(self, document: pikepdf.Pdf) -> None:
        """pdfium gives outlines only by Unicode value, so give every code that was shown a value of its own."""
        for key, font in self._fonts.items():
            # pdfium takes code 0 for "not found", and then goes by the font's own encoding.
            codes = sorted(code for code in self._codes[key] if any(code))
            pairs = [b"<%s> <%04X>" % (code.hex().encode(), name) for code, name in zip(codes, PRIVATE, strict=False)]
            table = b"".join(b"1 beginbfchar %s endbfchar\n" % pair for pair in pairs)
            font.ToUnicode = document.make_stream(b"begincmap\n%sendcmap" % table)

    def _expand(self, text: TextState, start: float, parts: list[Any]) -> tuple[TextState, bytes] | None:
        font, squeeze, advance = text.font, text.scale / 100, start
        content: list[bytes] = []
        shapes = self._shapes.get(font.objgen) if font.is_indirect else None
        if shapes is None:
            shapes = self._shapes[font.objgen] = _shapes(font)
        em, first = matrix(font.get("/FontMatrix")), int(number(font.get("/FirstChar"), 0))
        widths = dict(enumerate(numbers(font.get("/Widths")) or (), first))
        for part in parts:
            if not isinstance(part, pikepdf.String):
                advance -= number(part, 0.0) / 1000 * text.size * squeeze
                continue
            for code in bytes(part):
                if (shape := shapes.get(code, b"" if code == 32 else None)) is None:
                    return None
                place = compose(text.line, (text.size * squeeze, 0, 0, text.size, advance, text.rise))
                content += (b" q %s cm " % format_numbers(*compose(place, em)), shape, b"\nQ ")
                gap = text.char_spacing + text.word_spacing * (code == 32)
                advance += (widths.get(code, 0.0) * em[0] * text.size + gap) * squeeze
        content.append(b"[%s] TJ " % format_numbers((start - advance) * 1000 / (text.size * squeeze or 1)))
        return replace(text, advance=advance), b"".join(content)


def _code_width(font: Any) -> int:
    """The bytes in each code of an embedded font; 0 for other fonts, and where it varies."""
    width, descendants = 1, entry(font, "/DescendantFonts")
    if isinstance(descendants, pikepdf.Array) and len(descendants):
        width, font = 2 * (font.get("/Encoding") in ("/Identity-H", "/Identity-V")), descendants[0]
    files = (entry(font, "/FontDescriptor", f"/FontFile{kind}") for kind in ("", "2", "3"))
    return width if any(file is not None for file in files) else 0


def _shapes(font: Any) -> dict[int, bytes | None]:
    differences, code, shapes = entry(font, "/Encoding", "/Differences"), 0, {}
    for each in list(differences) if isinstance(differences, pikepdf.Array) else ():
        if isinstance(each, int):
            code = each
        elif 0 <= code < 256:
            procedure = entry(font, "/CharProcs", each)
            shapes[code] = _shape(procedure.read_bytes()) if isinstance(procedure, pikepdf.Stream) else b""
            code += 1
    return shapes


def _shape(data: bytes) -> bytes | None:
    """A glyph's content; None unless it is paths alone. One that begins with d1 takes the text's fill colour."""
    found = list(operations(data))
    operators = [step.operator for step in found]
    stencil = b"d1" in operators
    if not set(operators) <= _FILLING | (set() if stencil else _STROKING):
        return None
    if operators.count(b"q") != operators.count(b"Q"):
        return None
    dropped = {b"d0", b"d1", *(_COLOURING if stencil else ())}
    return b" ".join(data[step.start : step.end] for step in found if step.operator not in dropped)
