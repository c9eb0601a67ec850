"""Opening rasters with GDAL: no network unless it was asked for, and a handle for each thread."""

import contextvars
import os
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import rasterio
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from viewer.core.errors import InputError, first_line
from viewer.formats.gis.addresses import redact_text
from viewer.formats.gis.http import RemoteBytes, RemoteFile

_GDAL_CACHE_BYTES = 32 << 20
_IDLE_HANDLES = 64
"""Over all rasters, so that hundreds of sheets need few open files."""
_OPTIONS = {
    "GDAL_ERROR_ON_LIBJPEG_WARNING": True,  # or a JPEG that is cut off ends in grey
    "GDAL_PNG_WHOLE_IMAGE_OPTIM": False,  # which does not notice a cut
    "GDAL_VRT_ENABLE_PYTHON": False,
    "GDAL_HTTP_TIMEOUT": 30,
}
_OFFLINE = {"CPL_VSIL_CURL_ALLOWED_FILENAME": "none", "GDAL_HTTP_PROXY": "offline://", "GDAL_HTTPS_PROXY": "offline://"}

T = TypeVar("T")

warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
# GDAL would take a twentieth of the machine's memory, for blocks that we keep ourselves.
if "GDAL_CACHEMAX" not in os.environ:
    rasterio.env.set_gdal_config("GDAL_CACHEMAX", _GDAL_CACHE_BYTES)


class UnknownFormatError(InputError):
    """None of the drivers that were tried knows the file."""


def identify(path: Path, drivers: list[str] | None, allow_remote: bool) -> tuple[str, str | None]:
    """Which of `drivers`, or of all, reads a file, and any other dataset that it names for its overviews."""
    try:
        with rasterio.Env(**_OPTIONS, **({} if allow_remote else _OFFLINE)), _reader(path, drivers) as dataset:
            return str(dataset.driver), overview_file(dataset)
    except Exception as error:  # rasterio raises GDAL's private errors too.
        if path.suffix.lower() == ".hgt":
            raise InputError(f"{path}: not a whole SRTM tile under its own name, such as N46E007.hgt.") from error
        if "not recognized" in str(error):
            raise UnknownFormatError(
                f"{path}: the file is not a raster. Save it again, as GeoTIFF if you can."
            ) from error
        raise InputError(
            f"{path}: the file is damaged or cut off ({_root_cause(error)}). Save it again, as GeoTIFF if you can."
        ) from error


