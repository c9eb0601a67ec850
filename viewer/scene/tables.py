"""Strict reading of TOML: an unknown key or a wrong value is reported with its file, its line and a way out."""

from __future__ import annotations

import json
import re
import tomllib
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from viewer.core.errors import InputError, first_line, warn
from viewer.core.files import decode_text, find_beside, marked_encoding, read_bytes
from viewer.core.settings import Settings, suggest
from viewer.formats.gis.addresses import redact_text

MAX_BYTES = 8 << 20
"""The largest TOML file that is read: some 50,000 cases or surfaces."""

MAX_NESTING = 32
"""How deep tables and arrays may lie inside each other, by brackets or by dotted keys."""

KeyPath = tuple[str | int, ...]
"""The keys and indices that lead from the top of a file to a value."""

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*\''''
_TOKEN = re.compile(rf"""{_STRING}|#[^\n]*|[][{{}},=\n]|[^][{{}},=\n#"']+""", re.DOTALL)
_KEY_PART = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
# tomllib takes quadratic time and memory over one endless dotted key.
_LONG_KEY = re.compile(rf"(?<![\w-])(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}")


def read_table(path: Path) -> Table:
    """The top of a TOML file."""
    data = read_bytes(path, MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: over {MAX_BYTES >> 20} MB of TOML. Split it into several files.")
    text = decode_text(data, path)
    if not marked_encoding(data) and data.decode("utf-8", "ignore").encode() != data:
        warn(f"{path}: not UTF-8, so it is read as Windows-1252. If names come out wrong, save it as UTF-8.")
    try:
        if _LONG_KEY.search(text):
            raise RecursionError
        values = tomllib.loads(text)
        _limit_nesting(values, MAX_NESTING)
    except RecursionError as error:
        raise InputError(f"{path}: values are nested over {MAX_NESTING} deep. Flatten them.") from error
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        advice = "Write \\ as / in paths." if "\\" in text.split("\n")[line - 1] else "Correct that line."
        raise InputError(f"{path}:{line}: not valid TOML: {first_line(error)}. {advice}") from error
    return Table(_File(path, text), (), values)


class Table:
    """A getter refuses a missing key; `get` makes any of them optional: `table.get("eye", table.vector)`."""

    def __init__(self, file: _File, place: KeyPath, values: dict[str, Any]) -> None:
        self._file, self._place, self._values = file, place, values
        self._places: dict[str, KeyPath] = {key: (*place, key) for key in values}

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def error(self, key: str | None, message: str) -> InputError:
        """An error at the key's line, or else at this table's own."""
        place = self._place if key is None else self._places.get(key, self._place)
        return InputError(f"{self._file.path}:{self._file.line(place)}: {message}")

    @contextmanager
    def blame(self, key: str | None = None) -> Iterator[None]:
        """Give the key's line to an InputError that has none."""
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from error

    def allow(self, *keys: str) -> Table:
        """Refuse every other key."""
        for key in self:
            if key not in keys:
                raise self.error(key, f"unknown key {key}. {suggest(key, keys)}")
        return self

    def require_version(self, newest: int) -> int:
        """The optional `version` key. A file with none is of version 1."""
        version: int = self.get("version", self.whole, 1, low=1)
        if version > newest:
            raise self.error("version", f"version {version} is newer than this texelscope reads. Upgrade texelscope.")
        return version

    def over(self, defaults: Table, without: Iterable[str] = ()) -> Table:
        """This table, filled from another of the same file. Each key keeps its own line."""
        dropped = set(without)
        kept = {key: value for key, value in defaults._values.items() if key not in dropped}
        merged = Table(self._file, self._place, kept | self._values)
        merged._places = defaults._places | self._places
        return merged

    def edited(self, edit: Callable[[dict[str, Any]], dict[str, Any]]) -> Table:
        return Table(self._file, self._place, edit(self._values))

    def get(self, key: str, getter: Callable[..., Any], default: Any = None, **limits: Any) -> Any:
        return getter(key, **limits) if key in self else default

    def value(self, key: str, wanted: str = "a value", accepts: Callable[[Any], object] = lambda _: True) -> Any:
        """Any value that `accepts` passes. `wanted` describes those, for the error."""
        if key not in self:
            raise self.error(None, f"{key} is missing. Give it as {wanted}.")
        if not accepts(value := self._values[key]):
            written = redact_text(json.dumps(value, ensure_ascii=False, default=str))
            raise self.error(key, f"{key} = {written[:60]}{'...' * (len(written) > 60)} cannot be used. Give {wanted}.")
        return value

    def flag(self, key: str) -> bool:
        return bool(self.value(key, "true or false", lambda value: isinstance(value, bool)))

    def text(self, key: str, choices: Sequence[str] = ()) -> str:
        text: str = self.value(key, "text in quotes", _is_text)
        if choices and text not in choices:
            raise self.error(key, f"unknown {key} {text}. {suggest(text, choices)}")
        return text

    def texts(self, key: str) -> list[str]:
        """One text, or a list of them."""
        value = self.value(key, "text in quotes, or a list of such", lambda v: _is_text(v) or _all(v, _is_text))
        return [value] if isinstance(value, str) else list(value)

    def number(self, key: str, low: float = -1e30, high: float = 1e30) -> float:
        return float(self.value(key, f"a number{_range(low, high)}", lambda v: _is_number(v) and low <= v <= high))

    def whole(self, key: str, low: float = -1e30, high: float = 1e30) -> int:
        return int(self.value(key, f"a whole number{_range(low, high)}", lambda v: type(v) is int and low <= v <= high))

    def numbers(self, key: str, count: int) -> tuple[float, ...]:
        found = self.value(key, f"a list of {count} numbers", lambda v: _all(v, _is_number) and len(v) == count)
        return tuple(map(float, found))

    def lengths(self, key: str, count: int) -> tuple[float, ...]:
        found = self.numbers(key, count)
        self.value(key, "numbers above 0", lambda _: min(found) > 1e-30)
        return found

    def rows(self, key: str, width: int) -> list[list[float]]:
        """Lists of `width` numbers each."""
        wanted = f"a list of lists of {width} numbers"
        found = self.value(key, wanted, lambda rows: _all(rows, lambda v: _all(v, _is_number) and len(v) == width))
        return [list(map(float, row)) for row in found]

    def vector(self, key: str) -> tuple[float, float, float]:
        x, y, z = self.numbers(key, 3)
        return x, y, z

    def table(self, key: str) -> Table:
        """A table inside this one; an empty one where it is absent."""
        values = self.value(key, "a table", _is_table) if key in self else {}
        return Table(self._file, self._places.get(key, self._place), values)

    def tables(self, key: str) -> list[Table]:
        """The `[[key]]` tables, if any."""
        found = self.value(key, f"[[{key}]] tables", lambda v: v == [] or _all(v, _is_table)) if key in self else []
        return [Table(self._file, (*self._places[key], index), values) for index, values in enumerate(found)]

    def items(self, key: str, short_for: str) -> list[Table]:
        """One table or text, or a list of them. A text stands for a table whose only key is `short_for`."""
        found, place, items = self.value(key), self._places[key], []
        for index, value in enumerate(found) if isinstance(found, list) and found else [(None, found)]:
            if not (_is_text(value) or _is_table(value)):  # A table may hold secrets, so nothing is quoted.
                raise self.error(key, f"{key} cannot be used. Give text in quotes, a table, or a list of such.")
            own = place if index is None else (*place, index)
            items.append(Table(self._file, own, value if _is_table(value) else {short_for: value}))
            if not _is_table(value):
                items[-1]._places = {short_for: own}
        return items

    def locate(self, written: str) -> str:
        """A source as the command line would take it: a demo, an address, or a path from this file's folder."""
        if written.lower().startswith(("demo:", "http://", "https://")):
            return written
        # Leading slashes are cut to one, as two would name a network share on Windows.
        path = self._file.path.parent / re.sub("^/+", "/", written.replace("\\", "/"))
        found = find_beside(self._file.path, written)
        # Letter case is forgiven, but not a wrong folder: a namesake beside the file may be another picture.
        return str(found if str(found).casefold() == str(path).casefold() else path)

    def apply(self, settings: Settings, prefix: str = "") -> None:
        """Set every key as a setting. `relief.depth` may be quoted, dotted or nested."""
        for key, value in self._values.items():
            if _is_table(value):
                self.table(key).apply(settings, f"{prefix}{key}.")
            else:
                with self.blame(key):
                    settings[prefix + key] = value


def _is_text(value: object) -> bool:
    return isinstance(value, str) and value != "" and "\0" not in value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e30


def _is_table(value: object) -> bool:
    return isinstance(value, dict)


def _all(value: object, accepts: Callable[[Any], bool]) -> bool:
    return isinstance(value, list) and value != [] and all(map(accepts, value))


def _range(low: float, high: float) -> str:
    return (f" from {low:g}" if low > -1e30 else "") + (f" up to {high:g}" if high < 1e30 else "")


def _limit_nesting(value: object, levels: int) -> None:
    if levels < 0:
        raise RecursionError
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _limit_nesting(inner, levels - 1)


@dataclass
class _File:
    path: Path
    text: str

    def line(self, place: KeyPath) -> int:
        return self._lines.get(place, 1)

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return _LineFinder(self.text).lines


class _LineFinder:
    """The first line of every table, key and array item in valid TOML, which tomllib does not keep."""

    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._lengths: Counter[KeyPath] = Counter()
        self._tokens: deque[tuple[str, int]] = deque()
        line = 1
        for token in _TOKEN.findall(text):
            if token == "\n" or (token.strip() and not token.startswith("#")):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.append(("", line))
        table: KeyPath = ()
        while self._next_item():
            if self._take("["):
                table = self._header()
            else:
                self._value(self._key(table, "="))

    def _take(self, token: str) -> bool:
        return self._tokens[0][0] == token and bool(self._tokens.popleft())

    def _next_item(self, closer: str = "") -> bool:
        while self._take("\n") or self._take(","):
            pass
        return not self._take(closer)

    def _header(self) -> KeyPath:
        line, repeated = self._tokens[0][1], self._take("[")
        place = self._key((), "]")
        if repeated:
            self._take("]")
            self._lengths[place] += 1
            place = (*place, self._lengths[place] - 1)
        self.lines[place] = line
        return place

    def _key(self, place: KeyPath, end: str) -> KeyPath:
        line, written = self._tokens[0][1], ""
        while not self._take(end):
            written += self._tokens.popleft()[0]
        nested = tomllib.loads(f"{written} = 0")
        while nested:
            if place in self._lengths:
                place = (*place, self._lengths[place] - 1)
            key, nested = nested.popitem()
            place = (*place, key)
            self.lines.setdefault(place, line)
        return place

    def _value(self, place: KeyPath) -> None:
        self.lines.setdefault(place, self._tokens[0][1])
        if self._take("{"):
            while self._next_item("}"):
                self._value(self._key(place, "="))
        elif self._take("["):
            index = 0
            while self._next_item("]"):
                self._value((*place, index))
                index += 1
        else:
            self._tokens.popleft()
