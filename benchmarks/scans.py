"""Generated models with large textures. They are kept beside the cache's entries, so that their tiles stay valid."""

import io
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.land import noise
from benchmarks.shots import Shot
from viewer.core import cache

COLUMNS, ROWS = 8, 5
"""A scan's patches, each a unit wide and under a texture of its own."""

_PERIOD, _CHARTS = 2048, 8
Part = tuple[np.ndarray, np.ndarray, np.ndarray]  # positions, texture coordinates and triangles


def kept(name: str, write: Callable[[Path], object]) -> Path:
    path = cache.folder() / "benchmarks" / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write(scratch := path.with_name(f"part-{name}"))
        scratch.replace(path)
    return path


def photographs(side: int, count: int) -> list[Path]:
    """JPEGs with detail at every scale. One is encoded; the others scale its hues by their quantisation tables."""
    first = kept(f"photo-{side}-0.jpg", lambda path: path.write_bytes(_photograph(side)))

    def write(path: Path, number: int) -> None:
        data = bytearray(first.read_bytes())
        luma = data.index(b"\xff\xdb") + 5
        chroma = data.index(b"\xff\xdb", luma + 64) + 5
        data[luma], data[chroma] = 2 + number % 5, 2 + number // 5  # the steps of each block's mean
        path.write_bytes(data)

    return [first, *(kept(f"photo-{side}-{n}.jpg", lambda path, n=n: write(path, n)) for n in range(1, count))]  # type: ignore[misc]


def _photograph(side: int) -> bytes:
    period = min(side, _PERIOD)
    light, hue = (noise(period, power, seed)[..., None] for power, seed in ((1.15, 1), (1.5, 2)))
    pixels = np.clip(light * (34, 30, 26) + hue * (14, 0, -14) + (135, 125, 100), 0, 255).astype(np.uint8)
    image, patch = Image.new("RGB", (side, side)), Image.fromarray(pixels)
    for number, (row, column) in enumerate(np.ndindex(side // period, side // period)):
        image.paste(patch.transpose(Image.Transpose(number % 7)), (column * period, row * period))
    image.save(data := io.BytesIO(), "JPEG", quality=88)
    return data.getvalue()


def two_quads(side: int) -> Path:
    """Unit squares side by side, from x = -1 to 1, facing +z."""
    uvs, triangles = np.array([(0, 0), (0, 1), (1, 1), (1, 0)]), np.array([(0, 1, 2), (0, 2, 3)])
    parts = [(np.column_stack([uvs[:, 0] + left, 1 - uvs[:, 1], np.zeros(4)]), uvs, triangles) for left in (-1, 0)]
    images = photographs(side, 2)
    return kept(f"quads-{side}.glb", lambda path: _write_glb(path, parts, images))


def scan(side: int, cells: int = 20, textures: int = COLUMNS * ROWS) -> Path:
    """Rough ground with y up. Each patch is cut into charts of `cells` squared quads, shuffled in its texture."""
    images = photographs(side, textures)
    return kept(f"scan-{side}-{cells}-{textures}.glb", lambda path: _write_glb(path, _patches(cells), images))


def flight(frames: int) -> list[Shot]:
    """Once round the scan, twice down to where the texels of 8,192 px are as large as pixels, and up to see it all."""
    turns = np.arange(frames) * math.tau / frames
    x, z = COLUMNS / 2 + 2.8 * np.cos(turns), ROWS / 2 + 1.5 * np.sin(turns)
    eyes = np.column_stack([x, _height(x, z) + 0.08 * 25 ** (0.5 - 0.5 * np.cos(2 * turns)), z])
    ahead = eyes + np.column_stack([-np.sin(turns), np.full(frames, -0.6), np.cos(turns)])
    return [Shot(eye=tuple(a), look_at=tuple(b), fov=50) for a, b in zip(eyes.tolist(), ahead.tolist(), strict=True)]


def _height(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return sum(0.16 / 2.2**k * np.sin(2.1**k * (1.3 * x + 0.4 * z) + k) * np.cos(2.1**k * z + 3 * k) for k in range(6))  # type: ignore[return-value]


def _patches(cells: int) -> list[Part]:
    random, within = np.random.default_rng(0), np.indices((cells + 1,) * 2).reshape(2, -1).T[:, ::-1] / cells
    corners = (np.arange(cells)[:, None] * (cells + 1) + np.arange(cells)).reshape(-1, 1)
    chart = (corners + np.array([0, cells + 1, cells + 2, 0, cells + 2, 1])).reshape(-1, 3)
    triangles = (chart + len(within) * np.arange(_CHARTS**2)[:, None, None]).reshape(-1, 3)
    places, parts = np.indices((_CHARTS,) * 2).reshape(2, -1).T, []
    for patch in np.ndindex(COLUMNS, ROWS):
        x, z = (patch + (places[:, None] + within) / _CHARTS).reshape(-1, 2).T
        uvs = (random.permutation(places)[:, None] + 0.01 + 0.98 * within) / _CHARTS
        parts.append((np.column_stack([x, _height(x, z), z]), uvs.reshape(-1, 2), triangles))
    return parts


def _write_glb(path: Path, parts: Sequence[Part], images: Sequence[Path]) -> None:
    """Unlit, as scans are. The images lie beside it, and the parts take them in turn."""
    binary, views = bytearray(), []
    accessors: list[object] = []
    for values in (each for part in parts for each in part):
        indices = values.shape[1] == 3 and values.dtype.kind == "i"
        values = values.astype("<u4").reshape(-1, 1) if indices else values.astype("<f4")
        views.append({"buffer": 0, "byteOffset": len(binary), "byteLength": values.nbytes})
        kind = {"componentType": 5125 if indices else 5126, "type": ("SCALAR", "VEC2", "VEC3")[values.shape[1] - 1]}
        ends = {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        accessors.append({"bufferView": len(accessors), "count": len(values), **kind, **ends})
        binary += values.tobytes()
    primitives = [
        {"attributes": {"POSITION": 3 * n, "TEXCOORD_0": 3 * n + 1}, "indices": 3 * n + 2, "material": n % len(images)}
        for n in range(len(parts))
    ]
    unlit: dict[str, object] = {"extensions": {"KHR_materials_unlit": {}}}
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["KHR_materials_unlit"],
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": primitives}],
        "materials": [
            {"pbrMetallicRoughness": {"baseColorTexture": {"index": n}}, **unlit} for n in range(len(images))
        ],
        "textures": [{"source": n} for n in range(len(images))],
        "images": [{"uri": image.name} for image in images],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": len(binary)}],
    }
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    lengths = (np.array(each, "<u4").tobytes() for each in ((2, 28 + len(text) + len(binary), len(text)), len(binary)))
    path.write_bytes(b"".join((b"glTF", next(lengths), b"JSON", text, next(lengths), b"BIN\0", binary)))
