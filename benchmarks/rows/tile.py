"""`tile` on a 58 Mpx aerial image, beside GDAL's COG driver on all cores and beside vips."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.figures import Figure, Race
from benchmarks.measure import runs, texelscope

# The driver's own settings, but for the tile size, which is ours, and a quality that matches ours.
_GDAL = """import sys, rasterio.shutil
rasterio.shutil.copy(*sys.argv[1:], driver="COG", compress="JPEG", quality=90, blocksize=256, num_threads="ALL_CPUS")"""


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    source = _source(data / "gis/formats/autzen.jpg", scratch / "aerial.tif")
    ours, gdal, vips = (scratch / f"{name}.tif" for name in ("ours", "gdal", "vips"))
    if not shutil.which("vips"):
        raise SystemExit("The fastest peer is vips, which is not installed. On Debian it is in libvips-tools.")
    options = "--tile --pyramid --compression jpeg --Q 90 --tile-width 256 --tile-height 256"
    commands = [sys.executable, "-c", _GDAL, source, gdal], ["vips", "tiffsave", source, vips, *options.split()]
    peers = [lambda command=command: subprocess.run(command, check=True, capture_output=True) for command in commands]
    laps = runs(lambda: texelscope("tile", source, "-o", ours), *peers, rounds=3)
    note = f"{len(laps)} runs; against the source, ours has {_quality(ours, source)}, and theirs "
    cases = {name: times[:2] for name, times in laps.items()}
    yield Race("`tile` a 58 Mpx image", "GDAL's COG driver, all cores", cases, 1, note=note + _quality(gdal, source))
    cases = {name: times[::2] for name, times in laps.items()}
    baseline = "vips, which keeps no georeferencing"
    yield Race("`tile` the same", baseline, cases, aim=1, note=f"theirs has {_quality(vips, source)}")


def _source(photograph: Path, path: Path) -> Path:
    """The photograph mirrored out to 7,616 pixels square, as a plain GeoTIFF."""
    with rasterio.open(photograph) as dataset:
        # The first rows and columns are dropped, or its JPEG blocks would fall on the tiles' own.
        pixels = dataset.read()[:, 3:, 3:]
    pixels = np.pad(pixels, [(0, 0), *((0, 7616 - side) for side in pixels.shape[1:])], "symmetric")
    place = {"crs": "EPSG:32610", "transform": rasterio.Affine(0.3, 0, 494000, 0, -0.3, 4879000)}
    with rasterio.open(path, "w", "GTiff", 7616, 7616, 3, dtype="uint8", **place) as out:
        out.write(pixels)
    return path


def _quality(path: Path, source: Path) -> str:
    with rasterio.open(path) as made, rasterio.open(source) as original:
        errors = [
            np.mean((made.read(window=rows).astype(np.float32) - original.read(window=rows)) ** 2)
            for rows in (((top, top + 448), (0, made.width)) for top in range(0, made.height, 448))
        ]
    return f"{10 * np.log10(255**2 / np.mean(errors)):.1f} dB in {path.stat().st_size / 1e6:.0f} MB"
