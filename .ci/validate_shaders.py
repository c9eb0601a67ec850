"""`validate_shaders.py DUMP SHADERS`: compile every dumped stage with the reference compiler, glslangValidator.

DUMP is what TEXELSCOPE_DUMP_SHADERS named while the tests ran. A file in SHADERS that is in no program fails too,
and so does a program with more samplers than OpenGL 4.1 and moderngl leave room for.

The compiler is slow to start, and links one program to a start. So stages are compiled in batches, and of the programs
whose stages meet in the same declarations only one is linked.
"""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_SUFFIXES = (".vert", ".frag", ".glsl")
_MOST_SAMPLERS = 15  # of 16 texture units; moderngl takes the last
# A line of the reflection whose type is one of OpenGL's sampler types, and its array length.
_SAMPLER = re.compile(r"type (?:8b5[d-f]|8b6[0-4]|8dc[0-59a-f]|8dd[0-8]), size (\d+)")
_BATCH = 100
_GLOBAL = re.compile(r"\b(?:in|out|uniform)\s[^;(){}]*;")
_SAMPLER_NAMES = re.compile(r"\w*sampler\w+\s+([^;(){}]*);")


def files_in(stage: Path) -> list[str]:
    """The sources of a dumped stage, which its last line lists in order: line 2014 is line 14 of the third."""
    return stage.read_text("utf-8").rpartition("// files:")[2].split()


def run(*words: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["glslangValidator", *words], capture_output=True, text=True)


def stages_of(fragment: Path) -> tuple[Path, Path]:
    return fragment.with_suffix(".vert"), fragment


def validate(fragment: Path) -> str:
    """The compiler's complaint about one program, if it has one."""
    stages = stages_of(fragment)
    done = run("-l", "-q", *stages)
    if done.returncode == 0:
        samplers = sum(map(int, _SAMPLER.findall(done.stdout)))
        return f"{fragment}: {samplers} samplers, and at most {_MOST_SAMPLERS} fit." * (samplers > _MOST_SAMPLERS)
    keys = (
        f"{stage.name}: " + ", ".join(f"{n}xxx is {name}" for n, name in enumerate(files_in(stage))) for stage in stages
    )
    return "\n".join([done.stdout.strip() or done.stderr.strip(), *keys])


def interfaces(batch: list[Path]) -> list[object]:
    """For each program, what decides whether it links. One that needs a look of its own stands for itself."""
    stages = [stage for fragment in batch for stage in stages_of(fragment)]
    texts = run("-E", *stages).stdout.split("#version")[1:]
    if run(*stages).returncode or len(texts) != len(stages):
        return list(batch)
    found: list[object] = []
    for program, vertex, fragment in zip(batch, texts[::2], texts[1::2], strict=True):
        own, others = (frozenset(_GLOBAL.findall(text)) for text in (vertex, fragment))
        names = {name for line in own for name in _names(line)}
        shared = frozenset(line for line in others if line.startswith("in") or names & _names(line))
        is_crowded = _declared_samplers(vertex + fragment) > _MOST_SAMPLERS
        found.append(program if is_crowded else (own, shared))
    return found


def _declared_samplers(text: str) -> int:
    """An array whose length is no plain number counts as too many."""
    names = {name for listed in _SAMPLER_NAMES.findall(text) for name in listed.split(",")}
    lengths = (name.partition("[")[2].strip("] ") or "1" for name in names)
    return sum(int(length) if length.isdecimal() else _MOST_SAMPLERS + 1 for length in lengths)


def _names(declaration: str) -> set[str]:
    return set(re.findall(r"(\w+)\s*[,;\[=]", declaration))


def main(dump: Path, shaders: Path) -> int:
    programs = sorted({path.name: path for path in dump.rglob("*.frag")}.values())
    with ThreadPoolExecutor(4) as pool:
        batches = pool.map(interfaces, (programs[at : at + _BATCH] for at in range(0, len(programs), _BATCH)))
        linked = dict(zip((each for batch in batches for each in batch), programs, strict=True)).values()
        faults = [fault for fault in pool.map(validate, linked) if fault]
    used = {name for stage in dump.rglob("*.*") for name in files_in(stage)}
    for path in sorted(shaders.rglob("*")):
        if path.suffix in _SUFFIXES and path.relative_to(shaders).as_posix() not in used:
            faults.append(f"{path}: no test compiled this file. Draw with it in a test, or remove it.")
    print(
        *faults,
        f"{len(programs)} programs from {len(used)} files, {len(linked)} linked, {len(faults)} faults",
        sep="\n",
    )
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
