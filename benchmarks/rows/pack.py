"""`pack` beside resvg: the whole commands, and the work on the drawing alone, with no large canvas or PNG."""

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
    "png = resvg_py.svg_to_bytes(svg_path=sys.argv[1], width=int(sys.argv[3]), dpi=96);"
    "open(sys.argv[2], 'wb').write(bytes(png))"
)


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    def pack(path: Path) -> None:
        texelscope("pack", path, "-o", scratch / "packed.vqt")

    def resvg(path: Path, width: int) -> None:
        subprocess.run([sys.executable, "-c", _RESVG, path, scratch / "drawn.png", str(width)], check=True)

    whole, net, fixed = {}, {}, []
    for path in sorted(data.glob("vector/maps/*.svg")):
        blank = _one_dot(path, scratch / "dot.svg")
        commands = pack, partial(resvg, width=8192), partial(resvg, width=512)
        sides = (partial(command, drawing) for drawing in (path, blank) for command in commands)
        ours, large, small, our_dot, large_dot, small_dot = race(*sides, rounds=3, warm_up=False)
        if ours <= our_dot or small <= small_dot:
            raise RuntimeError(f"{path.name} took no longer than one dot, so the machine is too busy to time it")
        whole[path.stem], net[path.stem] = (ours, large), (ours - our_dot, small - small_dot)
        fixed.append(large_dot / large)
    share = spread(fixed, ".0%", max)
    note = f"{len(whole)} maps. Not like with like: starting, the canvas and a blank PNG are {share} of resvg's time"
    yield Race("`pack`, whole command", "resvg writing an 8192 px PNG", whole, 1, 0.25, note)
    note = "each side less its own time for a drawing of the same size that holds one dot"
    yield Race("`pack`, the drawing alone", "resvg reading it and drawing it at 512 px", net, 1, 0.25, note)


def _one_dot(like: Path, path: Path) -> Path:
    with viewer.open_scene(like) as scene:
        width, height, _ = scene.bounds[1]
    dot = '<circle cx="2" cy="2" r="1"/>'
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">{dot}</svg>')
    return path
