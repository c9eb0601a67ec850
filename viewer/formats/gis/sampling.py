"""An even scatter of a raster's pixels, from which to guess what its values mean."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from viewer.core.arrays import Array
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.raster import Raster

SIDE, PATCH = 384, 32
FEW_SHEETS = 8

_SAMPLED_WHOLE = 1 << 24

T = TypeVar("T")
Read = Callable[[Any, tuple[int, ...], tuple[int, int]], Array]
"""Pixels from a dataset, a window and a size."""


def sample_with(raster: Raster, datasets: Handles, read: Read) -> Array:
    def whole(dataset: Any) -> Array:
        if _in_patches(dataset.width, dataset.height):
            return patches(dataset, read, SIDE // PATCH)
        return read(
            dataset, (0, 0, dataset.width, dataset.height), (min(dataset.width, SIDE), min(dataset.height, SIDE))
        )

    return with_retries(lambda: datasets.use(whole, _overview(raster)))


def sample(raster: Raster, datasets: Handles, bands: tuple[int, ...]) -> Array:
    """As `Raster.read` gives them; those that alpha hides count as empty."""

    def read(dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        values = raster.read(dataset, bands, window, size)
        if raster.alpha is not None and raster.alpha not in bands:
            values[..., -1] *= raster.read(dataset, (raster.alpha,), window, size)[..., 0] > 0
        return values

    return sample_with(raster, datasets, read)


def sample_places(raster: Raster, datasets: Handles) -> list[Array]:
    """Where a sample's columns and rows lie, in the raster's pixels."""
    size = datasets.use(lambda dataset: (dataset.width, dataset.height), _overview(raster))
    if _in_patches(*size):
        own = [np.add.outer(_starts(side, SIDE // PATCH), np.arange(PATCH) + 0.5).ravel() for side in size]
    else:
        own = [(np.arange(min(side, SIDE)) + 0.5) * side / min(side, SIDE) for side in size]
    return [own[0] * raster.grid.width / size[0], own[1] * raster.grid.height / size[1]]


def patches(dataset: Any, read: Read, count: int) -> Array:
    """Up to count x count squares of neighbouring pixels, side by side."""
    size = (min(dataset.width, PATCH), min(dataset.height, PATCH))
    xs, ys = _starts(dataset.width, count), _starts(dataset.height, count)
    return np.concatenate([np.concatenate([read(dataset, (x, y, *size), size) for x in xs], axis=1) for y in ys])


def spread(items: Sequence[T], most: int) -> Sequence[T]:
    """A few sheets to stand for many."""
    return items[:: -(-len(items) // most) or 1]


def _starts(side: int, count: int) -> list[int]:
    count = min(count, max(side // PATCH, 1))
    return [(2 * index + 1) * max(side - PATCH, 0) // (2 * count) for index in range(count)]


def _in_patches(width: int, height: int) -> bool:
    """Single pixels would touch every block of a large file."""
    return width * height > _SAMPLED_WHOLE and min(width, height) >= SIDE


def _overview(raster: Raster) -> int | None:
    side = max(raster.grid.width, raster.grid.height)
    return max((index for index, factor in enumerate(raster.overviews) if side / factor >= SIDE), default=None)
