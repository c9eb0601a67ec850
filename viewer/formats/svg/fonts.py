"""Finding fonts: those that a drawing brings, those installed, and Pillow's own as the last resort."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path as FilePath
from typing import Any

import numpy as np
import uharfbuzz as hb

from viewer.core.drawing import CLOSE, CONIC, CUBIC, LINE, MOVE, Path

_SUFFIXES = (".ttf", ".otf", ".ttc", ".otc")
_FAMILY, _FULL_NAME, _POSTSCRIPT_NAME, _TYPOGRAPHIC_FAMILY = 1, 4, 6, 16  # rows of the `name` table
_OUTLINE_TABLES = {"glyf", "CFF ", "CFF2"}

# The fonts in each of these rows have the same widths, so one stands in for another without moving anything.
_HELVETICA = ("arial", "helvetica", "liberationsans", "arimo", "nimbussans", "freesans", "arialmt")
_TIMES = ("timesnewroman", "times", "liberationserif", "tinos", "nimbusroman", "freeserif", "timesnewromanpsmt")
_COURIER = ("couriernew", "courier", "liberationmono", "cousine", "nimbusmonops", "freemono")
_EQUIVALENTS = (_HELVETICA, _TIMES, _COURIER, ("dejavusans", "bitstreamverasans", "verdana"), ("calibri", "carlito"))

_SANS = (*_HELVETICA, "dejavusans", "notosans")
_SERIF = (*_TIMES, "dejavuserif", "notoserif")
_MONO = (*_COURIER, "dejavusansmono", "menlo", "consolas", "notosansmono")
_STAND_INS = {
    **{name: row for row in _EQUIVALENTS for name in row},
    **dict.fromkeys(("sansserif", "sans", "systemui", "uisansserif", "cursive", "fantasy"), _SANS),
    **dict.fromkeys(("serif", "uiserif"), _SERIF),
    **dict.fromkeys(("monospace", "mono", "uimonospace"), _MONO),
}


def _key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


class Face:
    """One font, in its own units, with y up."""

    def __init__(self, face: Any, family: str | None = None) -> None:
        self.face, self.font, self.units = face, hb.Font(face), face.upem
        named = {row: face.get_name(row) or "" for row in (_FAMILY, _TYPOGRAPHIC_FAMILY, _FULL_NAME, _POSTSCRIPT_NAME)}
        self.family = _key(family or named[_TYPOGRAPHIC_FAMILY] or named[_FAMILY])
        self.names = {_key(name) for name in named.values()}
        self.weight = self.font.get_style_value(hb.StyleTag.WEIGHT)
        self.stretch = self.font.get_style_value(hb.StyleTag.WIDTH)
        self.italic = bool(self.font.get_style_value(hb.StyleTag.ITALIC))
        self._outlines: dict[int, Path] = {}
        self._weights: dict[float, Face] = {}

    def has(self, letter: str) -> bool:
        return bool(self.font.get_nominal_glyph(ord(letter)))

    def metric(self, name: str) -> float:
        """In ems. `name` is one of HarfBuzz's OTMetricsTag."""
        return self.font.get_metric_position_with_fallback(getattr(hb.OTMetricsTag, name)) / self.units

    @cached_property
    def is_variable(self) -> bool:
        return any(axis.tag == "wght" for axis in self.face.axis_infos)

    def at_weight(self, weight: float) -> Face:
        """This face, or for a variable font its instance of that weight."""
        if not self.is_variable:
            return self
        if weight not in self._weights:
            self._weights[weight] = Face(self.face, self.family)
            self._weights[weight].font.set_variations({"wght": weight})
        return self._weights[weight]

    def outline(self, glyph: int) -> Path:
        if glyph not in self._outlines:
            verbs: list[int] = []
            numbers: list[float] = []
            self.font.draw_glyph(glyph, _pen(), (verbs, numbers))
            self._outlines[glyph] = Path(np.array(verbs, np.uint8), np.array(numbers, float))
        return self._outlines[glyph]


