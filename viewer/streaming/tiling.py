"""Tiling images on first use, on other threads, under one progress bar."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from pathlib import Path

from viewer.core.allocator import trim_heap
from viewer.core.errors import InputError
from viewer.core.progress import Task, progress
from viewer.core.pyramid import BlockCache
from viewer.core.workers import cores
from viewer.streaming.image import StreamedImage
from viewer.streaming.loader import Loader

_MOST_THREADS = 4
"""Some formats can be decoded only whole, so each thread may hold an image."""
_POLL_SECONDS = 0.05


class Tiling:
    def __init__(self, blocks: BlockCache) -> None:
        self.waiting: list[StreamedImage] = []
        self._blocks, self._closed = blocks, False
        self._images: dict[int, StreamedImage] = {}
        self._pixels_done: dict[int, float] = {}  # by layer, for those that the bar counts
        self._bar = ExitStack()
        self._task: Task | None = None
        self._loader = Loader(self._open, min(cores(), _MOST_THREADS))

    def update(self, images: Sequence[StreamedImage], wait: bool) -> bool:
        """Open these, in order. True if any has since come to show, or has been left out with a warning."""
        self._images |= {image.layer: image for image in images}
        changed = False
        while True:
            changed |= self._take(_POLL_SECONDS if wait and self.waiting else 0.0)
            self.waiting = [image for image in images if image.is_pending]
            self._show_progress()
            self._loader.want(image.layer for image in self.waiting)
            if not (wait and self.waiting):
                return changed

    def close(self) -> None:
        self._closed = True
        self._loader.close()
        self._bar.close()

    def _take(self, seconds: float) -> bool:
        opened = self._loader.take(len(self._images), wait=seconds)
        for _, show in opened:
            show()
        failed = {layer: error for layer, error in self._loader.failures().items() if self._images[layer].is_pending}
        for layer, error in failed.items():
            if not isinstance(error, InputError):
                raise error
            self._images[layer].give_up(error)
        return bool(opened or failed)

    def _open(self, layer: int) -> Callable[[], None]:
        def advance(pixels: float) -> None:
            if self._closed:
                raise CancelledError
            self._pixels_done[layer] = self._pixels_done.get(layer, 0) + pixels

        show = self._images[layer].open(self._blocks, advance)
        trim_heap()
        return show

    def _show_progress(self) -> None:
        if not self.waiting:
            self._bar.close()
            self._task, self._pixels_done = None, {}
            return
        self._task = task = self._task or self._bar.enter_context(progress("Tiling"))
        for image in self.waiting:
            self._pixels_done.setdefault(image.layer, 0)
        counted = [(self._images[layer], done) for layer, done in self._pixels_done.copy().items()]
        task.label = (
            f"Tiling {len(counted)} textures" if len(counted) > 1 else f"Tiling {Path(counted[0][0].name).name}"
        )
        task.total = sum(_pixels(image) for image, _ in counted)
        task.done = sum(done if image.is_pending else _pixels(image) for image, done in counted)


def _pixels(image: StreamedImage) -> int:
    return image.size[0] * image.size[1]
