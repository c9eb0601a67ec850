"""One raster that GDAL reads: its metadata, and windows of its values."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import read_bytes
from viewer.core.grid import Grid
from viewer.formats.gis import sidecars, variables
from viewer.formats.gis.addresses import is_address, redact_url
from viewer.formats.gis.gdal import BandStack, Datasets, Handles, overview_file
from viewer.formats.gis.georeferencing import georeference
from viewer.formats.gis.http import RemoteBytes, with_retries
from viewer.formats.gis.units import metres_in
from viewer.formats.gis.variables import Band
from viewer.formats.gis.vetting import vet, vet_overviews

MAX_SIDE = 1 << 30
"""The most pixels along one side: the whole Earth at 4 cm."""
MAX_BLOCK_BYTES = 2 << 30
"""The largest strip or tile that a file may declare, since GDAL decodes it whole."""
FORMAT_TAG = "TEXELSCOPE_TILES"
"""Metadata in the files that we write: their format version. Their overviews are exact halves."""

_HASHED_WHOLE = 64 << 20
_FRINGE_LEVELS, FRINGE_PIXELS = 64, 20
"""JPEG's ringing stays within so many levels and pixels of a collar."""
_COLLAR_CORE, _TIP_CORE = 7, 2
"""A collar is flat for so many pixels around, as a clipped glint or shadow seldom is; or fewer at the raster's edge."""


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
    bands: tuple[Band, ...]
    block: tuple[int, int]  # width, height
    overviews: tuple[int, ...]
    compression: str
    own_format: bool  # written by `tile`
    bits: int  # of each value that count
    premultiplied: bool
    path: Path | None = None  # what GDAL opens, if it is local
    inner: str = ""  # GDAL's name for the variable, if the file holds several
    address: str = field(default="", repr=False)  # in full; `name` leaves out its password and query
    headers: str = field(default="", repr=False)
    revision: str = ""  # a remote file's ETag and the like, which change when it does
    parts: tuple[Raster, ...] = ()  # one for each band, if it is joined from several
    variables: tuple[str, ...] = ()  # all that the file holds
    variable: str = ""
    main: int = 0  # the band that is shown alone, or read as heights
    white_is_zero: bool = False
    downward: bool = False  # its values are depths
    categories: tuple[tuple[int, str], ...] = ()  # the names of classes

    # How nodata is applied, once that has been chosen.
    nodata_chosen: bool = False  # by the user, so it counts beside a mask
    tolerance: float = 0.0
    fringed: bool = False  # lossy compression has left near misses along its collar
    footprint: tuple[tuple[float, float, float], ...] = ()  # nothing is empty where every ax + by + c > 0, in pixels
    empty_alpha: int | None = None  # a band of light that was tagged as alpha: black with 0 in it is still empty

    @property
    def scale(self) -> float:
        return self.bands[self.main].scale

    @property
    def offset(self) -> float:
        return self.bands[self.main].offset

    @property
    def unit(self) -> str:
        return self.bands[self.main].unit

    @property
    def stem(self) -> str:
        return re.split(r"[/\\]", self.name)[-1].rsplit(".", 1)[0]

    @property
    def is_series(self) -> bool:
        """Whether its bands are times, levels or quantities, of which one is shown."""
        pictured = self.parts or (self.dtype == "uint8" and len(self.bands) in (3, 4))
        return (self.driver in variables.SERIES_DRIVERS and not pictured) or self.main > 0

    @property
    def alpha(self) -> int | None:
        return self.roles.index("alpha") if "alpha" in self.roles[1:] else None

    @cached_property
    def metres(self) -> float:
        """Metres to a unit of height: as the band or a vertical CRS says, or else as the CRS's eastings are."""
        if self.unit:
            return metres_in(self.unit) or 1.0
        crs = self.grid.crs
        if crs and (vertical := re.search(r'VERT_?CS\[.*?UNIT\["[^"]*",([\d.]+)', crs.to_wkt())):
            return float(vertical[1])
        return float(crs.linear_units_factor[1]) if crs and crs.is_projected else 1.0

    @property
    def is_streamable(self) -> bool:
        """Whether any part, at any scale, is a few blocks away."""
        side, coarsest = max(self.grid.width, self.grid.height), max(self.overviews, default=1)
        steps = np.divide(self.overviews, (1, *self.overviews[:-1]))
        tiled = self.driver == "GTiff" and max(self.block) <= 2048 and self.block[1] >= 64
        return tiled and side / coarsest <= 2048 and all(steps < 4.5)

    def datasets(self) -> Handles:
        """New handles, for reading all of it."""
        if self.parts:
            return BandStack(self.name, [part.datasets() for part in self.parts], self.roles.index("red"))
        source = self.path or RemoteBytes(self.address, self.headers)
        datasets = Datasets(self.name, source, self.driver, self.allow_remote, self.inner)
        datasets.direct = self.compression == "none" and self.block[0] == self.grid.width
        return datasets

    def read(self, dataset: Any, bands: tuple[int, ...], window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """Rows x columns x (bands + 1) in the file's type. The last channel is 0 where there is no data, else 1."""
        out = self._values(dataset, bands, window, size)
        valid: Any = True
        if self.masked:
            x, y, width, height = window
            valid = dataset.read_masks(1, window=((y, y + height), (x, x + width)), out_shape=size[::-1]) > 0
        if self.nodata is not None and (self.nodata_chosen or not self.masked):
            empty = self._near_nodata(out, self.tolerance)
            if self.fringed and tuple(window[2:]) == tuple(size):
                empty |= self._fringe(dataset, bands, window, out)
            if self.footprint and empty.any():
                empty &= ~self._in_footprint(dataset, window, size)
            valid = valid & ~empty
        if self.empty_alpha is not None and not (lit := out[..., :-1].any(axis=-1)).all():
            valid = valid & (lit | (self._values(dataset, (self.empty_alpha,), window, size)[..., 0] > 0))
        if out.dtype.kind == "f":
            valid = valid & (np.abs(out[..., :-1]) < min(1e30, float(np.finfo(out.dtype).max))).all(axis=-1)
        out[..., -1] = valid
        return out

    def _values(self, dataset: Any, bands: tuple[int, ...], window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """With a last channel that is yet to be filled."""
        x, y, width, height = window
        place, indexes = ((y, y + height), (x, x + width)), [band + 1 for band in bands]
        out = np.empty((size[1], size[0], len(bands) + 1), self.dtype)
        if self.parts or set(dataset.dtypes) == {self.dtype}:
            planes = np.empty((len(bands), *size[::-1]), self.dtype)  # GDAL interleaves far more slowly than NumPy.
            dataset.read(indexes, window=place, out=planes)
            for channel, plane in enumerate(planes):
                out[..., channel] = plane
            return out
        for channel, index in enumerate(indexes):  # of mixed types, or complex
            plane = dataset.read(index, window=place, out_shape=size[::-1])
            out[..., channel] = np.abs(plane) if plane.dtype.kind == "c" else plane
        return out

    def _near_nodata(self, values: Array, tolerance: float) -> Array:
        """A pixel is empty only where all its bands are: pure red is not a hole where nodata is 0."""
        assert self.nodata is not None
        with np.errstate(over="ignore"):
            nodata = values.dtype.type(self.nodata) if values.dtype.kind == "f" else float(self.nodata)
        planes = (values[..., band] for band in range(values.shape[2] - 1))
        if tolerance:
            return np.logical_and.reduce(
                [(each >= nodata - tolerance) & (each <= nodata + tolerance) for each in planes]
            )
        return np.logical_and.reduce([plane == nodata for plane in planes])

    def _fringe(self, dataset: Any, bands: tuple[int, ...], window: tuple[int, ...], values: Array) -> Array:
        """Near misses beside a flat stretch of nodata. Shadows elsewhere, however dark, are kept."""
        if not (near := self._near_nodata(values, _FRINGE_LEVELS)).any():
            return near
        x, y, width, height = window
        margin = FRINGE_PIXELS + 2 * _COLLAR_CORE
        left, top = max(x - margin, 0), max(y - margin, 0)
        size = (min(x + width + margin, dataset.width) - left, min(y + height + margin, dataset.height) - top)
        flat = self._near_nodata(self._values(dataset, bands, (left, top, *size), size), 1)
        xs, ys = np.arange(left, left + size[0]), np.arange(top, top + size[1])[:, None]
        inset = np.minimum(np.minimum(xs, dataset.width - 1 - xs), np.minimum(ys, dataset.height - 1 - ys))
        tips = ~dilated(~flat, _TIP_CORE) & (inset < FRINGE_PIXELS)
        reach = dilated(tips | dilated(~dilated(~flat, _COLLAR_CORE), _COLLAR_CORE - _TIP_CORE), FRINGE_PIXELS)
        return near & reach[y - top : y - top + height, x - left : x - left + width]

    def _in_footprint(self, dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        xs = (window[0] + (np.arange(size[0]) + 0.5) * window[2] / size[0]) * self.grid.width / dataset.width
        ys = (window[1] + (np.arange(size[1]) + 0.5) * window[3] / size[1]) * self.grid.height / dataset.height
        inside = np.ones(size[::-1], bool)
        for a, b, c in self.footprint:
            inside &= a * xs > -(b * ys + c)[:, None]
        return inside


Opened = tuple[Raster, Handles]


def dilated(mask: Array, radius: int) -> Array:
    """By a square, in steps that double."""
    for _ in range(2):
        mask, done = mask.T.copy(), 0
        while step := min(done + 1, radius - done):
            mask[step:] |= mask[:-step]
            mask[:-step] |= mask[step:]
            done += step
    return mask


def open_raster(
    source: str | Path,
    allow_remote: bool = False,
    variable: str = "",
    headers: str = "",
    of_heights: bool = False,
    name: str = "",
) -> tuple[Raster, Datasets]:
    """Of a file with several variables, the one that is named, or else the first that suits."""
    files: list[Path] = []
    if is_address(source):
        remote = RemoteBytes(str(source), headers)
        if remote.read(0, 2) not in (b"II", b"MM"):
            remote.close()
            raise InputError(
                f"{redact_url(str(source))}: not a GeoTIFF, PMTiles or {{z}}/{{x}}/{{y}} address. Download it; "
                "or for a map server, add ?SERVICE=WMS or ?SERVICE=WMTS."
            )
        datasets = Datasets(redact_url(str(source)), remote, "GTiff")
    else:
        vetted = vet(Path(source), allow_remote)
        datasets, files = (
            Datasets(name or str(source), vetted.path.absolute(), vetted.driver, allow_remote),
            vetted.files,
        )
    try:
        inner = {} if datasets.driver == "GTiff" else datasets.use(variables.read_variables)
        if inner:
            variable = list(inner)[variables.choose(datasets.name, list(inner), variable, of_heights)]
            datasets.close()
            datasets = Datasets(datasets.name, datasets.source, datasets.driver, allow_remote, inner[variable])
            if not allow_remote:
                vet_overviews(Path(source), datasets.use(overview_file))
        raster = with_retries(
            lambda: datasets.use(lambda dataset: _read_metadata(dataset, datasets.name, files, allow_remote))
        )
        if inner:
            bands = tuple(replace(band, name=band.name or variable) for band in raster.bands)
            raster = replace(raster, inner=datasets.inner, variables=tuple(inner), variable=variable, bands=bands)
        else:
            raster = _with_main_band(raster, variable, of_heights)
    except BaseException:
        datasets.close()
        raise
    if isinstance(datasets.source, Path):
        return replace(raster, path=datasets.source), datasets
    return replace(raster, address=str(source), headers=headers, revision=remote.revision), datasets


def _with_main_band(raster: Raster, variable: str, of_heights: bool) -> Raster:
    """GRIB has its variables as bands, and a DEM may be one band of several."""
    names = [band.name for band in raster.bands]
    if of_heights and variable.isdecimal() and 0 < int(variable) <= len(names):
        return replace(raster, main=int(variable) - 1)
    if raster.driver in ("GRIB", "netCDF"):
        main = variables.choose(raster.name, names, variable, of_heights)
        return replace(raster, main=main, variables=tuple(dict.fromkeys(names)), variable=names[main])
    if variable and variable.lower() in map(str.lower, names):
        return replace(raster, main=variables.choose(raster.name, names, variable))
    return replace(raster, main=variables.choose(raster.name, names, "", of_heights))


def fingerprint(raster: Raster) -> list[object]:
    """A raster's content for a cache key. A large file stands as its size, time and first megabyte."""
    parts: list[object] = [raster.grid.matrix.tolist(), raster.address, raster.revision, raster.empty_alpha]
    parts += [(part.address, part.revision, part.variable) for part in raster.parts]
    parts += [raster.variable, raster.main, raster.roles, raster.palette is not None and raster.palette.tobytes()]
    parts += [raster.nodata, raster.nodata_chosen, raster.tolerance, raster.fringed, raster.footprint, raster.downward]
    small = sum(file.stat().st_size for file in raster.files) <= _HASHED_WHOLE
    for file in raster.files:
        status = file.stat()
        if status.st_size:
            parts.append(file if small else (status.st_size, status.st_mtime_ns, read_bytes(file, 1 << 20)))
    return parts


def _read_metadata(dataset: Any, name: str, files: list[Path], allow_remote: bool) -> Raster:
    if not dataset.count:
        raise InputError(f"{name}: it holds no grid of values. Open another file.")
    # Complex radar values are shown by their amplitude.
    dtype = np.result_type(*("float32" if "complex" in each else each for each in set(dataset.dtypes)))
    rows, columns = dataset.block_shapes[0]
    block_bytes = rows * columns * (1 if dataset.driver in variables.SERIES_DRIVERS else dataset.count) * dtype.itemsize
    if max(dataset.shape) > MAX_SIDE or block_bytes > MAX_BLOCK_BYTES:
        raise InputError(f"{name}: it declares {dataset.width:,} x {dataset.height:,} pixels, in blocks past 2 GB or "
                         f"over {MAX_SIDE:,} a side. Split it.")  # fmt: skip
    roles = tuple(role.name for role in dataset.colorinterp)
    if dataset.driver == "RST" and len(roles) == 3:  # GDAL reads red first, but calls that band blue.
        roles = ("red", "green", "blue")
    flags = {flag.name for flag in dataset.mask_flag_enums[0]}
    grid, beside = georeference(dataset, name, files[0] if files else None)
    if dataset.driver == "GTiff" and files:
        _refuse_truncated(dataset, files[0])
    local = [
        Path(file)
        for file in dataset.files
        if files and dataset.driver != "AAIGrid" and not file.startswith("/vsi") and Path(file).is_file()
    ]
    structure, bands = dataset.tags(1, ns="IMAGE_STRUCTURE"), variables.read_bands(dataset)
    palette = np.array(list(dataset.colormap(1).values()), np.uint8) if _has_palette(dataset) else None
    return Raster(
        name=name,
        driver=dataset.driver,
        files=tuple(dict.fromkeys(file.absolute() for file in (*files, *local, *beside))),
        allow_remote=allow_remote,
        grid=grid,
        dtype=dtype.name,
        roles=roles,
        nodata=dataset.nodata,
        masked="per_dataset" in flags and "alpha" not in flags,
        palette=palette,
        bands=bands,
        block=(columns, rows),
        overviews=tuple(max(factor, 1) for factor in dataset.overviews(1)) if dataset.driver == "GTiff" else (),
        compression=dataset.tags(ns="IMAGE_STRUCTURE").get("COMPRESSION", "none"),
        own_format=dataset.tags().get(FORMAT_TAG) == "1",
        bits=int(structure.get("NBITS", 8 * dtype.itemsize)),
        premultiplied=dataset.driver == "GTiff" and "alpha" in roles and bool(files) and _is_premultiplied(files[0]),
        white_is_zero=palette is None and dataset.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE") == "YES",
        downward=_is_downward(dataset, bands[0]),
        categories=_categories(dataset, files),
    )


def _has_palette(dataset: Any) -> bool:
    """Some formats call a band a palette's and have no table."""
    try:
        return dataset.colorinterp[0].name == "palette" and bool(dataset.colormap(1))
    except ValueError:
        return False


def _is_downward(dataset: Any, band: Band) -> bool:
    """By the CRS's vertical axis, or by the CF conventions. A BAG's CRS says down, though its elevation counts up."""
    if band.name.lower() == "elevation" or dataset.driver == "S102":
        return dataset.driver == "S102"
    if dataset.crs and re.search(r'(?i)AXIS\["[^"]*",\s*down', dataset.crs.to_wkt()):
        return True
    tags = dataset.tags(1)
    if "positive" in tags:
        return bool(tags["positive"].lower() == "down")
    return bool(tags.get("standard_name", "").startswith("sea_floor_depth"))


def _categories(dataset: Any, files: list[Path]) -> tuple[tuple[int, str], ...]:
    tags = dataset.tags(1)
    values, names = re.findall(r"\d+", tags.get("flag_values", "")), tags.get("flag_meanings", "").split()
    if values and len(values) == len(names):
        return tuple((int(value), name.replace("_", " ")) for value, name in zip(values, names, strict=True))
    notes = sidecars.beside(files[0], f"{files[0].name}.aux.xml") if files else None
    return tuple(sidecars.class_names(notes)) if notes else ()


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
