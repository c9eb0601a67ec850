"""One frame's round of streaming: keep what the plan uses, upload what has come, and ask for the rest."""

from __future__ import annotations

import math
import time
from itertools import count

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.progress import progress
from viewer.formats.gis.http import UnavailableError
from viewer.geometry.terrain.planner import Plan, Planner
from viewer.geometry.terrain.selection import Needs
from viewer.gpu.frame import TRUTH, Frame
from viewer.streaming.cache import TileCache
from viewer.streaming.keys import IMAGERY, WHOLE, key_of, parent_of, parts_of
from viewer.streaming.loader import Loader
from viewer.textures.virtual.facades import FACADE_TOP
from viewer.textures.virtual.store import TileStore
from viewer.textures.virtual.texture import Sheets, Tile

FADE_SECONDS = 0.25

_THREADS, _REMOTE_THREADS = 2, 6
_MOST_BLOCKED = 3
_FORECAST_AGE = 1.5
"""Tiles that are only forecast count as used this many frames ago, so they never push out one that shows."""


class Streamer:
    def __init__(self, sheets: Sheets, store: TileStore, planner: Planner, roots: dict[int, Tile]) -> None:
        self.sheets, self.store, self.missing = sheets, store, 0
        self.loader = Loader(sheets.make, _REMOTE_THREADS if sheets.remote else _THREADS)
        self._planner, self._moment = planner, 0
        self._written: tuple[object, ...] = ()
        self._told: set[str] = set()
        self._failures: dict[int, Exception] = {}
        self._whole_used = 0
        for key, tile in roots.items():
            store.put(len(store.cache_of(key).slots), key, tile, 0)

    def update(self, frame: Frame) -> tuple[Plan, bool]:
        """The frame's plan, and whether all of it is in place. Only an interactive frame goes without."""
        self._moment, self._failures = self._moment + 1, self.loader.failures()
        if self._moment > self._whole_used + 2:
            self.store.drop_whole()
        if frame.interactive:
            self.loader.in_background = True
            return self._glance(frame)
        plan = self._plan(frame)
        while missing := self._awaited(self._missing(frame, plan)):
            self._wait_for(missing, self._vacancies(plan, self._moment))
            # Heights that have come give tighter boxes, which may ask for other tiles.
            self._moment += 1
            plan = self._plan(frame)
        self.missing = 0
        self._report(frame, self._missing(frame, plan))
        self._write_tables(plan, math.inf)
        if plan.colours.softened and frame.filter != TRUTH:
            self._tell("the tile budget is too small for this frame, so it is softer. Raise tiles.budget_mb.")
        return plan, True

    def has_news(self) -> bool:
        """Whether a tile that had been given up has come after all."""
        return self.loader.holds_any(self._failures)

    def whole_level(self, frame: Frame) -> int | None:
        """The level that `tiles.single` asks for in place of tiles."""
        side = min(frame.settings["tiles.single"], frame.gpu.max_texture_size) if frame.settings["tiles.single"] else 0
        return self.sheets.imagery.level_within(side) if side else None

    def shows_whole(self, frame: Frame) -> bool:
        return self.store.whole is not None and self.store.whole[0] == self.whole_level(frame)

    def _plan(self, frame: Frame) -> Plan:
        streamed = not self.shows_whole(frame) if frame.interactive else self.whole_level(frame) is None
        if frame.settings["tiles.single"]:
            self._whole_used = self._moment
        plan = self._planner.plan(frame, streamed)
        for cache, needs in self._parts(plan):
            cache.touch(cache.find(needs.keys), self._moment)
        return plan

    def _glance(self, frame: Frame) -> tuple[Plan, bool]:
        plan, now, store = self._plan(frame), time.monotonic(), self.store
        missing = self._missing(frame, plan)
        ahead = self._missing_ahead(frame, plan)

        # What the last frame used stays too: it may be the other side of a split screen.
        vacant, wanted = self._vacancies(plan, self._moment - 1), set(missing)
        fitting = [key for key in missing if vacant[store.cache_of(key)]]
        allowance = max(frame.settings["tiles.uploads"] * 128**2 // self.sheets.side**2, 1)
        # A wanted tile that finds no slot is left with the loader, rather than read again.
        room = {cache: count(len(slots), -1) for cache, slots in vacant.items()}
        arrivals = dict(self.loader.take(allowance, wanted, lambda key: next(room[store.cache_of(key)]) > 0))
        for key, tile in arrivals.items():
            cache = store.cache_of(key)
            if key in wanted and vacant[cache]:
                store.put(vacant[cache].pop(), key, tile, self._moment, now)
            elif vacant[cache] and key not in cache.slots and parts_of(key)[0] != WHOLE:
                store.put(vacant[cache].pop(), key, tile, self._moment - _FORECAST_AGE)

        self.loader.want(key for key in (*fitting, *ahead) if key not in arrivals)
        self._report(frame, missing)
        self.missing = len(self._awaited(missing))
        plan.blocked = plan.blocked + 1 if self.missing and not arrivals and not self._awaited(fitting) else 0
        fading = self._write_tables(plan, now)
        return plan, not fading and (not self.missing or plan.blocked > _MOST_BLOCKED)

    def _vacancies(self, plan: Plan, before: float) -> dict[TileCache, list[int]]:
        return {cache: cache.vacancies(before) for cache, _ in self._parts(plan)}

    def _parts(self, plan: Plan) -> list[tuple[TileCache, Needs]]:
        ground = [(self.store.ground, plan.selection.ground)] if self.store.ground else []
        return [(self.store.colours, plan.colours), *ground]

    def _missing(self, frame: Frame, plan: Plan) -> list[int]:
        """Most needed first."""
        parts = [(needs, cache.find(needs.keys) < 0) for cache, needs in self._parts(plan)]
        keys = np.concatenate([needs.keys[absent] for needs, absent in parts])
        order = np.argsort(-np.concatenate([needs.needs[absent] for needs, absent in parts]), kind="stable")
        level = None if self.shows_whole(frame) else self.whole_level(frame)
        return [*(() if level is None else [key_of(WHOLE, level, 0, 0)]), *keys[order].tolist()]

    def _missing_ahead(self, frame: Frame, plan: Plan) -> list[int]:
        """The forecast's tiles, as far as half of the slots that this frame leaves."""
        forecast, missing = self._planner.forecast(frame, not self.shows_whole(frame)), []
        for (cache, shown), (_, needs) in zip(
            self._parts(plan), self._parts(forecast) if forecast else (), strict=False
        ):
            keys = needs.keys[~np.isin(needs.keys, shown.keys)][: (cache.capacity - len(shown.keys)) // 2]
            slots = cache.find(keys)
            cache.touch(slots, self._moment - _FORECAST_AGE)
            missing += keys[slots < 0].tolist()
        return missing

    def _awaited(self, keys: list[int]) -> list[int]:
        return [key for key in keys if key not in self._failures]

    def _wait_for(self, keys: list[int], vacant: dict[TileCache, list[int]]) -> None:
        """Slots are given out first: where a tile lies changes rounding, so it must not depend on when it comes."""
        self.loader.want(keys)
        left = {key: 0 if parts_of(key)[0] == WHOLE else vacant[self.store.cache_of(key)].pop() for key in keys}
        with progress("Reading tiles", len(keys)) as task:
            while left:
                for key, tile in self.loader.take(len(keys), left, wait=0.05):
                    if key in left:
                        self.store.put(left.pop(key), key, tile, self._moment)
                self._failures = self.loader.failures()
                for key in self._failures:
                    left.pop(key, None)
                task.done = len(keys) - len(left)

    def _report(self, frame: Frame, missing: list[int]) -> None:
        """A damaged file ends a `render`; a flight, or a frame from a server, goes on with coarser tiles."""
        for error in filter(None, map(self._failures.get, missing)):
            if not isinstance(error, InputError) or not (frame.interactive or self.sheets.remote):
                raise error
            if not isinstance(error, UnavailableError):  # The server has said so already.
                self._tell(
                    f"{str(error).removeprefix(f'{self.sheets.imagery.name}: ')} Coarser tiles stand in.", "damage"
                )

    def _tell(self, message: str, topic: str = "budget") -> None:
        if topic not in self._told:
            self._told.add(topic)
            warn(f"{self.sheets.imagery.name}: {message}")

    def _write_tables(self, plan: Plan, now: float) -> bool:
        """Whether any tile is still fading in."""
        state = (plan, *(cache.uploads for cache, _ in self._parts(plan)), len(self._failures))
        if state == self._written:
            return False
        fading = False
        for cache, needs in self._parts(plan):
            slots = cache.find(needs.keys)
            parents = cache.find(parent_of(needs.keys))
            arrived = np.maximum(cache.arrived[slots], np.where(parents < 0, -np.inf, cache.arrived[parents]))
            fades = np.clip((now - arrived) * (255 / FADE_SECONDS), 1, 255).astype(np.int64)
            fading |= bool((fades[slots >= 0] < 255).any())
            if cache is self.store.colours:
                slots[self._early(needs.keys, slots, parents)] = -1
            self.store.tables[cache].write(cache, needs.keys, slots, parents, fades)
        self._written = () if fading else state
        return fading

    def _early(self, keys: Array, slots: Array, parents: Array) -> list[int]:
        """The tiles that have come before their parents, which they blend with. They wait, unless those have failed."""
        early = []
        for index in np.flatnonzero((slots >= 0) & (parents < 0)).tolist():
            sheet, level, _, _ = parts_of(key := int(keys[index]))
            top = self.store.tables[self.store.colours].top if sheet == IMAGERY else FACADE_TOP
            if level < top and parent_of(key) not in self._failures:
                early.append(index)
        return early
