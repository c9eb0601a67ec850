"""Appearance streams for the annotations that have none, by section 12.5.6 of ISO 32000.

pdfium makes those of squares, circles, ink, notes and marked-up text. The rest are made here.
"""

import io
import math
import re
import textwrap
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pikepdf
import pypdfium2 as pdfium
import pypdfium2.raw as raw

from viewer.core.arrays import Array
from viewer.formats.pdf.content import entry, format_numbers, number, numbers

_NEVER_SHOWN = (raw.FPDF_ANNOT_LINK, raw.FPDF_ANNOT_POPUP)
_HIDDEN = raw.FPDF_ANNOT_FLAG_HIDDEN | raw.FPDF_ANNOT_FLAG_NOVIEW
_COLOUR_OPERATORS = {1: b"g", 3: b"rg", 4: b"k"}
_MEAN_LETTER = 0.52
"""Helvetica's advance in ems, a little over its mean in prose."""
_LEADING = 1.15
_MULTILINE, _PASSWORD = 1 << 12, 1 << 13
_ARROW = np.array([(-1.0, 0.5), (0.0, 0.0), (-1.0, -0.5)])
_ROUND = np.linspace(0, 2 * math.pi, 32, endpoint=False)
_ENDINGS = {  # Each with the line running in along x, and whether it is closed.
    "/OpenArrow": (_ARROW, False),
    "/ClosedArrow": (_ARROW, True),
    "/ROpenArrow": (-_ARROW, False),
    "/RClosedArrow": (-_ARROW, True),
    "/Butt": (np.array([(0, 0.4), (0, -0.4)]), False),
    "/Slash": (np.array([(0.25, 0.43), (-0.25, -0.43)]), False),
    "/Square": (np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) / 3, True),
    "/Diamond": (np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]) * 0.4, True),
    "/Circle": (np.column_stack([np.cos(_ROUND), np.sin(_ROUND)]) / 3, True),
}


def complete(document: pdfium.PdfDocument, index: int) -> tuple[bytes | None, tuple[str, ...]]:
    """Give the page's annotations their appearances.

    Gives a new document where this one could not be changed in place, and what is still without one.
    """
    page = document[index]
    if bare := _bare(page):  # pdfium makes its appearances as it renders.
        bitmap = pdfium.PdfBitmap.new_native(1, 1, raw.FPDFBitmap_BGRx)
        raw.FPDF_RenderPageBitmap(bitmap, page, -9, -9, 9999, 9999, 0, raw.FPDF_ANNOT)
        for each in bare:
            _fit_to_quads(page, each)
        bare = _bare(page)
    page.close()
    if not bare:
        return None, ()
    copy, output, left = io.BytesIO(), io.BytesIO(), Counter[str]()
    document.save(copy, flags=raw.FPDF_REMOVE_SECURITY)
    with pikepdf.open(copy) as editable, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of fields that belong to no form
        for annotation in editable.pages[index].obj.get("/Annots", ()):
            kind = str(entry(annotation, "/Subtype") or "/Popup")
            shown = kind not in ("/Link", "/Popup") and not int(number(annotation.get("/F"), 0)) & _HIDDEN
            if shown and entry(annotation, "/AP", "/N") is None and not _give_appearance(editable, annotation, kind):
                left[kind[1:40]] += 1
        editable.save(output, compress_streams=False, fix_metadata_version=False)
    return output.getvalue(), tuple(
        f"{n} {kind} annotation{'s' * (n > 1)} with no appearance" for kind, n in left.items()
    )


def _bare(page: pdfium.PdfPage) -> list[int]:
    found = []
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        if annotation := raw.FPDFPage_GetAnnot(page, index):
            # The length is that of the stream's text, in UTF-16 with its terminator.
            empty = raw.FPDFAnnot_GetAP(annotation, raw.FPDF_ANNOT_APPEARANCEMODE_NORMAL, None, 0) <= 2
            found += [index] * (empty and raw.FPDFAnnot_GetSubtype(annotation) not in _NEVER_SHOWN)
            raw.FPDFPage_CloseAnnot(annotation)
    return found


def _fit_to_quads(page: pdfium.PdfPage, index: int) -> None:
    """pdfium draws marked-up text in the bounds of its quadrilaterals, but flattens it into its rectangle."""
    annotation, quad, corners = raw.FPDFPage_GetAnnot(page, index), raw.FS_QUADPOINTSF(), []
    for each in range(raw.FPDFAnnot_CountAttachmentPoints(annotation)):
        if raw.FPDFAnnot_GetAttachmentPoints(annotation, each, quad):
            corners += [(quad.x2, quad.y2), (quad.x3, quad.y3)]
    if corners:
        (left, bottom), (right, top) = np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()
        raw.FPDFAnnot_SetRect(annotation, raw.FS_RECTF(left, top, right, bottom))
    raw.FPDFPage_CloseAnnot(annotation)


