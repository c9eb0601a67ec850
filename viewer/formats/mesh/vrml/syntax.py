"""VRML97's text as a graph of nodes, with prototypes expanded.

No table of field types is needed: a value is an array of numbers, or a list of strings, switches or nodes.
"""

from __future__ import annotations

import re
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import decode_text, read_bytes
from viewer.formats.mesh.common import parse_numbers

MAX_TEXT = 1 << 30
"""The most bytes that a compressed file may come to."""

MAX_DEPTH = 150
"""How deeply nodes may nest."""

MAX_NODES = 2_000_000
"""The most nodes once prototypes are expanded, and again once USE and Inline are."""

_GAP = re.compile(r"(?:[\s,]++|#[^\n]*+)*+")
_TOKEN = re.compile(r'[{}\[\]]|"(?:[^"\\]++|\\.)*+"|[^\s,#"{}\[\]]++', re.DOTALL)
_NUMBERS = re.compile(r"(?:[-+.\d][-+.\w \t\n,]*+|#[^\n]*+|\s++)*+(?=\])", re.ASCII)
_COMMENT = re.compile(r"#[^\n]*")
_STARTS_A_NUMBER = frozenset("+-.0123456789")
_WITH_VALUE = ("field", "exposedField", "initializeOnly", "inputOutput")
_WITHOUT_VALUE = ("eventIn", "eventOut", "inputOnly", "outputOnly")

Value = Any


@dataclass(eq=False)
class Node:
    kind: str
    fields: dict[str, Value] = field(default_factory=dict)
    name: str = ""
    prototype: _Prototype | None = None  # until it is expanded

    def numbers(self, name: str, width: int = 1) -> Array:
        """Rows of so many numbers; none if the field is absent."""
        value = self.fields.get(name, [])
        if not isinstance(value, np.ndarray) and value:
            raise ValueError(f"the {name} of a {self.kind} is not made of numbers")
        if len(value) % width:
            raise ValueError(f"the {name} of a {self.kind} has {len(value):,} numbers, not a multiple of {width}")
        return np.reshape(value, (-1, width))

    def vector(self, name: str, *default: float) -> Array:
        rows = self.numbers(name, len(default))
        if not np.isfinite(rows).all():
            raise ValueError(f"the {name} of a {self.kind} is not a number")
        return rows[0] if len(rows) else np.array(default, float)

    def number(self, name: str, default: float) -> float:
        return float(self.vector(name, default)[0])

    def switch(self, name: str, default: bool = True) -> bool:
        return next(iter(self._items(name, bool)), default)

    def strings(self, name: str) -> list[str]:
        return self._items(name, str)

    def nodes(self, name: str) -> list[Node]:
        return self._items(name, Node)

    def node(self, name: str) -> Node | None:
        return next(iter(self.nodes(name)), None)

    def _items(self, name: str, kind: type) -> list[Any]:
        value = self.fields.get(name)
        return [item for item in value if isinstance(item, kind)] if isinstance(value, list) else []


@dataclass(frozen=True, eq=False)
class _Prototype:
    defaults: dict[str, Value]
    body: list[Node]


@dataclass(frozen=True)
class _Is:
    """A field that takes its value from the prototype's."""

    name: str


def parse_file(path: Path) -> list[Node]:
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        data = _decompressed(data, path)
    text = decode_text(data, path)
    header = text[:64].lstrip().upper()
    if header.startswith(("#VRML V1", "#INVENTOR")):
        raise InputError(
            f"{path}: this is VRML 1 or Inventor, and only VRML97 is read. Convert it, with view3dscene say."
        )
    if not header.startswith(("#VRML", "#X3D")):
        raise InputError(f"{path}: not a VRML file: it does not begin with `#VRML V2.0`. Give it its true suffix.")
    return _Expander(path).value(_Parser(text, path).statements(""), {}, {}, 0)


def too_complex(path: Path) -> InputError:
    return InputError(
        f"{path}: its nodes nest over {MAX_DEPTH} deep, or come to over {MAX_NODES:,}. Flatten or split the model."
    )


