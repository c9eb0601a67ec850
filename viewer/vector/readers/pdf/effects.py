"""Finding the soft masks, blend modes, patterns and hidden layers that pdfium has no direct query for."""

import io
import re
from collections import Counter
from ctypes import POINTER, c_ulong, c_ushort, cast, create_string_buffer
from functools import cached_property
from typing import Any, Literal

import pypdfium2 as pdfium
import pypdfium2.raw as raw

from viewer.vector.readers.pdf.objects import Item
from viewer.vector.readers.pdf.rasters import Camera

_LAYER_TRIES = 8
"""A layer is hidden once this many of its objects, and all so far, have left no ink."""


class Effects:
    def __init__(self, page: pdfium.PdfPage, index: int, camera: Camera) -> None:
        self._document, self._index, self._camera = page.pdf, index, camera
        self._shown: set[str] = set()
        self._blank: Counter[str] = Counter()

    @cached_property
    def _source(self) -> bytes:
        """The page alone as a file. pdfium writes its dictionaries as plain text, which can be searched."""
        alone, stream = pdfium.PdfDocument.new(), io.BytesIO()
        alone.import_pages(self._document, [self._index])
        alone.save(stream)
        alone.close()
        return stream.getvalue()

    @cached_property
    def _twin(self) -> pdfium.PdfPage:
        """A copy of the page that may be altered, in which no form is a transparency group."""
        return pdfium.PdfDocument(re.sub(rb"/Group(?=[ <])", b"/Plain", self._source))[0]

    @cached_property
    def has_patterns(self) -> bool:
        return b"/PatternType" in self._source

    @cached_property
    def _has_layers(self) -> bool:
        return re.search(rb"/Type/OC(G|MD)", self._source) is not None

    def close(self) -> None:
        if "_twin" in self.__dict__:
            self._twin.pdf.close()

    def compositing(self, item: Item) -> Literal["normal", "blend", "mask"]:
        """pdfium says only that an object has transparency. Take away one cause after another from its twin."""
        if not raw.FPDFPageObj_HasTransparency(item.handle):
            return "normal"
        top, *inner = item.lineage()
        twin = raw.FPDFPage_GetObject(self._twin, top.index)
        for step in inner:
            twin = raw.FPDFFormObj_GetObject(twin, step.index)
        raw.FPDFPageObj_SetFillColor(twin, 0, 0, 0, 255)
        raw.FPDFPageObj_SetStrokeColor(twin, 0, 0, 0, 255)
        if not raw.FPDFPageObj_HasTransparency(twin):
            return "normal"
        raw.FPDFPageObj_SetBlendMode(twin, b"Normal")
        return "mask" if raw.FPDFPageObj_HasTransparency(twin) else "blend"

    def is_tiled(self, item: Item, stroke: bool) -> bool:
        name = f"FPDFPageObj_GetRendered{'Stroke' if stroke else 'Fill'}Pattern"
        if not hasattr(raw, name):  # older pdfium reports a coloured pattern as this grey
            return item.colour(stroke)[:3] == (0xBF / 255,) * 3
        tile = getattr(raw, name)(self._document, item.handle)
        if tile:
            raw.FPDFBitmap_Destroy(tile)
        return bool(tile)

    def is_hidden(self, item: Item) -> bool:
        """Whether it lies in a layer that is switched off. A form or an image may name its layer itself."""
        if item.kind in (raw.FPDF_PAGEOBJ_FORM, raw.FPDF_PAGEOBJ_IMAGE):
            return self._has_layers and not self._camera.ink(item)[..., 3].any()
        layers = _layers(item)
        if not layers or layers in self._shown:
            return False
        if self._blank[layers] < _LAYER_TRIES and self._camera.ink(item)[..., 3].any():
            self._shown.add(layers)
            return False
        self._blank[layers] += self._camera.frame(item) is not None
        return True


def forget_replacement_text(item: Item) -> None:
    """Extraction would give a span's ActualText in place of its glyphs."""
    for mark in _marks(item):
        if raw.FPDFPageObjMark_GetParamValueType(mark, b"ActualText") != raw.FPDF_OBJECT_UNKNOWN:
            raw.FPDFPageObjMark_RemoveParam(item.handle, mark, b"ActualText")


def _marks(item: Item) -> list[Any]:
    return [raw.FPDFPageObj_GetMark(item.handle, index) for index in range(raw.FPDFPageObj_CountMarks(item.handle))]


def _layers(item: Item) -> str:
    marks = [mark for mark in _marks(item) if _string(raw.FPDFPageObjMark_GetName, mark) == "OC"]
    return "".join(f"/{_string(raw.FPDFPageObjMark_GetParamStringValue, mark, b'Name')}" for mark in marks)


def _string(getter: Any, *arguments: Any) -> str:
    buffer = create_string_buffer(1024)
    getter(*arguments, cast(buffer, POINTER(c_ushort)), len(buffer), c_ulong())
    return buffer.raw.decode("utf-16-le", errors="replace").rstrip("\0")
