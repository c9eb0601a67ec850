"""The tiles of all a scene's streamed images, within what the terrain leaves of the one budget.

Each image is a layer of a `Streamer`: there is one for each kind of texel that the scene has.
render/feedback.py says which tiles a view needs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Frame
from viewer.streaming.cache import Format
from viewer.streaming.image import StreamedImage
from viewer.streaming.keys import MAX_LAYERS, key_of, parent_of, parts_of
from viewer.streaming.page_table import BORDER, Layer, Layout, tile_counts
from viewer.streaming.requests import ROOT_PRIORITY, Requests
from viewer.streaming.sources import Kind
from viewer.streaming.streamer import Streamer, TileSource
from viewer.streaming.tiling import Tiling

_FORMATS = {
    "colour": Format(4, "f1", srgb=True),
    "data": Format(4, "f1"),
    "light": Format(3, "f4", shared_exponent=True),
}
_TAIL_MARGIN = 3
"""An image is held to so many levels coarser than any that a sample asked for, since some pixels are not sampled."""
_TABLE_SHARE = 64
_LEAST_SLOTS = 64
_SOFT_SHARE = 0.02
"""A frame is called softer if this share of the samples goes without tiles that would show."""

_pools: WeakKeyDictionary[Gpu, TilePool] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Needs:
    """The tiles to hold for one view."""

    requests: dict[Kind, Requests]
    coarsest: Array  # the coarsest level among them, by layer
    softened: bool


class TilePool:
    def __init__(self) -> None:
        self.images: list[StreamedImage] = []
        self.expects_images = False  # whether listing the surfaces of a view may add some
        self.version = 0  # it changes whenever what a view needs may have
        self.make_room: Callable[[Gpu, int], int] | None = None
        """The terrain's: it gives up about so many bytes of the budget, and says how many it leaves."""
        self._streamers: dict[Kind, Streamer] = {}
        self._plans: dict[Kind, tuple[int, int]] = {}
        self._allocated, self._tile = 0, 1
        self._tiling: Tiling | None = None
        self._softened = False

    @staticmethod
    def of(gpu: Gpu) -> TilePool:
        """The one of a renderer's scope."""
        return _pools.setdefault(gpu, TilePool())

    @property
    def bytes(self) -> int:
        return sum(streamer.bytes for streamer in self._streamers.values())

    def has_room(self, count: int) -> bool:
        return len(self.images) + count <= MAX_LAYERS

    def add(self, image: StreamedImage) -> None:
        if image in self.images:
            return
        if not self.has_room(1):
            raise InputError(f"{image.name}: a scene can stream at most {MAX_LAYERS:,} images. Join some into one.")
        self.images.append(image)
        image.layer, self.version = len(self.images), self.version + 1
        # Until `allocate`, it is in no page table, and needs only some cache to be bound with.
        image.streamer, image.coarsest_held = next(iter(self._streamers.values()), None), 0

    def allocate(self, gpu: Gpu, settings: Settings) -> bool:
        """Make caches and page tables for the images that have been added. True if there were any."""
        if self._allocated == len(self.images):
            return False
        self._allocated, self._tile = len(self.images), int(settings["tiles.size"])
        self._tiling = self._tiling or Tiling(BlockCache(settings["tiles.ram_mb"] << 20))
        useful = {kind: self._useful_bytes(kind) for kind in sorted({image.kind for image in self.images})}
        budget = self.make_room(gpu, sum(useful.values())) if self.make_room else settings["tiles.budget_mb"] << 20
        # Equal shares, and what one cannot use goes to the others.
        for place, kind in enumerate(sorted(useful, key=useful.__getitem__)):
            share = min(budget // (len(useful) - place), useful[kind])
            self._allocate(gpu, kind, share)
            budget -= share
        return True

    def open(self, images: Sequence[StreamedImage], wait: bool) -> bool:
        """Have them tiled. False means that some have yet to be."""
        if not self._tiling:
            return True
        self.version += self._tiling.update(images, wait)
        return not self._tiling.waiting

    def needs(self, keys: Array, samples: Array, drawn: Sequence[StreamedImage], spare_levels: int) -> Needs:
        """For tiles that so many samples asked for, with their ancestors. The finest `spare_levels` would hardly show.

        A tile's priority grows with the samples that use it, and by one for each level that it lies above theirs.
        """
        shown = np.array([False, *(image.pyramid is not None for image in self.images)])
        kinds = np.array(["", *(image.kind for image in self.images)])
        tops = np.array([0, *(image.top for image in self.images)])
        coarsest = np.array([0, *(image.level_within(self._tile) for image in self.images)])
        keys, samples = (each[shown[parts_of(keys)[0]]] for each in (keys, samples))
        layers, levels, _, _ = parts_of(keys)
        np.maximum.at(coarsest, layers, np.minimum(levels + _TAIL_MARGIN, tops[layers]))

        # Every image has a root, in case it comes into view. Those that are drawn already come first.
        every = np.flatnonzero(shown)
        is_drawn = np.isin(every, [image.layer for image in drawn])
        found = [(key_of(every, coarsest[every], 0, 0), np.where(is_drawn, 4.0 ** (ROOT_PRIORITY / 20), 1e-3))]
        tiles, weights = keys, samples.astype(float)
        while len(tiles):
            found.append((tiles, weights))
            layers, levels, _, _ = parts_of(tiles)
            below = levels < coarsest[layers]
            tiles, weights = summed(parent_of(tiles[below]), 4 * weights[below])
        tiles, weights = summed(*map(np.concatenate, zip(*found, strict=True)))
        # Equals are kept or dropped together, so a trace of its place parts them.
        priorities = np.log2(1 + weights) / 2 + 1e-9 * np.arange(len(tiles))

        requests = {}
        for kind, streamer in self._streamers.items():
            own = kinds[parts_of(tiles)[0]] == kind
            requests[kind] = Requests.within(streamer.max_tiles, [tiles[own]], [priorities[own]])
        layers, levels, xs, ys = parts_of(keys)
        up = np.minimum(spare_levels, coarsest[layers] - levels)
        held = {key for each in requests.values() for key in each.keys.tolist()}
        lacking = np.array([key not in held for key in key_of(layers, levels + up, xs >> up, ys >> up).tolist()], bool)
        return Needs(requests, coarsest, bool(samples[lacking].sum() > _SOFT_SHARE * samples.sum()))

    def stream(self, frame: Frame, needs: Needs) -> bool:
        """False means that some tiles have yet to come."""
        self._softened, settled, uploads = needs.softened, True, frame.settings["tiles.uploads"]
        for image, level in zip(self.images, needs.coarsest[1:].tolist(), strict=False):
            image.coarsest_held = level
        for kind, requests in needs.requests.items():
            settled &= self._streamers[kind].update(frame, lambda own=requests: own, None, uploads)  # type: ignore[misc]
        if needs.softened and not frame.interactive:
            what = "the truth" if frame.filter == TRUTH else "this frame"
            message = f"the tile budget is too small for {what}, so it is softer. Raise tiles.budget_mb."
            next(iter(self._streamers.values())).warn_once(what, message)
        return settled

    def has_late_data(self) -> bool:
        return any(streamer.has_late_data() for streamer in self._streamers.values())

    def status(self, frame: Frame) -> str:
        if not self._tiling:
            return ""
        streamers, waiting = self._streamers.values(), len(self._tiling.waiting)
        held = sum(len(each.requests.keys) for each in streamers), sum(each.cache.capacity for each in streamers)
        missing = sum(each.missing for each in streamers)
        notes = {
            "{} of {} texture tiles".format(*held): True,
            f"{missing} to come": missing,
            f"{waiting} texture{'s' * (waiting > 1)} to tile": waiting,
            "softened to fit the budget": self._softened,
            "frozen": frame.settings["tiles.freeze"],
        }
        return ", ".join(note for note, holds in notes.items() if holds)

    def close(self) -> None:
        for part in (*([self._tiling] if self._tiling else ()), *self._streamers.values(), *self.images):
            part.close()
        self.images, self._streamers, self._plans, self._allocated = [], {}, {}, 0
        self._tiling, self.make_room, self.expects_images = None, None, False

    def _useful_bytes(self, kind: Kind) -> int:
        """Enough for every tile, rounded up to a power of two of slots, so that one more image seldom changes it."""
        own = (image for image in self.images if image.kind == kind)
        count = sum(tile_counts(image.size, self._tile)[1] + self._tile.bit_length() for image in own)
        return max(1 << (3 * count // 2).bit_length(), _LEAST_SLOTS) * 4 * (self._tile + 2 * BORDER) ** 2

    def _allocate(self, gpu: Gpu, kind: Kind, budget: int) -> None:
        own = [image for image in self.images if image.kind == kind]
        layers = tuple(
            Layer(image.level_within(self._tile), image.top) if image.kind == kind else Layer(0, 0)
            for image in self.images
        )
        side = self._tile + 2 * BORDER
        layout = Layout(self._tile, 0, 1, budget // (4 * side**2) + 1)
        for_table = max(budget // _TABLE_SHARE, 1 << (9 * sum(layer.entries for layer in layers)).bit_length())
        if self._plans.get(kind) != (budget, for_table):
            if kind in self._streamers:
                self._streamers[kind].release(gpu)
            remote = any(isinstance(image.source, Pyramid) and image.source.remote for image in own)
            source = TileSource(own[0].name, self._read, [], remote)
            self._streamers[kind] = Streamer(gpu, source, layout, side, [_FORMATS[kind]], budget - for_table)
            self._streamers[kind].start(lambda slot, tile: (np.ascontiguousarray(tile),))
            self._plans[kind] = (budget, for_table)
        self._streamers[kind].lay_out(gpu, replace(layout, layers=layers))
        for image in own:
            image.streamer = self._streamers[kind]

    def _read(self, key: int) -> Array:
        layer, level, column, row = parts_of(key)
        return self.images[layer - 1].read_tile(level, column, row, self._tile)


def summed(keys: Array, weights: Array) -> tuple[Array, Array]:
    """Each distinct key, and the sum of its weights."""
    distinct, which = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(which, weights, len(distinct))
