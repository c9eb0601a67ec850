"""One raster that GDAL reads: its metadata, its georeferencing, and windows of its values."""

import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import read_bytes
from viewer.core.grid import MERCATOR_REACH, Grid, affine, as_crs
from viewer.formats.gis import sidecars
from viewer.formats.gis.gdal import Datasets, check_source
from viewer.formats.gis.http import RemoteBytes, is_address, redact_url, with_retries

MAX_SIDE = 1 << 30
"""The most pixels along one side: the whole Earth at 4 cm."""
MAX_BLOCK_BYTES = 2 << 30
"""The largest strip or tile that a file may declare, since GDAL decodes it whole."""
FORMAT_TAG = "TEXELSCOPE_TILES"
"""Metadata in the files that we write: their format version. Their overviews are exact halves."""

_HASHED_WHOLE = 64 << 20
_FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937, "ftus": 1200 / 3937}
# EXIF orientations, as the change in upright (right, down) for a step along a stored row and down a stored column.
_TURNS = {2: (-1, 0, 0, 1), 3: (-1, 0, 0, -1), 4: (1, 0, 0, -1), 5: (0, 1, 1, 0)}
_TURNS |= {6: (0, -1, 1, 0), 7: (0, -1, -1, 0), 8: (0, 1, -1, 0)}


