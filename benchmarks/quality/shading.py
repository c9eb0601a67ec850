"""Filtered shading: normal-mapped, glossy floors at a grazing angle, against 256 or more shaded points a pixel.

Each floor is one plain colour, so the whole of any gain is in the shading.
"""

import base64
import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.cases import materials
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.shots import Shot, Still
from benchmarks.truth.colour import psnr

SIZE, SAMPLES = (192, 108), 256
POLISHED, POLISHED_SAMPLES = 0.15, 1024
"""A polished floor's glints are so small that fewer points leave the truth itself noisy."""
MUST_GAIN = 5
SHOT = Shot(eye=(0.3, 1.6, 0.0), look_at=(1.3, 0.0, -5.6), fov=28)
"""The floor fills the frame, and is seen at 2 to 30 degrees."""
CASES = {
    "polished, into the sun": (POLISHED, {"sun.azimuth": 10, "sun.elevation": 20}),
    "satin, into the sun": (0.35, {"sun.azimuth": 10, "sun.elevation": 20}),
    "glossy, lit from the side": (0.25, {"sun.azimuth": 70, "sun.elevation": 15}),
}
"""The roughness and the sun."""
OTHERS = {
    "`trilinear`": ({"filter": "trilinear"}, 0),
    "`aniso`": ({"filter": "aniso"}, 0),
    "`--samples 4`": ({}, 4),
    "`--samples 16`": ({}, 16),
}
_HALF_SIDE, _REPEAT = 200.0, 2.0


def bevelled_tiles(side: int = 512, tiles: int = 8) -> np.ndarray:
    """Flat faces between steep edges, whose normals no bell curve fits."""
    across = (np.arange(side) + 0.5) * tiles / side % 1
    slope = 0.6 * ((across > 0.93).astype(float) - (across < 0.07))
    normals = np.dstack(np.broadcast_arrays(slope[None], -slope[:, None], 1.0))
    return np.rint(normals / np.linalg.norm(normals, axis=2, keepdims=True) * 127.5 + 127.5).astype(np.uint8)


def normal_maps(data: Path) -> Iterator[tuple[str, np.ndarray]]:
    yield "bevelled tiles", bevelled_tiles()
    for path in (path for folder in materials(data) for path in sorted(folder.glob("*_[nN]or*"))):
        pixels = np.array(Image.open(path).convert("RGB"))
        if "_dx" in path.name:
            pixels[..., 1] = 255 - pixels[..., 1]
        yield path.parent.name, pixels


def write_floor(path: Path, normals: np.ndarray, roughness: float) -> Path:
    Image.fromarray(normals).save(path.with_suffix(".png"), compress_level=0)
    corners = np.array([(-1, 0, 1), (1, 0, 1), (1, 0, -1), (-1, 0, 1), (1, 0, -1), (-1, 0, -1)]) * _HALF_SIDE
    data = np.hstack([corners, corners[:, ::2] / _REPEAT]).astype("<f4").tobytes()
    surface = {"baseColorFactor": [0.2, 0.15, 0.1, 1], "metallicFactor": 0, "roughnessFactor": roughness}
    column = {"bufferView": 0, "componentType": 5126, "count": len(corners)}
    document = {
        "asset": {"version": "2.0"},
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0}]}],
        "materials": [{"pbrMetallicRoughness": surface, "normalTexture": {"index": 0}}],
        "textures": [{"source": 0}],
        "images": [{"uri": path.with_suffix(".png").name}],
        "accessors": [column | {"type": "VEC3"}, column | {"type": "VEC2", "byteOffset": 12}],
        "bufferViews": [{"buffer": 0, "byteLength": len(data), "byteStride": 20}],
        "buffers": [{"uri": "data:;base64," + base64.b64encode(data).decode(), "byteLength": len(data)}],
    }
    path.write_text(json.dumps(document))
    return path


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    psnrs, names = defaultdict[str, list[float]](list), []
    for name, normals in normal_maps(data):
        names.append(name)
        for roughness, sun in CASES.values():
            with Still(write_floor(scratch / "floor.gltf", normals, roughness), sun, SIZE) as still:
                truth = still.aim(SHOT).pixels({}, POLISHED_SAMPLES if roughness == POLISHED else SAMPLES)[..., :3]
                for label, (values, samples) in (OTHERS | {"`best`": ({}, 0)}).items():
                    psnrs[label].append(psnr(still.pixels({"antialias": False, **values}, samples)[..., :3], truth))

    gains = psnrs["`best`"] - np.maximum(psnrs["`trilinear`"], psnrs["`aniso`"])
    cells = np.reshape([f"{gain:+.1f}" + " (missed)" * bool(gain < MUST_GAIN) for gain in gains], (len(names), -1))
    yield Passage(
        "shading-quality",
        f"`best` gains {decibels(gains, '+.1f')} over the better of `trilinear` and `aniso`; the target is "
        f"+{MUST_GAIN}.\n\n"
        + table([f"median (worst) of {len(gains)}", "PSNR, dB"], ([label, spread(psnrs[label])] for label in psnrs))
        + "\n\n"
        + table(["gain, dB", *CASES], ([name, *row] for name, row in zip(names, cells, strict=True))),
    )
    yield Headline(
        "shading",
        f"{decibels(gains, '+.1f')} over mipmapped normal maps on {len(gains)} glossy floors, against our own "
        f"{SAMPLES} or more shaded points a pixel.",
    )
