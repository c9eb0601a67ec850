"""A drawing's nodes as the flat tables that the compiled code reads."""

from collections.abc import Callable, Iterable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import decode, premultiply
from viewer.core.drawing import Figure, Node, Transform
from viewer.textures.vector.outline.batch import outline
from viewer.textures.vector.packed import FULL
from viewer.textures.vector.packer import faces

PaintOf = Callable[[Figure], tuple[int, bool] | None]
"""For a figure that is not one colour: its paint's number and whether that is opaque; None if it shows nothing."""

_NEVER = np.iinfo(np.int64).max


class _Tables:
    def __init__(self, paint_of: PaintOf) -> None:
        self.paint_of = paint_of
        self.figures: list[Figure] = []
        self.rows: list[tuple[int, int, int, int]] = []
        self.colours: list[tuple[float, ...]] = []
        self.groups = [[0, 0, 0, faces.PLAIN]]
        self.opacities = [1.0]

    def add(self, nodes: Iterable[Node], group: int, first: int) -> None:
        """Add nodes to a group whose first figure is number `first`."""
        for node in nodes:
            if node.opacity <= 0:
                continue
            if isinstance(node, Figure):
                self._add_figure(node, group, first)
            elif node.mask is None and node.opacity >= 1:
                self.add(node.children, group, first)
            else:
                inner = self._open(group, faces.PLAIN if node.mask is None else faces.MASKED, node.opacity)
                self.add(node.children, inner, len(self.figures))
                if node.mask is not None:
                    mask = self._open(inner, faces.LUMINANCE_MASK if node.luminance else faces.ALPHA_MASK, 1.0)
                    self.add(node.mask, mask, len(self.figures))
                    self.groups[mask][faces.END] = len(self.figures)
                self.groups[inner][faces.END] = len(self.figures)

    def _open(self, parent: int, role: int, opacity: float) -> int:
        self.groups.append([parent, self.groups[parent][faces.DEPTH] + 1, 0, role])
        self.opacities.append(min(opacity, 1.0))
        return len(self.groups) - 1

    def _add_figure(self, figure: Figure, group: int, first: int) -> None:
        opacity = min(figure.opacity, 1.0)
        if isinstance(figure.paint, tuple):
            paint, colour = -1, (*figure.paint[:3], figure.paint[3] * opacity)
            if colour[3] <= 0:
                return
        elif numbered := self.paint_of(figure):
            paint, colour = numbered[0], (opacity, opacity, opacity, float(numbered[1]))
        else:
            return
        opaque = colour[3] >= 1 and opacity >= 1
        self.figures.append(figure)
        self.colours.append(colour)
        self.rows.append((figure.even_odd and figure.stroke is None, group, paint, first if opaque else _NEVER))


def flatten(nodes: Iterable[Node], to_root: Transform, paint_of: PaintOf) -> tuple[Array, Array, faces.Layers]:
    """Edges turned to run downwards, their tags, and the tables of figures and groups."""
    tables = _Tables(paint_of)
    tables.add(nodes, 0, 0)
    outlines = outline(tables.figures, to_root)

    figures = np.zeros((len(tables.figures), 6), np.int64)
    figures[:, :4] = np.array(tables.rows, np.int64).reshape(-1, 4)
    figures[:, faces.FITTED] = outlines.fitted
    colours = np.clip(np.array(tables.colours, float).reshape(-1, 4), 0, 1)
    flat = figures[:, faces.PAINT] < 0
    # An opaque colour outside every group is a face as it stands.
    plain = flat & (colours[:, 3] == 1) & (figures[:, faces.GROUP] == 0)
    figures[plain, faces.CODE] = (decode(colours[plain]) * FULL + 0.5).astype("<u2").view("<i8")[:, 0]
    colours[flat] = premultiply(colours[flat])

    edges, rising = outlines.edges, outlines.edges[:, 1] > outlines.edges[:, 5]
    for start, end in ((0, 4), (1, 5)):
        a, b = edges[:, start], edges[:, end]
        edges[:, start], edges[:, end] = np.where(rising, b, a), np.where(rising, a, b)
    tags = np.stack([np.repeat(np.arange(len(figures)), np.diff(outlines.starts)), 1 - 2 * rising], axis=1)
    groups = np.array(tables.groups, np.int64)
    return edges, tags.astype(np.int64), faces.Layers(figures, colours, groups, np.array(tables.opacities))
