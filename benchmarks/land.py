"""A generated land of any size, and a flight over it."""

import io
import math
import struct
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from PIL import Image

from benchmarks.shots import DEFAULT_SIZE, Shot, Still
from viewer.scene.landscape.drawable import Landscape

WEST, NORTH, EPSG = 400_000.0, 5_200_000.0, 32632
_PERIOD, _TILE = 4096, 256
_SHORT, _LONG, _DOUBLE = (3, "H"), (4, "I"), (12, "d")


def noise(side: int, power: float, seed: int) -> np.ndarray:
    """Fractal noise that repeats, with a deviation of 1."""
    frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    frequency[0, 0] = np.inf
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(frequency.shape, np.float32))
    field = np.fft.irfft2((phases * np.maximum(frequency, 4 / side) ** -power).astype(np.complex64))
    return (field - field.mean()) / field.std()


def pattern() -> np.ndarray:
    """RGB bytes with detail at every scale, and a grid of roads."""
    pixels = np.clip(noise(_PERIOD, 1.15, 1)[..., None] * np.array([34, 28, 22], np.float32) + (110, 125, 80), 0, 255)
    road = np.arange(_PERIOD) % 256 < 5
    pixels[road] = pixels[:, road] = 205
    return pixels.astype(np.uint8)


def write_imagery(path: Path, side: int) -> Path:
    """A JPEG GeoTIFF of 1 m pixels with all its overviews; `side` is a power of two.

    The picture repeats every 4096 pixels, and equal tiles share their bytes in the file. No reader knows that:
    each tile is found, read and decoded like any other.
    """
    image, blobs, tables, at = Image.fromarray(pattern()), [], [], 8
    for level in range((side // _TILE).bit_length()):
        period, across = max(image.width // _TILE, 1), (side >> level) // _TILE
        pixels = np.tile(np.asarray(image), (-(-_TILE // image.width),) * 2 + (1,))
        places = np.zeros((period, period, 2), int)
        for row, column in np.ndindex(period, period):
            tile = pixels[row * _TILE : (row + 1) * _TILE, column * _TILE : (column + 1) * _TILE]
            Image.fromarray(tile).save(data := io.BytesIO(), "JPEG", quality=85, subsampling=2)
            blobs.append(data.getvalue() + b"\0" * (data.tell() % 2))
            places[row, column], at = (at, data.tell()), at + len(blobs[-1])
        wrapped = np.arange(across) % period
        tables.append(_tags(side, level, places[wrapped][:, wrapped].reshape(-1, 2)))
        image = image.reduce(2)
    with path.open("wb") as out:
        out.writelines([struct.pack("<2sHI", b"II", 42, at), *blobs])
        for table in tables:
            out.write(_directory(table, out.tell(), last=table is tables[-1]))
    return path


def _tags(side: int, level: int, places: np.ndarray) -> dict[int, tuple[tuple[int, str], list[float]]]:
    longs = {254: [int(level > 0)], 256: [side >> level], 257: [side >> level], 322: [_TILE], 323: [_TILE]}
    longs |= {324: places[:, 0].tolist(), 325: places[:, 1].tolist()}
    shorts = {258: [8] * 3, 259: [7], 262: [6], 277: [3], 284: [1], 530: [2, 2]}
    doubles = {} if level else {33550: [1, 1, 0], 33922: [0, 0, 0, WEST, NORTH, 0]}
    shorts |= {} if level else {34735: [1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, EPSG]}
    kinds: tuple[tuple[tuple[int, str], Any], ...] = ((_LONG, longs), (_SHORT, shorts), (_DOUBLE, doubles))
    return {tag: (kind, values) for kind, tags in kinds for tag, values in tags.items()}


def _directory(table: dict[int, tuple[tuple[int, str], list[float]]], at: int, last: bool) -> bytes:
    entries, values, start = b"", b"", at + 6 + 12 * len(table)
    for tag, ((kind, code), numbers) in sorted(table.items()):
        data = struct.pack(f"<{len(numbers)}{code}", *numbers)
        if len(data) > 4:
            data, values = struct.pack("<I", start + len(values)), values + data
        entries += struct.pack("<HHI4s", tag, kind, len(numbers), data)
    return struct.pack("<H", len(table)) + entries + struct.pack("<I", 0 if last else start + len(values)) + values


def write_elevation(path: Path, side: int, samples: int = 2048) -> Path:
    """Hills under imagery of `side` metres, within a sixtieth of that above and below z = 0."""
    heights = np.clip(noise(samples, 2.0, 2) * side / 240, -side / 60, side / 60).astype(np.float32)
    place = {"crs": f"EPSG:{EPSG}", "transform": rasterio.Affine(side / samples, 0, WEST, 0, -side / samples, NORTH)}
    with rasterio.open(path, "w", "COG", samples, samples, 1, dtype="float32", blocksize=256, **place) as out:
        out.write(heights, 1)
    return path


class Land(Still):
    """Imagery over heights, open and on the GPU. What the benchmarks know of the streamer is all here."""

    def __init__(self, imagery: Path, elevation: Path, values: Mapping[str, object]) -> None:
        super().__init__(imagery, values, DEFAULT_SIZE, elevation)
        landscape = self.scene.instances[0].drawable
        assert isinstance(landscape, Landscape)
        assert landscape.imagery.streamer and landscape.terrain.streamer
        self.landscape = landscape
        self._imagery, self._heights = landscape.imagery.streamer, landscape.terrain.streamer

    @property
    def uploads(self) -> int:
        return self._imagery.cache.uploads

    @property
    def late_tiles(self) -> int:
        return self._imagery.missing + self._heights.missing

    @property
    def imagery_bytes(self) -> float:
        """In the tiles that are held, or in the one whole texture."""
        cache, texels = self._imagery.cache, self.landscape.imagery.whole.texels
        whole = 4 * math.prod(texels.size) * 4 / 3 if texels else 0
        return len(cache.slots) * 4 * cache.side**2 + whole

    def lap(self, frames: int) -> list[Shot]:
        """Once round the middle, an eighth of the side away, twice down to 1/100 of the side and up to 1/25."""
        low, high = self.landscape.bounds()
        side, turns = high[0] - low[0], np.arange(frames) * math.tau / frames
        places = (low + high)[:2] / 2 + side / 8 * np.column_stack([np.cos(turns), np.sin(turns)])
        heights = self.landscape.terrain.height_at(places) + side / 100 * 4 ** (0.5 - 0.5 * np.cos(2 * turns))
        eyes = np.column_stack([places, heights])
        ahead = eyes + np.column_stack([-np.sin(turns), np.cos(turns), np.full(frames, -0.35)]) * 1000
        return [
            Shot(eye=tuple(eye), look_at=tuple(aim), fov=45)
            for eye, aim in zip(eyes.tolist(), ahead.tolist(), strict=True)
        ]

    def fly(self, shots: list[Shot]) -> Iterator[float]:
        """Frames as the window draws them, with what has come. Yields the seconds that each took."""
        for shot in shots:
            self.aim(shot)
            began = time.perf_counter()
            self.renderer.draw(self.view, self.settings, interactive=True)
            self.renderer.gpu.finish()
            yield time.perf_counter() - began
