"""Packing: pieces go, largest first, into the first page and the first place where their outline fits.

Pages are packed in cells of 2^n x 2^n texels, and a piece owns every cell within half a cell of its triangles. So down
to mip level n, no texel and no bilinear footprint mixes two pieces.
"""

import math
from dataclasses import dataclass

import numpy as np

from viewer.atlases.pieces import Pieces
from viewer.core.arrays import Array, compiled, int64

LONGEST_PIECE = 2048
"""In texels, gutter included. It bounds the memory that baking takes."""

_COMMON_GUTTER_SHARE = 0.15  # of the area, what may go on widening every gutter from half a cell to a whole one
_WIDE_GUTTER_SHARE = 0.04  # of its area, what a large piece spends on a gutter that lasts for more mip levels
_WIDEST_GUTTER = 24
_MOST_GROWTH = 1.25  # to fill its cells; stretched further, a thin piece would be read from too small a mip level
_THINNEST = 0.05  # texels
_SMALL = 12  # cells: pieces of one size up to this resume the search where the last one ended
_BLOCK, _PROBES = 128, 12  # so many words of places are sifted at once, by so many of a piece's cells


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each piece's size. Its triangles fill the box, less the gutter on every side."""

    cell: int
    cells: Array  # pieces x 2: columns and rows
    gutter: Array  # pieces x 2, in texels

    @property
    def inner(self) -> Array:
        return self.cells * self.cell - 2 * self.gutter


@dataclass(frozen=True, eq=False)
class Packing:
    boxes: Boxes
    places: Array  # pieces x 4: page, column, row, and whether it is turned a quarter clockwise
    owners: list[Array]  # for each page, each cell's piece, or -1


