"""Assembling GLSL from shaders/: includes that happen once, defines, and errors that name file and line."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from viewer.core.resources import SHADERS

_INCLUDE = re.compile(r'\s*#include\s+(?:"([^"]+)"|(\w+))')
# Mesa and AMD write 3:14, NVIDIA 3(14).
_PLACE = re.compile(r"^(?:ERROR: )?\d+[:(](\d+)\)?", re.MULTILINE)
# Mesa loses #line's source number in most errors, so the line number carries it: 2014 is line 14 of file 2.
_FILE_LINES = 1000

Define = bool | int | float | str


@dataclass(frozen=True)
class Variant:
    """Compile-time choices. A False define is left out; `#include NAME` takes its file from a define."""

    defines: Mapping[str, Define] = field(default_factory=dict)
    version: int = 410

    def __or__(self, other: Variant) -> Variant:
        return Variant({**self.defines, **other.defines}, max(self.version, other.version))


@dataclass(frozen=True)
class Source:
    text: str
    files: tuple[str, ...]  # indexed by the thousands of its line numbers

    def locate(self, log: str) -> str:
        """A compiler's log with each place as a file's name and its own line."""

        def place(found: re.Match[str]) -> str:
            number, line = divmod(int(found[1]), _FILE_LINES)
            return f"{dict(enumerate(self.files)).get(number, '?')}:{line}"

        return _PLACE.sub(place, log)


def assemble(name: str, variant: Variant) -> Source:
    """The whole text of one stage. Includes are resolved here, so `#if` cannot switch one off."""
    lines = [f"#version {variant.version} core"]
    for macro, value in sorted(variant.defines.items()):
        if value is not False and not str(value).endswith(".glsl"):
            lines.append(f"#define {macro} {int(value) if value is True else value}")
    files: list[str] = []
    _expand(name, variant, lines, files)
    return Source("\n".join(lines) + "\n", tuple(files))


def dump(vertex: Source, fragment: Source) -> None:
    """Keep a program's text in the folder TEXELSCOPE_DUMP_SHADERS, if that is set, for a validator."""
    if folder := os.environ.get("TEXELSCOPE_DUMP_SHADERS"):
        digest = hashlib.sha256((vertex.text + fragment.text).encode()).hexdigest()[:12]
        Path(folder).mkdir(parents=True, exist_ok=True)
        for source, suffix in ((vertex, "vert"), (fragment, "frag")):
            text = f"{source.text}// files: {' '.join(source.files)}\n"
            Path(folder, f"{Path(fragment.files[0]).stem}-{digest}.{suffix}").write_text(text, "utf-8")


def _expand(name: str, variant: Variant, lines: list[str], files: list[str]) -> None:
    if name in files:
        return
    start = len(files) * _FILE_LINES
    files.append(name)
    lines.append(f"#line {start + 1}")
    for index, line in enumerate(_read(name), 1):
        if found := _INCLUDE.match(line):
            if included := found[1] or variant.defines.get(found[2]):
                _expand(str(included), variant, lines, files)
            lines.append(f"#line {start + index + 1}")
        else:
            lines.append(line)


@cache
def _read(name: str) -> list[str]:
    return (SHADERS / name).read_text("utf-8").splitlines()
