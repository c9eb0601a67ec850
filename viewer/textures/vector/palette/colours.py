"""A raster's values as indices into a palette that grows as they are met."""

from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError

MAX_COLOURS = 256
"""An index is one byte."""
TRANSPARENT = -np.inf
"""The key of every transparent pixel."""


class Palette:
    """Colours are met as float64 keys: four RGBA bytes as one number or, if `by_value`, a band's own value."""

    def __init__(self, path: Path, by_value: bool) -> None:
        self._path, self._by_value = path, by_value
        self._keys = np.zeros(0)

    def add(self, keys: Array) -> Array:
        """Take in the keys that are new, and give every key's index."""
        self._keys = np.concatenate([self._keys, np.unique(keys[~np.isin(keys, self._keys)])])
        if len(self._keys) > MAX_COLOURS:
            raise InputError(
                f"{self._path}: it has over {MAX_COLOURS} colours, too many for the palette layout. Open it as it is "
                "(`texelscope tile` prepares a large one), or reduce its colours first, as GDAL's rgb2pct does."
            )
        order = np.argsort(self._keys).astype(np.int32)
        return order[np.searchsorted(self._keys[order], keys)]

    def colours(self) -> Array:
        """sRGB with straight alpha, from 0 to 1."""
        seen = self._keys != TRANSPARENT
        colours = np.zeros((len(seen), 4))
        if not self._by_value:
            colours[seen] = self._keys[seen].astype("<u4").view(np.uint8).reshape(-1, 4) / 255
        elif seen.any():
            colours[seen, :3], colours[seen, 3] = _greys(self._keys[seen])[:, None], 1
        return colours


def rgba_keys(rgba: Array) -> Array:
    """Keys for n x 4 bytes."""
    return np.where(rgba[:, 3] > 0, np.ascontiguousarray(rgba, np.uint8).view("<u4")[:, 0], TRANSPARENT)


def _greys(values: Array) -> Array:
    """Values on the scale of 8 or 16 bits that keeps them apart on screen; failing that, evenly spaced by rank."""
    for white in (255, 65535):
        fits = values.min() >= 0 and values.max() <= white and (values == np.rint(values)).all()
        if fits and len(np.unique(np.rint(values * 255 / white))) == len(values):
            return values / white
    return np.rint(np.argsort(np.argsort(values)) / max(len(values) - 1, 1) * 255) / 255
