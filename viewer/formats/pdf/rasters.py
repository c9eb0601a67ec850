"""Pixels from pdfium: images, and single objects drawn alone."""

import math
from ctypes import c_int, c_uint
from dataclasses import dataclass
from typing import Any

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as raw

from viewer.core.arrays import Array
from viewer.core.drawing import Box, Picture
from viewer.formats.pdf.objects import PageObject, descendants, floats

PIXELS_PER_POINT = 8.0
"""The resolution of an object that cannot be had as outlines: 576 to the inch."""
MAX_SIDE = 2048
"""The longer side of such an object's picture."""
MAX_IMAGE_PIXELS = 1 << 24
"""A larger image is scaled down to this."""
PAGE_PIXELS = 1 << 26
"""For all pictures of a page. Each takes at most a quarter of what is left."""

_PROBE_SIDE = 48


@dataclass
class PixelBudget:
    """The pixels that a page and its scratch pages may still take."""

    pixels: int = PAGE_PIXELS

    def take(self, width: float, height: float) -> tuple[int, int]:
        allowed = min(max(self.pixels / 4, 1024), MAX_IMAGE_PIXELS)
        shrink = min(1.0, math.sqrt(allowed / max(width * height, 1)), 16384 / max(width, height, 1))
        size = max(math.ceil(width * shrink), 1), max(math.ceil(height * shrink), 1)
        self.pixels -= size[0] * size[1]
        return size


class ObjectRenderer:
    """Draws one object at a time. Every other object of the page is switched off."""

    def __init__(self, page: pdfium.PdfPage, box: Box, items: list[PageObject], budget: PixelBudget) -> None:
        self._page, self._box, self._items = page, box, items
        self._all_off = False
        self._budget = budget

    def thumbnail(self, item: PageObject) -> Array:
        """A small picture of an object, to learn what pdfium will not tell."""
        box = self.visible_box(item)
        return self._render(item, box, _PROBE_SIDE, _PROBE_SIDE) if box else np.zeros((1, 1, 4), np.uint8)

    def visible_box(self, item: PageObject) -> Box | None:
        """The part of the page that an object may cover."""
        x0, y0, x1, y1 = item.bounds()
        margin = 2 / PIXELS_PER_POINT + max(x1 - x0, y1 - y0) / 256
        x0, y0 = max(x0 - margin, self._box[0]), max(y0 - margin, self._box[1])
        x1, y1 = min(x1 + margin, self._box[2]), min(y1 + margin, self._box[3])
        return (x0, y0, x1, y1) if x0 < x1 and y0 < y1 else None

    def picture(self, item: PageObject, side: int = MAX_SIDE) -> Picture | None:
        """An object as a picture in the drawing's coordinates; None if it leaves no ink."""
        box = self.visible_box(item)
        if box is None:
            return None
        x0, y0, x1, y1 = box
        scale = min(PIXELS_PER_POINT, side / max(x1 - x0, y1 - y0))
        pixels = self._render(item, box, *self._budget.take((x1 - x0) * scale, (y1 - y0) * scale))
        return Picture(pixels, (x1 - x0, 0.0, 0.0, y0 - y1, x0, y1)) if pixels[..., 3].any() else None

    def _render(self, item: PageObject, box: Box, width: int, height: int) -> Array:
        if not self._all_off:
            _set_active(list(descendants(self._items)), False)
            self._all_off = True
        # pdfium applies this after its own transform, which turns the page upright with y down from its corner.
        across, down = width / (box[2] - box[0]), height / (box[3] - box[1])
        matrix = raw.FS_MATRIX(across, 0, 0, down, (self._box[0] - box[0]) * across, (box[3] - self._box[3]) * down)
        bitmap = pdfium.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGRA)
        shown = [*item.lineage(), *descendants(item.children)]
        _set_active(shown, True)
        raw.FPDF_RenderPageBitmapWithMatrix(bitmap, self._page, matrix, raw.FS_RECTF(0, 0, width, height), 0)
        _set_active(shown, False)
        return _pixels(bitmap)


def read_image(page: pdfium.PdfPage, budget: PixelBudget) -> tuple[Array | None, bool]:
    """The image on a scratch page, with its mask, at its own resolution, and whether it had to be scaled down."""
    image = raw.FPDFPage_GetObject(page, 0)
    width, height = floats(raw.FPDFImageObj_GetImagePixelSize, 2, image, ctype=c_uint)
    size = budget.take(width, height)
    raw.FPDFPageObj_SetMatrix(image, raw.FS_MATRIX(size[0], 0, 0, size[1], 0, 0))
    bitmap = raw.FPDFImageObj_GetRenderedBitmap(page.pdf, page, image)
    pixels = _pixels(pdfium.PdfBitmap.from_raw(bitmap)) if bitmap else None
    return pixels if pixels is not None and pixels[..., 3].any() else None, size[0] * size[1] < width * height


def draw_mode(item: PageObject) -> tuple[int, bool]:
    """A path's fill rule (0 for none), and whether it is stroked."""
    rule, stroked = floats(raw.FPDFPath_GetDrawMode, 2, item.handle, ctype=c_int)
    return int(rule), bool(stroked)


def dilate(pixels: Array) -> Array:
    """Carry colours two pixels past a soft border, so that an exact outline can cut a sharp one."""
    for axis in (0, 1, 0, 1):
        pixels = np.swapaxes(pixels, 0, axis)
        for neighbour in (np.concatenate([pixels[:1], pixels[:-1]]), np.concatenate([pixels[1:], pixels[-1:]])):
            pixels = np.where(neighbour[..., 3:] > pixels[..., 3:], neighbour, pixels)
        pixels = np.swapaxes(pixels, 0, axis)
    return np.ascontiguousarray(pixels)


def _set_active(items: list[PageObject], active: bool) -> None:
    for item in items:
        raw.FPDFPageObj_SetIsActive(item.handle, active)


def _pixels(bitmap: Any) -> Array:
    return np.ascontiguousarray(bitmap.to_numpy()[..., [2, 1, 0, 3]])
