"""`pack` beside resvg: the whole commands, and what the drawing itself adds to each."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import viewer
from benchmarks.figures import Figure, Race, spread
from benchmarks.measure import race, texelscope

_RESVG = (
    "import sys, resvg_py;"
    "open(sys.argv[2], 'wb').write(bytes(resvg_py.svg_to_bytes(svg_path=sys.argv[1], width=8192, dpi=96)))"
)


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    def pack(path: Path) -> None:
        texelscope("pack", path, "-o", scratch / "packed.vqt")

    def resvg(path: Path) -> None:
        subprocess.run([sys.executable, "-c", _RESVG, path, scratch / "drawn.png"], check=True)

    whole, net, fixed = {}, {}, []
    for path in sorted(data.glob("vector/maps/*.svg")):
        blank = _one_dot(path, scratch / "dot.svg")
        sides = (partial(command, drawing) for drawing in (path, blank) for command in (pack, resvg))
        ours, theirs, our_fixed, their_fixed = race(*sides, rounds=3, warm_up=False)
        if ours <= our_fixed or theirs <= their_fixed:
            raise RuntimeError(f"{path.name} took no longer than one dot, so the machine is too busy to time it")
        whole[path.stem], net[path.stem] = (ours, theirs), (ours - our_fixed, theirs - their_fixed)
        fixed.append(their_fixed / theirs)
    share = spread(fixed, ".0%", max)
    note = f"{len(whole)} maps. Not like with like: starting, the canvas and a blank PNG are {share} of resvg's time"
    yield Race("`pack`, whole command", "resvg writing an 8192 px PNG", whole, 1, 0.25, note)
    note = "each side less its own time for a drawing of the same size that holds one dot"
    yield Race("`pack`, the drawing's share", "resvg's share, at 8192 px", net, 1, 0.25, note)


def _one_dot(like: Path, path: Path) -> Path:
    with viewer.open_scene(like) as scene:
        width, height, _ = scene.bounds[1]
    dot = '<circle cx="2" cy="2" r="1"/>'
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">{dot}</svg>')
    return path
