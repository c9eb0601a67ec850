"""Reading users' files with clear errors, and writing files whole or not at all."""

import codecs
import errno
import os
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from viewer.core.errors import InputError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Windows' codes for a file that is open elsewhere: access denied, a sharing or lock violation, and a mapped section.
_HELD_OPEN = (5, 32, 33, 1224)
_REPLACE_PAUSES = (0.02, 0.1, 0.4)


class HeldOpenError(InputError):
    """A file cannot be replaced while a program has it open, as on Windows."""


@dataclass(frozen=True)
class FilePart:
    """A stretch of a file, which `bytes` reads."""

    path: Path
    start: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __bytes__(self) -> bytes:
        try:
            with self.path.open("rb") as stream:
                stream.seek(self.start)
                data = stream.read(self.length)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}). Check its permissions.") from error
        if len(data) < self.length:
            raise InputError(f"{self.path}: it has been cut short since it was opened. Open it again.")
        return data


def require_file(path: Path) -> None:
    """Refuse a path that is missing, a folder, or empty."""
    # Unlike pathlib's, these tests do not raise on a name that is too long or a folder that may not be entered.
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name a file inside it.")
    if path.parts[:1] in (("http:",), ("https:",)):  # It is not repeated, since it may hold a key.
        raise InputError("only rasters and map tiles are read from an address. Download this file first.")
    if not os.path.isfile(path):
        raise InputError(f"{path}: no such file. Check the name and the folder.")
    if path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty. Save or download it again.")


def read_bytes(path: Path, count: int = -1) -> bytes:
    """The file's content, or its first `count` bytes."""
    require_file(path)
    try:
        with path.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error


def marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 4 and (data[0] == data[2] == 0) != (data[1] == data[3] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def decode_text(data: bytes, name: str | Path) -> str:
    """Text with LF line ends, from a marked encoding, else UTF-8, else Windows-1252."""
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{name}: byte {error.start} is not valid {error.encoding}; the file is damaged or cut off. "
                "Save it again as UTF-8."
            ) from error
        # A stray byte in a file that is otherwise UTF-8 must not turn all its other letters to nonsense.
        text = data.decode("utf-8", errors="replace")
        strays = text.count("\ufffd")
        if len(text) - len(text.encode("ascii", errors="ignore")) - strays < strays:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path), path)


def find_beside(owner: Path, reference: str) -> Path | None:
    """The file that `owner` refers to, forgiving Windows separators, letter case and a stale folder."""
    written = reference.strip().replace("\\", "/")
    if not written or "\0" in written:
        return None
    # A leading // names a network share on Windows: only the last part is tried.
    tries = [] if written.startswith("//") else [Path(written)]
    for relative in (*tries, Path(written.rsplit("/", 1)[-1])):
        found = _find_any_case(owner.parent, relative)
        if found is not None:
            return found
    return None


def _find_any_case(folder: Path, relative: Path) -> Path | None:
    try:
        for part in relative.parts:
            if (folder / part).exists():
                folder = folder / part
            else:
                folder = min(entry for entry in folder.iterdir() if entry.name.casefold() == part.casefold())
        return folder if folder.is_file() else None
    except (OSError, ValueError):
        return None


def refuse_overwrite(output: Path, inputs: Iterable[str | Path]) -> None:
    for source in inputs:
        if os.path.exists(output) and os.path.exists(source) and output.samefile(source):
            raise InputError(f"{output}: this is also an input. Choose another name for the output.")


@contextmanager
def atomic_output(path: Path) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which replaces `path` only if the block ends well."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")
    try:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as stream:
                os.fsync(stream.fileno())
            _replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}). {_way_out(error)}") from error


def _replace(scratch: Path, path: Path) -> None:
    """Virus scanners and indexers hold a file for a moment, so a refusal is tried again."""
    for pause in (*_REPLACE_PAUSES, None):
        try:
            scratch.replace(path)
            return
        except OSError as error:
            if getattr(error, "winerror", None) not in _HELD_OPEN or not path.is_file():
                raise
            if pause is None:
                raise HeldOpenError(
                    f"{path}: cannot be replaced, since a program has it open or it is read-only. "
                    "Close it there, or choose another name."
                ) from error
            time.sleep(pause)


def _way_out(error: OSError) -> str:
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "Check the folder's permissions or choose another place."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None):
        return "Free some space or choose another place."
    return "Choose another name or place."


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_output(path) as scratch:
        scratch.write_bytes(data)