@dataclass(frozen=True, eq=False)
class Raster:
    """Plain metadata, which can be sent to another machine. Bands are counted from 0."""

    name: str
    driver: str
    files: tuple[Path, ...]
    allow_remote: bool
    grid: Grid
    dtype: str
    roles: tuple[str, ...]  # of each band: red, alpha, palette, undefined and so on
    nodata: float | None
    masked: bool  # by a mask of its own, beside any nodata value or alpha band
    palette: Array | None
    scale: float
    offset: float
    unit: str
    block: tuple[int, int]  # width, height
    overviews: tuple[int, ...]
    compression: str
    own_format: bool  # written by `tile`
    bits: int  # of each value that count
    premultiplied: bool
    path: Path | None = None  # what GDAL opens, if it is local
    address: str = ""  # in full; `name` leaves out its password and query
    revision: str = ""  # a remote file's ETag and the like, which change when it does

    @property
    def alpha(self) -> int | None:
        return self.roles.index("alpha") if "alpha" in self.roles[1:] else None

    @property
    def metres(self) -> float:
        """Metres to a unit of height: as the band says, or else as the CRS's eastings are."""
        if self.unit:
            return _FEET.get(self.unit.lower(), 1.0)
        crs = self.grid.crs
        return float(crs.linear_units_factor[1]) if crs and crs.is_projected else 1.0

    @property
    def is_streamable(self) -> bool:
        """Whether any part, at any scale, is a few blocks away."""
        side, coarsest = max(self.grid.width, self.grid.height), max(self.overviews, default=1)
        steps = np.divide(self.overviews, (1, *self.overviews[:-1]))
        tiled = self.driver == "GTiff" and max(self.block) <= 2048 and self.block[1] >= 64
        return tiled and side / coarsest <= 2048 and all(steps < 4.5)

    def datasets(self) -> Datasets:
        """New handles, for reading all of it."""
        source = self.path or RemoteBytes(self.address)
        datasets = Datasets(self.name, source, self.driver, self.allow_remote)
        datasets.direct = self.compression == "none" and self.block[0] == self.grid.width
        return datasets

    def read(self, dataset: Any, bands: tuple[int, ...], window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """Rows x columns x (bands + 1) in the file's type. The last channel is 0 where there is no data, else 1."""
        x, y, width, height = window
        place, indexes = ((y, y + height), (x, x + width)), [band + 1 for band in bands]
        out = np.empty((size[1], size[0], len(bands) + 1), self.dtype)
        dataset.read(indexes, window=place, out=out.transpose(2, 0, 1)[:-1])
        valid: Any = True
        if self.masked:
            valid = dataset.read_masks(1, window=place, out_shape=size[::-1]) > 0
        elif self.nodata is not None:
            # A pixel is empty only where all its bands are: pure red is not a hole where nodata is 0.
            valid = np.logical_or.reduce([self._differs(out[..., band]) for band in range(len(bands))])
        if out.dtype.kind == "f":
            valid = valid & (np.abs(out[..., :-1]) < min(1e30, float(np.finfo(out.dtype).max))).all(axis=-1)
        out[..., -1] = valid
        return out

    def _differs(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return values != (values.dtype.type(self.nodata) if values.dtype.kind == "f" else self.nodata)


def open_raster(source: str | Path, allow_remote: bool = False) -> tuple[Raster, Datasets]:
    files: list[Path] = []
    if is_address(source):
        remote = RemoteBytes(str(source))
        if remote.read(0, 2) not in (b"II", b"MM"):
            remote.close()
            raise InputError(
                f"{redact_url(str(source))}: not a GeoTIFF, PMTiles or {{z}}/{{x}}/{{y}} address. Download it."
            )
        datasets = Datasets(redact_url(str(source)), remote, "GTiff")
    else:
        plain = sidecars.as_plain_text(Path(source))
        driver, files = ("AAIGrid", [Path(source)]) if plain else check_source(Path(source), allow_remote)
        datasets = Datasets(str(source), (plain or Path(source)).absolute(), driver, allow_remote)
    try:
        raster = with_retries(
            lambda: datasets.use(lambda dataset: _read_metadata(dataset, datasets.name, files, allow_remote))
        )
    except BaseException:
        datasets.close()
        raise
    if isinstance(datasets.source, Path):
        return replace(raster, path=datasets.source), datasets
    return replace(raster, address=str(source), revision=remote.revision), datasets


def open_rasters(sources: Sequence[str | Path], allow_remote: bool, undo: ExitStack) -> list[tuple[Raster, Datasets]]:
    """`undo` closes them."""
    opened = []
    for source in sources:
        raster, datasets = open_raster(source, allow_remote)
        opened.append((raster, datasets))
        undo.callback(datasets.close)
        if len(sources) > 1:
            datasets.close_handles()  # Each use opens it again, so thousands of files need only one handle.
    return opened


def fingerprint(raster: Raster) -> list[object]:
    """A raster's content for a cache key. A large file stands as its size, time and first megabyte."""
    parts: list[object] = [raster.grid.matrix.tolist(), raster.address, raster.revision]
    small = sum(file.stat().st_size for file in raster.files) <= _HASHED_WHOLE
    for file in raster.files:
        status = file.stat()
        if status.st_size:
            parts.append(file if small else (status.st_size, status.st_mtime_ns, read_bytes(file, 1 << 20)))
    return parts


def _read_metadata(dataset: Any, name: str, files: list[Path], allow_remote: bool) -> Raster:
    if not dataset.count or "complex" in dataset.dtypes[0] or len(set(dataset.dtypes)) > 1:
        raise InputError(f"{name}: it has no bands of one real type. Convert it with gdal_translate.")
    rows, columns = dataset.block_shapes[0]
    block_bytes = rows * columns * dataset.count * np.dtype(dataset.dtypes[0]).itemsize
    if max(dataset.shape) > MAX_SIDE or block_bytes > MAX_BLOCK_BYTES:
        raise InputError(f"{name}: it declares {dataset.width:,} x {dataset.height:,} pixels, in blocks past 2 GB or "
                         f"over {MAX_SIDE:,} a side. Split it.")  # fmt: skip
    roles = tuple(role.name for role in dataset.colorinterp)
    flags = {flag.name for flag in dataset.mask_flag_enums[0]}
    grid, beside = _georeference(dataset, name, files[0] if files else None)
    if dataset.driver == "GTiff" and files:
        _refuse_truncated(dataset, files[0])
    local = [
        Path(file)
        for file in dataset.files
        if files and dataset.driver != "AAIGrid" and not file.startswith("/vsi") and Path(file).is_file()
    ]
    structure = dataset.tags(1, ns="IMAGE_STRUCTURE")
    return Raster(
        name=name,
        driver=dataset.driver,
        files=tuple(dict.fromkeys(file.absolute() for file in (*files, *local, *beside))),
        allow_remote=allow_remote,
        grid=grid,
        dtype=dataset.dtypes[0],
        roles=roles,
        nodata=dataset.nodata,
        masked="per_dataset" in flags and "alpha" not in flags,
        palette=np.array(list(dataset.colormap(1).values()), np.uint8) if roles[0] == "palette" else None,
        scale=dataset.scales[0],
        offset=dataset.offsets[0],
        unit=dataset.units[0] or "",
        block=(columns, rows),
        overviews=tuple(max(factor, 1) for factor in dataset.overviews(1)) if dataset.driver == "GTiff" else (),
        compression=dataset.tags(ns="IMAGE_STRUCTURE").get("COMPRESSION", "none"),
        own_format=dataset.tags().get(FORMAT_TAG) == "1",
        bits=int(structure.get("NBITS", 8 * np.dtype(dataset.dtypes[0]).itemsize)),
        premultiplied=dataset.driver == "GTiff" and "alpha" in roles and bool(files) and _is_premultiplied(files[0]),
    )


def _is_premultiplied(path: Path) -> bool:
    """GDAL does not tell associated alpha (TIFF 6.0, section 18) from the straight kind."""
    from PIL.TiffImagePlugin import EXTRASAMPLES, ImageFileDirectory_v2

    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        head = stream.read(8)
        if b"+" in head[:4]:  # BigTIFF comes from GIS programs, which write straight alpha.
            return False
        tags = ImageFileDirectory_v2(head)
        stream.seek(tags.next)
        tags.load(stream)
        return tags.get(EXTRASAMPLES) == (1,)


def _refuse_truncated(dataset: Any, path: Path) -> None:
    """A COG's finest tiles come last, so one that is cut off would look whole from afar."""
    rows, columns = dataset.block_shapes[0]
    last = f"{(dataset.width - 1) // columns}_{(dataset.height - 1) // rows}"
    start, length = (dataset.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", bidx=1) for item in ("OFFSET", "SIZE"))
    if int(start or 0) + int(length or 0) > path.stat().st_size:
        raise InputError(f"{path}: the file is cut off before its last pixels. Save or download it again.")


def _georeference(dataset: Any, name: str, path: Path | None) -> tuple[Grid, list[Path]]:
    """The grid, and the files beside the raster that it was read from."""
    matrix, crs, beside = affine(*dataset.transform[:6]), dataset.crs or None, []
    unplaced = dataset.transform.is_identity
    if path and (unplaced or dataset.driver != "GTiff") and (world := sidecars.world_file_of(path)):
        matrix, unplaced, beside = sidecars.read_world_file(world), False, [world]
    if unplaced:
        if dataset.gcps[0] or dataset.rpcs:
            warn(f"{name}: control points and RPCs are not applied. Rectify it with gdalwarp to see it in place.")
        return _named_tile(path, dataset.width, dataset.height) or _upright(dataset), []
    if not (np.abs(matrix).max() < 1e15 and 1e-40 < abs(np.linalg.det(matrix)) < 1e40):
        raise InputError(
            f"{name}: its geotransform gives the pixels no usable size or place. Correct it with gdal_edit."
        )
    if path and (not crs or dataset.driver == "AAIGrid") and (prj := sidecars.beside(path, f"{path.stem}.prj")):
        crs, beside = crs or sidecars.read_prj(prj), [*beside, prj]
    if crs and not (crs.is_geographic or crs.is_projected):
        crs = None
    grid = Grid(dataset.width, dataset.height, matrix, crs)
    x0, y0, x1, y1 = grid.box()
    small = abs(np.linalg.det(matrix)) < 0.005**2 or (x1 - x0 > 359 and y1 - y0 > 100)
    if not crs and small and -181 <= x0 < x1 <= 361 and -91 <= y0 < y1 <= 91:
        grid = replace(grid, crs=as_crs(4326))
    return grid, beside


def _named_tile(path: Path | None, width: int, height: int) -> Grid | None:
    """A lone web tile whose name ends in its zoom, column and row."""
    found = path and re.search(r"(?:^|\D)(\d{1,2})[_-](\d{1,7})[_-](\d{1,7})$", path.stem)
    if not found or width != height or width not in (256, 512):
        return None
    zoom, x, y = map(int, found.groups())
    if zoom > 22 or max(x, y) >> zoom:
        return None
    side = 2 * MERCATOR_REACH / 2**zoom
    matrix = affine(side / width, 0, x * side - MERCATOR_REACH, 0, -side / width, MERCATOR_REACH - y * side)
    return Grid(width, height, matrix, as_crs(3857))


def _upright(dataset: Any) -> Grid:
    """A plain image's grid, turned as its EXIF data says."""
    turn = re.match(r"\d", dataset.tags().get("EXIF_Orientation", ""))
    a, b, c, d = _TURNS.get(int(turn[0]) if turn else 1, (1, 0, 0, 1))
    turned = Grid(dataset.width, dataset.height, affine(a, b, 0, -c, -d, 0))
    x0, y0, _, _ = turned.box()
    return replace(turned, matrix=affine(a, b, -x0, -c, -d, -y0), placed=False)