def boxes_for(pieces: Pieces, densities: Array, cell: int, side: int) -> Boxes:
    """`densities` is pieces x 2: texels to a unit of length along u and v."""
    texels = pieces.extent * densities
    areas, perimeters = pieces.area * densities.prod(axis=1), 2 * texels.sum(axis=1) + 1e-30
    common = np.clip(_COMMON_GUTTER_SHARE * areas.sum() / perimeters.sum(), cell / 2, cell)
    gutter = np.clip(_WIDE_GUTTER_SHARE * areas / perimeters, common, max(common, _WIDEST_GUTTER))
    cells = np.ceil((texels + 2 * gutter[:, None]) / cell - 1e-6).clip(2, min(side, LONGEST_PIECE) // cell)
    inner = np.minimum(cells * cell - 2 * gutter[:, None], np.maximum(_MOST_GROWTH * texels, _THINNEST))
    return Boxes(cell, cells.astype(np.int32), (cells * cell - inner) / 2)


def footprint(pieces: Pieces, boxes: Boxes) -> Array:
    """About how many texels each piece owns."""
    whole, inner = boxes.cells.prod(axis=1, dtype=float) * boxes.cell**2, boxes.inner.prod(axis=1)
    return whole - inner * (1 - np.minimum(pieces.area / pieces.extent.prod(axis=1), 1))


def pack(pieces: Pieces, boxes: Boxes, pages: int, side: int) -> Packing | None:
    """None where they do not fit."""
    places, cells = np.zeros((len(pieces), 4), np.int32), side // boxes.cell
    owners = _place(pieces, boxes, np.arange(len(pieces)), (pages, cells, cells), places)
    return None if owners is None else Packing(boxes, places, list(owners[: places[:, 0].max() + 1]))


def shrink_last_page(pieces: Pieces, packing: Packing) -> Packing:
    """Halve the last page's height and width by turns while its pieces still fit."""
    last, (rows, columns) = len(packing.owners) - 1, packing.owners[-1].shape
    chosen = np.flatnonzero(packing.places[:, 0] == last)
    while True:
        rows, columns = (rows // 2, columns) if rows == columns else (rows, columns // 2)
        places = packing.places.copy()
        owners = _place(pieces, packing.boxes, chosen, (1, rows, columns), places) if rows > 1 else None
        if owners is None:
            return packing
        places[chosen, 0] = last
        packing = Packing(packing.boxes, places, [*packing.owners[:-1], owners[0]])


def _place(pieces: Pieces, boxes: Boxes, chosen: Array, shape: tuple[int, int, int], places: Array) -> Array | None:
    cells = boxes.cells[chosen].astype(np.int64)
    order = chosen[np.lexsort((-cells[:, 0], -cells.prod(axis=1) - cells.max(axis=1) ** 2 // 8))]
    pages, rows, columns = shape
    owners = np.full((pages * rows, columns), -1, np.int32)
    side = int(cells.max())
    fitted = _pack(
        order,
        pieces.starts,
        pieces.unit,
        boxes.cells,
        boxes.gutter / boxes.cell,
        rows,
        owners,
        np.full((len(owners) + 2) * -(-columns // 64), -1, np.int64),
        np.empty(_BLOCK, np.int64),
        np.zeros((_SMALL + 1, _SMALL + 1), np.int32),
        np.empty((side, side), np.uint8),
        np.empty((2, side * side), np.int32),
        places,
    )
    return owners.reshape(shape) if fitted else None


@compiled
def _pack(
    order: Array,
    starts: Array,
    unit: Array,
    cells: Array,
    gutters: Array,
    page_rows: int,
    owners: Array,
    free: Array,
    block: Array,
    resume: Array,
    mask: Array,
    outlines: Array,
    places: Array,
) -> bool:
    """The pages lie one below another. `free` has a bit for each cell, with whole words to a row. A place is the
    number of its bit, and an outline is the places of a piece's cells when it lies at 0.
    """
    rows, columns = owners.shape
    pitch = (columns + 63) // 64 * 64
    for piece in order:
        width, height = int64(cells[piece, 0]), int64(cells[piece, 1])
        _cover(unit, starts[piece], starts[piece + 1], width, height, gutters[piece, 0], gutters[piece, 1], mask)
        small = width <= _SMALL and height <= _SMALL
        top = int64(resume[width, height]) if small else 0
        best, best_turn, bottom, count = -1, 0, rows + 1, 0
        for turn in range(2):
            w, h, count = height if turn else width, width if turn else height, 0
            for y in range(h):
                for x in range(w):
                    if mask[height - 1 - x, y] if turn else mask[y, x]:
                        outlines[turn, count] = y * pitch + x
                        count += 1
            for page in range(top // page_rows * page_rows, rows, page_rows):
                first, end = max(page, top), min(page + page_rows + 1, bottom) - h
                place = _first_fit(free, outlines[turn, :count], first * pitch, end * pitch, pitch, columns - w, block)
                if place >= 0:
                    best, best_turn, bottom = place, turn, place // pitch + h
                    break
        if best < 0:
            return False
        if small:
            resume[width, height] = max(best // pitch - _SMALL, top)
        places[piece, 0], places[piece, 1] = best // pitch // page_rows, best % pitch
        places[piece, 2], places[piece, 3] = best // pitch % page_rows, best_turn
        for i in range(count):
            place = best + outlines[best_turn, i]
            owners[place // pitch, place % pitch] = piece
            free[place >> 6] &= ~(1 << (place & 63))
    return True


@compiled
def _first_fit(free: Array, outline: Array, first: int, end: int, pitch: int, last_column: int, block: Array) -> int:
    """The first place before `end` at which all of the outline's cells are free, or -1."""
    count = len(outline)
    stride = int(0.618 * count) + 1  # cells far apart rule out the most places
    while math.gcd(stride, count) > 1:
        stride += 1
    for start in range(first >> 6, end >> 6 if last_column >= 0 else 0, len(block)):
        size = min(len(block), (end >> 6) - start)
        for i in range(size):
            block[i] = -1
        left = -1
        for probe in range(min(_PROBES, count)):
            cell, left = outline[probe * stride % count], 0
            words, next_words = free[start + (cell >> 6) :], free[start + (cell >> 6) + 1 :]
            for i in range(size):
                block[i] &= _bits_from(words[i], next_words[i], cell & 63)
                left |= block[i]
            if left == 0:
                break
        for i in range(size if left else 0):
            if block[i] == 0:
                continue
            allowed = min(max(last_column + 1 - 64 * (start + i) % pitch, 0), 64)
            fits, k = block[i] & (-1 if allowed == 64 else (1 << allowed) - 1), 0
            for _ in range(count):
                if fits == 0:
                    break
                word = start + i + (outline[k] >> 6)
                fits &= _bits_from(free[word], free[word + 1], outline[k] & 63)
                k = k + stride - count * (k + stride >= count)
            for bit in range(64 if fits else 0):
                if fits >> bit & 1:
                    return 64 * (start + i) + bit
    return -1


@compiled
def _bits_from(word: int, next_word: int, bit: int) -> int:
    return int64(np.uint64(word) >> np.uint64(bit)) | next_word << 1 << (63 - bit)


@compiled
def _cover(unit: Array, first: int, end: int, width: int, height: int, side: float, above: float, mask: Array) -> None:
    """Mark the cells within the gutter of the triangles: `side` to the left and right, and `above` up and down."""
    for y in range(height):
        for x in range(width):
            mask[y, x] = 0
    across, down, reach = width - 2 * side, height - 2 * above, above - 1e-6
    for t in range(first, end):
        top = min(unit[t, 0, 1], unit[t, 1, 1], unit[t, 2, 1]) * down + above
        bottom = max(unit[t, 0, 1], unit[t, 1, 1], unit[t, 2, 1]) * down + above
        least = min(unit[t, 0, 0], unit[t, 1, 0], unit[t, 2, 0]) * across + side
        most = max(unit[t, 0, 0], unit[t, 1, 0], unit[t, 2, 0]) * across + side
        x_from, x_to = max(math.floor(least - side + 1e-6), 0), min(math.floor(most + side - 1e-6) + 1, width)
        for y in range(max(math.floor(top - reach), 0), min(math.floor(bottom + reach) + 1, height)):
            unmarked = x_from  # Most small triangles lie in cells that their neighbours have marked.
            while unmarked < x_to and mask[y, unmarked]:
                unmarked += 1
            if unmarked >= x_to:
                continue
            left, right = np.float64(width), 0.0
            for k in range(3):
                ax, ay = unit[t, k, 0] * across + side, unit[t, k, 1] * down + above
                bx, by = unit[t, k - 1, 0] * across + side, unit[t, k - 1, 1] * down + above
                if max(ay, by) >= y - reach and min(ay, by) <= y + 1 + reach:
                    slope = (bx - ax) / (by - ay) if ay != by else 0.0
                    x0 = ax + slope * (min(max(ay, y - reach), y + 1 + reach) - ay)
                    x1 = bx + slope * (min(max(by, y - reach), y + 1 + reach) - by)
                    left, right = min(left, x0, x1), max(right, x0, x1)
            for x in range(max(math.floor(left - side + 1e-6), 0), min(math.floor(right + side - 1e-6) + 1, width)):
                mask[y, x] = 1
