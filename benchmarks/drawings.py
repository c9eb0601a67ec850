"""Fidelity and sizes of real drawings, for docs/drawing-formats.md: `python -m benchmarks.drawings [STUDY...]`."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import DATA
from benchmarks.shots import Still
from tests import oracles
from viewer.core.arrays import Array
from viewer.core.compare import psnr
from viewer.gpu.device import Gpu
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot
from viewer.vector.loading import load
from viewer.vector.packed import Packed
from viewer.vector.walk import colours_at

SIDE = 512
"""The longer side of a whole drawing's frame."""
ZOOM, ZOOMED_SIDE = 1000, 128


def draw(gpu: Gpu, path: Path, size: tuple[int, int], shot: Shot, background: str = "white") -> Array:
    still = Still(gpu, path, shot, {"background": background}, size)
    try:
        return still.pixels()
    finally:
        still.renderer.release()


def edge_window(drawing: Packed) -> tuple[float, float, float, float]:
    """A square a thousandth of the drawing wide, on the sharpest edge that random points find."""
    points = np.random.default_rng(0).uniform(0.05, 0.95, (100_000, 2))
    contrast = np.abs(colours_at(drawing, points) - colours_at(drawing, points + 0.2 / ZOOM)).max(axis=1)
    corner, sides = np.array(drawing.box[:2]), np.subtract(drawing.box[2:], drawing.box[:2])
    (x, y), half = corner + points[contrast.argmax()] * sides, sides.max() / ZOOM / 2
    return x - half, y - half, x + half, y + half


def svg(gpu: Gpu, data: Path) -> Iterator[str]:
    yield f"| SVG | whole, dB | at {ZOOM:,}x, dB | .vqt bytes | over the SVG's |\n| --- | --: | --: | --: | --: |"
    rows = []
    for path in sorted(data.glob("vector/*/*.svg")):
        drawing, held_in = load(path, default_settings())
        sides = np.subtract(drawing.box[2:], drawing.box[:2])
        width, height = (round(side) for side in SIDE * sides / sides.max())
        whole = psnr(
            draw(gpu, path, (width, height), Shot(flat=True)), oracles.resvg(path, drawing.box, (width, height))
        )
        window, square = edge_window(drawing), (ZOOMED_SIDE, ZOOMED_SIDE)
        near = psnr(draw(gpu, path, square, Shot(window=window)), oracles.resvg(path, window, square))
        size = held_in.stat().st_size
        rows.append((whole, near, size / path.stat().st_size))
        yield f"| {path.stem} | {whole:.1f} | {near:.1f} | {size:,} | {rows[-1][2]:.1f} |"
    whole, near, ratio = (statistics.median(column) for column in zip(*rows, strict=True))
    yield f"| median | {whole:.1f} | {near:.1f} | | {ratio:.1f} |"


def suite(gpu: Gpu, data: Path) -> Iterator[str]:
    missed, count = oracles.suite_misses(
        data / "svg-suite" / "tests", lambda path, size: draw(gpu, path, size, Shot(flat=True), "transparent")
    )
    yield f"{count - len(missed)} of {count} cases match. The rest, with their shares of wrong pixels:"
    yield from (f"- {name}: {share:.1%}" for name, share in missed.items())


def pages(gpu: Gpu, data: Path) -> Iterator[str]:
    yield "| page | against | dB | .vqt bytes |\n| --- | --- | --: | --: |"
    for path in sorted([*data.glob("vector/*/*.pdf"), *data.glob("vector/*/*.eps")]):
        is_pdf = path.suffix == ".pdf"
        truth = oracles.shrink(oracles.pdfium(path) if is_pdf else oracles.ghostscript(path), 8)
        height, width = truth.shape[:2]
        frame = draw(gpu, path, (width, height), Shot(flat=True) if is_pdf else Shot(window=(0, 0, width, height)))
        size = load(path, default_settings())[1].stat().st_size
        yield f"| {path.name} | {'pdfium' if is_pdf else 'Ghostscript'} | {psnr(frame, truth):.1f} | {size:,} |"


def palette(_: Gpu, data: Path) -> Iterator[str]:
    yield "| raster | file bytes | .vqt bytes | peak memory, MB | CPU seconds |\n| --- | --: | --: | --: | --: |"
    with tempfile.TemporaryDirectory() as folder:
        for path in sorted(data.glob("vector/raster/*.tif")):
            output = Path(folder, f"{path.stem}.vqt")
            command = [sys.executable, "-m", "viewer", "pack", str(path), "-o", str(output)]
            process, peak, seconds = psutil.Popen(command, stdout=subprocess.DEVNULL), 0, 0.0
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak, seconds = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
                time.sleep(0.005)
            sizes = f"{path.stat().st_size:,} | {output.stat().st_size:,}"
            yield f"| {path.stem} | {sizes} | {peak / 1e6:.0f} | {seconds:.1f} |"


STUDIES = {"svg": svg, "suite": suite, "pages": pages, "palette": palette}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"{', '.join(STUDIES)} (all)")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder that holds vector/ and svg-suite/")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(STUDIES):
        parser.error(f"no study named {min(unknown)}")
    if not (arguments.data / "vector").is_dir():
        parser.error(f"{arguments.data} has no folder vector")
    gpu = Gpu.headless()
    print(gpu.renderer)
    for name in arguments.studies or STUDIES:
        print()
        for line in STUDIES[name](gpu, arguments.data):
            print(line, flush=True)


if __name__ == "__main__":
    main()
