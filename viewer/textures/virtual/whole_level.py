"""The baseline for streaming: one level of an image as an ordinary mipmap, where `tiles.single` asks for it."""

from __future__ import annotations

from typing import Any

from viewer.core import kernels
from viewer.core.arrays import Array
from viewer.core.pyramid import Pyramid
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.streaming.loader import Loader

_KEPT_FRAMES = 2
"""It outlasts so many frames that do not want it, since one may be the other side of a split screen."""


class WholeLevel:
    def __init__(self, image: Pyramid) -> None:
        self._image, self.level, self._idle_frames = image, -1, 0
        self.texels: Any = None
        self._loader: Loader[Array] | None = None
        self._given_up: dict[int, Exception] = {}

    def texels_for(self, frame: Frame) -> Any:
        return self.texels if self._wanted(frame) == self.level else None

    def failure(self, frame: Frame) -> Exception | None:
        """Why the level that the frame wants is not worth waiting for."""
        level = self._wanted(frame)
        return None if level is None or level == self.level else self._given_up.get(level)

    def awaited(self, frame: Frame) -> bool:
        return self._wanted(frame) not in (None, self.level) and not self.failure(frame)

    def has_late_data(self) -> bool:
        return bool(self._loader and self._loader.holds_any(self._given_up))

    def update(self, frame: Frame) -> bool:
        """Whether it is in place. Only an interactive frame goes without waiting for it."""
        level = self._wanted(frame)
        self._idle_frames = self._idle_frames + 1 if level is None else 0
        if self._idle_frames > _KEPT_FRAMES:
            self._hold(frame.gpu, -1, None)
        while level is not None and level != self.level:
            self._loader = self._loader or Loader(lambda key: kernels.premultiplied(self._image.whole(key)), 1)
            self._given_up = self._loader.failures()
            self._loader.want([level])
            for made, pixels in self._loader.take(1, wait=0.0 if frame.interactive else 0.05):
                self._hold(frame.gpu, made, pixels)
            if frame.interactive or self.failure(frame):
                break
        return level == self.level

    def close(self) -> None:
        if self._loader:
            self._loader.close()

    def _wanted(self, frame: Frame) -> int | None:
        side = frame.settings["tiles.single"]
        return self._image.level_within(min(side, frame.gpu.max_texture_size)) if side else None

    def _hold(self, gpu: Gpu, level: int, pixels: Array | None) -> None:
        gpu.free(self.texels)
        self.level, self.texels = level, None if pixels is None else gpu.texture(pixels, srgb=True, mipmaps=True)