def _give_appearance(document: pikepdf.Pdf, annotation: Any, kind: str) -> bool:
    rectangle = numbers(annotation.get("/Rect"), 4)
    if rectangle is None or kind not in _PAINTERS:
        return False
    pen = _Pen(annotation, np.sort(np.reshape(rectangle, (2, 2)), axis=0), entry(document.Root, "/AcroForm"))
    if not _PAINTERS[kind](pen):
        return False
    alpha = min(max(number(annotation.get("/CA"), 1.0), 0.0), 1.0)
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica", "/Encoding": "/WinAnsiEncoding"}
    annotation.Rect = pen.reach.ravel().tolist()
    form = document.make_stream(
        b"\n".join([b"/Alpha gs", *pen.content]),
        Subtype=pikepdf.Name.Form,
        BBox=annotation.Rect,
        Resources={
            "/ExtGState": {"/Alpha": {"/CA": alpha, "/ca": alpha}},
            "/Font": {"/Helv": {key: pikepdf.Name(name) for key, name in font.items()}},
        },
    )
    annotation.AP = pikepdf.Dictionary(N=form)
    return True


class _Pen:
    """Writes one annotation's content. `reach` grows from its rectangle to hold all that is drawn."""

    def __init__(self, annotation: Any, box: Array, form: Any) -> None:
        self.annotation, self.box, self.reach, self.form = annotation, box, box, form
        border = annotation.get("/Border")
        border = list(border) if isinstance(border, pikepdf.Array) else []
        self.width = max(number(entry(annotation, "/BS", "/W"), number(border[2] if len(border) > 2 else 1, 1.0)), 0.0)
        dashes = numbers(border[3]) if len(border) > 3 else None
        if entry(annotation, "/BS", "/S") == "/D":
            dashes = numbers(entry(annotation, "/BS", "/D")) or (3.0,)
        self.content = [b"%s w 1 j [%s] 0 d" % (format_numbers(self.width), format_numbers(*dashes or ()))]

    def inherited(self, key: str) -> Any:
        """A field takes what it lacks from its parents, and then from the form."""
        holder = self.annotation
        for _ in range(32):
            if (value := entry(holder, key)) is not None:
                return value
            holder = entry(holder, "/Parent")
        return entry(self.form, key)

    def path(self, points: Array, closed: bool, stroke: Any, fill: Any = None) -> None:
        """`stroke` and `fill` are arrays of a colour's components. Anything else is no paint."""
        line, inside = _colour(stroke).upper() if self.width else b"", _colour(fill) if closed else b""
        steps = b" ".join(format_numbers(*point) + (b" l" if n else b" m") for n, point in enumerate(points))
        paint = b"B" if line and inside else b"S" if line else b"f" if inside else b"n"
        self.content.append(b" ".join([line, inside, steps, b"h" * closed, paint]))
        low, high = points.min(axis=0) - self.width, points.max(axis=0) + self.width
        self.reach = np.array([np.minimum(self.reach[0], low), np.maximum(self.reach[1], high)])

    def frame(self, box: Array, stroke: Any, fill: Any) -> None:
        (x0, y0), (x1, y1) = box[0] + self.width / 2, box[1] - self.width / 2
        self.path(np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]), True, stroke, fill)

    def ending(self, tip: Array, before: Array, name: Any, colour: Any) -> None:
        if str(name) in _ENDINGS and (length := math.dist(tip, before)):
            (outline, closed), (x, y) = _ENDINGS[str(name)], (tip - before) / length
            self.content.append(b"[] 0 d")
            size = 3 + 6 * self.width
            self.path(tip + size * outline @ ((x, y), (-y, x)), closed, colour, self.annotation.get("/IC"))

    def text(self, words: str, box: Array, size: float, colour: Any, align: float, wraps: bool) -> bool:
        """In Helvetica. `align` runs from 0, left, to 1, right. False if that lacks some of the letters."""
        width, height = np.maximum(box[1] - box[0] - 4, 1).tolist()
        size = size or (12.0 if wraps else min(height, width / _MEAN_LETTER / max(len(words), 1)))
        letters = max(int(min(width / size / _MEAN_LETTER, 1e6)), 1)
        lines = [line for each in words.splitlines() for line in textwrap.wrap(each, letters) or [""]]
        top = box[1, 1] - 2 - size * 0.9 if wraps else box[:, 1].mean() - size * 0.35
        self.content.append(_colour(colour) or b"0 g")
        for row, line in enumerate(lines if wraps else [" ".join(words.split())]):
            left = box[0, 0] + 2 + align * max(width - len(line) * size * _MEAN_LETTER, 0)
            codes = line.encode("cp1252", "replace").hex().encode()
            at = format_numbers(left, top - row * size * _LEADING)
            self.content.append(b"BT /Helv %s Tf %s Td <%s> Tj ET" % (format_numbers(size), at, codes))
        return words.encode("cp1252", "replace").count(b"?") - words.count("?") <= len(words) // 2

    def default_appearance(self) -> tuple[float, list[float], float]:
        """The size, colour and alignment of its text."""
        text, digits = str(self.inherited("/DA") or "")[:999], r"(?<![\d.])(\d{1,4}\.?\d*|\.\d+)\s+"
        size = re.search(f"{digits}Tf", text)
        colour = (
            re.search(f"{digits * 3}rg", text) or re.search(f"{digits * 4}k", text) or re.search(f"{digits}g", text)
        )
        align = min(max(number(self.inherited("/Q"), 0), 0), 2) / 2
        return float(size[1]) if size else 0.0, [float(part) for part in colour.groups()] if colour else [0.0], align


