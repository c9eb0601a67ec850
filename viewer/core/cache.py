"""The user's cache of packed files. Entries appear whole or not at all, so processes can share it."""

import hashlib
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from viewer.core.errors import InputError
from viewer.core.files import HeldOpenError, atomic_output, require_file
from viewer.core.folders import make_writable, private_temporary

DEFAULT_LIMIT_MB = 8192
"""The size past which the least recently used entries go. TEXELSCOPE_CACHE_MB overrides it."""

_ABANDONED_SECONDS = 24 * 3600
# The folder may hold a user's own files too: only names of these two forms are ever removed.
_ENTRY = re.compile(r"[0-9a-f]{32}\..+")
_SCRATCH = re.compile(r"\.[0-9a-f]{12}\.part\..+")

T = TypeVar("T")


def folder() -> Path:
    """Where entries are written: TEXELSCOPE_CACHE, the user's cache folder, or failing that a temporary one."""
    usual = _usual_folder()
    if usual and (os.environ.get("TEXELSCOPE_CACHE") or make_writable(usual)):
        return usual
    try:
        return private_temporary()
    except OSError as error:
        raise InputError("there is nowhere to keep the cache. Set TEXELSCOPE_CACHE to a writable folder.") from error


def _usual_folder() -> Path | None:
    """None for a user with no home."""
    if chosen := os.environ.get("TEXELSCOPE_CACHE"):
        return Path(os.path.expanduser(chosen))
    import platformdirs

    try:
        usual = platformdirs.user_cache_path("texelscope", appauthor=False)
    except (RuntimeError, KeyError):
        return None
    return usual if usual.is_absolute() else None


def limit_bytes() -> int:
    text = os.environ.get("TEXELSCOPE_CACHE_MB") or str(DEFAULT_LIMIT_MB)
    if not text.isdecimal():
        raise InputError(f"TEXELSCOPE_CACHE_MB={text}: not a number. Give a whole number of megabytes.")
    return int(text) << 20


def key(*parts: object) -> str:
    """A name for an entry. A Path stands for its file's content, anything else for its repr."""
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, Path):
            require_file(part)
            try:
                with part.open("rb") as stream:
                    digest.update(hashlib.file_digest(stream, "sha256").digest())
            except OSError as error:
                raise InputError(f"{part}: cannot be read ({error.strerror}). Check its permissions.") from error
        else:
            digest.update(hashlib.sha256(repr(part).encode()).digest())
    return digest.hexdigest()[:32]


def copies(name: str, suffix: str) -> list[Path]:
    """An entry's files. A cache that cannot be written, such as one in a container's image, is still read."""
    paths = dict.fromkeys(place / f"{name}{suffix}" for place in (folder(), _usual_folder()) if place)
    return list(filter(os.path.isfile, paths))


def cached(name: str, suffix: str, build: Callable[[Path], object], load: Callable[[Path], T]) -> T:
    """Load the entry `name` (from `key`), first building it where it is absent.

    `build` writes one file. `load` raises InputError for a damaged or outdated one, which is then rebuilt.
    """
    for found in copies(name, suffix):
        with suppress(OSError):
            os.utime(found)
        with suppress(InputError):
            return load(found)
    path = folder() / f"{name}{suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path.parent}: the cache cannot be made ({error.strerror}). Set TEXELSCOPE_CACHE to another folder."
        ) from error
    # If it is held open, another process has built the same entry meanwhile.
    with suppress(HeldOpenError), atomic_output(path) as scratch:
        build(scratch)
    loaded = load(path)
    trim(limit_bytes(), keep=path)
    return loaded


def entries() -> list[tuple[Path, os.stat_result]]:
    """Every entry, and the scratch files of killed writers, least recently used first."""
    found = []
    for path in folder().glob("*"):
        with suppress(OSError):
            status = path.stat()
            abandoned = _SCRATCH.fullmatch(path.name) and time.time() - status.st_mtime > _ABANDONED_SECONDS
            if path.is_file() and (abandoned or _ENTRY.fullmatch(path.name)):
                found.append((path, status))
    return sorted(found, key=lambda entry: entry[1].st_mtime)


def trim(limit: int, keep: Path | None = None) -> None:
    found = entries()
    total = sum(status.st_size for _, status in found)
    for path, status in found:
        if path != keep and (total > limit or _SCRATCH.fullmatch(path.name)):
            with suppress(OSError):
                path.unlink()
                total -= status.st_size
