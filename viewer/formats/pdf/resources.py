"""A page's images, gradients, patterns and soft masks, each read once from its scratch page."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

import numpy as np
import pypdfium2 as pdfium

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.drawing import Box, Figure, Gradient, Group, Node, Pattern, Transform, box_path, compose
from viewer.core.errors import InputError
from viewer.core.progress import Task
from viewer.formats.pdf.prepass import Prepass
from viewer.formats.pdf.rasters import PixelBudget, read_image
from viewer.formats.pdf.scratch_pages import RAMP_STEPS, ImageRef, Shading, SoftMask, Tiling

MAX_OBJECTS = 2_000_000
"""On one page, with forms expanded. An airport diagram has about 2,000."""
_RAMP_TOLERANCE = 1.0
"""In levels of 255: the rounding of pdfium's colours."""

Stops = tuple[tuple[float, Rgba], ...]
ScratchReader = Callable[["Resources", int], tuple[Node, ...]]


class Resources:
    """Shared by a page and its scratch pages, as are the limits and the notes on what was left out."""

    def __init__(self, document: pdfium.PdfDocument, prepass: Prepass, task: Task, read_scratch: ScratchReader) -> None:
        self.document, self.prepass, self.task = document, prepass, task
        self._read_scratch = read_scratch
        self.notes: Counter[tuple[str, str]] = Counter()
        self.budget = PixelBudget()
        self._objects = 0
        self._images: dict[tuple[ImageRef, Rgba | None], Array | None] = {}
        self._ramps: dict[int, Stops] = {}
        self._scratch_pages: dict[int, tuple[Node, ...]] = {}
        self._tinted: dict[tuple[int, Rgba], tuple[Node, ...]] = {}
        self._masks: dict[tuple[SoftMask, Transform, Box], tuple[Node, ...]] = {}

    def image(self, bitmap: ImageRef, tint: Rgba | None) -> Array | None:
        if (bitmap, tint) not in self._images:
            with closing(self.document[bitmap.page]) as page:
                pixels, reduced = read_image(page, self.budget)
            if pixels is None:
                self.notes["blank or damaged image", "left out"] += 1
            elif tint:
                pixels[..., :3] = np.rint(np.multiply(tint[:3], 255))
            if reduced:
                self.notes["large image", "scaled down"] += 1
            self._images[bitmap, tint] = pixels
        return self._images[bitmap, tint]

    def gradient(self, shading: Shading, outer: Transform) -> Gradient:
        if shading.page not in self._ramps:
            page = self.document[shading.page]
            self._ramps[shading.page] = _stops(page.render(rev_byteorder=True).to_numpy()[0, :RAMP_STEPS, :3] * 1.0)
            page.close()
        stops = self._ramps[shading.page]
        before, after = (((offset, (*colour[:3], 0.0)),) for offset, colour in (stops[0], stops[-1]))
        stops = before * (not shading.extend[0]) + stops + after * (not shading.extend[1])
        return Gradient(shading.geometry, stops, transform=compose(outer, shading.transform))

    def pattern(self, tiling: Tiling, outer: Transform, colour: Rgba) -> Pattern:
        transform = compose(outer, tiling.transform)
        content = self._scratch_page(tiling.page)
        if not tiling.coloured:
            key = tiling.page, (*colour[:3], 1.0)
            if key not in self._tinted:
                self._tinted[key] = self._map_figures(content, lambda figure: replace(figure, paint=key[1]))
            content = self._tinted[key]
        return Pattern(content, tiling.tile, transform)

    def mask(self, mask: SoftMask, outer: Transform, page: Box) -> tuple[Node, ...]:
        key, transform = (mask, outer, page), compose(outer, mask.transform)
        if key not in self._masks:
            grey = mask.backdrop
            self._masks[key] = (Figure(box_path(page), (grey, grey, grey, 1.0)),) * (grey > 0) + self._map_figures(
                self._scratch_page(mask.page),
                lambda figure: replace(figure, transform=compose(transform, figure.transform)),
                masks_too=True,
            )
        return self._masks[key]

    def _scratch_page(self, page: int) -> tuple[Node, ...]:
        if page not in self._scratch_pages:
            self._scratch_pages[page] = ()  # what a scratch page that uses itself finds
            self._scratch_pages[page] = self._read_scratch(self, page)
        return self._scratch_pages[page]

    def _map_figures(
        self, nodes: tuple[Node, ...], change: Callable[[Figure], Figure], masks_too: bool = False
    ) -> tuple[Node, ...]:
        def each(node: Node) -> Node:
            if not isinstance(node, Group):
                return change(node)
            mask = self._map_figures(node.mask, change, True) if node.mask and masks_too else node.mask
            return replace(node, children=self._map_figures(node.children, change, masks_too), mask=mask)

        self.spend(len(nodes))
        return tuple(map(each, nodes))

    def spend(self, objects: int) -> None:
        self._objects += objects
        if self._objects > MAX_OBJECTS:
            raise InputError(f"the page has over {MAX_OBJECTS:,} objects. Export a part of it.")

    def skipped(self) -> tuple[str, ...]:
        return tuple(f"{n} {what}{'s' * (n > 1)} ({how})" for (what, how), n in self.notes.items())


def _stops(colours: Array) -> Stops:
    """The fewest of these colours, near enough, between which the rest lie on straight lines."""
    kept = [0, len(colours) - 1]
    while True:
        line = np.stack([np.interp(range(len(colours)), kept, channel[kept]) for channel in colours.T], axis=1)
        error = abs(line - colours).max(axis=1)
        if error.max() <= _RAMP_TOLERANCE:
            break
        kept = sorted([*kept, int(error.argmax())])
    return tuple(
        (index / (len(colours) - 1), (red, green, blue, 1.0))
        for index, (red, green, blue) in zip(kept, (colours[kept] / 255).tolist(), strict=True)
    )
