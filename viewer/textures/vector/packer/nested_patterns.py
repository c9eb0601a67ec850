"""A pattern inside a pattern, written out tile by tile: the shader follows one level of nesting."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from viewer.core.drawing import (
    BLACK,
    IDENTITY,
    Box,
    Figure,
    Group,
    Node,
    Pattern,
    Transform,
    box_path,
    compose,
    invert,
    transform_box,
)
from viewer.core.errors import InputError

MAX_FIGURES = 200_000
"""The most figures that the patterns inside one pattern may expand to."""


def without_patterns(nodes: Iterable[Node], box: Box) -> tuple[Node, ...]:
    """The same picture inside `box`, with no figure painted by a pattern."""
    return _Expansion().nodes(nodes, IDENTITY, box)


class _Expansion:
    def __init__(self) -> None:
        self.figures = 0

    def nodes(self, nodes: Iterable[Node], moved: Transform, box: Box) -> tuple[Node, ...]:
        return tuple(self._node(node, moved, box) for node in nodes)

    def _node(self, node: Node, moved: Transform, box: Box) -> Node:
        if isinstance(node, Group):
            mask = None if node.mask is None else self.nodes(node.mask, moved, box)
            return replace(node, children=self.nodes(node.children, moved, box), mask=mask)
        self._count(moved is not IDENTITY)
        node = replace(node, transform=compose(moved, node.transform))
        if not isinstance(node.paint, Pattern):
            return node
        tiles = self._tiles(node.paint, compose(node.transform, node.paint.transform), box)
        return Group(tiles, node.opacity, (replace(node, paint=BLACK, opacity=1.0),))

    def _tiles(self, pattern: Pattern, placed: Transform, box: Box) -> tuple[Node, ...]:
        if (back := invert(placed)) is None:
            return ()
        x0, y0, x1, y1 = pattern.tile
        reach = (np.array(transform_box(box, back)).reshape(2, 2) - (x0, y0)) / (x1 - x0, y1 - y0)
        self._count(float(np.prod(reach[1] - reach[0] + 1)))
        outline, tiles = box_path(pattern.tile), []
        for row in range(math.floor(reach[0, 1]), math.ceil(reach[1, 1])):
            for column in range(math.floor(reach[0, 0]), math.ceil(reach[1, 0])):
                moved = compose(placed, (1.0, 0.0, 0.0, 1.0, column * (x1 - x0), row * (y1 - y0)))
                content = self.nodes(pattern.content, moved, transform_box(pattern.tile, moved))
                tiles.append(Group(content, mask=(Figure(outline, BLACK, moved),)))
        return tuple(tiles)

    def _count(self, more: float) -> None:
        if not self.figures + more <= MAX_FIGURES:
            raise InputError(
                f"patterns inside a pattern expand to over {MAX_FIGURES:,} figures. Use larger tiles, or nest less."
            )
        self.figures += int(more)
