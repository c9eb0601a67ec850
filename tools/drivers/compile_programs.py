"""`compile_programs.py DUMP`: link every dumped program on the current driver, which runs its compiler's back end."""

import sys
from pathlib import Path

import moderngl

from viewer.gpu.device import Gpu


def main(dump: Path) -> int:
    gpu, faults = Gpu.headless(), 0
    programs = sorted(dump.rglob("*.frag"))
    for fragment in programs:
        print(f"program {fragment.stem}", file=sys.stderr, flush=True)
        vertex = fragment.with_suffix(".vert")
        try:
            gpu.ctx.program(vertex.read_text("utf-8"), fragment.read_text("utf-8")).release()
        except moderngl.Error as error:
            faults += 1
            print(f"{fragment}: {error}")
    print(f"{gpu.renderer}: {len(programs)} programs, {faults} faults")
    return int(bool(faults) or not programs)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
