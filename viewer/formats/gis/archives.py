"""Where web tiles are kept: what every store of them offers, an MBTiles database, and a PMTiles archive."""

from __future__ import annotations

import gzip
import os
import sqlite3
import threading
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from viewer.core.errors import InputError, first_line
from viewer.core.files import read_bytes
from viewer.core.grid import as_crs
from viewer.formats.gis.addresses import is_address, redact_url
from viewer.formats.gis.http import MAX_TILE_BYTES, RemoteBytes, with_retries
from viewer.formats.gis.settings import numbers
from viewer.formats.gis.tile_matrix import Box, TileMatrix, box_in, overlap

MAX_ZOOM = 22
"""The finest zoom that is read."""
MAX_DIRECTORY_BYTES = 8 << 20
"""The largest PMTiles directory, once it is inflated."""

_SQL_STEPS = 200_000
"""Thousands of SQLite steps that one query may take; a view in an untrusted database may never end."""


class Archive(ABC):
    """Tiles by zoom, column and row, with row 0 in the north. They are Web Mercator's by default."""

    name: str
    kind: str
    zooms: tuple[int, int]
    degrees: list[float]  # west, south, east, north; empty where it is not stated
    remote = False
    layers: tuple[str, ...] = ()  # all that a server offers
    layer = ""

    @abstractmethod
    def tile(self, zoom: int, x: int, y: int) -> bytes | None: ...

    @abstractmethod
    def close(self) -> None: ...

    def tile_range(self) -> tuple[int, int, int, int] | None:
        """The first and last column and row of the finest zoom, where that is cheap to tell."""
        return None

    @property
    def crs(self) -> Any:
        return as_crs(3857)

    def matrix(self, zoom: int) -> TileMatrix:
        return TileMatrix.mercator(zoom)

    def box(self) -> Box:
        """What it holds. Bounds that go all round the Earth are often a writer's default, and not the truth."""
        world, finest = self.matrix(0).box, self.matrix(self.zooms[1])
        stated = box_in(self.crs, self.degrees) if max(map(abs, self.degrees), default=0) <= 180.001 else None
        if (
            stated
            and (box := overlap(world, stated))
            and (self.degrees[2] - self.degrees[0] < 360 or not self.zooms[0])
        ):
            return box
        if self.zooms[0] and (held := self.tile_range()):
            (west, _, _, north), (_, south, east, _) = finest.tile_box(*held[:2]), finest.tile_box(*held[2:])
            return west, south, east, north
        return world

    def advice(self) -> str:
        """For when no tile is found."""
        return "Export it again."


def sqlite_uri(path: PurePath) -> str:
    """For reading only. Separators are escaped too: SQLite refuses a URI with a host, as a Windows share's has."""
    return f"file:{quote(os.fsencode(path), safe='')}?immutable=1"


class MbTiles(Archive):
    kind = "MBTiles"

    def __init__(self, path: Path) -> None:
        self.name, self._lock, self._steps = str(path), threading.Lock(), 0
        if read_bytes(path, 16) != b"SQLite format 3\0":
            raise InputError(f"{path}: not an MBTiles database. Export it again.")
        try:
            self._database = sqlite3.connect(sqlite_uri(path.absolute()), uri=True, check_same_thread=False)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened ({first_line(error)}). Copy it to a local folder.") from error
        self._database.set_progress_handler(self._count_step, 1000)
        self._database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_TILE_BYTES)
        try:
            low, high = self._query("SELECT (SELECT min(zoom_level) FROM tiles), (SELECT max(zoom_level) FROM tiles)")
            if not (isinstance(low, int) and isinstance(high, int) and 0 <= low <= MAX_ZOOM):
                raise InputError(f"{path}: it holds no tiles at zooms 0 to {MAX_ZOOM}. Export it again.")
            self.zooms, self.degrees = (low, min(high, MAX_ZOOM)), numbers(self._metadata("bounds"))
        except InputError:
            self.close()
            raise

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        found = self._query(query, zoom, x, 2**zoom - 1 - y)
        return found[0] if found and isinstance(found[0], bytes) else None

    def tile_range(self) -> tuple[int, int, int, int] | None:
        query = (
            "SELECT min(tile_column), min(tile_row), max(tile_column), max(tile_row) FROM tiles WHERE zoom_level = ?"
        )
        found, last = self._query(query, self.zooms[1]), 2 ** self.zooms[1] - 1
        if not all(isinstance(value, int) and 0 <= value <= last for value in found):
            return None
        return found[0], last - found[3], found[2], last - found[1]

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _metadata(self, name: str) -> str:
        if not self._query("SELECT 1 FROM sqlite_master WHERE name = 'metadata'"):
            return ""
        return str((self._query("SELECT value FROM metadata WHERE name = ?", name) or [""])[0])

    def _count_step(self) -> bool:
        self._steps += 1
        return self._steps > _SQL_STEPS

    def _query(self, query: str, *values: object) -> Any:
        try:
            with self._lock:
                self._steps = 0
                return self._database.execute(query, values).fetchone()
        except (sqlite3.Error, UnicodeError) as error:
            raise InputError(f"{self.name}: the database is damaged ({first_line(error)}). Export it again.") from error


