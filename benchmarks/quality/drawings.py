"""Real drawings from straight above, against resvg, pdfium and Ghostscript, and the sizes that they pack into."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import viewer
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.measure import peak_memory
from benchmarks.truth.colour import psnr
from tests import oracles
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.walk import colours_at

SIDE = 512
"""The longer side of a whole drawing's frame."""
ZOOM, ZOOMED_SIDE = 1000, 128


def draw(path: Path, size: tuple[int, int], window: tuple[float, float, float, float] | None = None) -> np.ndarray:
    with viewer.open_scene(path, settings={"background": "white", "vector.min_width": 0}) as scene:
        scene.set_flat(window)
        return scene.render(size)


def edge_window(drawing: Packed) -> tuple[float, float, float, float]:
    """A square a thousandth of the drawing wide, on the sharpest edge that random points find."""
    points = np.random.default_rng(0).uniform(0.05, 0.95, (100_000, 2))
    contrast = np.abs(colours_at(drawing, points) - colours_at(drawing, points + 0.2 / ZOOM)).max(axis=1)
    corner, sides = np.array(drawing.box[:2]), np.subtract(drawing.box[2:], drawing.box[:2])
    (x, y), half = corner + points[contrast.argmax()] * sides, sides.max() / ZOOM / 2
    return x - half, y - half, x + half, y + half


def svg(data: Path) -> Iterator[Figure]:
    whole, near, sizes = {}, {}, {}
    for path in sorted(data.glob("vector/*/*.svg")):
        drawing, held_in = load(path, default_settings())
        sides = np.subtract(drawing.box[2:], drawing.box[:2])
        width, height = (round(side) for side in SIDE * sides / sides.max())
        whole[path.stem] = psnr(draw(path, (width, height)), oracles.resvg(path, drawing.box, (width, height)))
        window, square = edge_window(drawing), (ZOOMED_SIDE, ZOOMED_SIDE)
        near[path.stem] = psnr(draw(path, square, window), oracles.resvg(path, window, square))
        sizes[path.stem] = held_in.stat().st_size / path.stat().st_size
    columns = (("whole, dB", whole, min), (f"at {ZOOM:,}x, dB", near, min), ("`.vqt` size over the SVG's", sizes, max))
    rows = (
        [name, spread(found.values(), ".1f", worst), worst(found, key=found.__getitem__)]
        for name, found, worst in columns
    )
    yield Passage("svg-fidelity", table([f"{len(whole)} files", "median (worst)", "the worst file"], rows))
    yield Headline("SVG", f"{decibels(whole.values())} against resvg on {len(whole)} real files.")


def pages(data: Path) -> Passage:
    rows = []
    for suffix, peer, oracle in (("pdf", "pdfium", oracles.pdfium), ("eps", "Ghostscript", oracles.ghostscript)):
        scores, sizes = {}, []
        for path in sorted(data.glob(f"vector/*/*.{suffix}")):
            truth = oracles.shrink(oracle(path), 8)
            height, width = truth.shape[:2]
            scores[path.stem] = psnr(
                draw(path, (width, height), None if suffix == "pdf" else (0, 0, width, height)), truth
            )
            sizes.append(load(path, default_settings())[1].stat().st_size / path.stat().st_size)
        worst = min(scores, key=scores.__getitem__)
        rows.append(
            [f"{len(scores)} {suffix.upper()}", peer, spread(scores.values()), worst, spread(sizes, ".1f", max)]
        )
    return Passage(
        "page-fidelity", table(["files", "against", "dB", "the worst file", "`.vqt` size over the file's"], rows)
    )


def land_cover(data: Path, output: Path) -> Passage:
    rows = []
    for path in sorted(data.glob("vector/raster/*.tif")):
        peak = peak_memory("pack", path, "-o", output)
        rows.append([path.stem, f"{path.stat().st_size:,}", f"{output.stat().st_size:,}", f"{peak / 1e6:.0f}"])
    return Passage("land-cover", table(["raster", "GeoTIFF bytes", "`.vqt` bytes", "peak memory, MB"], rows))


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    yield from svg(data)
    yield pages(data)
    yield land_cover(data, scratch / "cover.vqt")
