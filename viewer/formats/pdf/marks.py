"""Marked content: the prepass's numbers, layers that are switched off, and replacement text."""

from collections import Counter
from ctypes import POINTER, c_int, c_ulong, c_ushort, cast, create_string_buffer
from typing import Any

import pypdfium2.raw as raw

from viewer.formats.pdf.objects import PageObject
from viewer.formats.pdf.prepass import MARK, GraphicsState
from viewer.formats.pdf.rasters import ObjectRenderer

_LAYER_TRIES = 8
"""A layer is hidden once this many of its objects, and all so far, have left no ink."""


class OptionalContent:
    """pdfium has no query for a layer's state, but leaves no ink for an object that is hidden."""

    def __init__(self, renderer: ObjectRenderer) -> None:
        self._renderer = renderer
        self._shown: set[str] = set()
        self._blank: Counter[str] = Counter()

    def probe_hidden(self, item: PageObject) -> bool:
        """Whether it lies in a layer that is switched off. A form or an image may name its layer itself."""
        if item.kind in (raw.FPDF_PAGEOBJ_FORM, raw.FPDF_PAGEOBJ_IMAGE):
            return not self._renderer.thumbnail(item)[..., 3].any()
        layers = _layers(item)
        if not layers or layers in self._shown:
            return False
        if self._blank[layers] < _LAYER_TRIES and self._renderer.thumbnail(item)[..., 3].any():
            self._shown.add(layers)
            return False
        self._blank[layers] += self._renderer.visible_box(item) is not None
        return True


def state_of(item: PageObject, states: list[GraphicsState]) -> GraphicsState:
    number = c_int(0)
    for mark in _marks(item):
        raw.FPDFPageObjMark_GetParamIntValue(mark, MARK, number)
    return states[number.value if 0 <= number.value < len(states) else 0]


def forget_replacement_text(item: PageObject) -> None:
    """Extraction would give a span's ActualText in place of its glyphs."""
    for mark in _marks(item):
        if raw.FPDFPageObjMark_GetParamValueType(mark, b"ActualText") != raw.FPDF_OBJECT_UNKNOWN:
            raw.FPDFPageObjMark_RemoveParam(item.handle, mark, b"ActualText")


def _marks(item: PageObject) -> list[Any]:
    return [raw.FPDFPageObj_GetMark(item.handle, index) for index in range(raw.FPDFPageObj_CountMarks(item.handle))]


def _layers(item: PageObject) -> str:
    marks = [mark for mark in _marks(item) if _string(raw.FPDFPageObjMark_GetName, mark) == "OC"]
    return "".join(f"/{_string(raw.FPDFPageObjMark_GetParamStringValue, mark, b'Name')}" for mark in marks)


def _string(getter: Any, *arguments: Any) -> str:
    buffer = create_string_buffer(1024)
    getter(*arguments, cast(buffer, POINTER(c_ushort)), len(buffer), c_ulong())
    return buffer.raw.decode("utf-16-le", errors="replace").rstrip("\0")
