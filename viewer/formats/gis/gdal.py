"""Opening rasters with GDAL: only known formats, no network unless it was asked for, and a handle for each thread."""

import contextvars
import os
import re
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import rasterio
from rasterio.errors import NotGeoreferencedWarning

from viewer.core.errors import InputError, first_line
from viewer.core.files import marked_encoding, read_bytes
from viewer.formats.gis import sidecars
from viewer.formats.gis.http import RemoteBytes, RemoteFile

MAX_VRT_DEPTH = 8
"""How deep VRTs may name other VRTs."""

_GDAL_CACHE_BYTES = 32 << 20
_IDLE_HANDLES = 24
# Formats that hold pixels themselves. Others, such as WMS descriptions and tile indexes, send GDAL elsewhere.
_DRIVERS = "GTiff PNG JPEG WEBP BMP GIF TGA PNM JP2OpenJPEG HFA SRTMHGT AAIGrid DTED EHdr ENVI netCDF"
_OPTIONS = {
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # or a JPEG that is cut off ends in grey
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # which does not notice a cut
    "GDAL_VRT_ENABLE_PYTHON": False,
    "GDAL_HTTP_TIMEOUT": 30,
}
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_HTTP_PROXY": "offline://", "GDAL_HTTPS_PROXY": "offline://"}

_SERVICE = re.compile(rb"(?i)<GDAL_WM|<GDALTileIndex|<WCS_GDAL|Capabilities|<TileMap|<MRF_META|\"stac_")

T = TypeVar("T")

warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
# GDAL would take a twentieth of the machine's memory, for blocks that we keep ourselves.
if "GDAL_CACHEMAX" not in os.environ:
    rasterio.env.set_gdal_config("GDAL_CACHEMAX", _GDAL_CACHE_BYTES)


def check_source(path: Path, allow_remote: bool, depth: int = 0) -> tuple[str, list[Path]]:
    """A local raster's driver, and every file that its pixels come from."""
    head = read_bytes(path, 1024)
    for end in (".ovr", ".msk"):
        beside = sidecars.beside(path, path.name + end)
        if beside and read_bytes(beside, 2) not in (b"II", b"MM"):
            raise InputError(f"{beside}: this should be a TIFF. Remove it.")
    if b"<VRTDataset" not in head:
        if marked_encoding(head) and path.suffix.lower() == ".vrt":
            raise InputError(f"{path}: GDAL reads a VRT only as UTF-8. Save it so.")
        # Within a VRT, GDAL tries every driver that it has, and those for web services look for such text.
        if depth and not allow_remote and _SERVICE.search(head):
            raise InputError(f"{path}: this describes a web service, not pixels. Take it out of the VRT.")
        return _driver_of(path, allow_remote), [path]
    if depth >= MAX_VRT_DEPTH:
        raise InputError(f"{path}: VRTs name each other over {MAX_VRT_DEPTH} deep, or in a ring. Flatten them.")
    files = [path]
    for source in sidecars.vrt_sources(read_bytes(path, sidecars.MAX_VRT_BYTES), path, allow_remote):
        if not source.is_file():
            raise InputError(f"{path}: its source {source} is missing. Put it back, or build the VRT again.")
        files += check_source(source, allow_remote, depth + 1)[1]
    return "VRT", list(dict.fromkeys(files))


def _driver_of(path: Path, allow_remote: bool) -> str:
    try:
        with rasterio.Env(**_OPTIONS, **_OFFLINE), _reader(path, _DRIVERS.split()) as dataset:
            driver, elsewhere = str(dataset.driver), dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS")
    except Exception as error:  # rasterio raises GDAL's private errors too.
        if path.suffix.lower() == ".hgt":
            raise InputError(f"{path}: not a whole SRTM tile under its own name, such as N46E007.hgt.") from error
        cause = "not a raster" if "not recognized" in str(error) else f"damaged or cut off ({_root_cause(error)})"
        raise InputError(f"{path}: the file is {cause}. Save it again, as GeoTIFF if you can.") from error
    if elsewhere and not allow_remote:
        raise InputError(f"{path}: it names another dataset for its overviews. {sidecars.TRUST}")
    return driver


def _reader(path: Path, drivers: list[str], **options: Any) -> Any:
    # An absolute path cannot be taken for one of GDAL's connection strings.
    return rasterio.DatasetReader(path.absolute(), driver=drivers, sharing=False, **options)


def _root_cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return first_line(error)[-120:]


class _Handle:
    """One open dataset. rasterio finds a Python file through a context variable, so the context goes with it."""

    def __init__(self) -> None:
        self.context = contextvars.Context()
        self.dataset: Any = None
        self.failures: list[InputError] = []

    def close(self) -> None:
        if self.dataset is not None:
            self.context.run(self.dataset.close)


class Datasets:
    """The open handles on one raster. A GDAL dataset serves one thread at a time, so they are lent out."""

    def __init__(self, name: str, source: Path | RemoteBytes, driver: str, allow_remote: bool = False) -> None:
        self.name, self.source, self.driver = name, source, driver
        self.direct = False
        self._options = _OPTIONS | ({} if allow_remote else _OFFLINE)
        self._idle: list[tuple[int | None, _Handle]] = []
        self._lock, self._closed = threading.Lock(), False

    def use(self, work: Callable[[Any], T], overview: int | None = None) -> T:
        """Do work on the dataset or on one of its overviews. Any failure is an InputError."""
        with self._lock:
            mine = next((entry for entry in reversed(self._idle) if entry[0] == overview), None)
            if mine:
                self._idle.remove(mine)
        handle = mine[1] if mine else _Handle()
        try:
            done = handle.context.run(self._run, handle, work, overview)
        except Exception as error:  # rasterio raises GDAL's private errors too.
            handle.close()
            if handle.failures or isinstance(error, InputError | MemoryError):
                raise (handle.failures[0] if handle.failures else error) from None
            raise InputError(
                f"{self.name}: the raster is damaged or cut off ({_root_cause(error)}). Save or download it again."
            ) from error
        with self._lock:
            self._idle.append((overview, handle))
            while len(self._idle) > (0 if self._closed else _IDLE_HANDLES):
                self._idle.pop(0)[1].close()
        return done

    def close(self) -> None:
        self.close_handles()
        if not isinstance(self.source, Path):
            self.source.close()

    def close_handles(self) -> None:
        """From now on each use opens a handle and closes it again."""
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop()[1].close()

    def keep_handles(self) -> None:
        """Undo `close_handles`, for a raster that is about to be streamed."""
        self._closed = False

    def _run(self, handle: _Handle, work: Callable[[Any], T], overview: int | None) -> T:
        with rasterio.Env(**self._options):
            if handle.dataset is None:
                handle.dataset = self._open(handle, {} if overview is None else {"overview_level": overview})
            done = work(handle.dataset)
        if handle.failures:  # GDAL passes over some short reads, such as that of a mask's directory.
            raise handle.failures[0]
        return done

    def _open(self, handle: _Handle, options: dict[str, int]) -> Any:
        if isinstance(source := self.source, Path):
            # Raw strips are read past GDAL's cache. Its remote reads and its tiles gain nothing by that.
            with rasterio.Env(GTIFF_DIRECT_IO=self.direct):
                return _reader(source, [self.driver], **options)
        name = f"{id(handle):x}.tif"

        def opener(path: str, mode: str = "rb") -> RemoteFile:
            if path != name:
                raise FileNotFoundError(path)
            return RemoteFile(source, handle.failures.append)

        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            return rasterio.open(name, driver=self.driver, opener=opener, **options)
