"""The uniform layout beside the adaptive one, and how packing grows: `python -m benchmarks.layouts`."""

import math
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.measure import race
from benchmarks.shots import Still
from viewer.gpu.device import Gpu
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot
from viewer.vector.facts import describe
from viewer.vector.loading import pack_into


def ornament(count: int, seed: int = 0) -> str:
    """Rings that overlap, each round a star, on a grid of `count` squared. No two are quite alike."""
    random, figures = np.random.default_rng(seed), []
    for x, y in np.indices((count, count)).reshape(2, -1).T + 0.5:
        turns = random.uniform(0, 1) + np.arange(12) * math.pi / 6
        reach = np.tile((0.36, 0.17), 6)
        star = " ".join(
            f"{x + r * math.cos(a):.4f},{y + r * math.sin(a):.4f}" for r, a in zip(reach, turns, strict=True)
        )
        figures.append(f'<circle cx="{x}" cy="{y}" r=".62" fill="none" stroke="#1d4e89" stroke-width=".05"/>')
        figures.append(f'<polygon points="{star}" fill="#c8553d"/>')
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {count} {count}">{"".join(figures)}</svg>'


def compare_layouts(folder: Path) -> None:
    (source := folder / "ornament.svg").write_text(ornament(16))
    stills, lines = [], []
    for layout in ("adaptive", "uniform"):
        output = folder / f"{layout}.vqt"
        packed = pack_into(source, output, default_settings().changed({"vector.layout": layout}))
        facts = describe(packed, output.stat().st_size)
        lines.append(f"| {layout} | {facts['depth']} | {facts['bytes']:,} | {facts['gpu_bytes']:,} |")
        stills.append(Still(Gpu.headless(), output, Shot(eye=(3, -2, 5), look_at=(8, 6, 0)), {"vector.repeat": True}))
    times = race(*stills, rounds=9)
    print("| layout | depth | file bytes | GPU bytes | frame time |\n| --- | --- | --- | --- | --- |")
    for line, seconds in zip(lines, times, strict=True):
        print(f"{line} {seconds / times[0]:.2f} |")


def growth(folder: Path) -> None:
    """Memory is the peak that Python and numpy allocate, from a second run."""
    costs = []
    for count in (2, 50, 158):
        (source := folder / "many.svg").write_text(ornament(count))
        began = time.perf_counter()
        pack_into(source, folder / "many.vqt", default_settings())
        seconds = time.perf_counter() - began
        tracemalloc.start()
        pack_into(source, folder / "many.vqt", default_settings())
        costs.append((2 * count**2, seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    figures, slower, larger = np.divide(costs[2], costs[1])
    allowed = figures * math.log(costs[2][0]) / math.log(costs[1][0])
    print(f"{figures:.1f}x the figures: {slower:.1f}x the time, {larger:.1f}x the memory; n log n is {allowed:.1f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        compare_layouts(Path(scratch))
        growth(Path(scratch))
