"""Vector textures: frames beside a raster's, and dense drawings beside a sparse one."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.cases import RASTER, TRUE_WIDTHS, page_views, pages
from benchmarks.figures import Figure, Headline, Race, spread
from benchmarks.measure import race
from benchmarks.shots import Shot, Still

UNLIT = TRUE_WIDTHS | {"unlit": True}


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    yield from beside_rasters(pages(data))
    yield beside_ten_figures([*sorted(data.glob("vector/maps/*.svg")), *pages(data)], scratch)


def beside_rasters(paths: list[Path]) -> Iterator[Figure]:
    cases, shares = {}, []
    for path in paths:
        with Still(path, UNLIT) as tree, Still(path, UNLIT | RASTER) as raster:
            for name, camera in page_views(*tree.sides).items():
                shot = Shot(**camera._asdict())
                cases[f"{path.stem}, {name}"] = race(tree.aim(shot), raster.aim(shot))
            shares.append(tree.gpu_bytes / raster.gpu_bytes)
    note = f"{len(paths)} pages in three views; {spread(shares, '.1%', max)} of the raster's GPU memory"
    yield (frames := Race("vector frame", "its 8192 px raster, under our probes", cases, 1.5, 0.7, note))
    grazing = {name: times for name, times in cases.items() if name.endswith("grazing")}
    yield Race("vector frame, grazing", frames.baseline, grazing, 1, 0.7, "the grazing views of the line above")
    memory = f"{statistics.median(shares):.1%} (worst {max(shares):.1%})"
    yield Headline("drawings in perspective", f"A frame takes {frames} the raster's time, and {memory} of its memory.")


def beside_ten_figures(paths: list[Path], scratch: Path) -> Race:
    cases = {}
    for path in paths:
        with Still(path, TRUE_WIDTHS) as dense:
            (ten := scratch / f"{path.stem}.svg").write_text(_ten_figures(*dense.sides))
            with Still(ten, {}) as sparse:
                cases[path.stem] = race(dense, sparse)
    note = f"{len(paths)} maps and pages, each in the view that it opens with"
    return Race("vector frame, dense drawing", "a ten-figure drawing of the same size", cases, 2, 1.2, note)


def _ten_figures(width: float, height: float) -> str:
    """Five discs and five triangles, spread over the drawing."""
    shapes, r = [], height / 6
    for n in range(10):
        x, y = (n % 5 + 0.5) * width / 5, (n // 5 + 0.5) * height / 2
        disc, triangle = f'circle cx="{x}" cy="{y}" r="{r}"', f'path d="M{x} {y - r}l{r} {2 * r}h{-2 * r}z"'
        shapes.append(f'<{triangle if n % 2 else disc} fill="hsl({36 * n} 60% 50%)"/>')
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}">{"".join(shapes)}</svg>'
