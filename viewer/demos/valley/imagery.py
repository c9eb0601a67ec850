"""The demo's imagery. Its four thousand million pixels are not stored: a block is painted when it is read.

Only the coarse levels and the busy blocks of the town, which are slow to paint, are kept.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from viewer.core.arrays import Array
from viewer.core.grid import Grid, affine, as_crs
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.demos.valley import plan
from viewer.demos.valley.detail import SPRITE

COVER_LEVEL = (plan.PIXELS // plan.CELLS).bit_length() - 1
"""The level whose texels are the land cover's cells. It and the coarser ones are stored."""

_BROAD_LEVEL = 3
_SUBSAMPLES = (2, 3, 3, 4, 4, 8)
_ROCK_FROM, _SNOW_FROM, _TREES_FROM, _SHORE_FROM = 40, 40, 8, 90
"""Less of these than this does not show."""
_OVERSHOOT = 0.3
"""The most by which a bicubic passes its cells, as a share of their range."""
_NONE = np.zeros((), np.float32)
_SNOW = (240, 243, 248)
# The lake, by depth from 0 to 255.
_DEPTHS, _WATERS = (
    (0, 35, 90, 170, 255),
    ((146, 166, 148), (100, 152, 150), (72, 132, 142), (54, 110, 130), (42, 88, 116)),
)

Window = tuple[int, int, int, int]


def grid_of(side: int) -> Grid:
    return Grid(side, side, affine(plan.EXTENT / side, 0, 0, 0, -plan.EXTENT / side, plan.EXTENT), as_crs(plan.CRS))


