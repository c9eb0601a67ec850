"""The GPU memory for textures that are held whole, which everything in one scene shares: tiles.resident_mb."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from viewer.core.settings import Settings

SMALL_PIXELS = 512**2
"""Tiles would save little on an image of no more than this."""

_ONE_IMAGE_SHARE = 0.5
_taken: ContextVar[list[int]] = ContextVar("taken")


class Allowance:
    """That of the scene that is being opened, or else a new one. Whatever is opened first is served first."""

    def __init__(self, settings: Settings) -> None:
        self.whole, self._taken = int(settings["tiles.resident_mb"]) << 20, _taken.get([])

    def is_large(self, size: int) -> bool:
        """Whether an image of so many bytes is streamed, whatever else there is."""
        return size > _ONE_IMAGE_SHARE * self.whole

    def take(self, size: int) -> bool:
        """False if there is not so much left."""
        if fits := sum(self._taken) + size <= self.whole:
            self._taken.append(size)
        return fits


@contextmanager
def shared_allowance() -> Iterator[None]:
    """For all that is opened meanwhile, a scene within this one too."""
    token = _taken.set(_taken.get([]))
    try:
        yield
    finally:
        _taken.reset(token)


def mipmap_bytes(size: tuple[int, int], bytes_per_texel: int = 4) -> int:
    return size[0] * size[1] * bytes_per_texel * 4 // 3
