"""Scratch pages: each pattern cell, colour ramp, soft mask and image gets a page, where pdfium can read it whole."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import pikepdf
from pikepdf import Dictionary, Name

from viewer.core.drawing import Box, Transform, compose, transform_box
from viewer.formats.pdf.content import entry, format_numbers, matrix, number, numbers

RAMP_STEPS = 256
"""As many colours as pdfium computes for a shading."""
MAX_OVERLAP = 1024
"""Copies of a pattern's cell that may reach into one tile."""
LEFT_OUT = "tiling pattern"
"""In place of a pattern with no size, or with more overlap than that."""

_UNIT = (0, 0, 1, 1)


# Each `transform` leads to the space of the page or form that uses the scratch page.
class Tiling(NamedTuple):
    page: int
    tile: Box
    transform: Transform
    coloured: bool


class Shading(NamedTuple):
    page: int
    geometry: tuple[float, ...]
    extend: tuple[bool, bool]
    transform: Transform


class SoftMask(NamedTuple):
    page: int
    transform: Transform
    luminance: bool
    backdrop: float  # the grey behind the mask's content


class ImageRef(NamedTuple):
    page: int
    stencil: bool


class ScratchPages:
    """Where a scratch page cannot stand for something, its methods give the name under which that is rasterised."""

    def __init__(self, document: pikepdf.Pdf, tag_form: Callable[[Any], None]) -> None:
        self._document, self._tag_form = document, tag_form
        self._pages: dict[tuple[str, object], int] = {}
        self.added: list[Any] = []

    def pattern(self, pattern: Any, base: Transform) -> Tiling | Shading | str:
        transform = compose(base, matrix(entry(pattern, "/Matrix")))
        if not isinstance(pattern, pikepdf.Stream):
            shading = entry(pattern, "/Shading")
            return self.shading(shading, transform) if entry(shading, "/Background") is None else "shading"
        cell = _box(pattern.get("/BBox"))
        across, down = (abs(number(pattern.get(key), 0.0)) for key in ("/XStep", "/YStep"))
        if cell is None or min(across, down) < 1e-6:
            return self._disable(pattern)
        columns, rows = math.ceil((cell[2] - cell[0]) / across), math.ceil((cell[3] - cell[1]) / down)
        if columns * rows > MAX_OVERLAP:
            return self._disable(pattern)
        tile = cell[0], cell[1], cell[0] + across, cell[1] + down

        def make() -> tuple[Box, bytes, Any]:
            form = self._document.make_stream(pattern.read_bytes(), Subtype=Name.Form, BBox=list(cell))
            form.Resources = pattern.get("/Resources", Dictionary())
            self._tag_form(form)
            offsets = [(-x * across, -y * down) for y in range(rows) for x in range(columns)][::-1]
            content = b"".join(b"q 1 0 0 1 %s cm /X Do Q " % format_numbers(*offset) for offset in offsets)
            return tile, content, Dictionary(XObject=Dictionary(X=form))

        return Tiling(self._page("tile", pattern, make), tile, transform, pattern.get("/PaintType") != 2)

    def _disable(self, pattern: Any) -> str:
        """pdfium would draw every copy of the cell, however many. With no box it draws none."""
        pattern.BBox = [0, 0, 0, 0]
        return LEFT_OUT

    def shading(self, shading: Any, transform: Transform) -> Shading | str:
        kind = entry(shading, "/ShadingType")
        geometry = numbers(entry(shading, "/Coords"), 2 * kind) if kind in (2, 3) and isinstance(kind, int) else None
        if geometry is None or "/BBox" in shading or (kind == 3 and min(geometry[2], geometry[5]) < 0):
            return "shading"
        if geometry[:kind] == geometry[kind:]:
            return "shading"

        def make() -> tuple[Box, bytes, Any]:
            kept = {key: shading[key] for key in ("/ColorSpace", "/Function", "/Domain") if key in shading}
            # pdfium samples at a pixel's corner and rounds down: this gives pixel k the k-th of its colours.
            line = {"/ShadingType": 2, "/Coords": [-0.25, 0, RAMP_STEPS - 1.25, 0], "/Extend": [True, True]}
            return (0, 0, RAMP_STEPS, 1), b"/S sh", Dictionary(Shading=Dictionary(S=Dictionary(kept | line)))

        extend = shading.get("/Extend")
        before, after = [*(list(extend) if isinstance(extend, pikepdf.Array) else ()), False, False][:2]
        return Shading(self._page("ramp", shading, make), geometry, (before is True, after is True), transform)

    def mask(self, mask: Any, transform: Transform) -> SoftMask | str:
        form = mask.get("/G")
        box = _box(entry(form, "/BBox"))
        if not isinstance(form, pikepdf.Stream) or box is None or mask.get("/TR", Name.Identity) != Name.Identity:
            return "soft mask"

        def make() -> tuple[Box, bytes, Any]:
            self._tag_form(form)
            return transform_box(box, matrix(form.get("/Matrix"))), b"/X Do", Dictionary(XObject=Dictionary(X=form))

        luminance = mask.get("/S") != Name.Alpha
        return SoftMask(self._page("mask", form, make), transform, luminance, _grey(mask.get("/BC")) * luminance)

    def image(self, image: Any, resources: Any) -> ImageRef | None:
        """pdfium gives an image's pixels only as its clip leaves them. On its scratch page it has none."""
        if entry(image, "/Subtype") != "/Image":
            return None
        page = self._page("image", image, lambda: (_UNIT, b"/X Do", _colour_spaces(resources, XObject={"/X": image})))
        return ImageRef(page, image.get("/ImageMask") is True)

    def inline_image(self, content: bytes, resources: Any) -> ImageRef:
        page = self._page("inline", content, lambda: (_UNIT, content, _colour_spaces(resources)))
        return ImageRef(page, re.search(rb"/(IM|ImageMask)\s+true", content[:512]) is not None)

    def _page(self, kind: str, source: Any, make: Callable[[], tuple[Box, bytes, Any]]) -> int:
        """The number of the page for `source`, which is taken before it is made, as it may refer to itself."""
        key = kind, source if isinstance(source, bytes) else source.objgen
        if key[1] != (0, 0) and key in self._pages:
            return self._pages[key]
        page = self._document.make_indirect(Dictionary(Type=Name.Page, Parent=self._document.Root.Pages))
        self.added.append(page)
        index = self._pages[key] = len(self.added)
        box, content, page.Resources = make()
        page.MediaBox, page.Contents = list(box), self._document.make_stream(content)
        return index


def _colour_spaces(resources: Any, **others: Any) -> Any:
    spaces = entry(resources, "/ColorSpace")
    return Dictionary(ColorSpace=Dictionary() if spaces is None else spaces, **others)


def _box(value: Any) -> Box | None:
    x0, y0, x1, y1 = numbers(value, 4) or (0, 0, 0, 0)
    return (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)) if x0 != x1 and y0 != y1 else None


def _grey(colour: Any) -> float:
    parts = [min(max(part, 0.0), 1.0) for part in numbers(colour) or (0.0,)]
    if len(parts) == 4:
        parts = [(1 - ink) * (1 - parts[3]) for ink in parts[:3]]
    return 0.3 * parts[0] + 0.59 * parts[1] + 0.11 * parts[2] if len(parts) == 3 else parts[0]
