"""`shader_coverage.py DUMP SHADERS EXEMPT`: every preprocessor branch in SHADERS is live in some program in DUMP.

DUMP is what TEXELSCOPE_DUMP_SHADERS named while the reference frames were drawn. The branches of a file are the file
itself, each arm of each conditional, the way past a conditional that has no `#else`, and each macro of an `||`.
EXEMPT lists those that no frame can draw. An entry that is not needed fails too.
"""

import re
import subprocess
import sys
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

_SUFFIXES = (".vert", ".frag", ".glsl")
_DIRECTIVE = re.compile(r"\s*#\s*(if|ifdef|ifndef|elif|else|endif|line)\b\s*(.*?)\s*(?://.*)?$")
_ALTERNATIVE = re.compile(r"(?<!!)defined\s*\(?\s*(\w+)")
_FILE_LINES = 1000  # Line 2014 of a dumped stage is line 14 of its third file.
WHOLE_FILE = "the file"


@dataclass(frozen=True, order=True)
class Branch:
    file: str
    line: int
    label: str


def marked(text: str, files: list[str]) -> Iterator[str | Branch]:
    """The lines of a text, with a Branch wherever one begins."""
    number = 0
    chains: list[Branch | None] = []  # For each open conditional, the way past it; None once it has an #else.
    for line in text.splitlines():
        number += 1
        word, rest = found.groups() if (found := _DIRECTIVE.match(line)) else ("", "")
        if word == "line":
            number = int(rest) - 1
            continue
        if word == "endif" and (past := chains.pop()):
            yield from ("#else", past)
        yield line
        if word in ("", "endif"):
            continue
        place = files[number // _FILE_LINES], number % _FILE_LINES
        if word == "else":
            past, chains[-1] = chains[-1], None
            yield from [past] if past else []
            continue
        label = f"#{word} {rest}"
        if word == "elif":
            chains.pop()
        chains.append(Branch(*place, f"past {label}"))
        yield Branch(*place, label)
        for macro in _ALTERNATIVE.findall(rest) if "||" in rest else ():
            yield from (f"#ifdef {macro}", Branch(*place, f"{macro} in {label}"), "#endif")


def live_branches(stages: set[str]) -> set[Branch]:
    """What the reference preprocessor keeps of the dumped stages. It is slow to start, so it gets them all at once."""
    numbers: dict[Branch, int] = {}
    live = set()
    with TemporaryDirectory() as folder:
        names = [f"{index}.frag" for index in range(len(stages))]
        for name, stage in zip(names, stages, strict=True):
            files = stage.rpartition("// files:")[2].split()
            live |= {Branch(file, 1, WHOLE_FILE) for file in files}
            lines = (
                f"BRANCH_{numbers.setdefault(line, len(numbers))}" if isinstance(line, Branch) else line
                for line in marked(stage, files)
            )
            Path(folder, name).write_text("\n".join(lines) + "\n", "utf-8")
        kept = subprocess.check_output(["glslangValidator", "-E", *names], cwd=folder, text=True) if names else ""
    found = set(map(int, re.findall(r"\bBRANCH_(\d+)", kept)))
    return live | {branch for branch, number in numbers.items() if number in found}


def all_branches(shaders: Path) -> set[Branch]:
    found = set()
    for path in shaders.rglob("*"):
        if path.suffix in _SUFFIXES:
            name = path.relative_to(shaders).as_posix()
            found.add(Branch(name, 1, WHOLE_FILE))
            found |= {line for line in marked(path.read_text("utf-8"), [name]) if isinstance(line, Branch)}
    return found


def main(dump: Path, shaders: Path, exempt: Path) -> int:
    stages = {path.read_text("utf-8") for path in dump.glob("*") if path.suffix in _SUFFIXES}
    live, branches = live_branches(stages), all_branches(shaders)
    undrawn = unexplained = branches - live
    faults = []
    for entry in tomllib.loads(exempt.read_text("utf-8")).get("exempt", []):
        in_file = {branch for branch in undrawn if Path(branch.file).match(entry["file"])}
        for label in entry.get("branches", [WHOLE_FILE]):
            if not (named := {branch for branch in in_file if branch.label == label}):
                faults.append(f"{exempt}: {entry['file']}: {label} is drawn, or is gone. Remove it from the list.")
            unexplained = unexplained - (in_file if label == WHOLE_FILE and named else named)
    faults += [f"{shaders / b.file}:{b.line}: no reference frame draws {b.label}" for b in sorted(unexplained)]
    summary = f"{len(branches & live)} of {len(branches)} branches drawn, {len(undrawn - unexplained)} exempt"
    print(*faults, f"{summary}, {len(faults)} faults", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
