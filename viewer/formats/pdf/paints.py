"""The model's gradients, patterns and masks, from the sheets that hold them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pypdfium2 as pdfium

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.drawing import Box, Figure, Gradient, Group, Node, Pattern, Transform, compose
from viewer.formats.pdf.objects import rectangle
from viewer.formats.pdf.sheets import RAMP_STEPS, Shading, SoftMask, Tiling

_RAMP_TOLERANCE = 1.0
"""In levels of 255: the rounding of pdfium's colours."""

Stops = tuple[tuple[float, Rgba], ...]


class Paints:
    """`read` gives a sheet's nodes, from its number and its scale on the page. `spend` counts copied nodes."""

    def __init__(
        self,
        document: pdfium.PdfDocument,
        read: Callable[[int, Transform], tuple[Node, ...]],
        spend: Callable[[int], None],
    ) -> None:
        self._document, self._read, self._spend = document, read, spend
        self._ramps: dict[int, Stops] = {}
        self._sheets: dict[int, tuple[Node, ...]] = {}
        self._tinted: dict[tuple[int, Rgba], tuple[Node, ...]] = {}
        self._masks: dict[tuple[SoftMask, Transform, Box], tuple[Node, ...]] = {}

    def gradient(self, shading: Shading, outer: Transform) -> Gradient:
        if shading.page not in self._ramps:
            page = self._document[shading.page]
            self._ramps[shading.page] = _stops(page.render(rev_byteorder=True).to_numpy()[0, :RAMP_STEPS, :3] * 1.0)
            page.close()
        stops = self._ramps[shading.page]
        before, after = (((offset, (*colour[:3], 0.0)),) for offset, colour in (stops[0], stops[-1]))
        stops = before * (not shading.extend[0]) + stops + after * (not shading.extend[1])
        return Gradient(shading.geometry, stops, transform=compose(outer, shading.transform))

    def pattern(self, tiling: Tiling, outer: Transform, colour: Rgba) -> Pattern:
        transform = compose(outer, tiling.transform)
        content = self._sheet(tiling.page, transform)
        if not tiling.coloured:
            key = tiling.page, (*colour[:3], 1.0)
            if key not in self._tinted:
                self._tinted[key] = self._mapped(content, lambda figure: replace(figure, paint=key[1]))
            content = self._tinted[key]
        return Pattern(content, tiling.tile, transform)

    def mask(self, mask: SoftMask, outer: Transform, page: Box) -> tuple[Node, ...]:
        key, transform = (mask, outer, page), compose(outer, mask.transform)
        if key not in self._masks:
            grey = mask.backdrop
            self._masks[key] = (Figure(rectangle(page), (grey, grey, grey, 1.0)),) * (grey > 0) + self._mapped(
                self._sheet(mask.page, transform),
                lambda figure: replace(figure, transform=compose(transform, figure.transform)),
                masks_too=True,
            )
        return self._masks[key]

    def _sheet(self, page: int, transform: Transform) -> tuple[Node, ...]:
        if page not in self._sheets:
            self._sheets[page] = ()  # what a sheet that uses itself finds
            self._sheets[page] = self._read(page, transform)
        return self._sheets[page]

    def _mapped(
        self, nodes: tuple[Node, ...], change: Callable[[Figure], Figure], masks_too: bool = False
    ) -> tuple[Node, ...]:
        def each(node: Node) -> Node:
            if not isinstance(node, Group):
                return change(node)
            mask = self._mapped(node.mask, change, True) if node.mask and masks_too else node.mask
            return replace(node, children=self._mapped(node.children, change, masks_too), mask=mask)

        self._spend(len(nodes))
        return tuple(map(each, nodes))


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
