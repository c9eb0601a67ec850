"""A page's objects as figures and groups."""

import math
import pathlib
from collections import Counter
from dataclasses import replace

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as raw

from viewer.core.errors import InputError
from viewer.core.progress import Task, progress
from viewer.vector.drawing import (
    IDENTITY,
    Box,
    Figure,
    Group,
    Node,
    Paint,
    Path,
    Picture,
    Stroke,
    Transform,
    compose,
    invert,
)
from viewer.vector.readers.pdf import objects
from viewer.vector.readers.pdf.clips import OPAQUE, Clipped, Clips, Mask, nest
from viewer.vector.readers.pdf.effects import Effects, forget_replacement_text
from viewer.vector.readers.pdf.objects import Item, box_of, descendants, read_stroke, rectangle, stretch
from viewer.vector.readers.pdf.rasters import MAX_SIDE, Camera, draw_mode, spread
from viewer.vector.readers.pdf.text import Lettering

MAX_OBJECTS = 2_000_000
"""On one page, with forms expanded. An airport diagram has about 2,000."""
HAIRLINE = 1 / 4096
"""The width of a line of width 0, as a share of the page's longer side: a pixel on a very large screen."""

_SHADING_SIDE = 512
_BLACK, _WHITE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)


class PageReader:
    def __init__(self, name: pathlib.Path, page: pdfium.PdfPage, index: int, box: Box, upright: Transform) -> None:
        self._items = objects.list_items(page, upright)
        self._count = sum(1 for _ in descendants(self._items))
        if self._count > MAX_OBJECTS:
            raise InputError(f"{name}: the page has over {MAX_OBJECTS:,} objects. Export a part of it.")
        texts = [item for item in descendants(self._items) if item.kind == raw.FPDF_PAGEOBJ_TEXT]
        for item in texts:
            forget_replacement_text(item)
        self._lettering = Lettering(page, texts, upright)
        self._camera = Camera(page, box, self._items)
        self._effects = Effects(page, index, self._camera)
        self._clips = Clips(box)
        self._hairline = HAIRLINE * max(box[2] - box[0], box[3] - box[1])
        self._notes: Counter[tuple[str, str]] = Counter()

    def read(self) -> tuple[Node, ...]:
        try:
            with progress("Reading the page", self._count) as task:
                return self._nodes(self._items, task)
        finally:
            self._effects.close()

    def skipped(self) -> tuple[str, ...]:
        return tuple(f"{n} {what}{'s' * (n > 1)} ({how})" for (what, how), n in self._notes.items())

    def _nodes(self, items: list[Item], task: Task) -> tuple[Node, ...]:
        entries: list[Clipped] = []
        letters: Mask = ()  # text that clips what follows it
        gathering = False
        for item in items:
            task.advance()
            if self._effects.is_hidden(item):
                continue
            clipping = self._clipping_text(item)
            if letters and not (clipping and gathering) and not self._is_inside(item, letters):
                letters = ()
            masks = self._clips.of(item) + ((letters,) if letters and not clipping else ())
            if nodes := self._draw(item, task):
                entries.append((masks, nodes))
            if clipping:
                letters = (*letters, *clipping) if gathering else clipping
            gathering = bool(clipping)
        return nest(entries)

    def _clipping_text(self, item: Item) -> Mask:
        if item.kind != raw.FPDF_PAGEOBJ_TEXT or raw.FPDFTextObj_GetTextRenderMode(item.handle) < 4:
            return ()
        path = self._lettering.outline(item)
        if path is None:
            self._notes["text clip", "ignored"] += 1
        return (Figure(path, OPAQUE),) if path and len(path.verbs) else ()

    def _is_inside(self, item: Item, letters: Mask) -> bool:
        """Whether a text clip is still in force, which shows only in where an object leaves ink."""
        frame = self._camera.frame(item)
        if frame is None or raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(item.handle)) < 0:
            return frame is None
        alpha = self._camera.ink(item)[::-1, :, 3]
        pixel = np.subtract(frame[2:], frame[:2]) / alpha.shape[::-1]
        inked = (np.argwhere(alpha)[:, ::-1] + 0.5) * pixel + frame[:2]
        text = box_of(np.concatenate([figure.path.numbers for figure in letters]))
        return bool(((inked >= text[:2] - pixel) & (inked <= text[2:] + pixel)).all())

    def _draw(self, item: Item, task: Task) -> list[Node]:
        compositing = self._effects.compositing(item)
        if compositing == "mask":
            return self._rasterise(item, "soft mask")
        if compositing == "blend":
            self._notes["blend mode", "drawn as Normal"] += 1
        if item.kind == raw.FPDF_PAGEOBJ_FORM:
            children, alpha = self._nodes(item.children, task), item.colour(stroke=False)[3]
            return [Group(children, alpha)] if children and alpha < 1 else list(children)
        if not math.isfinite(sum(item.transform())) or invert(item.transform()) is None:
            return []
        if item.kind == raw.FPDF_PAGEOBJ_PATH:
            return self._path(item)
        if item.kind == raw.FPDF_PAGEOBJ_TEXT:
            return self._text(item)
        if item.kind == raw.FPDF_PAGEOBJ_IMAGE:
            return self._image(item)
        return self._rasterise(item, "shading")

    def _path(self, item: Item) -> list[Node]:
        path = objects.read_path(raw.FPDFPath_GetPathSegment, raw.FPDFPath_CountSegments(item.handle), item.handle)
        if path is None:
            return []
        (rule, stroked), transform = draw_mode(item), item.transform()
        hairline = self._hairline / stretch(transform)
        nodes: list[Node] = []
        if rule:
            raw.FPDFPath_SetDrawMode(item.handle, rule, False)  # so that a picture of it shows only this paint
            if paint := self._paint(item, transform, stroke=False):
                # PDF paints every pixel that a shape touches, so a rectangle of no height is a rule.
                thin = Stroke(hairline) if not stroked and _has_no_area(path) else None
                nodes.append(Figure(path, paint, transform, even_odd=rule == raw.FPDF_FILLMODE_ALTERNATE, stroke=thin))
        if stroked:
            raw.FPDFPath_SetDrawMode(item.handle, raw.FPDF_FILLMODE_NONE, True)
            if paint := self._paint(item, transform, stroke=True):
                nodes.append(Figure(path, paint, transform, stroke=read_stroke(item, hairline)))
        return nodes

    def _text(self, item: Item) -> list[Node]:
        mode = raw.FPDFTextObj_GetTextRenderMode(item.handle) % 4  # fill, stroke, both, neither
        if mode == 3:
            return []
        path = self._lettering.outline(item)
        if path is None:
            return self._rasterise(item, "Type 3 or unmapped text run")
        nodes: list[Node] = []
        if len(path.verbs) and mode != 1 and (paint := self._paint(item, IDENTITY, stroke=False)):
            nodes.append(Figure(path, paint))
        if len(path.verbs) and mode != 0 and (paint := self._paint(item, IDENTITY, stroke=True)):
            stroke, scale = read_stroke(item, 0.0), stretch(item.outer)
            dashes = tuple(length * scale for length in stroke.dashes)
            stroke = replace(stroke, width=stroke.width * scale or self._hairline, dashes=dashes)
            nodes.append(Figure(path, paint, stroke=stroke))
        return nodes

    def _image(self, item: Item) -> list[Node]:
        figure, reduced = self._camera.image(item)
        if figure is None and item.colour(stroke=False)[3] > 0:
            self._notes["blank or damaged image", "left out"] += 1
        if reduced:
            self._notes["large image", "scaled down"] += 1
        return [figure] if figure else []

    def _rasterise(self, item: Item, what: str) -> list[Node]:
        """The object alone, as a picture."""
        picture = self._picture(item, what, shading=what == "shading")
        return (
            [Figure(rectangle((0, 0, 1, 1)), replace(picture, transform=IDENTITY), picture.transform)]
            if picture
            else []
        )

    def _picture(self, item: Item, what: str, shading: bool) -> Picture | None:
        picture = self._camera.picture(item, _SHADING_SIDE if shading else MAX_SIDE)
        if picture is None:
            return None
        self._notes[what, "rasterised"] += 1
        pixels = spread(picture.pixels) if shading else picture.pixels
        # pdfium has applied the alpha of the forms around it, and their groups will do so again.
        alpha = math.prod(form.colour(stroke=False)[3] for form in item.lineage()[:-1])
        if 0 < alpha < 1:
            pixels[..., 3] = np.minimum(pixels[..., 3] / alpha + 0.5, 255)
        return replace(picture, pixels=pixels)

    def _paint(self, item: Item, transform: Transform, stroke: bool) -> Paint | None:
        colour = item.colour(stroke)
        if colour[3] == 0:
            return None
        if self._effects.has_patterns:
            tiled = self._effects.is_tiled(item, stroke)
            # pdfium reports a shading pattern as white.
            if tiled or (colour[:3] == _WHITE and not self._looks(item, _WHITE)):
                picture = self._picture(item, "tiling pattern" if tiled else "shading", not tiled)
                return picture and replace(picture, transform=compose(invert(transform) or IDENTITY, picture.transform))
        # It also reports black for an object that takes its colour from the form around it.
        for form in reversed(item.lineage()[:-1]) if colour[:3] == _BLACK else ():
            if (outer := form.colour(stroke)[:3]) != _BLACK:
                return colour if self._looks(item, _BLACK) else (*outer, colour[3])
        return colour

    def _looks(self, item: Item, rgb: tuple[float, float, float]) -> bool:
        """Whether all of an object's ink has this colour."""
        pixels = self._camera.ink(item)
        inked = pixels[pixels[..., 3] > pixels[..., 3].max() // 2]
        return bool((abs(inked[:, :3] / 255 - rgb) < 0.01).all())


def _has_no_area(path: Path) -> bool:
    numbers = path.numbers.tolist() if len(path.verbs) <= 6 else [0, 0, 1, 1]
    return len(set(numbers[0::2])) == 1 or len(set(numbers[1::2])) == 1
