"""A page's objects as figures and groups."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np
import pypdfium2 as pdfium
import pypdfium2.raw as raw

from viewer.core.colour import Rgba
from viewer.core.drawing import (
    BLACK,
    IDENTITY,
    Box,
    Figure,
    Gradient,
    Group,
    Node,
    Path,
    Pattern,
    Picture,
    Stroke,
    Transform,
    box_path,
    compose,
    invert,
    transform_points,
)
from viewer.formats.pdf import objects
from viewer.formats.pdf.clips import Clipped, Clips, Mask, nest
from viewer.formats.pdf.marks import OptionalContent, forget_replacement_text, state_of
from viewer.formats.pdf.objects import PageObject, box_of, descendants, mean_scale, read_stroke
from viewer.formats.pdf.prepass import GraphicsState
from viewer.formats.pdf.rasters import MAX_SIDE, ObjectRenderer, dilate, draw_mode
from viewer.formats.pdf.resources import Resources
from viewer.formats.pdf.scratch_pages import LEFT_OUT, Shading, Tiling
from viewer.formats.pdf.text import TextOutlines

_EMBOLDENING = 1 / 4096
"""The width of a hairline round text of its own colour, as a share of the page's longer side."""
_SHADING_SIDE = 512
_UNIT_SQUARE = box_path((0, 0, 1, 1))


def read_scratch(resources: Resources, index: int) -> tuple[Node, ...]:
    with closing(resources.document[index]) as page:
        return PageReader(resources, page, page.get_bbox(), IDENTITY).read()


