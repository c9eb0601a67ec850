"""Several rasters on one grid, read by the window. Later ones lie over earlier ones."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viewer.core import extents
from viewer.core.arrays import Array
from viewer.core.colour import decode, encode, to_bytes
from viewer.core.errors import InputError
from viewer.core.extents import ALIGNED
from viewer.core.grid import Grid, affine, apply, reproject, wrapped
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.raster import Raster

_OPEN_AT_ONCE = 16


@dataclass(frozen=True, eq=False)
class MosaicSource:
    raster: Raster
    interpretation: Colours | Heights | None  # None keeps the file's own bands and values
    box: tuple[int, int, int, int]  # in the mosaic's pixels
    grid: Grid  # the raster's, moved by whole turns of the Earth to lie there
    start: tuple[int, int] | None  # the place of its first pixel, if its pixels are the mosaic's

    @property
    def aligned(self) -> bool:
        return self.start is not None


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Pixels have one channel more than they have bands. It is alpha for colours; otherwise 1 where they are valid."""

    grid: Grid
    pieces: tuple[MosaicSource, ...]

    @classmethod
    def of(cls, rasters: Sequence[Raster], interpretations: Sequence[Colours | Heights | None]) -> Mosaic:
        """One raster keeps its own grid. Several take the first one's CRS and the finest one's pixels."""
        grid = rasters[0].grid if len(rasters) == 1 else _common_grid(rasters)
        pairs = zip(rasters, interpretations, strict=True)
        return cls(grid, tuple(piece for raster, shown in pairs for piece in _pieces(raster, shown, grid)))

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
        if piece.start is not None:
            return opened.read(piece, (x - piece.start[0], y - piece.start[1], width, height))
        own, target = piece.grid, self.grid.part(*window)
        out = np.zeros((self.bands + 1, height, width), self.dtype)
        for box in extents.boxes_in(self.grid.part(x - 1, y - 1, width + 2, height + 2), own):
            left, top = np.maximum(box[:2] - 3, 0).astype(int).tolist()
            right, bottom = np.minimum(box[2:] + 4, (own.width, own.height)).astype(int).tolist()
            read = (left, top, right - left, bottom - top)
            _warp(opened.read(piece, read), own.part(*read), out, target, smooth=piece.raster.palette is None)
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
    np.copyto(out, moved if out.dtype.kind == "f" else np.rint(moved), "unsafe", where=moved[-1] > 0)


class OpenRasters:
    """The files that one process has open. Keeping them lets a PNG or JPEG be read on from where it was."""

    def __init__(self) -> None:
        self._open: dict[str, Handles] = {}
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
    first = next((raster.grid for raster in rasters if raster.grid.crs), rasters[0].grid)
    outlines, pixels = [], []
    for raster in rasters:
        own = raster.grid
        if not own.placed:
            raise InputError(f"{raster.name}: with no georeferencing it has no place in a mosaic. Add a world file.")
        if (outline := extents.outline_in(own, first)) is None:
            raise InputError(f"{raster.name}: it reaches outside the CRS of {rasters[0].name}. Name it first.")
        outlines.append(outline)
        pixels.append(_pixel_in(own, first))
    areas = np.prod(pixels, axis=1)
    finest = int(np.flatnonzero(areas < areas.min() * 1.02)[0])
    matrix = rasters[finest].grid.matrix
    if not rasters[finest].grid.shares_crs(first):
        matrix = affine(pixels[finest][0], 0, 0, 0, -pixels[finest][1], 0)
    grid = extents.enclosing(Grid(1, 1, matrix, first.crs), np.concatenate(extents.gathered(outlines, first.period)))
    if max(grid.width, grid.height) > extents.MAX_SIDE:
        raise InputError(
            f"{rasters[-1].name}: the mosaic would be over {extents.MAX_SIDE:,} pixels across. Check each CRS."
        )
    return grid


def _pixel_in(own: Grid, frame: Grid) -> Array:
    """A pixel's width and height in the frame's CRS, at the middle."""
    if own.shares_crs(frame):
        return np.hypot(*own.matrix[:2, :2])
    shares = 0.5 + np.eye(3, 2, -1) / 16
    points = reproject(apply(own.matrix, shares * (own.width, own.height)), own.crs, frame.crs)
    steps = points[1:] - points[0]
    steps[:, 0] = wrapped(steps[:, 0], 0, frame.period)
    if frame.period and np.abs(steps[:, 0]).max() > frame.period / 16:  # At a pole, longitudes say nothing of size.
        return np.full(2, np.abs(steps[:, 1] * 16 / (own.width, own.height)).max())
    return np.hypot(*steps.T) * 16 / (own.width, own.height)


def _pieces(raster: Raster, interpretation: Colours | Heights | None, grid: Grid) -> Iterator[MosaicSource]:
    """One, or one on each side of the antimeridian."""
    own = raster.grid
    if own is grid:
        yield MosaicSource(raster, interpretation, (0, 0, grid.width, grid.height), own, (0, 0))
        return
    if own.shares_crs(grid) and grid.period:
        # Each turn of the Earth brings a copy of the raster.
        turns = round((grid.outline()[:, 0].mean() - own.outline()[:, 0].mean()) / grid.period)
        moved = (affine(1, 0, (turns + more) * grid.period, 0, 1, 0) @ own.matrix for more in (-1, 0, 1))
        copies = [replace(own, matrix=matrix, crs=None) for matrix in moved]
        placed = [(copy, box) for copy in copies for box in extents.boxes_in(copy, replace(grid, crs=None))]
    else:
        placed = [(own, box) for box in extents.boxes_in(own, grid)]
    for copy, box in placed:
        x0, y0, x1, y1 = np.concatenate([np.floor(box[:2] + ALIGNED), np.ceil(box[2:] - ALIGNED)]).astype(int).tolist()
        if x0 < x1 and y0 < y1:
            start = extents.offset_in(copy, replace(grid, crs=None)) if copy.shares_crs(grid) else None
            yield MosaicSource(raster, interpretation, (x0, y0, x1, y1), copy, start)
