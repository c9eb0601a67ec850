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
_PLACE = re.compile(r"^(?:ERROR: )?(\d+)[:(](\d+)\)?", re.MULTILINE)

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
    files: tuple[str, ...]  # indexed by the source numbers of its #line directives

    def locate(self, log: str) -> str:
        """A compiler's log with file names in place of source numbers."""
        names = dict(enumerate(self.files))
        return _PLACE.sub(lambda found: f"{names.get(int(found[1]), '?')}:{found[2]}", log)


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
    number = len(files)
    files.append(name)
    lines.append(f"#line 1 {number}")
    for index, line in enumerate(_read(name), 1):
        if found := _INCLUDE.match(line):
            if included := found[1] or variant.defines.get(found[2]):
                _expand(str(included), variant, lines, files)
            lines.append(f"#line {index + 1} {number}")
        else:
            lines.append(line)


@cache
def _read(name: str) -> list[str]:
    return (SHADERS / name).read_text("utf-8").splitlines()
