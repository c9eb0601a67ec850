"""What a drawing refers to: data: URIs and local files. No address on a network is ever opened."""

import base64
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, unquote_to_bytes

from viewer.core.errors import InputError
from viewer.core.files import find_beside, read_bytes
from viewer.formats.svg import limits

_SCHEME = re.compile(r"[a-z][a-z0-9+.-]+:", re.IGNORECASE)  # One letter alone is a Windows drive.
_FILE_SCHEME = re.compile(r"file:(?://(?:localhost)?(?=/))?(?:/(?=[a-z]:))?", re.IGNORECASE)
_NOT_BASE64 = bytes(byte for byte in range(256) if not re.fullmatch(rb"[A-Za-z0-9+/]", bytes([byte])))


class Resource(NamedTuple):
    data: bytes
    path: Path | None  # None for a data: URI


class Links:
    """Fetches for one drawing, and keeps the lists of what was read and what was left out."""

    def __init__(self) -> None:
        self.files: dict[Path, bytes] = {}
        self.wanted: dict[Path, None] = {}  # where files that could not be had would be
        self._skipped: Counter[str] = Counter()

    def skip(self, what: str) -> None:
        """Count something that is not drawn. `what` is a noun phrase with `(s)` where the plural goes."""
        self._skipped[what] += 1

    def skipped(self) -> tuple[str, ...]:
        return tuple(
            f"{count} {what.replace('(s)', '' if count == 1 else 's')}" for what, count in self._skipped.items()
        )

    def fetch(self, address: str, owner: Path, kind: str) -> Resource | None:
        """The bytes at `address`, or None once the reason is counted among the skipped."""
        address = address.strip()
        if address[:5].lower() == "data:":
            return Resource(_decode_data(address), None)
        if local := _FILE_SCHEME.match(address):
            address = address[local.end() :]
        elif _SCHEME.match(address) or address.startswith("//"):
            self.skip(f"{kind}(s) on the network")
            return None
        spellings = unquote(address.partition("#")[0]), address
        path = find_beside(owner, spellings[0]) or find_beside(owner, spellings[1])
        if path is None:
            for written in spellings:
                self._want(owner, written.strip().replace("\\", "/"))
            self.skip(f"missing {kind}(s) ({printable(address)})")
            return None
        resource = self._read(path.resolve(), kind)
        if resource is None:
            self.wanted[path] = None
        return resource

    def _want(self, owner: Path, written: str) -> None:
        """Note both places where `find_beside` looks."""
        name = written.rpartition("/")[2]
        if name and written.isprintable() and len(written) < 1024 and len(self.wanted) < limits.MAX_LINKED_FILES:
            self.wanted[owner.parent / name] = None
            if not written.startswith("//"):
                self.wanted[owner.parent / written] = None

    def _read(self, path: Path, kind: str) -> Resource | None:
        if path not in self.files:
            if len(self.files) >= limits.MAX_LINKED_FILES:
                raise limits.LimitError(f"it links over {limits.MAX_LINKED_FILES:,} files. Split the drawing.")
            try:
                if path.stat().st_size > limits.MAX_BYTES:
                    self.skip(f"{kind}(s) over {limits.MAX_BYTES >> 20} MB ({printable(path.name)})")
                    return None
                self.files[path] = read_bytes(path)
            except (InputError, OSError):
                self.skip(f"unreadable {kind}(s) ({printable(path.name)})")
                return None
        return Resource(self.files[path], path)


def printable(text: str, length: int = 60) -> str:
    """Text from the file, made short and safe for a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text[-length:])


def _decode_data(address: str) -> bytes:
    header, _, body = address.partition(",")
    data = unquote_to_bytes(body)
    if not header.strip().lower().endswith("base64"):
        return data
    digits = data.translate(None, _NOT_BASE64)
    return base64.b64decode((digits[:-1] if len(digits) % 4 == 1 else digits) + b"==")
