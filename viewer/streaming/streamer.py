"""One frame's round of streaming: keep what the frame uses, upload what has come, and ask for the rest."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.progress import progress
from viewer.formats.gis.http import UnavailableError, with_retries
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.streaming.cache import Format, TileCache
from viewer.streaming.keys import in_reading_order, parent_of, parts_of
from viewer.streaming.loader import Loader
from viewer.streaming.page_table import Layout, PageTable
from viewer.streaming.requests import Requests

FADE_SECONDS = 0.25

_THREADS, _REMOTE_THREADS = 2, 6
_READ_AHEAD_TEXELS = 10 << 20
_MAX_BLOCKED_FRAMES = 3
_IN_VIEW = 0.9
"""The share of a cache that one view may fill. The rest lets the next view's tiles in before these go."""
_FORECAST_AGE = 1.5
"""Tiles that are only forecast count as used this many frames ago, so they never push out one that shows."""


class TileSource:
    """`read` makes the tile of a key, on any thread. The `roots` are read at once, so there is something to draw."""

    def __init__(self, name: str, read: Callable[[int], Any], roots: list[int], remote: bool) -> None:
        self.name, self.read, self.remote = name, read, remote
        self.roots = {key: with_retries(partial(read, key)) for key in roots}


class Streamer:
    """A cache of slots `side` texels wide, and its page table, which together fit in `budget` bytes.

    With `blends`, a tile is shown only once its parent is there to blend with.
    """

    def __init__(
        self,
        gpu: Gpu,
        source: TileSource,
        layout: Layout,
        side: int,
        formats: Sequence[Format],
        budget: int,
        blends: bool = False,
    ) -> None:
        self.source, self._blends = source, blends
        self.table = PageTable(gpu, layout, budget // (4 * side**2 * len(formats)))
        self.cache = TileCache(gpu, side, formats, budget - self.table.bytes, math.ceil(layout.count / _IN_VIEW))
        self.loader = Loader(source.read, _REMOTE_THREADS if source.remote else _THREADS)
        self.missing = 0  # tiles that the last frame went without
        self.spent = 0.0  # how much of its `uploads` it used
        self._frame_number = 0
        # Frames in a row for which the cache had no room. The two sides of a split screen each have their count.
        self._blocked: WeakKeyDictionary[Requests, int] = WeakKeyDictionary()
        self.requests = Requests.within(0, [], [])  # the last frame's
        self._written: tuple[object, ...] = ()
        self._warned: set[str] = set()
        self._failures: dict[int, Exception] = {}

    def start(self, texels: Callable[[int, Any], Sequence[Array]]) -> None:
        """Upload the roots. `texels` gives a tile's arrays, one for each format, as it goes into a slot."""
        self._texels = texels
        for slot, (key, tile) in enumerate(self.source.roots.items()):
            self._put(slot, key, tile, 0)

    def lay_out(self, gpu: Gpu, layout: Layout) -> None:
        """Take a page table with other layers. The tiles stay."""
        gpu.free(self.table.texture)
        self.table, self._written = PageTable(gpu, layout, self.cache.capacity), ()

    @property
    def max_tiles(self) -> int:
        """How many tiles one view may ask for."""
        return max(int(_IN_VIEW * self.cache.capacity), 1)

    @property
    def bytes(self) -> int:
        return self.table.bytes + self.cache.bytes

    def update(
        self,
        frame: Frame,
        choose: Callable[[], Requests],
        forecast: Requests | None,
        uploads: float,
        spare: float = 0.0,
    ) -> bool:
        """Whether all the tiles that `choose` gives are in place.

        Only an interactive frame goes without. It uploads no more than the area of `uploads` tiles of 128 texels.
        Those whose priority is `spare` or less are not read ahead, and wait for those that are.
        """
        self._failures, self.spent = self.loader.failures(), 0.0
        requests = self._use(choose())
        self.loader.takes_turns = frame.interactive and frame.moving and not self.source.remote
        if frame.interactive:
            self.loader.in_background = True
            self.cache.reserve(self.cache.capacity - 1)  # Growing later would stall a flight.
            return self._take_arrivals(frame, requests, forecast, uploads, spare)
        while missing := self._awaited(self._absent(requests)):
            self._wait_for(missing)
            requests = self._use(choose())  # Heights that have come give tighter boxes, which may ask for other tiles.
        self.missing = 0
        self.report(frame, *map(self._failures.get, self._absent(requests)))
        self._write_table(requests, math.inf)
        return True

    def read_ahead(self, requests: Requests) -> None:
        """Begin on what a finished frame is likely to wait for. A server is asked only for the likeliest quarter."""
        keys = requests.keys[: len(requests.keys) // 4] if self.source.remote else requests.keys
        self.loader.want(in_reading_order(keys[self.cache.find(keys) < 0]), _READ_AHEAD_TEXELS // self.cache.side**2)

    def show(self, requests: Requests) -> None:
        """Keep the page table to some of the tiles that `update` was asked for."""
        self._write_table(requests, math.inf)

    def bind(self, program: Program, prefix: str, atlases: Sequence[str]) -> None:
        """Set a shader's PREFIX_table, PREFIX_pages and PREFIX_texel, and a sampler for each format."""
        layout, (width, height) = self.table.layout, self.cache.size
        for name, texture in zip(("table", *atlases), (self.table.texture, *self.cache.atlases), strict=False):
            program.bind(f"{prefix}_{name}", texture)
        pages = (self.table.bits, layout.top, layout.tile.bit_length() - 1)
        program.set(**{f"{prefix}_pages": pages, f"{prefix}_texel": (1 / width, 1 / height)})

    def has_late_data(self) -> bool:
        """Whether a tile that had been given up has come after all."""
        return self.loader.holds_any(self._failures)

    def report(self, frame: Frame, *errors: Exception | None) -> None:
        """A damaged file ends a `render`; a flight, or a frame from a server, goes on with coarser tiles."""
        for error in filter(None, errors):
            if not isinstance(error, InputError) or not (frame.interactive or self.source.remote):
                raise error
            if not isinstance(error, UnavailableError):  # The server has said so already.
                self.warn_once("damage", f"{str(error).removeprefix(f'{self.source.name}: ')} Coarser tiles stand in.")

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            warn(f"{self.source.name}: {message}")

    def close(self) -> None:
        self.loader.close()

    def release(self, gpu: Gpu) -> None:
        """Close it, and free its memory before the scene's is."""
        self.close()
        gpu.free(self.table.texture, *self.cache.atlases)

    def _use(self, requests: Requests) -> Requests:
        self.requests, self._frame_number = requests, self._frame_number + 1
        self.cache.touch(self.cache.find(requests.keys), self._frame_number)
        return requests

    def _put(self, slot: int, key: int, tile: Any, last_used: float, arrived: float = -math.inf) -> None:
        self.cache.put(slot, key, self._texels(slot, tile), last_used, arrived)

    def _take_arrivals(
        self, frame: Frame, requests: Requests, forecast: Requests | None, uploads: float, spare: float
    ) -> bool:
        now, missing = time.monotonic(), self._absent(requests)
        ahead = self._absent_ahead(requests, forecast, spare) if forecast else []

        # What the last frame used stays too: it may be the other side of a split screen.
        vacant, wanted = self.cache.evictable(self._frame_number - 1), set(missing)
        fitting = missing if vacant else []
        area = (self.table.layout.tile / 128) ** 2
        # A wanted tile that finds no slot is left with the loader, rather than read again.
        free = count(len(vacant), -1)
        arrivals = dict(self.loader.take(max(int(uploads / area), 1), wanted, lambda key: next(free) > 0))
        self.spent = area * len(arrivals)
        for key, tile in arrivals.items():
            if key in wanted and vacant:
                self._put(vacant.pop(), key, tile, self._frame_number, now)
            elif vacant and key not in self.cache.slots:
                self._put(vacant.pop(), key, tile, self._frame_number - _FORECAST_AGE)

        needed = set(requests.keys[requests.priorities > spare].tolist()) if ahead else wanted
        queue = (*(key for key in fitting if key in needed), *ahead, *fitting)
        self.loader.want(key for key in queue if key not in arrivals)
        self.report(frame, *map(self._failures.get, missing))
        self.missing = len(self._awaited(missing))
        blocked = self.missing and not arrivals and not self._awaited(fitting)
        self._blocked[requests] = self._blocked.get(requests, 0) + 1 if blocked else 0
        fading = self._write_table(requests, now)
        return not fading and (not self.missing or self._blocked[requests] > _MAX_BLOCKED_FRAMES)

    def _absent(self, requests: Requests) -> list[int]:
        """Most needed first."""
        return list(requests.keys[self.cache.find(requests.keys) < 0].tolist())

    def _absent_ahead(self, shown: Requests, forecast: Requests, spare: float) -> list[int]:
        """The forecast's tiles, as far as half of the slots that this frame leaves."""
        keys = forecast.keys[forecast.priorities > spare]
        keys = keys[~np.isin(keys, shown.keys[shown.priorities > spare])][
            : (self.cache.capacity - np.count_nonzero(shown.priorities > spare)) // 2
        ]
        slots = self.cache.find(keys)
        self.cache.touch(slots, self._frame_number - _FORECAST_AGE)
        return list(keys[slots < 0].tolist())

    def _awaited(self, keys: list[int]) -> list[int]:
        return [key for key in keys if key not in self._failures]

    def _wait_for(self, keys: list[int]) -> None:
        """Slots are given out first: where a tile lies changes rounding, so it must not depend on when it comes."""
        self.loader.want(in_reading_order(np.array(keys)))
        vacant = self.cache.evictable(self._frame_number)
        left = {key: vacant.pop() for key in keys}
        self.cache.reserve(max(left.values()))
        with progress("Reading tiles", len(keys)) as task:
            while left:
                for key, tile in self.loader.take(len(keys), left, wait=0.05):
                    if key in left:
                        self._put(left.pop(key), key, tile, self._frame_number)
                self._failures = self.loader.failures()
                for key in self._failures:
                    left.pop(key, None)
                task.done = len(keys) - len(left)

    def _write_table(self, requests: Requests, now: float) -> bool:
        """Whether any tile is still fading in."""
        cache, state = self.cache, (requests, self.cache.uploads, len(self._failures))
        if state == self._written:
            return False
        slots, parents = cache.find(requests.keys), cache.find(parent_of(requests.keys))
        arrived = np.maximum(cache.arrived[slots], np.where(parents < 0, -np.inf, cache.arrived[parents]))
        fades = np.clip((now - arrived) * (255 / FADE_SECONDS), 1, 255).astype(np.int64)
        fading = bool((fades[slots >= 0] < 255).any())
        if self._blends:
            slots[self._before_parents(requests.keys, slots, parents)] = -1
        self.table.write(cache, requests.keys, slots, parents, fades)
        self._written = () if fading else state
        return fading

    def _before_parents(self, keys: Array, slots: Array, parents: Array) -> list[int]:
        """The tiles that have come before their parents. They wait, unless those have failed."""
        early, layout = [], self.table.layout
        for index in np.flatnonzero((slots >= 0) & (parents < 0)).tolist():
            layer, level, _, _ = parts_of(key := int(keys[index]))
            if level < (layout.layers[layer - 1].top if layer else layout.top) and parent_of(key) not in self._failures:
                early.append(index)
        return early