def overview_file(dataset: Any) -> str | None:
    return cast(str | None, dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"))


def _reader(path: Path | str, drivers: list[str] | None, **options: Any) -> Any:
    # An absolute path cannot be taken for one of GDAL's connection strings.
    name = path.absolute() if isinstance(path, Path) else path
    return rasterio.DatasetReader(name, driver=drivers, sharing=False, **options)


def _root_cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return first_line(ValueError(redact_text(str(error)) or type(error).__name__))[-120:]


class _Handle:
    """One open dataset. rasterio finds a Python file through a context variable, so the context goes with it."""

    def __init__(self) -> None:
        self.context = contextvars.Context()
        self.dataset: Any = None
        self.failures: list[InputError] = []

    def close(self) -> None:
        if self.dataset is not None:
            self.context.run(self.dataset.close)


class Handles(ABC):
    """What lends out a raster's GDAL datasets. Each serves one thread at a time."""

    name: str
    remote: bool

    @abstractmethod
    def use(self, work: Callable[[Any], T], overview: int | None = None) -> T:
        """Do work on the dataset or on one of its overviews. Any failure is an InputError."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def close_handles(self) -> None:
        """From now on each use opens a handle and closes it again."""


_idle: list[tuple["Datasets", int | None, _Handle]] = []
_idle_lock = threading.Lock()


class Datasets(Handles):
    """The handles on one file. `inner` is GDAL's name for one of its variables or tables."""

    def __init__(
        self, name: str, source: Path | RemoteBytes, driver: str, allow_remote: bool = False, inner: str = ""
    ) -> None:
        self.name, self.source, self.driver, self.inner = name, source, driver, inner
        self.remote, self.direct = not isinstance(source, Path), False
        self._options = _OPTIONS | ({} if allow_remote else _OFFLINE)
        self._closed = False

    def use(self, work: Callable[[Any], T], overview: int | None = None) -> T:
        with _idle_lock:
            mine = next((entry for entry in reversed(_idle) if entry[:2] == (self, overview)), None)
            if mine:
                _idle.remove(mine)
        handle = mine[2] if mine else _Handle()
        try:
            done = handle.context.run(self._run, handle, work, overview)
        except Exception as error:  # rasterio raises GDAL's private errors too.
            handle.close()
            if handle.failures or isinstance(error, InputError | MemoryError):
                raise (handle.failures[0] if handle.failures else error) from None
            raise InputError(
                f"{self.name}: the raster is damaged or cut off ({_root_cause(error)}). Save or download it again."
            ) from error
        with _idle_lock:
            if not self._closed:
                _idle.append((self, overview, handle))
            spare = handle if self._closed else _idle.pop(0)[2] if len(_idle) > _IDLE_HANDLES else None
        if spare:
            spare.close()
        return done

    def close(self) -> None:
        self.close_handles()
        if not isinstance(self.source, Path):
            self.source.close()

    def close_handles(self) -> None:
        with _idle_lock:
            self._closed, mine = True, [handle for owner, _, handle in _idle if owner is self]
            _idle[:] = [entry for entry in _idle if entry[0] is not self]
        for handle in mine:
            handle.close()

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
                return _reader(self.inner or source, _readers_of(self.driver), **options)
        name = f"{id(handle):x}.tif"

        def opener(path: str, mode: str = "rb") -> RemoteFile:
            if path != name:
                raise FileNotFoundError(path)
            return RemoteFile(source, handle.failures.append)

        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
            return rasterio.open(name, driver=self.driver, opener=opener, **options)


def _readers_of(driver: str) -> list[str]:
    """HDF5 lists its variables with one driver, and reads them with another."""
    return ["HDF5", "HDF5Image"] if driver.startswith("HDF5") else [driver]


class BandStack(Handles):
    """One-band rasters of the same ground as the bands of one, on the grid of the part `main`."""

    def __init__(self, name: str, parts: Sequence[Handles], main: int) -> None:
        self.name, self.parts, self.main = name, parts, parts[main]
        self.remote = any(part.remote for part in parts)

    def use(self, work: Callable[[Any], T], overview: int | None = None) -> T:
        return work(_StackedDataset(self, overview))

    def close(self) -> None:
        for part in self.parts:
            part.close()

    def close_handles(self) -> None:
        for part in self.parts:
            part.close_handles()


class _StackedDataset:
    """As much of a rasterio dataset as `Raster.read` needs. Only the files of the bands that are read are opened."""

    def __init__(self, stack: BandStack, overview: int | None) -> None:
        self._stack, self._overview = stack, overview
        self.height, self.width = stack.main.use(lambda dataset: dataset.shape, overview)

    def read(self, indexes: list[int], window: tuple[tuple[int, int], ...], out: Any) -> None:
        for index, plane in zip(indexes, out, strict=True):

            def read(dataset: Any, plane: Any = plane) -> None:
                shares = (dataset.height / self.height, dataset.width / self.width)
                (top, bottom), (left, right) = (
                    [end * share for end in ends] for ends, share in zip(window, shares, strict=True)
                )
                own = Window(left, top, right - left, bottom - top)
                dataset.read(1, window=own, out=plane)

            self._stack.parts[index - 1].use(read, self._overview)

    def read_masks(self, index: int, **place: Any) -> Any:
        return self._stack.main.use(lambda dataset: dataset.read_masks(index, **place), self._overview)