def _decompressed(data: bytes, path: Path) -> bytes:
    stream = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        text = stream.decompress(data, MAX_TEXT)
    except zlib.error:
        text = b""
    if len(text) >= MAX_TEXT:
        raise InputError(f"{path}: it unpacks to over {MAX_TEXT >> 20} MB. Split the model.")
    if not stream.eof:
        raise InputError(f"{path}: its gzip data is damaged or cut off. Download or export it again.")
    return text


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self._text, self._path = text, path
        self._named: dict[str, Node] = {}
        self._prototypes: dict[str, _Prototype] = {}
        self._depth = self._start = self._end = 0
        self._token = ""
        self._take()

    def statements(self, closer: str) -> list[Node]:
        nodes = []
        while self._token != closer:
            if not self._declaration() and (node := self._node()):
                nodes.append(node)
        self._take()
        return nodes

    def _take(self) -> str:
        """The present token, moving on to the next. The end of the text is the empty token."""
        taken, gap = self._token, _GAP.match(self._text, self._end)
        assert gap is not None
        self._start = gap.end()
        found = _TOKEN.match(self._text, self._start)
        if not found and self._start < len(self._text):
            raise self._fault("a string has no end")
        self._token, self._end = (found[0], found.end()) if found else ("", self._start)
        return taken

    def _word(self) -> str:
        if self._token[:1] in '{}[]"':
            raise self._unexpected("a name")
        return self._take()

    def _expect(self, token: str) -> None:
        if self._token != token:
            raise self._unexpected(f"`{token}`")
        self._take()

    def _unexpected(self, wanted: str) -> InputError:
        return self._fault(f"{self._token[:40]!r} stands where {wanted} should" if self._token else "it is cut off")

    def _fault(self, cause: str) -> InputError:
        line = self._text.count("\n", 0, self._start) + 1
        return InputError(f"{self._path}, line {line}: {cause}. Mend it, or export it again.")

    def _declaration(self) -> bool:
        """Read a statement that is not a node, if one stands here."""
        skipped = {"ROUTE": 4, "PROFILE": 2, "COMPONENT": 2, "META": 3}.get(self._token, 0)
        for _ in range(skipped):
            self._take()
        if skipped or self._token not in ("PROTO", "EXTERNPROTO"):
            return bool(skipped)
        external, name, defaults = self._take() == "EXTERNPROTO", self._word(), {}
        self._descend()
        self._expect("[")
        while self._token != "]":
            access, _, label = self._word(), self._word(), self._word()
            if access in _WITH_VALUE and not external:
                defaults[label] = self._value()
        self._take()
        if external:
            self._value()
        else:
            self._expect("{")
            outer, self._named = self._named, {}
            body = self.statements("}")
            self._named, self._prototypes[name] = outer, _Prototype(defaults, body)
        self._depth -= 1
        return True

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise too_complex(self._path)

    def _node(self) -> Node | None:
        kind, name = self._word(), ""
        if kind == "NULL":
            return None
        if kind == "USE":
            if self._token and self._token not in self._named:
                raise self._fault(f"USE {self._token[:40]} has no DEF before it")
            return self._named[self._word()]
        if kind == "DEF":
            name, kind = self._word(), self._word()
        node = Node(kind, name=name, prototype=self._prototypes.get(kind))
        if name:
            # Only a Script may use the node that it is in, and scripts are not run: an empty group breaks the cycle.
            self._named[name] = inside = Node("Group")
        self._descend()
        self._expect("{")
        while self._token != "}":
            if not self._declaration():
                self._field(node)
        self._take()
        self._depth -= 1
        if name and self._named[name] is inside:
            self._named[name] = node
        return node

    def _field(self, node: Node) -> None:
        label, has_value = self._word(), True
        if label in _WITH_VALUE or label in _WITHOUT_VALUE:  # a Script's own field
            has_value, _, label = label in _WITH_VALUE, self._word(), self._word()
        if self._token == "IS":
            self._take()
            node.fields[label] = _Is(self._word())
        elif has_value:
            node.fields[label] = self._value()

    def _value(self) -> Value:
        if self._token[:1] in _STARTS_A_NUMBER:
            words = []
            while self._token[:1] in _STARTS_A_NUMBER:
                words.append(self._take())
            return self._numbers(" ".join(words))
        if self._token != "[":
            return [self._item()]
        if (run := _NUMBERS.match(self._text, self._end)) is not None:
            self._end = run.end() + 1
            self._take()
            return self._numbers(_COMMENT.sub("", run[0]).replace(",", " "))
        self._take()
        items = []
        while self._token != "]":
            if self._token[:1] in _STARTS_A_NUMBER:
                raise self._fault("a list of numbers is cut off, or has something else in it")
            if not self._declaration():
                items.append(self._item())
        self._take()
        return items

    def _item(self) -> Node | str | bool | None:
        if self._token.startswith('"'):
            return re.sub(r'\\(["\\])', r"\1", self._take()[1:-1])
        if self._token.upper() in ("TRUE", "FALSE"):
            return self._take().upper() == "TRUE"
        return self._node()

    def _numbers(self, text: str) -> Array:
        if "x" in text or "X" in text:
            text = re.sub(r"\b0[xX][0-9a-fA-F]{1,8}\b", lambda found: str(int(found[0], 16)), text)
        return parse_numbers(text, self._path)


class _Expander:
    """Replaces each instance of a prototype by a copy of the first node of its body."""

    def __init__(self, path: Path) -> None:
        self._path, self._count = path, 0

    def value(self, value: Value, given: dict[str, Value], copies: dict[Node, Node], depth: int) -> Value:
        if isinstance(value, _Is):
            return given.get(value.name)
        if not isinstance(value, list):
            return value
        self._count += len(value)
        if depth > MAX_DEPTH or self._count > MAX_NODES:
            raise too_complex(self._path)
        items = []
        for item in value:
            items.append(self._node(item, given, copies, depth + 1) if isinstance(item, Node) else item)
        return items

    def _node(self, node: Node, given: dict[str, Value], copies: dict[Node, Node], depth: int) -> Node:
        if node not in copies:
            self._count += len(node.fields)
            fields = {}
            for name, value in node.fields.items():
                if (expanded := self.value(value, given, copies, depth)) is not None:
                    fields[name] = expanded
            copies[node] = Node(node.kind, fields, node.name)
            if prototype := node.prototype:
                self._count += len(prototype.defaults)
                for name, default in prototype.defaults.items():
                    if name not in fields:
                        fields[name] = self.value(default, {}, {}, depth)
                copies[node] = self.value(prototype.body[:1] or [Node("Group")], fields, {}, depth)[0]
        return copies[node]
