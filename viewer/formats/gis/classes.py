"""Telling a map of classes from tones or heights that are few, and giving each class a colour."""

from collections.abc import Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.false_colour import class_colours
from viewer.formats.gis.raster import Raster
from viewer.formats.gis.variables import words_of

_MOST_GUESSED, _HIGHEST_CODE = 48, 999
_CLASS_WORDS = {
    "class", "classes", "classification", "landcover", "landuse", "lulc", "nlcd", "worldcover", "corine", "labels",
    "scl",
}  # fmt: skip


def holds_classes(raster: Raster, samples: Sequence[Array]) -> bool:
    """A few whole numbers in patches, which as greys would be too dark to tell apart, or follow no order."""
    band = raster.bands[raster.main]
    known = np.concatenate([some[some[..., -1] > 0][:, 0] for some in samples])
    distinct, counts = np.unique(known, return_counts=True)
    if not len(distinct) or not _are_codes(distinct) or raster.bits < 8 or raster.white_is_zero:
        return False
    said = words_of(f"{band.name} {band.title} {raster.stem}") & _CLASS_WORDS
    if raster.categories or (said and len(distinct) <= (_MOST_GUESSED if raster.dtype == "uint8" else 256)):
        return True
    count, highest, of_bytes = len(distinct), distinct[-1], raster.dtype == "uint8"
    if not 1 < count <= _MOST_GUESSED or highest > _HIGHEST_CODE or np.median(counts) < 8:
        return False
    if band.unit or band.scale != 1 or np.dtype(raster.dtype).kind == "f":
        return False
    # Greys that span the scale are legible as they are: a chart, or a scan of a few even levels.
    if of_bytes and highest > 100 and (not raster.grid.placed or np.diff(distinct).min() > 8):
        return False

    steps, backdrop = _rank_steps(samples, distinct, int(counts.argmax()))
    changes, gapped = steps[steps > 0], np.ptp(distinct) > 1.5 * count
    if not len(changes):
        return bool(highest <= 32)
    # A dark photograph or a low coast has grain between neighbouring values, except in its black or its sea.
    if count > 4 and not gapped and np.mean(steps[~backdrop] > 0) > 0.55 and changes.mean() < count / 4:
        return False
    if count > 8 and len(changes) > 0.1 * len(steps) and np.mean(changes == 1) > 0.95:  # or it shades smoothly
        return False
    if of_bytes and highest <= 32:
        return True
    if len(changes) > 0.7 * len(steps):
        return False
    if count > 4 and np.mean(changes > 1) > 0.25:
        return True
    if of_bytes:  # Codes such as 11, 21 and 42.
        return bool(count >= 3 and highest <= 100 and gapped)
    from_the_sea = count > 4 and distinct[0] == 0  # in even steps, as contours go
    return bool(count <= 8 and highest <= 16 and not from_the_sea)


def class_palette(values: Array) -> Array | None:
    """The classes that were seen take the clearest colours; any other value still has one of its own."""
    seen = np.unique(values)
    if len(seen) and not _are_codes(seen):
        return None
    count = 256 if seen.max(initial=0) < 256 else 1 << 16
    order = np.concatenate([seen.astype(int), np.setdiff1d(np.arange(count), seen)])
    return class_colours(256)[np.argsort(order) % 256]


def _are_codes(distinct: Array) -> bool:
    return bool(distinct[0] >= 0 and distinct[-1] < 1 << 16 and (distinct == np.rint(distinct)).all())


def _rank_steps(samples: Sequence[Array], distinct: Array, commonest: int) -> tuple[Array, Array]:
    """For each two neighbours: how many distinct values apart they are, and whether both are the commonest."""
    pairs = []
    for values in (turned for some in samples for turned in (some, some.swapaxes(0, 1))):
        ranks, known = np.searchsorted(distinct, values[..., 0]), values[..., -1] > 0
        both = known[:, 1:] & known[:, :-1]
        pairs.append((ranks[:, 1:][both], ranks[:, :-1][both]))
    first, second = np.concatenate(pairs, axis=1)
    return np.abs(first - second), (first == commonest) & (second == commonest)
