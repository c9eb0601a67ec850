"""Writes the made-up files that docs/walk-throughs.md uses, into a new folder: `python examples/samples.py FOLDER`."""

import json
import sys
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from rasterio.warp import transform

CRS, WEST, NORTH, SIDE = "EPSG:32632", 500_000, 5_200_000, 2048
ROOM, CELL = np.array([6.0, 4.0, 3.0]), 0.125
LAMPS, CANDELA, BOUNCED_LUX = [(x, y, 2.9) for x in (1.5, 4.5) for y in (1, 3)], 1400, 60

SUITE = """[defaults]
source = "demo:airport"
size = [320, 180]

[[case]]
name = "holding-point"
camera = "holding-point"

[[case]]
name = "plan"
flat = true
"""


def heights(x, y):
    """x and y are metres east and south of the map's corner."""
    return (
        400 + 260 * np.exp(-(((x - 1300) / 500) ** 2) - ((y - 600) / 380) ** 2) + 25 * np.sin(x / 170) * np.cos(y / 210)
    )


def fields(x, y, furrows=0.0):
    crops = np.random.default_rng(1).uniform((70, 110, 50), (170, 170, 90), (32, 32, 3))
    colours = crops[(y // 96).astype(int), (x // 128).astype(int)] * (1 + furrows * np.sin(x))[..., None]
    return np.moveaxis(colours, 2, 0).astype(np.uint8)


def write_raster(path, values_at, left, top, pixel, count):
    y, x = (np.indices((count, count)) + 0.5) * pixel
    bands = values_at(x + left, y + top).reshape(-1, count, count)
    place = from_origin(WEST + left, NORTH - top, pixel, pixel)
    with rasterio.open(path, "w", "COG", count, count, len(bands), CRS, place, bands.dtype) as file:
        file.write(bands)


def write_map(folder):
    write_raster(folder / "ortho.tif", fields, 0, 0, 4, SIDE // 4)
    write_raster(folder / "drone.tif", lambda x, y: fields(x, y, furrows=0.25), 900, 1100, 0.5, 512)
    write_raster(folder / "dem.tif", lambda x, y: heights(x, y).astype(np.float32), 0, 0, 16, SIDE // 16)
    x = np.linspace(0, SIDE, 80)
    degrees = np.transpose(transform(CRS, "EPSG:4326", WEST + x, NORTH - 1250 - 140 * np.sin(x / 260)))
    line = {"type": "LineString", "coordinates": degrees.tolist()}
    road = {"type": "Feature", "properties": {"stroke": "#c22", "stroke-width": 3}, "geometry": line}
    (folder / "roads.geojson").write_text(json.dumps(road))


def write_room(folder):
    """A floor and four walls that face inwards, Z up, with the lux at each vertex from four downlights."""
    lines, lux = [], []
    for axis, far in ((2, 0), (0, 0), (0, 1), (1, 0), (1, 1)):
        normal = np.eye(3)[axis] * (1 - 2 * far)
        u, v = (np.eye(3)[(axis + step) % 3] for step in ((2, 1) if far else (1, 2)))
        rows, columns = (round(ROOM @ way / CELL) + 1 for way in (v, u))
        j, i = np.indices((rows, columns)).reshape(2, -1, 1)
        points = (i * u + j * v) * CELL - far * normal * ROOM
        corners = len(lux) + 1 + np.flatnonzero((i < columns - 1) & (j < rows - 1))
        lines += [f"v {x:g} {y:g} {z:g}" for x, y, z in points]
        lines += [f"f {n} {n + 1} {n + 1 + columns} {n + columns}" for n in corners]
        to_lamps = np.array(LAMPS)[:, None] - points
        cosines = np.maximum(to_lamps[..., 2], 0) * np.maximum(to_lamps @ normal, 0)
        lux += (BOUNCED_LUX + CANDELA * (cosines / (to_lamps**2).sum(axis=2) ** 2).sum(axis=0)).tolist()
    (folder / "office.obj").write_text("\n".join(lines) + "\n")
    np.savetxt(folder / "office.res", lux, "%.1f")


if __name__ == "__main__":
    target = Path(sys.argv[1])
    if target.exists():
        sys.exit(f"{target} exists already. Name a new folder.")
    target.mkdir(parents=True)
    write_map(target)
    write_room(target)
    (target / "suite.toml").write_text(SUITE)
