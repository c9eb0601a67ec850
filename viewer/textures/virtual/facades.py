"""The textures of walls, each with a pyramid of its own: drawn ones that repeat, and the user's pictures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from viewer.core import mipmaps
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.images import read_rgba
from viewer.core.pyramid import BlockCache
from viewer.core.texture_image import REPEAT, EncodedImage
from viewer.streaming.image import StreamedImage
from viewer.streaming.sources import image_source

FACADE_SIDE = 512
FACADE_TOP = 7
"""The coarsest level: one texel to a window."""
BAYS = 4
"""Windows across a drawn facade, and storeys down it."""

Colour = tuple[int, int, int]


@dataclass(frozen=True)
class Style:
    wall: Colour
    trim: Colour
    window: tuple[float, float]  # width and height, as shares of a bay
    course: int = 0  # texels from one joint of the masonry to the next; 0 for plaster
    shutters: Colour | None = None


LOW_STYLES = (
    Style((226, 217, 196), (245, 242, 234), (0.34, 0.46), shutters=(66, 98, 74)),
    Style((216, 188, 138), (240, 234, 220), (0.34, 0.46), shutters=(110, 70, 48)),
    Style((232, 229, 222), (120, 96, 72), (0.42, 0.44)),
    Style((158, 92, 70), (232, 228, 218), (0.38, 0.5), course=4),
)
TALL_STYLES = (
    Style((196, 186, 168), (226, 222, 212), (0.44, 0.56), course=16),
    Style((186, 188, 190), (70, 74, 80), (0.84, 0.52), course=64),
)
STYLES = (*LOW_STYLES, *TALL_STYLES)


class Facade:
    """An endless repeat of one square. Its levels are made when they are first read, and kept with other blocks."""

    def __init__(self, make: Callable[[], Array], cache: BlockCache, path: Path | None = None) -> None:
        self._make, self._cache, self._path = make, cache, path

    def large_picture(self) -> StreamedImage | None:
        """Its picture at its own size, if that is more than a facade's. Reading its tiles reports a damaged one."""
        try:
            image = self._path and EncodedImage(self._path, self._path)
        except InputError:
            return None
        if not image or max(image.size) <= FACADE_SIDE:
            return None
        return StreamedImage(image_source(image, image.name, opaque=True), (REPEAT, REPEAT))

    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        rows = self._level(level).take(np.arange(y, y + height), axis=0, mode="wrap")
        return rows.take(np.arange(x, x + width), axis=1, mode="wrap")

    def _level(self, level: int) -> Array:
        return self._cache.get(
            (self, level), lambda: mipmaps.halve_colours(self._level(level - 1)) if level else self._make()
        )


def facades_of(pictures: Sequence[Path], cache: BlockCache) -> list[Facade]:
    """One for each style, and then one for each picture."""
    drawn = [Facade(partial(draw_facade, style), cache) for style in STYLES]
    return drawn + [Facade(partial(_read_picture, path), cache, path) for path in pictures]


def _read_picture(path: Path) -> Array:
    picture = Image.fromarray(read_rgba(path)).convert("RGB")
    return np.array(picture.resize((FACADE_SIDE, FACADE_SIDE), Image.Resampling.LANCZOS).convert("RGBA"))


def draw_facade(style: Style) -> Array:
    """RGBA bytes: a wall with a window in each bay, no two of them quite alike."""
    random, bay = np.random.default_rng(STYLES.index(style)), FACADE_SIDE // BAYS
    picture = Image.fromarray(_masonry(style, random))
    pen = ImageDraw.Draw(picture, "RGBA")
    half, tall = round(style.window[0] * bay / 2), round(style.window[1] * bay)
    for row, column in np.ndindex(BAYS, BAYS):
        middle, top = column * bay + bay // 2, row * bay + round(0.72 * bay) - tall
        left, right, bottom = middle - half, middle + half, top + tall
        if style.shutters:
            pen.rectangle((left - half - 2, top, right + half + 2, bottom), style.shutters)
            for slat in range(top + 2, bottom, 4):
                pen.line((left - half, slat, right + half, slat), (0, 0, 0, 70))
        pen.rectangle((left - 3, top - 3, right + 3, bottom + 3), style.trim)
        dark = random.uniform(0.6, 1.2)
        for line in range(top, bottom + 1):
            sky = 1.5 - 0.8 * (line - top) / tall
            pen.line((left, line, right, line), tuple(round(value * dark * sky) for value in (46, 58, 72)))
        if random.random() < 0.45:
            pen.rectangle((left, top, right, top + round(tall * random.uniform(0.15, 0.7))), (214, 206, 188, 150))
        pen.rectangle((middle - 1, top, middle + 1, bottom), style.trim)
        pen.rectangle((left, top + tall // 3, right, top + tall // 3 + 1), style.trim)
        pen.rectangle((left, top, right, top + 2), (0, 0, 0, 90))
        pen.rectangle((left - 5, bottom + 2, right + 5, bottom + 5), (206, 202, 194))
        pen.rectangle((left - 5, bottom + 6, right + 5, bottom + 8), (0, 0, 0, 55))
    return np.array(picture.convert("RGBA"))


def _masonry(style: Style, random: np.random.Generator) -> Array:
    shade = 1 + 0.012 * random.standard_normal((FACADE_SIDE, FACADE_SIDE), np.float32)
    if style.course:
        y, x = np.indices(shade.shape)
        course, length = y // style.course, 2 * style.course
        along = (x + course % 2 * style.course) % FACADE_SIDE
        shade += (
            0.04 * random.standard_normal((FACADE_SIDE // style.course, FACADE_SIDE // length))[course, along // length]
        )
        shade[(y % style.course == 0) | (along % length == 0)] *= 1.15 if style.course < 8 else 0.85
    return np.clip(shade[..., None] * style.wall, 0, 255).astype(np.uint8)
