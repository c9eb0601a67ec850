"""Several rasters on one grid, read by the window. Later ones lie over earlier ones."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import decode, encode, to_bytes
from viewer.core.errors import InputError, warn
from viewer.core.grid import Grid, affine, apply, reproject
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.gdal import Datasets
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.raster import MAX_SIDE, Raster

_OPEN_AT_ONCE = 16
_ALIGNED = 0.01
"""How far, in pixels, a raster may lie from the grid and still be copied without resampling."""


@dataclass(frozen=True, eq=False)
class MosaicSource:
    raster: Raster
    interpretation: Colours | Heights | None  # None keeps the file's own bands and values
    box: tuple[int, int, int, int]  # in the mosaic's pixels
    aligned: bool


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Pixels have one channel more than they have bands. It is alpha for colours; otherwise 1 where they are valid."""

    grid: Grid
    pieces: tuple[MosaicSource, ...]

    @classmethod
    def of(cls, rasters: Sequence[Raster], interpretations: Sequence[Colours | Heights | None]) -> Mosaic:
        """One raster keeps its own grid. Several take the first one's CRS and the finest one's pixels."""
        grid = rasters[0].grid if len(rasters) == 1 else _common_grid(rasters)
        if (
            len(rasters) == 3
            and len({(len(one.roles), one.grid.box()) for one in rasters}) == len(rasters[0].roles) == 1
        ):
            warn(
                f"{rasters[-1].name}: it lies exactly over the other two files. "
                "If they are red, green and blue, join them with gdalbuildvrt -separate."
            )
        pieces = (
            MosaicSource(raster, interpretation, *_extent_in(raster.grid, grid))
            for raster, interpretation in zip(rasters, interpretations, strict=True)
        )
        return cls(grid, tuple(pieces))

    @property
    def of_colours(self) -> bool:
        return isinstance(self.pieces[0].interpretation, Colours)

    @property
    def dtype(self) -> str:
        first = self.pieces[0]
        return first.raster.dtype if first.interpretation is None else "uint8" if self.of_colours else "float32"

    @property
    def bands(self) -> int:
        first = self.pieces[0]
        return len(first.raster.roles) if first.interpretation is None else 3 if self.of_colours else 1

    def touching(self, x: int, y: int, width: int, height: int) -> Mosaic:
        """With only the pieces that reach into a window."""
        near = (
            p for p in self.pieces if p.box[0] < x + width and p.box[2] > x and p.box[1] < y + height and p.box[3] > y
        )
        return Mosaic(self.grid, tuple(near))

    def read(self, window: tuple[int, int, int, int], opened: OpenRasters) -> Array:
        """The mosaic must have been cut to the window by `touching`."""
        x, y, width, height = window
        out = None
        for piece in self.pieces:
            x0, y0 = max(piece.box[0], x), max(piece.box[1], y)
            x1, y1 = min(piece.box[2], x + width), min(piece.box[3], y + height)
            part = self._read_piece(piece, (x0, y0, x1 - x0, y1 - y0), opened)
            if out is None and part.shape[:2] == (height, width):
                out = part
                continue
            if out is None:
                out = np.zeros((height, width, self.bands + 1), self.dtype)
            self._composite(part, out[y0 - y : y1 - y, x0 - x : x1 - x])
        assert out is not None
        return out

    def _composite(self, part: Array, under: Array) -> None:
        shown = part[..., -1] > 0
        if self.of_colours and (mixed := shown & (part[..., 3] < 255) & (under[..., 3] > 0)).any():
            top = decode(part[mixed])
            part[mixed] = to_bytes(encode(top + decode(under[mixed]) * (1 - top[:, 3:])))
        np.copyto(under, part, where=shown[..., None])

    def _read_piece(self, piece: MosaicSource, window: tuple[int, int, int, int], opened: OpenRasters) -> Array:
        x, y, width, height = window
        if piece.aligned:
            return opened.read(piece, (x - piece.box[0], y - piece.box[1], width, height))
        own = piece.raster.grid
        target = Grid(width, height, self.grid.matrix @ affine(1, 0, x, 0, 1, y), self.grid.crs)
        reach = own.pixels(target.outline(16), target.crs)
        reach = np.clip(reach[np.isfinite(reach).all(axis=1)], -4, (own.width + 4, own.height + 4))
        out = np.zeros((self.bands + 1, height, width), self.dtype)
        if len(reach):
            left, top = np.maximum(reach.min(axis=0) - 3, 0).astype(int).tolist()
            right, bottom = np.minimum(reach.max(axis=0) + 4, (own.width, own.height)).astype(int).tolist()
            if left < right and top < bottom:
                pixels = opened.read(piece, (left, top, right - left, bottom - top))
                source = Grid(right - left, bottom - top, own.matrix @ affine(1, 0, left, 0, 1, top), own.crs)
                _warp(pixels, source, out, target, smooth=piece.raster.palette is None)
        return np.ascontiguousarray(out.transpose(1, 2, 0))