def _colour(components: Any) -> bytes:
    values = numbers(components) or ()
    return format_numbers(*values) + b" " + _COLOUR_OPERATORS[len(values)] if len(values) in _COLOUR_OPERATORS else b""


def _points(listed: Any) -> Array | None:
    values = numbers(listed) or ()
    return np.reshape(values[: len(values) // 2 * 2], (-1, 2)) if len(values) >= 4 else None


def _line(pen: _Pen) -> bool:
    """A line, with any leaders and caption, a polyline or a polygon."""
    get = pen.annotation.get
    if (points := _points(get("/L", get("/Vertices")))) is None:
        return False
    colour, closed = get("/C", [0]), get("/Subtype") == "/Polygon"
    if (leader := number(get("/LL"), 0.0)) and (length := math.dist(*points[:2])):
        across = (points[1] - points[0])[::-1] * (-1, 1) / length * math.copysign(1, leader)
        for end in points[:2]:
            pen.path(end + np.outer((0, abs(leader) + number(get("/LLE"), 0.0)), across), False, colour)
        points = points + abs(leader) * across
    pen.path(points, closed, colour, get("/IC"))
    if not closed and isinstance(endings := get("/LE"), pikepdf.Array) and len(endings) == 2:
        pen.ending(points[0], points[1], endings[0], colour)
        pen.ending(points[-1], points[-2], endings[1], colour)
    if get("/Cap") is True and (words := str(get("/Contents", ""))):
        box = points.mean(axis=0) + np.array([(-3 * len(words) - 2, 0), (3 * len(words) + 2, 14)])
        pen.path(box, False, None)
        pen.text(words, box, 9, colour, 0.5, wraps=False)
    return True


def _free_text(pen: _Pen) -> bool:
    get, (size, colour, align) = pen.annotation.get, pen.default_appearance()
    box = pen.box + np.reshape(numbers(get("/RD"), 4) or (0, 0, 0, 0), (2, 2)) * ((1,), (-1,))
    pen.frame(box, colour, get("/C"))
    if (callout := _points(get("/CL"))) is not None:
        pen.path(callout, False, colour)
        pen.ending(callout[0], callout[1], get("/LE"), colour)
    words = str(get("/Contents", ""))
    return pen.text(words, box + np.multiply(pen.width, ((1,), (-1,))), size, colour, align, wraps=True)


def _stamp(pen: _Pen) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(pen.annotation.get("/Name", "/Draft")).lstrip("/")).upper()
    colour, (width, height) = pen.annotation.get("/C", [0.8, 0, 0]), pen.box[1] - pen.box[0]
    pen.frame(pen.box, colour, None)
    return pen.text(words, pen.box, min(0.6 * height, 1.2 * width / max(len(words), 1)), colour, 0.2, wraps=False)


def _caret(pen: _Pen) -> bool:
    (x0, y0), (x1, y1) = pen.box
    pen.path(np.array([(x0, y0), ((x0 + x1) / 2, y1), (x1, y0)]), True, None, pen.annotation.get("/C", [0, 0, 1]))
    return True


def _redaction(pen: _Pen) -> bool:
    """One that is only proposed, and so hides nothing."""
    pen.frame(pen.box, pen.annotation.get("/C", [1, 0, 0]), None)
    return True


def _field(pen: _Pen) -> bool:
    """Viewers show none in a document that has no form."""
    if pen.form is None:
        return False
    pen.frame(pen.box, entry(pen.annotation, "/MK", "/BC"), entry(pen.annotation, "/MK", "/BG"))
    value, flags = pen.inherited("/V"), int(number(pen.inherited("/Ff"), 0))
    if pen.inherited("/FT") == "/Btn":
        ticked = pen.annotation.get("/AS", value) not in (None, "/Off")
        value = "X" if ticked else entry(pen.annotation, "/MK", "/CA") if flags >> 16 & 1 else ""
    if flags & _PASSWORD or not isinstance(value, str | pikepdf.String):
        return True
    return pen.text(str(value), pen.box, *pen.default_appearance(), wraps=bool(flags & _MULTILINE))


_PAINTERS = {
    **dict.fromkeys(("/Line", "/PolyLine", "/Polygon"), _line),
    "/FreeText": _free_text,
    "/Stamp": _stamp,
    "/Caret": _caret,
    "/Redact": _redaction,
    "/Widget": _field,
}