class PaintedPyramid(Pyramid):
    """`arrays` are those that generator.py prepares."""

    def __init__(self, name: str, arrays: Mapping[str, Array], cache: BlockCache) -> None:
        super().__init__(name, grid_of(plan.PIXELS), False, cache)
        self._arrays = arrays
        self._busy = {tuple(place): number for number, place in enumerate(arrays["busy_places"].tolist())}
        self._low, self._high = arrays["boxes"]
        self._trunks_by_x = np.argsort(arrays["trunks"][:, 0])
        self._trunk_xs = arrays["trunks"][self._trunks_by_x, 0].astype(float)
        trees = [Image.fromarray(tree) for tree in arrays["trees"]]
        self._sprites = [[tree.reduce(2**level) for tree in trees] for level in range(COVER_LEVEL + 1)]
        ramps = [np.interp(np.arange(256), _DEPTHS, channel) for channel in np.transpose(_WATERS)]
        self._waters = np.transpose(ramps).astype(np.uint8)

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        if (stored := self._arrays.get(f"level{level}")) is not None:
            return np.array(stored[y : y + height, x : x + width])
        if level > COVER_LEVEL:
            return self.from_finer(level, x, y, width, height)
        if (number := self._busy.get((level, x, y))) is not None:
            return self._arrays["busy"][number]
        return self._paint(level, (x, y, width, height))

    def _paint(self, level: int, window: Window) -> Array:
        turf = self._upsampled("turf", COVER_LEVEL - level, window, "edge")
        rock, snow, trees, shore = self._kinds(level, window)
        stony, snowy = rock.max() > _ROCK_FROM or shore.max() > _SHORE_FROM, snow.max() > _SNOW_FROM
        mottling = self._detail(level, window, 0)
        crags, ragged = (self._detail(level, window, channel) if stony or snowy else _NONE for channel in (1, 2))
        # A coarser texel averages more of an edge's raggedness, so the edge is softer.
        sharpness = 0.11 / 1.45**level
        picture, gain = _opaque(turf), 1 + 0.035 * mottling

        if stony:
            stone = self._upsampled("stone", COVER_LEVEL - level, window, "edge")
            bare = _coverage((rock - 128 + 17 * ragged + 7 * crags) * sharpness)
            _composite(picture, _opaque(stone), bare)
            gain += 0.085 * crags * bare
            if shore.max() > _SHORE_FROM:
                _composite(picture, (178, 172, 152), _coverage((shore - 112 + 3 * ragged) * 0.4 / 2**level))
                wet = _coverage((shore - 128 + ragged) * 0.8 / 2**level)
                _composite(picture, Image.fromarray(self._waters.take(stone[..., 3], axis=0)), wet)
                gain += (1 - gain) * 0.8 * wet
        if snowy:
            white = _coverage((snow - 128 - 8 * ragged - 13 * crags) * sharpness)
            _composite(picture, _SNOW, white)
            gain += (1 - gain) * 0.85 * white
        if trees.max() > _TREES_FROM:
            forest = _crop(self._arrays[f"forest{level}"], window, "wrap")
            standing = _coverage((trees - forest[..., 3]) / (6 + 3 * level**2)) * np.minimum(trees / 24, 1)
            _composite(picture, _opaque(forest), standing)
        picture = self._with_shapes(picture, level, window)
        self._draw_trees(picture, level, window)

        gain *= turf[..., 3] * np.float32(1 / 200)
        out, lit = np.full((*gain.shape, 4), 255, np.uint8), np.empty_like(gain)
        for channel, band in enumerate(picture.split()):
            np.multiply(np.asarray(band), gain, out=lit)
            lit += 0.5
            out[..., channel] = np.minimum(lit, 255, out=lit)
        return out

    def _upsampled(self, name: str, doublings: int, window: Window, edge: str, channels: Any = slice(None)) -> Array:
        """A window of a part that is `doublings` levels coarser."""
        if not doublings:
            return _crop(self._arrays[name], window, edge)[..., channels]
        cells = _crop(self._arrays[name], _cells_round(window, doublings), edge)[..., channels]
        # Pillow would take a fourth channel for alpha, but for CMYK.
        image = Image.frombytes("CMYK" if cells.ndim == 3 else "L", cells.shape[1::-1], cells.tobytes())
        x, y, width, height = (value / 2**doublings for value in window)
        box = (x % 1 + 2, y % 1 + 2, x % 1 + 2 + width, y % 1 + 2 + height)
        smooth = Image.Resampling.BICUBIC if name == "kinds" else Image.Resampling.BILINEAR
        return np.asarray(image.resize(window[2:], smooth, box))

    def _kinds(self, level: int, window: Window) -> Iterator[Array]:
        """Rock, snow, trees and shore. Most blocks lack some of them, and then only 0 is given."""
        cells = _crop(self._arrays["kinds"], _cells_round(window, COVER_LEVEL - level), "edge")
        planes = np.ascontiguousarray(cells.transpose(2, 0, 1)).reshape(4, -1)
        most = planes.max(axis=1) + _OVERSHOOT * np.ptp(planes, axis=1)
        present = most > (_ROCK_FROM, _SNOW_FROM, _TREES_FROM, _SHORE_FROM)
        present[0] |= present[3]  # A shore shows whatever rock there is.
        for channel in range(4):
            if present[channel]:
                yield self._upsampled("kinds", COVER_LEVEL - level, window, "edge", channel).astype(np.float32)
            else:
                yield _NONE

    def _detail(self, level: int, window: Window, channel: int) -> Array:
        name, doublings = f"broad{max(level - _BROAD_LEVEL, 0)}", max(_BROAD_LEVEL - level, 0)
        both = _crop(self._arrays[f"fine{level}"], window, "wrap")[..., channel].astype(np.float32)
        both += self._upsampled(name, doublings, window, "wrap", channel)
        both -= 256
        both /= 32
        return both

    def _with_shapes(self, picture: Image.Image, level: int, window: Window) -> Image.Image:
        if not len(chosen := self.shapes_in(level, window)):
            return picture
        scale, fineness = plan.PIXELS / plan.EXTENT / 2**level, _SUBSAMPLES[level]
        pixels = (self._arrays["quads"][chosen] - (0, plan.EXTENT)) * (scale, -scale)
        corners = np.floor(pixels * fineness) - np.multiply(window[:2], fineness)
        large = picture.resize((window[2] * fineness, window[3] * fineness), Image.Resampling.NEAREST)
        solid, translucent = ImageDraw.Draw(large), ImageDraw.Draw(large, "RGBA")
        for quad, colour in zip(corners.reshape(-1, 8).tolist(), self._arrays["colours"][chosen].tolist(), strict=True):
            (solid if colour[3] == 255 else translucent).polygon(quad, tuple(colour))
        return large.reduce(fineness)

    def shapes_in(self, level: int, window: Window) -> Array:
        texel = plan.EXTENT / plan.PIXELS * 2**level
        west, north = window[0] * texel, plan.EXTENT - window[1] * texel
        near = (self._high[0] > west - texel) & (self._low[0] < west + (window[2] + 1) * texel)
        near &= (self._low[1] < north + texel) & (self._high[1] > north - (window[3] + 1) * texel)
        return np.flatnonzero(near & (self._arrays["coarsest"] >= level))

    def _draw_trees(self, picture: Image.Image, level: int, window: Window) -> None:
        side, scale = SPRITE >> level, plan.PIXELS / plan.EXTENT / 2**level
        first, last = self._trunk_xs.searchsorted(np.divide((window[0] - side, window[0] + window[2] + side), scale))
        trunks = self._arrays["trunks"][np.sort(self._trunks_by_x[first:last])]
        lefts = np.rint(trunks[:, 0] * scale) - (side // 2 + window[0])
        tops = np.rint((plan.EXTENT - trunks[:, 1]) * scale) - (side // 2 + window[1])
        near = (lefts > -side) & (lefts < window[2]) & (tops > -side) & (tops < window[3])
        for left, top, kind in np.transpose([lefts[near], tops[near], trunks[near, 2]]).astype(int).tolist():
            picture.paste(self._sprites[level][kind], (left, top), self._sprites[level][kind])


def _cells_round(window: Window, doublings: int) -> Window:
    x, y, width, height = (value >> doublings for value in window)
    return x - 2, y - 2, width + 6, height + 6


def _crop(image: Array, window: Window, edge: str) -> Array:
    x, y, width, height = window
    if edge == "wrap":
        x, y = x % len(image), y % len(image)
    if x >= 0 and y >= 0 and max(x + width, y + height) <= len(image):
        return image[y : y + height, x : x + width]
    rows = image.take(np.arange(y, y + height), axis=0, mode="wrap" if edge == "wrap" else "clip")
    return rows.take(np.arange(x, x + width), axis=1, mode="wrap" if edge == "wrap" else "clip")


def _opaque(pixels: Array) -> Image.Image:
    return Image.frombytes("RGB", pixels.shape[1::-1], pixels.tobytes(), "raw", "RGBX")


def _coverage(past_edge: Array) -> Array:
    return np.clip(past_edge + 0.5, 0, 1)


def _composite(picture: Image.Image, paint: Image.Image | tuple[int, int, int], share: Array) -> None:
    picture.paste(paint, None, Image.fromarray((share * 255).astype(np.uint8)))
