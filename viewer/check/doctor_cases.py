"""A small case of each technique: files whose picture is known in closed form, and a shot of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from viewer.check.doctor_truth import plane_truth, visible_top_share, waves
from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_linear, to_srgb
from viewer.core.images import write_png
from viewer.core.view import View
from viewer.scene.shot import Shot

SIZE = (96, 64)


@dataclass(frozen=True)
class Case:
    name: str
    write: Callable[[Path], tuple[Path, Path | None]]  # into an empty folder: the source, and any heights
    shot: Shot
    truth: Callable[[View], Array]  # sRGB levels
    min_psnr: float
    settings: Mapping[str, object] = field(default_factory=lambda: {"unlit": True})
    opengl: int = 410  # the version that it needs; 0 is drawn by the software rasteriser


def _texels(side: int) -> tuple[Array, Array]:
    """World x and y of the texel centres of an image that lies with its bottom-left corner at the origin."""
    rows, columns = np.indices((side, side)) + 0.5
    return columns, side - rows


def _write_waves(folder: Path) -> tuple[Path, None]:
    """Under a checkerboard of single texels, which only filtering in linear light averages away."""
    x, y = _texels(1024)
    light = waves(x, y, 128)
    light += np.minimum(light, 1 - light) * ((x + y) % 2 * 2 - 1)[..., None]
    write_png(path := folder / "waves.png", to_bytes(to_srgb(light)))
    return path, None


_DISC, _PAPER, _INK, _WEDGE = (40.0, 32.0, 24.0), (250, 240, 200), (20, 60, 160), (200, 30, 30)


def _write_drawing(folder: Path) -> tuple[Path, None]:
    (path := folder / "disc.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 96 64" width="96" height="64">'
        f'<rect width="96" height="64" fill="rgb{_PAPER}"/>'
        f'<circle cx="{_DISC[0]}" cy="{_DISC[1]}" r="{_DISC[2]}" fill="rgb{_INK}"/>'
        f'<path d="M96 0V64H48Z" fill="rgb{_WEDGE}"/></svg>'
    )
    return path, None


def _drawing(x: Array, y: Array) -> Array:
    in_disc, in_wedge = np.hypot(x - _DISC[0], y - _DISC[1]) < _DISC[2], 4 * (x - 48) > 3 * y
    return to_linear(np.array([_PAPER, _INK, _WEDGE]) / 255)[np.where(in_wedge, 2, in_disc)]


_HEIGHT, _SLOPE = 100.0, (0.1, 0.25)


def _write_terrain(folder: Path) -> tuple[Path, Path]:
    import rasterio

    def write(name: str, bands: Array, metres: int) -> Path:
        count, height, width = bands.shape
        place = rasterio.Affine(metres, 0, 0, 0, -metres, height * metres)
        with rasterio.open(folder / name, "w", "GTiff", width, height, count, "EPSG:32631", place, bands.dtype) as out:
            out.write(bands)
        return folder / name

    colours, (x, y) = to_bytes(to_srgb(waves(*_texels(1024), 128))), _texels(128)
    heights = _HEIGHT + 8 * (x * _SLOPE[0] + y * _SLOPE[1])
    return write("ortho.tif", colours.transpose(2, 0, 1), 1), write("dem.tif", heights[None].astype(np.float32), 8)


_RIDGE_SIDE, _RIDGE_PERIOD, _RIDGE_DEPTH = 128, 32, 0.05


def _write_ridges(folder: Path) -> tuple[Path, None]:
    ridges = to_bytes(_texels(_RIDGE_SIDE)[1] % _RIDGE_PERIOD < _RIDGE_PERIOD / 2)
    for name in ("colour", "height"):
        write_png(folder / f"ridges_{name}.png", ridges)
    return folder, None


def _ridges(view: View) -> Array:
    """From so far that a pixel holds many ridges. The grooves are hidden, so it is far lighter than their mean."""

    def colour_at(x: Array, y: Array) -> Array:
        slope = view.eye[2] / (y - view.eye[1])
        return visible_top_share(slope, _RIDGE_DEPTH * _RIDGE_SIDE, _RIDGE_PERIOD)[..., None]

    return plane_truth(view, colour_at)


_WHITE_LUX = 500.0


def _write_lit_floor(folder: Path) -> tuple[Path, None]:
    side = 65
    y, x = np.indices((side, side)).reshape(2, -1) / (side - 1) * 8
    vertices = np.column_stack([x, y, np.zeros_like(x), waves(x, y, 4) * _WHITE_LUX])
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].ravel()
    lines = [
        *("ply", "format ascii 1.0", "comment illuminance in lux", f"element vertex {len(vertices)}"),
        *(f"property float {name}" for name in ("x", "y", "z", "red", "green", "blue")),
        *(f"element face {len(corners)}", "property list uchar int vertex_indices", "end_header"),
        *(" ".join(f"{value:.4f}" for value in vertex) for vertex in vertices),
        *(f"4 {first} {first + 1} {first + side + 1} {first + side}" for first in corners),
    ]
    (path := folder / "floor.ply").write_text("\n".join(lines) + "\n")
    return path, None


_IMAGE = Case(
    "image",
    _write_waves,
    Shot(eye=(470, 0, 600), look_at=(512, 450, 0), fov=24),
    partial(plane_truth, colour_at=partial(waves, period=128)),
    min_psnr=34,
)
_VECTOR = Case(
    "vector",
    _write_drawing,
    Shot(eye=(44, -20, 70), look_at=(48, 29, 0), fov=26),
    partial(plane_truth, colour_at=_drawing),
    min_psnr=40,
    settings={"unlit": True, "vector.store": "texture"},
)
CASES = (
    _IMAGE,
    _VECTOR,
    replace(_VECTOR, name="vector, storage buffer", settings={"unlit": True, "vector.store": "buffer"}, opengl=430),
    replace(_VECTOR, name="vector, deep zoom", shot=Shot(window=(72 - 3e-6, 32 - 2e-6, 72 + 3e-6, 32 + 2e-6))),
    Case(
        "terrain",
        _write_terrain,
        Shot(eye=(470, 0, 800), look_at=(512, 450, 260), fov=24),
        partial(plane_truth, colour_at=partial(waves, period=128), height=_HEIGHT, slope=_SLOPE),
        min_psnr=34,
    ),
    Case(
        "relief",
        _write_ridges,
        Shot(eye=(0, -400, 80), look_at=(0, 0, 0), fov=8),
        _ridges,
        min_psnr=34,
        settings={"unlit": True, "relief.depth": _RIDGE_DEPTH},
    ),
    Case(
        "lightmap",
        _write_lit_floor,
        Shot(eye=(3.5, -1, 6), look_at=(4, 3.5, 0), fov=24, up=(0, 0, 1)),
        partial(plane_truth, colour_at=partial(waves, period=4)),
        min_psnr=34,
        settings={"light.up": "z", "light.tone_map": "linear", "light.white": _WHITE_LUX},
    ),
    replace(_IMAGE, name="software rasteriser", opengl=0),
)