def _warp(pixels: Array, source: Grid, out: Array, target: Grid, smooth: bool) -> None:
    """Bands are weighed by the last channel while they are interpolated, so that empty pixels do not bleed."""
    from rasterio import Affine, warp

    planes = np.ascontiguousarray(pixels.transpose(2, 0, 1), np.result_type(pixels.dtype, np.float32))
    planes[:-1] = np.where(planes[-1] > 0, planes[:-1], 0) * planes[-1]
    moved = np.zeros(out.shape, planes.dtype)
    known = bool(source.crs and target.crs)
    warp.reproject(
        planes,
        moved,
        src_transform=Affine(*source.matrix[:2].ravel()),
        dst_transform=Affine(*target.matrix[:2].ravel()),
        src_crs=source.crs if known else "EPSG:3857",
        dst_crs=target.crs if known else "EPSG:3857",
        resampling=warp.Resampling.bilinear if smooth else warp.Resampling.nearest,
    )
    moved[:-1] /= np.maximum(moved[-1], 1e-9)
    moved[-1] = np.rint(moved[-1])
    out[:] = moved if out.dtype.kind == "f" else np.rint(moved)


class OpenRasters:
    """The files that one process has open. Keeping them lets a PNG or JPEG be read on from where it was."""

    def __init__(self) -> None:
        self._open: dict[str, Datasets] = {}
        self._lock = threading.Lock()

    def read(self, piece: MosaicSource, window: tuple[int, int, int, int]) -> Array:
        raster, interpretation, size = piece.raster, piece.interpretation, window[2:]

        def work(dataset: Any) -> Array:
            if interpretation is None:
                values = raster.read(dataset, tuple(range(len(raster.roles))), window, size)
                if raster.alpha is not None:
                    values[..., -1] *= values[..., raster.alpha] > 0
                return values
            pixels = interpretation.read(raster, dataset, window, size)
            return pixels if pixels.ndim == 3 else np.stack([pixels, np.isfinite(pixels)], axis=-1)

        with self._lock:
            datasets = self._open.pop(raster.name) if raster.name in self._open else raster.datasets()
            self._open[raster.name] = datasets
            if len(self._open) > _OPEN_AT_ONCE:
                self._open.pop(next(iter(self._open))).close_handles()
        return with_retries(lambda: datasets.use(work))

    def close(self) -> None:
        for datasets in self._open.values():
            datasets.close()


def _common_grid(rasters: Sequence[Raster]) -> Grid:
    crs = next((raster.grid.crs for raster in rasters if raster.grid.crs), None)
    outlines, pixels = [], []
    for raster in rasters:
        own = raster.grid
        if not own.placed:
            raise InputError(f"{raster.name}: with no georeferencing it has no place in a mosaic. Add a world file.")
        outline = reproject(own.outline(16), own.crs, crs)
        if not np.isfinite(outline).all():
            raise InputError(f"{raster.name}: it reaches outside the CRS of {rasters[0].name}. Name it first.")
        across, down = outline[9 * 17 + 8] - outline[8 * 17 + 8], outline[8 * 17 + 9] - outline[8 * 17 + 8]
        outlines.append(outline)
        pixels.append((math.hypot(*across) * 16 / own.width, math.hypot(*down) * 16 / own.height))
    areas = np.prod(pixels, axis=1)
    finest = int(np.flatnonzero(areas < areas.min() * 1.02)[0])
    matrix = rasters[finest].grid.matrix
    if (rasters[finest].grid.crs or crs) != crs:
        matrix = affine(pixels[finest][0], 0, 0, 0, -pixels[finest][1], 0)
    reach = apply(np.linalg.inv(matrix), np.concatenate(outlines))
    low, high = np.floor(reach.min(axis=0) + _ALIGNED), np.ceil(reach.max(axis=0) - _ALIGNED)
    if (high - low).max() > MAX_SIDE:
        raise InputError(f"{rasters[-1].name}: the mosaic would be over {MAX_SIDE:,} pixels across. Check each CRS.")
    width, height = (high - low).astype(int).tolist()
    return Grid(width, height, matrix @ affine(1, 0, low[0], 0, 1, low[1]), crs)


def _extent_in(own: Grid, grid: Grid) -> tuple[tuple[int, int, int, int], bool]:
    """The box that a raster covers in the mosaic, and whether its pixels are the mosaic's."""
    if own is grid:
        return (0, 0, grid.width, grid.height), True
    reach = grid.pixels(own.outline(16), own.crs)
    low, high = np.floor(reach.min(axis=0) + _ALIGNED), np.ceil(reach.max(axis=0) - _ALIGNED)
    straight = Grid(own.width, own.height, affine(1, 0, low[0], 0, 1, low[1])).outline(16)
    x0, y0, x1, y1 = np.concatenate([low, high]).astype(int).tolist()
    return (x0, y0, x1, y1), bool(np.abs(reach - straight).max() < _ALIGNED)
