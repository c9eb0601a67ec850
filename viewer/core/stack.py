"""Layers as one pyramid. Each keeps its own pyramid, CRS and resolution, and blocks are composed when they are read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from viewer.core import extents
from viewer.core.arrays import Array
from viewer.core.compositing import Compositor, Region
from viewer.core.errors import InputError, warn
from viewer.core.grid import Grid
from viewer.core.kernels import is_opaque
from viewer.core.pyramid import Pyramid
from viewer.core.reprojection import Reprojection, Window

_DETAIL_MARGIN = 16
"""A tile this many texels from a layer is refined with it, since a filter's probes reach that far."""
_SPECK_SIDE, _MOST_SPECKS = 32, 16
"""A block with more layers than this, each narrower than so many texels, is quicker to make from the finer level."""


@dataclass(frozen=True, eq=False)
class Layer:
    pyramid: Pyramid
    opacity: float = 1.0
    visible: bool = True
    draped: bool = False  # it lies on the others' ground, and adds none of its own

    @property
    def shows(self) -> bool:
        return self.visible and self.opacity > 0


_Part = tuple[Layer, Reprojection, Window, Region]
"""A layer's window within a block, and where that lies in the block's array."""


def stack_imagery(layers: Sequence[Layer], final: bool = True) -> Pyramid:
    """One pyramid, in the first layer's CRS, that covers all but the drapes. It closes them.

    Unless their states are `final`, one that is buried may yet show, and is not warned of.
    """
    if len(layers) == 1 and layers[0].shows and layers[0].opacity == 1:
        return layers[0].pyramid
    grid = layers[0].pyramid.grid
    if len(layers) > 1:
        require_placed([layer.pyramid for layer in layers])
        ground, drapes = ([each.pyramid.grid for each in layers if each.draped == draped] for draped in (False, True))
        grid = extents.common_grid(ground, drapes)
    stack = Stack(layers, grid)
    stack.warn_of_losses(final)
    return stack


def require_placed(pyramids: Sequence[Pyramid]) -> None:
    for pyramid in pyramids:
        if not pyramid.grid.placed:
            raise InputError(f"{pyramid.name}: with no georeferencing it has no place among others. Add a world file.")


