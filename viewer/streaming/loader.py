"""Threads that read tiles, most needed first. The drawing thread only says what it wants and takes what is ready."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import threading
import time
from collections.abc import Callable, Container, Iterable
from typing import Generic, TypeVar

from viewer.core.allocator import trim_heap
from viewer.core.workers import cores
from viewer.formats.gis.http import MAX_TRIES, TIMEOUT_SECONDS, UnavailableError

T = TypeVar("T")

_MAX_READY = 128
_BATCH = 16
"""A thread that waits is woken for so many tiles, since each waking takes the interpreter's lock from the readers."""
_MAX_ATTEMPTS = 40
"""A server that keeps asking for a pause counts no tries of its own."""
_REMEMBERED = 4096
_NICENESS = 5
_CLOSING_SECONDS = 1.0
_TILES_PER_TRIM, _TILES_PER_LATE_TRIM = 256, 2048
"""A frame that waits for its tiles would at once take back the memory that a trim gives up."""
_TURNS = threading.Semaphore(max(cores() // 4, 1))
"""During a flight, so many threads of all the local loaders work at once. More would only contend with the drawing
thread for the interpreter's lock."""


class Loader(Generic[T]):
    """A tile whose server fails is tried again after the server's pause, for as long as it is wanted."""

    def __init__(self, make: Callable[[int], T], threads: int) -> None:
        self._broken: dict[int, Exception] = {}  # never read again
        self._overdue: dict[int, Exception] = {}  # still tried, but not worth waiting for
        self.in_background = False  # once set, the threads give way to the drawing of frames
        self.takes_turns = False  # while set, they share _TURNS with the other loaders'
        self._make, self._closed = make, False
        self._counter = itertools.count(1)
        self._queue: dict[int, None] = {}
        self._max_ready = _MAX_READY
        self._reading: set[int] = set()
        self._ready: dict[int, T] = {}
        self._retries: dict[int, tuple[float, int]] = {}  # when, and after how many attempts
        lock = threading.Lock()
        self._work, self._news = threading.Condition(lock), threading.Condition(lock)
        self._threads = [threading.Thread(target=self._run, name="tiles", daemon=True) for _ in range(threads)]
        for thread in self._threads:
            thread.start()

    @property
    def busy(self) -> bool:
        return bool(self._queue or self._reading)

    def want(self, keys: Iterable[int], max_ready: int = _MAX_READY) -> None:
        """Replace the queue: what is left out and not yet begun is cancelled. Work pauses while so many lie untaken."""
        with self._work:
            self._max_ready = max_ready
            self._queue = {key: None for key in keys if key not in self._ready and key not in self._broken}
            self._work.notify(len(self._queue))

    def take(
        self, most: int, first: Container[int] = (), fits: Callable[[int], bool] | None = None, wait: float = 0.0
    ) -> list[tuple[int, T]]:
        """Finished tiles: those in `first` that fit, and then others. With none, waits so long for one or a failure."""
        with self._news:
            if wait and not self._ready:
                self._news.wait(wait)
            urgent = [key for key in self._ready if key in first and (fits is None or fits(key))]
            chosen = [*urgent, *(key for key in self._ready if key not in first)][:most]
            taken = [(key, self._ready.pop(key)) for key in chosen]
            if self._queue:
                self._work.notify(len(taken))
            return taken

    def holds_any(self, keys: Container[int]) -> bool:
        with self._news:
            return any(key in keys for key in self._ready)

    def failures(self) -> dict[int, Exception]:
        """The tiles that are not worth waiting for, and why."""
        with self._news:
            return self._broken | self._overdue

    def close(self) -> None:
        """A thread that waits on a silent server is left to end by itself."""
        with self._work:
            self._closed = True
            self._ready.clear()
            self._work.notify_all()
        deadline = time.monotonic() + _CLOSING_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _run(self) -> None:
        # A software renderer shares the cores with us. Only on Linux does a priority belong to one thread.
        may_yield = sys.platform == "linux"
        while (key := self._next()) is not None:
            if self.in_background and may_yield:
                may_yield = False
                with contextlib.suppress(OSError):
                    os.nice(_NICENESS)
            try:
                with _TURNS if self.takes_turns else contextlib.nullcontext():
                    tile = self._make(key)
            except Exception as error:  # The drawing thread reports it.
                self._fail(key, error.with_traceback(None) if isinstance(error, UnavailableError) else error)
            else:
                self._deliver(key, tile)
            if next(self._counter) % (_TILES_PER_TRIM if self.in_background else _TILES_PER_LATE_TRIM) == 0:
                trim_heap()  # or a long flight would seem to grow

    def _next(self) -> int | None:
        with self._work:
            while not self._closed:
                now, pauses = time.monotonic(), []
                for key in self._queue if len(self._ready) < self._max_ready else ():
                    if key in self._reading:
                        continue
                    if key not in self._retries or self._retries[key][0] <= now:
                        self._reading.add(key)
                        return key
                    pauses.append(self._retries[key][0] - now)
                self._work.wait(min(pauses, default=None))
        return None

    def _deliver(self, key: int, tile: T) -> None:
        with self._news:
            self._ready[key] = tile
            self._reading.discard(key)
            for waiting in (self._queue, self._retries, self._overdue):
                waiting.pop(key, None)
            if len(self._ready) >= _BATCH or not self._queue:
                self._news.notify()

    def _fail(self, key: int, error: Exception) -> None:
        with self._news:
            if isinstance(error, UnavailableError):
                attempts = self._retries.pop(key, (0.0, 0))[1] + 1
                self._retries[key] = (error.retry_at, attempts)
                far_off = error.retry_at > time.monotonic() + TIMEOUT_SECONDS
                if error.tries >= MAX_TRIES or attempts >= _MAX_ATTEMPTS or far_off:
                    self._overdue[key] = error
            else:
                self._broken[key] = error
                self._queue.pop(key, None)
            self._reading.discard(key)
            for remembered in (self._retries, self._overdue):
                if len(remembered) > max(_REMEMBERED, len(self._queue)):
                    del remembered[next(iter(remembered))]
            self._news.notify()
