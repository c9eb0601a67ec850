"""A raster at every power-of-two scale, read in blocks that a shared cache keeps."""

import itertools
import math
import threading
from abc import ABC, abstractmethod
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any

import numpy as np
from PIL import Image

from viewer.core import kernels, mipmaps
from viewer.core.arrays import Array
from viewer.core.false_colour import Legend
from viewer.core.grid import Grid

_serials = itertools.count()


class BlockCache:
    """Decoded blocks within a size in bytes. Threads share each read.

    A block's *rank* is how many times it was halved from what the source stores, so each rank costs four times as much
    to make again as the one before. The least recently used block goes first, from the rank that holds most bytes.
    """

    def __init__(self, limit: int = 96 << 20) -> None:
        self.limit, self.bytes = limit, 0
        self._ranks: defaultdict[int, OrderedDict[Hashable, Array]] = defaultdict(OrderedDict)
        self._rank_bytes: Counter[int] = Counter()
        self._coming: dict[Hashable, Future[Array]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Array], rank: int = 0) -> Array:
        with self._lock:
            if key in (blocks := self._ranks[rank]):
                blocks.move_to_end(key)
                return blocks[key]
            mine = key not in self._coming
            coming = self._coming.setdefault(key, Future())
        if not mine:
            return coming.result()
        try:
            block = make()
        except BaseException as error:
            with self._lock:
                self._coming.pop(key).set_exception(error)
            raise
        with self._lock:
            self._ranks[rank][key] = block
            self._count(rank, block.nbytes)
            while self.bytes > self.limit:
                ((fullest, _),) = self._rank_bytes.most_common(1)
                self._count(fullest, -self._ranks[fullest].popitem(last=False)[1].nbytes)
            self._coming.pop(key).set_result(block)
        return block

    def clear(self) -> None:
        with self._lock:
            self._ranks.clear()
            self._rank_bytes.clear()
            self.bytes = 0

    def _count(self, rank: int, size: int) -> None:
        self._rank_bytes[rank] += size
        self.bytes += size


class Pyramid(ABC):
    """A texel of level k is exactly 2**k pixels wide. Any thread may read.

    It holds colours (rows x columns x 4 bytes, sRGB with straight alpha) or, if `of_heights`, float32 metres with
    NaN where there are none.
    """

    block = 256
    remote = False
    legend: Legend | None = None  # what its colours stand for
    probes: tuple[Callable[[Array, Any], str], ...] = ()  # each gives a file's own values at a point in a CRS

    def __init__(self, name: str, grid: Grid, of_heights: bool, cache: BlockCache) -> None:
        self.name, self.grid, self.of_heights, self.cache = name, grid, of_heights, cache
        self._serial = next(_serials)

    @abstractmethod
    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """The texels of one block, which lies within the level."""

    def close(self) -> None:  # noqa: B027 (generated pyramids hold no file)
        """Close files and connections."""

    def adds_detail(self, level: int, places: Array, side: int) -> Array:
        """Of tiles of `side` texels, by column and row: whether each shows more than its parent does."""
        return np.ones(len(places), bool)

    @property
    def bottom(self) -> "Pyramid":
        """Itself, or the lowest layer of a stack."""
        return self

    def size(self, level: int) -> tuple[int, int]:
        return -(-self.grid.width >> level), -(-self.grid.height >> level)

    def level_within(self, side: int) -> int:
        """The finest level that is at most `side` texels across."""
        return next(level for level in itertools.count() if max(self.size(level)) <= side)

    def whole(self, level: int) -> Array:
        return self.read(level, 0, 0, *self.size(level))

    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """A new array of any window; past the edges, the edge repeats."""
        (columns, rows), side = self.size(level), self.block

        def block_at(i: int, j: int) -> Array:
            window = (i * side, j * side, min(side, columns - i * side), min(side, rows - j * side))
            return self.kept((level, i, j), lambda: self.make_block(level, *window), self.halvings(level))

        return gather(block_at, (side, side), (columns, rows), (x, y, width, height))

    def kept(self, key: Hashable, make: Callable[[], Array], rank: int = 0) -> Array:
        return self.cache.get((self._serial, key), make, rank)

    def halvings(self, level: int) -> int:
        """How many times a level is halved from the nearest that the source stores."""
        return 0

    def from_finer(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """A block of a level that the source does not store."""
        finer = self.read(level - 1, 2 * x, 2 * y, 2 * width, 2 * height)
        return mipmaps.halve_heights(finer) if self.of_heights else mipmaps.halve_colours(finer)

    def blank(self, width: int, height: int) -> Array:
        if self.of_heights:
            return np.full((height, width), np.nan, np.float32)
        return np.zeros((height, width, 4), np.uint8)


def gather(
    block_at: Callable[[int, int], Array], block: tuple[int, int], size: tuple[int, int], window: tuple[int, ...]
) -> Array:
    """A window (x, y, width, height) of a raster of `size` that is held in blocks; past the edges, they repeat."""
    x, y, width, height = window
    x0, y0 = min(max(x, 0), size[0] - 1), min(max(y, 0), size[1] - 1)
    x1, y1 = max(min(x + width, size[0]), x0 + 1), max(min(y + height, size[1]), y0 + 1)
    out = None
    for j in range(y0 // block[1], (y1 - 1) // block[1] + 1):
        for i in range(x0 // block[0], (x1 - 1) // block[0] + 1):
            left, top = max(x0, i * block[0]), max(y0, j * block[1])
            part = block_at(i, j)[top - j * block[1] : y1 - j * block[1], left - i * block[0] : x1 - i * block[0]]
            if out is None:
                out = np.empty((y1 - y0, x1 - x0, *part.shape[2:]), part.dtype)
            out[top - y0 : top - y0 + part.shape[0], left - x0 : left - x0 + part.shape[1]] = part
    assert out is not None
    if (x0, y0, x1, y1) == (x, y, x + width, y + height):
        return out
    rows, columns = np.arange(y - y0, y - y0 + height), np.arange(x - x0, x - x0 + width)
    return out.take(rows, axis=0, mode="clip").take(columns, axis=1, mode="clip")


def resample(
    read: Callable[[int, int, int, int], Array],
    box: tuple[float, float, float, float],
    size: tuple[int, int],
    bilinear: bool = False,
) -> Array:
    """A box whose corners may fall between texels, at `size`. `read` gives whole texels. Heights are always cubic."""
    if all(edge == round(edge) for edge in box) and (box[2] - box[0], box[3] - box[1]) == size:
        return read(round(box[0]), round(box[1]), *size)
    margin = math.ceil(2 * max((box[2] - box[0]) / size[0], (box[3] - box[1]) / size[1], 1))
    x, y = math.floor(box[0]) - margin, math.floor(box[1]) - margin
    texels = read(x, y, math.ceil(box[2]) + margin - x, math.ceil(box[3]) + margin - y)
    within = (box[0] - x, box[1] - y, box[2] - x, box[3] - y)
    if texels.ndim == 3:
        if kernels.is_opaque(texels := np.ascontiguousarray(texels)):
            return kernels.resize_opaque(texels, within, size, bilinear)
        how = Image.Resampling.BILINEAR if bilinear else Image.Resampling.BICUBIC
        return np.array(Image.fromarray(texels).resize(size, how, within))
    xs = within[0] + (np.arange(size[0]) + 0.5) * (box[2] - box[0]) / size[0]
    ys = within[1] + (np.arange(size[1]) + 0.5) * (box[3] - box[1]) / size[1]
    return kernels.sample_rows_and_columns(texels, xs, ys)