class Stack(Pyramid):
    """Later layers lie over earlier ones. It closes them all, the hidden ones too."""

    def __init__(self, layers: Sequence[Layer], grid: Grid) -> None:
        first = layers[0].pyramid
        super().__init__(first.name, grid, first.of_heights, first.cache)
        self.layers, self.block = tuple(layers), 128 if self.of_heights else 256
        shown = [layer for layer in layers if layer.shows]
        self.remote = any(layer.pyramid.remote for layer in shown)
        self.legend = next((layer.pyramid.legend for layer in shown[::-1] if layer.pyramid.legend), None)
        placed = [(layer, Reprojection(layer.pyramid, grid)) for layer in shown[::-1]]
        # One entry for each box, the topmost first.
        self._entries = [(layer, onto) for layer, onto in placed for _ in onto.boxes]
        self.boxes = np.concatenate([np.zeros((0, 4)), *(onto.boxes for _, onto in placed)])
        self._finest = np.array([onto.finest for _, onto in self._entries], int)
        # The finest layer's pixels to one of ours.
        self.density = max((onto.density for _, onto in placed), default=1.0)
        whole = (self.boxes[:, 2:] - self.boxes[:, :2] > np.subtract(self.size(0), 1)).all(axis=1)
        self._detailed_everywhere = int(self._finest[whole].min(initial=64))

    @property
    def bottom(self) -> Pyramid:
        return self.layers[0].pyramid.bottom

    def close(self) -> None:
        for layer in self.layers:
            layer.pyramid.close()

    def named_boxes(self) -> list[tuple[str, Array]]:
        """Of the layers that show, from the bottom up."""
        return [(layer.pyramid.name, box) for (layer, _), box in zip(self._entries, self.boxes, strict=True)][::-1]

    def warn_of_losses(self, final: bool) -> None:
        """Name the layers that are hidden, shown only in part, or shown less finely than they could be."""
        buried = [layer.pyramid.name for index, (layer, _) in enumerate(self._entries) if self._is_buried(index)]
        if buried and final:
            more = f", and so do {len(buried) - 1} more" if len(buried) > 1 else ""
            warn(f"{buried[0]}: it lies wholly under a later layer{more}. To see it, name it last.")
        for layer, onto in dict.fromkeys(self._entries):
            name = layer.pyramid.name
            if not layer.draped and extents.outline_in(layer.pyramid.grid, self.grid) is None:
                warn(f"{name}: it reaches outside the CRS of {self.name}, so it shows only over the other layers.")
            elif onto.density > 2:
                warn(
                    f"{name}: the ground is too wide to show its finest pixels. "
                    "Narrow the other layers, with tiles.bounds for a server."
                )

    def _is_buried(self, index: int) -> bool:
        box, above = self.boxes[index], self.boxes[:index]
        holding = np.flatnonzero(((above[:, :2] <= box[:2]) & (above[:, 2:] >= box[2:])).all(axis=1))
        if not (over := next((self._entries[k][1] for k in holding if self._entries[k][0].opacity == 1), None)):
            return False
        level = int((box[2:] - box[:2]).max() // _SPECK_SIDE).bit_length()
        x0, y0, x1, y1 = np.floor(box / 2**level).astype(int).tolist()
        try:
            texels, coverage = over.read(level, (x0 + 1, y0 + 1, max(x1 - x0 - 1, 1), max(y1 - y0 - 1, 1)))
        except InputError:  # The tiles that need the same pixels will report it.
            return False
        return coverage is None and is_opaque(texels)

    def adds_detail(self, level: int, places: Array, side: int) -> Array:
        if level >= self._detailed_everywhere or not len(places):
            return np.ones(len(places), bool)
        margin = _DETAIL_MARGIN * np.array([-1, -1, 1, 1])
        boxes = (self.boxes[self._finest <= level] / 2**level + margin) / side - (1, 1, 0, 0)
        if len(boxes) > _MOST_SPECKS:
            boxes = boxes[((boxes[:, :2] < places.max(axis=0)) & (boxes[:, 2:] > places.min(axis=0))).all(axis=1)]
        (x0, y0, x1, y1), (x, y) = boxes.T[..., None], places.T
        return ((x > x0) & (x < x1) & (y > y0) & (y < y1)).any(axis=0)

    def touching(self, level: int, window: Window) -> Array:
        """The indexes of the boxes that reach into a window."""
        low = np.array(window[:2], float) * 2**level
        high = low + np.array(window[2:], float) * 2**level
        return np.flatnonzero(((self.boxes[:, :2] < high) & (self.boxes[:, 2:] > low)).all(axis=1))

    def pyramids_at(self, column: int, row: int) -> list[Pyramid]:
        """Of the layers that show at a pixel, the topmost first."""
        return [self._entries[index][0].pyramid for index in self.touching(0, (column, row, 1, 1)).tolist()]

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        window = (x, y, width, height)
        near = self.touching(level, window)
        sides = (self.boxes[near, 2:] - self.boxes[near, :2]).max(axis=1) / 2**level
        if level and np.count_nonzero(sides < _SPECK_SIDE) > _MOST_SPECKS:
            return self.from_finer(level, *window)
        parts = self._parts(level, window, near)
        return self._heights(level, window, parts) if self.of_heights else self._colours(level, window, parts)

    def _parts(self, level: int, window: Window, near: Array) -> Iterator[_Part]:
        start, end = np.array(window[:2]), np.add(window[:2], window[2:])
        for index in near.tolist():
            box = self.boxes[index] / 2**level
            x0, y0 = np.maximum(np.floor(box[:2]), start).astype(int).tolist()
            x1, y1 = np.minimum(np.ceil(box[2:]), end).astype(int).tolist()
            where = np.s_[y0 - start[1] : y1 - start[1], x0 - start[0] : x1 - start[0]]
            layer, onto = self._entries[index]
            yield layer, onto, (x0, y0, x1 - x0, y1 - y0), where

    def _heights(self, level: int, window: Window, parts: Iterator[_Part]) -> Array:
        out = self.blank(*window[2:])
        for _, onto, own, where in parts:
            if (holes := np.isnan(out[where])).any():
                np.copyto(out[where], onto.read(level, own)[0], where=holes)
        return out

    def _colours(self, level: int, window: Window, parts: Iterator[_Part]) -> Array:
        """From the top down, so that what is hidden is never read."""
        canvas = None
        for layer, onto, own, where in parts:
            if canvas and canvas.hides(where):
                continue
            texels, coverage = onto.read(level, own)
            if not (solid := is_opaque(texels)) and not texels[..., 3].any():
                continue
            if not canvas and own == window and coverage is None and layer.opacity == 1 and solid:
                return texels
            alpha: Array | float = layer.opacity
            share: Array | float = 1.0 if coverage is None else coverage
            if not solid:
                partial = texels[..., 3] * np.float32(1 / 255)
                if _is_translucent(layer.pyramid):
                    alpha = alpha * partial
                elif onto.density * 2**level < 2 and not onto.has_soft_alpha(level, own):
                    # Interpolation thins a mask to a half at its own edge, where a neighbouring sheet only begins.
                    share = share * np.minimum(2 * partial, 1)
                else:
                    share = share * partial
            canvas = canvas or Compositor(*window[2:])
            canvas.put_under(where, texels, share, alpha)
        return canvas.texels() if canvas else self.blank(*window[2:])


def _is_translucent(pyramid: Pyramid) -> bool:
    """Whether its partial alpha is mostly see-through colour, and not just the edge of its data."""

    def judge() -> Array:
        alpha = pyramid.whole(pyramid.level_within(256))[..., 3]
        return np.array(np.count_nonzero((alpha > 0) & (alpha < 255)) > 0.25 * np.count_nonzero(alpha))

    return bool(pyramid.kept("translucent", judge))
