"""`validate_shaders.py DUMP SHADERS`: link every dumped program with the reference compiler, glslangValidator.

DUMP is what TEXELSCOPE_DUMP_SHADERS named while the tests ran. A file in SHADERS that is in no program fails too,
and so does a program with more samplers than OpenGL 4.1 and moderngl leave room for.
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


def files_in(stage: Path) -> list[str]:
    """The sources of a dumped stage, which its last line lists in order: line 2014 is line 14 of the third."""
    return stage.read_text("utf-8").rpartition("// files:")[2].split()


def validate(fragment: Path) -> str:
    """The compiler's complaint about one program, if it has one."""
    stages = (fragment.with_suffix(".vert"), fragment)
    done = subprocess.run(["glslangValidator", "-l", "-q", *stages], capture_output=True, text=True)
    if done.returncode == 0:
        samplers = sum(map(int, _SAMPLER.findall(done.stdout)))
        return f"{fragment}: {samplers} samplers, and at most {_MOST_SAMPLERS} fit." * (samplers > _MOST_SAMPLERS)
    keys = (
        f"{stage.name}: " + ", ".join(f"{n}xxx is {name}" for n, name in enumerate(files_in(stage))) for stage in stages
    )
    return "\n".join([done.stdout.strip() or done.stderr.strip(), *keys])


def main(dump: Path, shaders: Path) -> int:
    programs = sorted({path.name: path for path in dump.rglob("*.frag")}.values())
    with ThreadPoolExecutor(4) as pool:
        faults = [fault for fault in pool.map(validate, programs) if fault]
    used = {name for stage in dump.rglob("*.*") for name in files_in(stage)}
    for path in sorted(shaders.rglob("*")):
        if path.suffix in _SUFFIXES and path.relative_to(shaders).as_posix() not in used:
            faults.append(f"{path}: no test compiled this file. Draw with it in a test, or remove it.")
    print(*faults, f"{len(programs)} programs from {len(used)} files, {len(faults)} faults", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), Path(sys.argv[2])))
