"""The uniform layout beside the adaptive one, and how the time to pack grows."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import viewer
from benchmarks.figures import Figure, Race
from benchmarks.measure import runs
from benchmarks.shots import Shot, Still

_FEW, _MANY = 25, 79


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


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    sources = {count: scratch / f"{count}.svg" for count in (16, _FEW, _MANY)}
    for count, path in sources.items():
        path.write_text(ornament(count))

    packed = [scratch / f"{layout}.vqt" for layout in ("uniform", "adaptive")]
    for path in packed:
        viewer.pack(sources[16], path, layout=path.stem)
    shot, repeat = Shot(eye=(3, -2, 5), look_at=(8, 6, 0)), {"vector.repeat": True}
    with Still(packed[0], repeat) as uniform, Still(packed[1], repeat) as adaptive:
        cases = runs(uniform.aim(shot), adaptive.aim(shot), rounds=9)
    note = f"9 runs on an ornament of 512 figures; {' bytes against '.join(f'{p.stat().st_size:,}' for p in packed)}"
    yield Race("vector frame, `uniform` layout", "the `adaptive` layout", cases, note=note)

    sides = (partial(viewer.pack, sources[count], scratch / "out.vqt") for count in (_MANY, _FEW))
    times = runs(*sides, rounds=3, warm_up=False)
    cases = {name: [many / (2 * _MANY**2), few / (2 * _FEW**2)] for name, (many, few) in times.items()}
    note = f"3 runs, for each figure; n log n would be {math.log(2 * _MANY**2) / math.log(2 * _FEW**2):.2f}"
    yield Race(f"packing {2 * _MANY**2:,} figures", f"packing {2 * _FEW**2:,}", cases, note=note)