class PageReader:
    def __init__(self, resources: Resources, page: pdfium.PdfPage, box: Box, upright: Transform) -> None:
        self._items = objects.list_items(page, upright)
        resources.spend(sum(1 for _ in descendants(self._items)))
        texts = [item for item in descendants(self._items) if item.kind == raw.FPDF_PAGEOBJ_TEXT]
        for item in texts:
            forget_replacement_text(item)
        self._resources, self._notes, self._box = resources, resources.notes, box
        self._text_outlines = TextOutlines(page, texts, upright)
        self._renderer = ObjectRenderer(page, box, self._items, resources.budget)
        self._layers = OptionalContent(self._renderer) if resources.prepass.has_layers else None
        self._clips = Clips(box)
        self._blends = any(state.blend != "normal" for state in resources.prepass.states)

    def read(self) -> tuple[Node, ...]:
        return self._nodes(self._items)

    def _nodes(self, items: list[PageObject]) -> tuple[Node, ...]:
        entries: list[Clipped] = []
        letters: Mask = ()  # text that clips what follows it
        gathering = False
        for item in items:
            self._resources.task.advance()
            if self._layers and self._layers.probe_hidden(item):
                continue
            clipping = self._clipping_text(item)
            if letters and not (clipping and gathering) and not self._is_inside(item, letters):
                letters = ()
            masks = self._clips.of(item) + ((letters,) if letters and not clipping else ())
            if nodes := self._draw(item):
                entries.append((masks, nodes))
            if clipping:
                letters = (*letters, *clipping) if gathering else clipping
            gathering = bool(clipping)
        return nest(entries)

    def _clipping_text(self, item: PageObject) -> Mask:
        if item.kind != raw.FPDF_PAGEOBJ_TEXT or raw.FPDFTextObj_GetTextRenderMode(item.handle) < 4:
            return ()
        path = self._text_outlines.outline(item)
        if path is None:
            self._notes["text clip", "ignored"] += 1
        return (Figure(path, BLACK),) if path and len(path.verbs) else ()

    def _is_inside(self, item: PageObject, letters: Mask) -> bool:
        """Whether a text clip is still in force, which shows only in where an object leaves ink."""
        frame = self._renderer.visible_box(item)
        if frame is None or raw.FPDFClipPath_CountPaths(raw.FPDFPageObj_GetClipPath(item.handle)) < 0:
            return frame is None
        alpha = self._renderer.thumbnail(item)[::-1, :, 3]
        pixel = np.subtract(frame[2:], frame[:2]) / alpha.shape[::-1]
        inked = (np.argwhere(alpha)[:, ::-1] + 0.5) * pixel + frame[:2]
        text = box_of(np.concatenate([figure.path.numbers for figure in letters]))
        return bool(((inked >= text[:2] - pixel) & (inked <= text[2:] + pixel)).all())

    def _draw(self, item: PageObject) -> list[Node]:
        state = state_of(item, self._resources.prepass.states)
        nodes = self._masked(item, state)
        if not nodes or state.blend == "normal":
            return nodes
        if len(nodes) == 1 and nodes[0].blend == "normal":
            return [replace(nodes[0], blend=state.blend)]
        return [Group(tuple(nodes), blend=state.blend)]

    def _masked(self, item: PageObject, state: GraphicsState) -> list[Node]:
        if isinstance(state.mask, str):
            return self._rasterise(item, state.mask)
        nodes = self._unmasked(item, state)
        if not nodes or state.mask is None:
            return nodes
        mask = self._resources.mask(state.mask, item.outer, self._box)
        return [Group(tuple(nodes), mask=mask, luminance=state.mask.luminance)] if mask else []

    def _unmasked(self, item: PageObject, state: GraphicsState) -> list[Node]:
        if item.kind == raw.FPDF_PAGEOBJ_FORM:
            children, alpha = self._nodes(item.children), item.colour(stroke=False)[3]
            if children and state.group and (alpha < 1 or (state.isolated and self._blends)):
                return [Group(children, alpha, isolated=state.isolated)]
            return list(children)
        if not math.isfinite(sum(item.transform())) or invert(item.transform()) is None:
            return []
        if item.kind == raw.FPDF_PAGEOBJ_PATH:
            return self._path(item, state)
        if item.kind == raw.FPDF_PAGEOBJ_TEXT:
            return self._text(item, state)
        if item.kind == raw.FPDF_PAGEOBJ_IMAGE:
            return self._image(item, state)
        if isinstance(state.fill, Shading):
            return self._painted(item, state, box_path(self._box), IDENTITY, stroked=False)
        return self._rasterise(item, "shading")

    def _path(self, item: PageObject, state: GraphicsState) -> list[Node]:
        path = objects.read_path(raw.FPDFPath_GetPathSegment, raw.FPDFPath_CountSegments(item.handle), item.handle)
        if path is None:
            return []
        (rule, stroked), transform = draw_mode(item), item.transform()
        nodes: list[Node] = []
        if rule:
            raw.FPDFPath_SetDrawMode(item.handle, rule, False)  # so that a picture of it shows only this paint
            # PDF paints every pixel that a shape touches, so a rectangle of no height is a rule.
            thin = Stroke(1.0, in_pixels=True) if not stroked and _has_no_area(path) else None
            nodes += self._painted(item, state, path, transform, False, thin, rule == raw.FPDF_FILLMODE_ALTERNATE)
        if stroked:
            raw.FPDFPath_SetDrawMode(item.handle, raw.FPDF_FILLMODE_NONE, True)
            nodes += self._painted(item, state, path, transform, True, read_stroke(item, state.miter_limit))
        return nodes

    def _text(self, item: PageObject, state: GraphicsState) -> list[Node]:
        mode = raw.FPDFTextObj_GetTextRenderMode(item.handle) % 4  # fill, stroke, both, neither
        if mode == 3:
            return []
        path = self._text_outlines.outline(item)
        if path is None:
            return self._rasterise(item, "bitmap or unmapped text run")
        if not len(path.verbs):
            return []
        nodes = self._painted(item, state, path, IDENTITY, stroked=False) if mode != 1 else []
        pen = compose(item.outer, state.pen)
        if mode != 0 and (to_pen := invert(pen)):
            stroke = read_stroke(item, state.miter_limit)
            if stroke.in_pixels and mode == 2 and (item.colour(False), state.fill) == (item.colour(True), state.stroke):
                # It only emboldens the letters, and in pixels it would blot distant ones. A least width still holds.
                side = max(self._box[2] - self._box[0], self._box[3] - self._box[1])
                stroke = replace(stroke, width=side * _EMBOLDENING / mean_scale(pen), in_pixels=False)
            nodes += self._painted(
                item, state, Path(path.verbs, transform_points(path.numbers, to_pen)), pen, True, stroke
            )
        return nodes

    def _image(self, item: PageObject, state: GraphicsState) -> list[Node]:
        if state.image is None or (state.image.stencil and state.fill):
            return self._rasterise(item, "image")
        colour, transform = item.colour(stroke=False), item.transform()
        pixels = self._resources.image(state.image, self._colour(item, colour, False) if state.image.stencil else None)
        if pixels is None:
            return []
        # Cells larger than a point are data, as in a heat map, and PDF viewers leave them square.
        picture = Picture(pixels, (1.0, 0.0, 0.0, -1.0, 0.0, 1.0), mean_scale(transform) < sum(pixels.shape[:2]) / 2)
        return [Figure(_UNIT_SQUARE, picture, transform, state.alpha)]

    def _rasterise(self, item: PageObject, what: str) -> list[Node]:
        """The object alone, as a picture."""
        picture = self._picture(item, what, shading=what == "shading")
        return [Figure(_UNIT_SQUARE, replace(picture, transform=IDENTITY), picture.transform)] if picture else []

    def _picture(self, item: PageObject, what: str, shading: bool) -> Picture | None:
        picture = self._renderer.picture(item, _SHADING_SIDE if shading else MAX_SIDE)
        if picture is None:
            return None
        self._notes[what, "rasterised"] += 1
        pixels = dilate(picture.pixels) if shading else picture.pixels
        # pdfium has applied the alpha of the forms around it, and their groups will do so again.
        groups = (form for form in item.lineage()[:-1] if state_of(form, self._resources.prepass.states).group)
        alpha = math.prod(form.colour(stroke=False)[3] for form in groups)
        if 0 < alpha < 1:
            pixels[..., 3] = np.minimum(pixels[..., 3] / alpha + 0.5, 255)
        return replace(picture, pixels=pixels)

    def _painted(
        self,
        item: PageObject,
        state: GraphicsState,
        path: Path,
        transform: Transform,
        stroked: bool,
        stroke: Stroke | None = None,
        even_odd: bool = False,
    ) -> list[Node]:
        """The path in the object's stroking or filling paint, if that shows."""
        colour, source = item.colour(stroked), state.stroke if stroked else state.fill
        if colour[3] == 0:
            return []
        if source is None:
            return [Figure(path, self._colour(item, colour, stroked), transform, even_odd=even_odd, stroke=stroke)]
        paint: Gradient | Pattern | Picture | None
        if isinstance(source, Tiling):
            paint = self._resources.pattern(source, item.outer, colour)
        elif isinstance(source, Shading):
            paint = self._resources.gradient(source, item.outer)
        elif source == LEFT_OUT:
            self._notes["empty or overcrowded tiling pattern", "left out"] += 1
            return []
        else:
            paint = self._picture(item, source, shading=True)
        if paint is None or not invert(placed := compose(invert(transform) or IDENTITY, paint.transform)):
            return []
        opacity = 1.0 if isinstance(paint, Picture) else colour[3]
        return [Figure(path, replace(paint, transform=placed), transform, opacity, even_odd, stroke)]

    def _colour(self, item: PageObject, colour: Rgba, stroked: bool) -> Rgba:
        """pdfium reports black for an object that takes its colour from the form around it."""
        for form in reversed(item.lineage()[:-1]) if colour[:3] == BLACK[:3] else ():
            if (outer := form.colour(stroked)[:3]) != BLACK[:3]:
                pixels = self._renderer.thumbnail(item)
                inked = pixels[pixels[..., 3] > pixels[..., 3].max() // 2]
                return colour if (inked[:, :3] < 3).all() else (*outer, colour[3])
        return colour


def _has_no_area(path: Path) -> bool:
    numbers = path.numbers.tolist() if len(path.verbs) <= 6 else [0, 0, 1, 1]
    return len(set(numbers[0::2])) == 1 or len(set(numbers[1::2])) == 1
