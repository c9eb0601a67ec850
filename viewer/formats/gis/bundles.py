"""Rasters inside zip, tar and gzip files. They are unpacked to a temporary folder, and vetted there like any other."""

import atexit
import gzip
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import Any

from viewer.core.errors import InputError, first_line, warn
from viewer.core.files import require_file
from viewer.core.progress import progress
from viewer.formats.gis import feature_files, suffixes, variables
from viewer.formats.gis.band_files import is_extra, scene_and_band

FREE_BYTES, MAX_INFLATION = 1 << 30, 200
"""A bundle may unpack to so many bytes, and so many more for each of its own. Deflate reaches 1,032."""

_PICTURES = (".png", ".jpg", ".jpeg", ".webp", ".bmp", ".gif")
_AUXILIARY = re.compile(r"(?i)(^|[\W_])(num|msk|stk|qa|qi_data|auxfiles|browse|thumb(nail)?|preview|ql)($|[\W_])")
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
)

Members = dict[str, tuple[int, Callable[[], Any]]]
"""The size of each, or 0 if it is unknown, and what opens it."""


def is_bundle(source: str | Path) -> bool:
    return str(source).lower().endswith(suffixes.BUNDLES)


def unpack(path: Path, wanted: str) -> tuple[Path, list[str], bool]:
    """The folder, the rasters to show of those in it, and whether `wanted` named one. The folder lasts until exit."""
    require_file(path)
    status = path.stat()
    folder = _folder_for(path.absolute(), status.st_size, status.st_mtime_ns)
    try:
        with ExitStack() as stack:
            members = _members(path, stack)
            shown, named = _choose(path, sorted(members), wanted)
            _warn_of_features(path, [name for name in sorted(members) if name not in shown])
            needed = [name for name in _with_sidecars(shown, list(members)) if not (folder / name).exists()]
            room = min(FREE_BYTES + MAX_INFLATION * status.st_size, shutil.disk_usage(folder).free * 0.9)
            _extract(path, {name: members[name] for name in needed}, folder, room)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot be unpacked ({first_line(error)}). Download it again, or unpack it first."
        ) from error
    return folder, shown, named


def rasters_in(folder: Path) -> list[Path]:
    """Those to show, as of a bundle. Its subfolders are not searched."""
    try:
        names = sorted(each.name for each in folder.iterdir() if not each.name.startswith(".") and each.is_file())
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({first_line(error)}). Check its permissions.") from error
    if not any(name.lower().endswith((*suffixes.RASTERS, *_PICTURES)) for name in names):
        raise InputError(f"{folder}: the folder holds no raster that is known by its name. Name the files themselves.")
    shown = _choose(folder, names, "")[0]
    others = [name for name in names if name not in shown and name.lower().endswith(suffixes.RASTERS)]
    if others and not shown[0].lower().endswith(".vrt"):
        warn(f"{folder}: some of its rasters are not drawn: {variables.listed(others)}. To see them, name them.")
    if features := [name for name in names if name not in shown and feature_files.is_feature_member(name)]:
        warn(f"{folder}: it also holds features, which are not drawn: {variables.listed(features)}. Name them too.")
    return [folder / name for name in shown]


def _warn_of_features(path: Path, others: list[str]) -> None:
    if features := [name for name in others if feature_files.is_feature_member(name)]:
        names = variables.listed(features)
        warn(f"{path}: it also holds features, which are not drawn: {names}. Unpack it, and name them too.")


def _extract(path: Path, members: Members, folder: Path, room: float) -> None:
    scratch, changed = folder / ".part", path.stat().st_mtime_ns
    try:
        with progress(f"Unpacking {path.name}", sum(size for size, _ in members.values())) as task:
            for name, (_, open_member) in members.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with open_member() as stream, scratch.open("wb") as out:
                    while part := stream.read(1 << 20):
                        task.advance(out.write(part))
                        if max(task.done, task.total) > room:
                            raise InputError(f"{path}: it unpacks to more than there is room for. Unpack it first.")
                # A large file's time is part of its key in the cache.
                os.utime(scratch, ns=(changed, changed))
                scratch.replace(folder / name)
    finally:
        scratch.unlink(missing_ok=True)


@lru_cache(None)
def _folder_for(path: Path, size: int, changed: int) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="texelscope-unpacked-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _members(path: Path, stack: ExitStack) -> Members:
    """Plain files only, under names that stay inside a folder."""
    found: Members
    if path.suffix.lower() == ".zip":
        zipped = stack.enter_context(zipfile.ZipFile(path))
        found = {each.filename: (each.file_size, partial(zipped.open, each)) for each in zipped.infolist()}
    elif path.name.lower().endswith((".tar", ".tgz", ".tar.gz")):
        tarred = stack.enter_context(tarfile.open(path))  # noqa: SIM115 (the stack closes it)
        found = {each.name: (each.size, partial(tarred.extractfile, each)) for each in tarred if each.isfile()}
    else:
        found = {path.stem: (0, partial(gzip.open, path))}
    places = ((name, PurePosixPath(name.replace("\\", "/"))) for name in found if not name.endswith(("/", "\\")))
    return {
        str(place): found[name]
        for name, place in places
        if not (place.is_absolute() or ".." in place.parts or ":" in name or place.name.startswith("._"))
    }


def _choose(path: Path, names: list[str], wanted: str) -> tuple[list[str], bool]:
    rasters = [name for name in names if name.lower().endswith((*suffixes.RASTERS, "hdr.adf"))]
    pictures = [name for name in names if name.lower().endswith(_PICTURES)]
    for name in (*rasters, *pictures):
        if wanted.lower() in (name.lower(), PurePosixPath(name).name.lower(), PurePosixPath(name).stem.lower()):
            return [name], True
    described = {name[:-4] for name in names if name.lower().endswith(".hdr")}
    raw = [name for name in names if re.sub(r"(?i)\.(dat|raw|bin)$", "", name) in described]
    if not (found := rasters or raw or pictures or names[: len(names) == 1]):
        raise InputError(f"{path}: it holds no raster that is known by its name. Unpack it, and open the file itself.")
    if wanted and len(found) > 1 and not any(name.lower().endswith((".nc", ".gpkg", ".h5")) for name in found):
        variables.choose(str(path), found, wanted)
    found = [name for name in found if name.lower().endswith(".vrt")] or found
    found = [name for name in found if not _AUXILIARY.search(name)] or found
    # Sentinel-2 has most bands at several resolutions, of which the finest sorts first.
    bands = {band: name for name in reversed(found) if (band := scene_and_band(name))}
    if len(bands) < 3:
        return found, False
    scenes = list(bands.values())
    return [name for name in found if name in scenes or not (scene_and_band(name) or is_extra(name, scenes))], False


def _with_sidecars(shown: list[str], names: list[str]) -> list[str]:
    if any(name.lower().endswith((".vrt", ".adf", ".ers")) for name in shown):
        return names
    stems = tuple(name.lower().rpartition(".")[0] + "." for name in shown)
    return [name for name in names if name in shown or name.lower().startswith(stems)]
