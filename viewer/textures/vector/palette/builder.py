"""A quadtree built from the pixels up, in which equal subtrees are stored once.

A cell is known by a number: its colour's index if it has one colour, else MAX_COLOURS plus the number of its
group of four children. Equal subtrees get equal numbers, so comparing them takes four comparisons.
"""

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.textures.vector.packed import BRANCH, Tree
from viewer.textures.vector.palette.colours import MAX_COLOURS

# A group's fifth number. A cell that the raster's border cuts has its own mean, so only its like may share it.
_CUT_RIGHT, _CUT_BELOW = 1, 2


@compiled
def _slot(table: Array, groups: Array, a: int, b: int, c: int, d: int, cut: np.int32) -> int:
    """Where a group is in the hash table, or belongs."""
    mixed = 0
    for number in (a, b, c, d):
        mixed = (mixed ^ mixed >> 29 ^ number) * 0x2545F4914F6CDD1D
    slot = (mixed >> 32) & (len(table) - 1)
    while table[slot] >= 0:
        k = table[slot]
        if groups[k, 0] == a and groups[k, 1] == b and groups[k, 2] == c and groups[k, 3] == d and groups[k, 4] == cut:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@compiled
def _index(table: Array, groups: Array, count: int) -> None:
    for k in range(count):
        table[_slot(table, groups, groups[k, 0], groups[k, 1], groups[k, 2], groups[k, 3], groups[k, 4])] = k


@compiled
def _merge(cells: Array, out: Array, row: int, cuts: int, table: Array, groups: Array, count: int) -> tuple[int, int]:
    """Number the parents of `cells` from `row` on, while a row's groups are sure to fit. Returns row and count."""
    height, width = out.shape
    while row < height and count + width <= len(groups):
        # Cells past the border repeat their neighbours, so that they split nothing.
        upper, lower = cells[2 * row], cells[min(2 * row + 1, len(cells) - 1)]
        for x in range(width):
            right = min(2 * x + 1, len(upper) - 1)
            a, b, c, d = upper[2 * x], upper[right], lower[2 * x], lower[right]
            if a == b and a == c and a == d and a < MAX_COLOURS:
                out[row, x] = a
                continue
            cut = np.int32(cuts & ((x == width - 1) * _CUT_RIGHT | (row == height - 1) * _CUT_BELOW))
            slot = _slot(table, groups, a, b, c, d, cut)
            if table[slot] < 0:
                groups[count, 0], groups[count, 1], groups[count, 2], groups[count, 3] = a, b, c, d
                groups[count, 4], table[slot] = cut, count
                count += 1
            out[row, x] = MAX_COLOURS + table[slot]
        row += 1
    return row, count


class _Level:
    """The different groups of four cells that are each `side` pixels wide."""

    def __init__(self, side: int, width: int, height: int) -> None:
        self.side, self.count = side, 0
        self.groups = np.empty((0, 5), np.int32)
        self._table = np.empty(0, np.int32)
        self._rest = width % (2 * side), height % (2 * side)  # pixels in the last parent, if it is cut

    def merge(self, cells: Array, at_bottom: bool) -> Array:
        parents = np.empty(((len(cells) + 1) // 2, (cells.shape[1] + 1) // 2), np.int32)
        cuts = _CUT_RIGHT * (self._rest[0] > 0) | _CUT_BELOW * (at_bottom and self._rest[1] > 0)
        row = 0
        while row < len(parents):
            self._make_room(parents.shape[1])
            row, self.count = _merge(cells, parents, row, cuts, self._table, self.groups, self.count)
        return parents

    def _make_room(self, more: int) -> None:
        if self.count + more > len(self.groups):
            size = 1 << (self.count + more).bit_length()
            self.groups, old = np.empty((size, 5), np.int32), self.groups
            self.groups[: self.count] = old[: self.count]
            self._table = np.full(2 * size, -1, np.int32)
            _index(self._table, self.groups, self.count)

    def weights(self) -> Array:
        """For each kind of cut, each child's share of the pixels in its parent."""
        first_x, first_y = (min(self.side / rest, 1.0) if rest else 0.5 for rest in self._rest)
        shares = [(x, y) for y in (0.5, first_y) for x in (0.5, first_x)]
        return np.array([np.outer((y, 1 - y), (x, 1 - x)).ravel() for x, y in shares], np.float32)


class Builder:
    """Takes strips of palette indices from the top down. `rows`, their height, is a power of two."""

    def __init__(self, width: int, height: int, rows: int) -> None:
        depth = (max(width, height) - 1).bit_length()
        self._levels = [_Level(1 << level, width, height) for level in range(depth)]
        self._cover = width / 2**depth, height / 2**depth
        self._in_strip = rows.bit_length() - 1
        self._rows_left = height
        self._tops: list[Array] = []  # one row of cells for each strip

    @property
    def nodes(self) -> int:
        return 1 + 4 * sum(level.count for level in self._levels)

    def add(self, cells: Array) -> None:
        self._rows_left -= len(cells)
        for level in self._levels[: self._in_strip]:
            cells = level.merge(cells, at_bottom=self._rows_left == 0)
        self._tops.append(cells)

    def finish(self, colours: Array) -> Tree:
        """`colours` is the palette in 16-bit premultiplied linear light."""
        root = np.concatenate(self._tops)
        for level in self._levels[self._in_strip :]:
            root = level.merge(root, at_bottom=True)
        palette = np.zeros((MAX_COLOURS, 4), np.float32)
        palette[: len(colours)] = colours
        by_number, numbers, means = palette, [], []
        for level in (level for level in self._levels if level.count):
            groups = level.groups[: level.count]
            children = by_number[groups[:, :4]]
            by_number = np.concatenate([palette, np.einsum("gk,gkc->gc", level.weights()[groups[:, 4]], children)])
            numbers.append(groups[:, :4].ravel())
            means.append(np.rint(children, out=children).astype(np.uint16).reshape(-1, 4))
        numbers.append(root.ravel())
        means.append(np.rint(by_number[root.ravel()]).astype(np.uint16))
        cells = np.concatenate(numbers[::-1])
        branch = cells >= MAX_COLOURS
        return Tree(
            layout="palette",
            cover=self._cover,
            levels=tuple(len(level) for level in reversed(numbers)),
            kinds=branch * np.uint16(BRANCH),
            means=np.concatenate(means[::-1]),
            backs=cells[~branch],
            links=cells[branch] - MAX_COLOURS,
        )