@cache
def _pen() -> Any:
    def writer(verb: int, *weight: float) -> Any:
        def write(*arguments: Any) -> None:
            *coordinates, (verbs, numbers) = arguments
            verbs.append(verb)
            numbers.extend((*coordinates, *weight))

        return write

    pen = hb.DrawFuncs()
    pen.set_move_to_func(writer(MOVE))
    pen.set_line_to_func(writer(LINE))
    pen.set_quadratic_to_func(writer(CONIC, 1.0))
    pen.set_cubic_to_func(writer(CUBIC))
    pen.set_close_path_func(writer(CLOSE))
    return pen


def faces_in(source: bytes | FilePath, family: str | None = None) -> list[Face]:
    """The outline fonts in a TrueType or OpenType file. Only the tables that are asked for are read."""
    try:
        blob = hb.Blob(source) if isinstance(source, bytes) else hb.Blob.from_file_path(source)
        faces = [hb.Face(blob, index) for index in range(hb.Face(blob).count)]
        return [Face(face, family) for face in faces if _OUTLINE_TABLES & set(face.table_tags)]
    except (hb.HarfBuzzError, OSError, ValueError):
        return []


def _folders() -> list[FilePath]:
    if chosen := os.environ.get("TEXELSCOPE_FONTS"):
        names = chosen.split(os.pathsep)
    elif sys.platform == "win32":
        names = [r"%WINDIR%\Fonts", r"%LOCALAPPDATA%\Microsoft\Windows\Fonts"]
    elif sys.platform == "darwin":
        names = ["/System/Library/Fonts", "/Library/Fonts", "~/Library/Fonts"]
    else:
        names = ["/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"]
    return [FilePath(os.path.expanduser(os.path.expandvars(name))) for name in names]


@cache
def _installed(folders: tuple[FilePath, ...]) -> list[Face]:
    files = sorted(file for folder in folders for file in folder.rglob("*") if file.suffix.lower() in _SUFFIXES)
    faces = [face for file in files for face in faces_in(file) if face.family != "lastresort"]
    from PIL import ImageFont

    return faces + faces_in(getattr(ImageFont.load_default(10), "font_bytes", b""))


class Fonts:
    """The fonts that one document can use."""

    def __init__(self, own: Sequence[Face]) -> None:
        self._own, self._faces = own, [*own, *_installed(tuple(_folders()))]
        self.choose = cache(self._choose)
        self.covering = cache(self._covering)

    def _named(self, name: str) -> Iterator[list[Face]]:
        """The faces that a name may mean, best guess first."""
        key = _key(name)
        yield [face for face in self._own if face.family == key]
        yield [face for face in self._faces if face.family == key]
        yield [face for face in self._faces if key and key in face.names]
        for other in _STAND_INS.get(key, ()):
            yield [face for face in self._faces if face.family == other]

    def _choose(
        self, families: tuple[str, ...], weight: float, stretch: float, italic: bool
    ) -> tuple[tuple[Face, ...], bool]:
        """The faces to try in order, and whether any is of a family that was asked for."""
        found = [next(filter(None, self._named(name)), []) for name in families]
        known = any(found) or not families
        if not any(found) and families:  # Illustrator writes the style into the name, as in Arial-BoldMT.
            family, _, variant = families[0].lower().partition("-")
            weight = 700.0 if "bold" in variant else weight
            italic = italic or "it" in variant or "oblique" in variant
            found = [next(filter(None, self._named(family)), [])]
            known = any(found)
        found.append(next(filter(None, self._named("sans-serif" if families else "serif")), self._faces))
        return tuple(_nearest(faces, weight, stretch, italic) for faces in found if faces), known

    def _covering(self, letter: str, weight: float, stretch: float, italic: bool) -> Face | None:
        """Any face that has the letter, from a plain sans-serif family if one does."""
        faces = [face for face in self._faces if face.has(letter)]
        faces = [face for face in faces if face.family in _SANS] or faces
        return _nearest(faces, weight, stretch, italic) if faces else None


def _nearest(faces: list[Face], weight: float, stretch: float, italic: bool) -> Face:
    """CSS's order: width, then style, then weight, where bold looks heavier first and the rest lighter."""

    def distance(face: Face) -> tuple[float, ...]:
        gap = 0.0 if face.is_variable else face.weight - weight
        wrong_way = gap < 0 if weight > 500 else gap > 0 and (weight < 400 or face.weight > 500)
        return math.fabs(face.stretch - stretch), face.italic != italic, wrong_way or gap < -199, abs(gap)

    return min(faces, key=distance).at_weight(weight)
