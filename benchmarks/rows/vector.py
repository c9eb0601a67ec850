"""Vector textures: a frame beside a raster's, a dense drawing beside a sparse one, and packing beside resvg."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, race, texelscope
from benchmarks.shots import Still
from viewer.core.compare import psnr
from viewer.gpu.device import Gpu
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot
from viewer.vector.loading import load

GRAZING = Shot(eye=(150, 60, 40), look_at=(200, 210, 0), fov=40)
RESVG = (
    "import sys, resvg_py;"
    "open(sys.argv[2], 'wb').write(bytes(resvg_py.svg_to_bytes(svg_path=sys.argv[1], width=8192, dpi=96)))"
)


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    gpu = Gpu.headless()
    yield beside_its_raster(gpu, data / "vector/airports/faa_BOS.pdf")
    yield beside_ten_figures(gpu, data / "vector/maps/usa_counties.svg", scratch / "ten.svg")
    yield packing(data / "vector/maps/blankmap_world.svg", scratch)


def beside_its_raster(gpu: Gpu, path: Path) -> Row:
    tree = Still(gpu, path, GRAZING, {"unlit": True})
    raster = Still(gpu, path, GRAZING, {"unlit": True, "vector.as_raster": 8192, "filter": "aniso"})
    times, truth = race(tree, raster, rounds=9), tree.pixels(samples=256)
    scores = [f"{psnr(side.pixels(), truth):.1f} dB" for side in (tree, raster)]
    sizes = [f"{side.renderer.gpu.bytes / 1e6:.1f} MB" for side in (tree, raster)]
    note = f"{' against '.join(scores)}; {' against '.join(sizes)} on the GPU"
    work = f"vector frame, grazing view of {path.name}"
    return Row(work, "its 8192 px raster, 16x anisotropic", *times, 1.5, 0.7, note)


def beside_ten_figures(gpu: Gpu, path: Path, ten: Path) -> Row:
    """The sparse drawing is the same size: five discs and five triangles, spread over it."""
    packed = load(path, default_settings())[0]
    width, height = np.subtract(packed.box[2:], packed.box[:2])
    figures, r = [], height / 6
    for n in range(10):
        x, y = (n % 5 + 0.5) * width / 5, (n // 5 + 0.5) * height / 2
        disc, triangle = f'circle cx="{x}" cy="{y}" r="{r}"', f'path d="M{x} {y - r}l{r} {2 * r}h{-2 * r}z"'
        figures.append(f'<{triangle if n % 2 else disc} fill="hsl({36 * n} 60% 50%)"/>')
    ten.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">{"".join(figures)}</svg>')
    times = race(*(Still(gpu, source, Shot(), {}) for source in (path, ten)), rounds=9)
    note = f"the opening view; {len(packed.trees[0].edges):,} edges"
    return Row(f"vector frame, {path.name}", "the same view of a ten-figure drawing", *times, 2, 1.2, note)


def packing(path: Path, scratch: Path) -> Row:
    times = race(
        lambda: texelscope("pack", path, "-o", scratch / "packed.vqt"),
        lambda: subprocess.run([sys.executable, "-c", RESVG, path, scratch / "drawn.png"], check=True),
        rounds=3,
    )
    return Row(f"`pack` {path.name}, whole command", "resvg drawing it at 8192 px", *times, 1, 0.25)