class PmTiles(Archive):
    """Version 3. `read` takes an offset and a count of bytes."""

    kind = "PMTiles"

    def __init__(self, name: str, read: Callable[[int, int], bytes], size: int, close: Callable[[], None]) -> None:
        from pmtiles.tile import deserialize_header

        self.name, self._read, self._size, self._close = name, read, size, close
        try:
            self._header: Any = deserialize_header(read(0, 127))
        except Exception as error:  # The library raises plain Exception's children.
            raise InputError(f"{name}: not a PMTiles archive of version 3. Convert or download it again.") from error
        header: Any = self._header
        if header["tile_data_offset"] + header["tile_data_length"] > size:
            raise InputError(f"{name}: the archive is cut off. Download it again.")
        if {header["internal_compression"].name, header["tile_compression"].name} & {"BROTLI", "ZSTD"}:
            raise InputError(f"{name}: it is compressed with Brotli or Zstandard. Write it again with gzip.")
        finest = min(header["max_zoom"], MAX_ZOOM)
        self.zooms = (min(header["min_zoom"], finest), finest)
        self.degrees = [header[f"{end}_{axis}_e7"] / 1e7 for end in ("min", "max") for axis in ("lon", "lat")]
        self._directory = lru_cache(32)(self._read_directory)

    @classmethod
    def open(cls, source: str, headers: str = "") -> PmTiles:
        read: Callable[[int, int], bytes]
        if is_address(source):
            remote = RemoteBytes(source, headers)
            name, read, size, close = redact_url(source), remote.read, remote.size, remote.close
        else:
            name, read, size, close = source, _file_reader(Path(source)), os.path.getsize(source), lambda: None
        try:
            archive = cls(name, read, size, close)
            archive.remote = is_address(source)
            with_retries(lambda: archive.tile(0, 0, 0))
        except BaseException:
            close()
            raise
        return archive

    def tile(self, zoom: int, x: int, y: int) -> bytes | None:
        from pmtiles.tile import find_tile, zxy_to_tileid

        header, wanted = self._header, zxy_to_tileid(zoom, x, y)
        place = (header["root_offset"], header["root_length"])
        for _ in range(4):
            if (entry := find_tile(self._directory(*place), wanted)) is None:
                return None
            if entry.run_length:
                return self._part(header["tile_data_offset"] + entry.offset, entry.length, "tile_compression")
            place = (header["leaf_directory_offset"] + entry.offset, entry.length)
        raise self._damaged("its directories form a ring")

    def close(self) -> None:
        self._close()

    def _read_directory(self, offset: int, length: int) -> list[Any]:
        from pmtiles.tile import deserialize_directory

        plain = self._part(offset, length, "internal_compression")
        if b"\x80" * 11 in plain.translate(bytes(128) + b"\x80" * 128):
            raise self._damaged("a number in a directory is too long")
        try:
            # The library inflates without a limit, so it is given what has passed ours.
            return deserialize_directory(gzip.compress(plain, 0))
        except EOFError as error:
            raise self._damaged("a directory ends early") from error

    def _part(self, offset: int, length: int, compression: str) -> bytes:
        if not (0 <= offset <= self._size - length and length <= MAX_TILE_BYTES):
            raise self._damaged("an entry lies outside the file")
        data = self._read(offset, length)
        if self._header[compression].name != "GZIP":
            return data
        inflater = zlib.decompressobj(wbits=31)
        try:
            data = inflater.decompress(data, MAX_DIRECTORY_BYTES)
        except zlib.error as error:
            raise self._damaged(first_line(error)) from error
        if not inflater.eof:
            raise self._damaged("an entry is cut off, or inflates past 8 MB")
        return data

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"{self.name}: the archive is damaged ({cause}). Download it again.")


def _file_reader(path: Path) -> Callable[[int, int], bytes]:
    read_bytes(path, 1)

    def read(offset: int, count: int) -> bytes:
        try:
            with path.open("rb") as stream:
                stream.seek(offset)
                return stream.read(count)
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Put it back.") from error

    return read
