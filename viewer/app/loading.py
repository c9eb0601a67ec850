"""Opening sources on a thread, and noticing when their files change."""

from __future__ import annotations

import gc
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from viewer.core.allocator import trim_heap
from viewer.scene import previews
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene

WATCH_SECONDS = 0.5

Stamp = tuple[int, int, int] | None


@dataclass(eq=False)
class Job:
    request: Request
    reload: bool = False  # if so, the camera and the settings stay
    began: float = field(default_factory=time.monotonic)
    outcome: Scene | BaseException | None = None
    preview: bool = False  # if so, the outcome is a rough scene, and the job for the real one is still pending


class Loader:
    """One job runs at a time, as some readers are not thread-safe. Only the latest is delivered.

    The first may deliver a preview beforehand. Later ones do not: the scene on the screen must outlast their failure.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self.pending: Job | None = None
        self._running: Job | None = None
        self._wake = wake
        self._first: Job | None = None
        self._preview: Scene | None = None
        self._handed_over, self._resume = False, threading.Event()

    @property
    def busy(self) -> bool:
        return self._running is not None and self._running.outcome is None

    def start(self, job: Job) -> None:
        self.pending, self._first = job, self._first or job

    def poll(self) -> Job | None:
        """The latest job, once, when it has its outcome. A preview is taken to have been drawn by the next call."""
        if self._handed_over:
            self._resume.set()
        elif self._preview:
            scene, self._preview, self._handed_over = self._preview, None, True
            if self.pending and self.pending is self._first:
                return Job(self.pending.request, outcome=scene, preview=True)
            scene.close()
        if self.busy:
            return None
        ended, self._running = self._running, None
        if ended and ended is self.pending:
            self.pending = None
            return ended
        if ended and isinstance(ended.outcome, Scene):
            ended.outcome.close()
        if self.pending:
            self._running = self.pending
            threading.Thread(target=self._open, args=(self.pending,), name="loader", daemon=True).start()
        return None

    def stop_previewing(self) -> None:
        """Nothing more will be drawn, so the first job must not wait for that."""
        self._handed_over = True
        self._resume.set()

    def _open(self, job: Job) -> None:
        try:
            with previews.shown_by(self._offer, job.request) if job is self._first else nullcontext():
                job.outcome = open_scene(job.request)
        except BaseException as error:  # The window's thread reports it.
            job.outcome = error
        self._wake()

    def _offer(self, scene: Scene) -> None:
        """Wait until it has been drawn, which the slow work would hold up by taking the cores and Python's lock."""
        self._preview = scene
        self._wake()
        self._resume.wait()
        if self._preview:  # It was never taken.
            scene.close()


def release_memory() -> None:
    """After closing a scene. glibc keeps what the loading threads freed, hundreds of megabytes, until it is asked."""
    gc.unfreeze()
    gc.collect()
    trim_heap()


class FileWatcher:
    """Reports a change once the files have stopped changing, so that a slow save is not read half-way."""

    def __init__(self, files: Iterable[Path] = (), earlier: FileWatcher | None = None) -> None:
        """`earlier` watched while the files were being read, and so knows of changes made meanwhile."""
        known = earlier._loaded if earlier else {}
        self._loaded: dict[Path, Stamp] = {path: known.get(path) or _stamp(path) for path in files}
        self._seen = self._loaded
        self._looked = time.monotonic()

    def poll(self, now: float) -> bool:
        if now - self._looked < WATCH_SECONDS:
            return False
        before, self._seen, self._looked = self._seen, {path: _stamp(path) for path in self._loaded}, now
        if self._seen == self._loaded or self._seen != before:
            return False
        self._loaded = self._seen
        return True


def _stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino
