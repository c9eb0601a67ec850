"""Write the generated inputs of the reference frames into tests/frames/inputs/."""

import base64
import io
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.mesh import BLENDED, CLAMP, MIRROR, Material, Mesh, Model, Page, TextureImage
from viewer.core.tone import Tone
from viewer.formats.mesh.writers import write_model

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "frames" / "inputs"
LAND, CELL = 512, 16  # metres: the land's side, one to a pixel, and the side of an elevation cell

SQUARE = np.array([(0.0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
HALVES = np.array([(0, 1, 2), (0, 2, 3)], np.int32)
UVS = np.array([(0, 1), (1, 1), (1, 0), (0, 0)], np.float32)


def opaque(colours: Array) -> Array:
    return np.dstack([colours, np.full(colours.shape[:2], 255)]).astype(np.uint8)


def tile() -> Array:
    """Four colours, and a dark top edge."""
    colours = np.array([[(220, 60, 50), (240, 220, 90)], [(60, 110, 210), (235, 235, 235)]]).repeat(8, 0).repeat(8, 1)
    colours[:2] = 30
    return opaque(colours)


def write_land() -> None:
    """Fields, some striped finely enough to tell one mipmap level from the next, over a hill."""
    y, x = np.indices((LAND, LAND))
    crops = np.array([(96, 140, 60), (200, 180, 100), (130, 100, 70), (60, 110, 70), (170, 190, 110)])
    field = (x // 64 + 2 * (y // 64)) % 5
    colours = crops[field]
    colours[(field == 1) & (x % 4 < 2)] = (20, 40, 20)
    colours[(field == 4) & (y % 16 < 8)] = (110, 130, 70)
    colours[(abs(x - 256) < 4) | (abs(y - 384) < 4)] = (225, 225, 220)
    pixels = opaque(colours)
    Image.fromarray(pixels).save(FOLDER / "land.png", optimize=True)
    pixels[np.hypot(x - 200, y - 300) < 50] = 0
    Image.fromarray(pixels).save(FOLDER / "holed.png", optimize=True)
    for name in ("land", "holed"):
        (FOLDER / f"{name}.pgw").write_text(f"1\n0\n0\n-1\n0.5\n{LAND - 0.5}\n")
    south, east = (np.indices((LAND // CELL,) * 2) + 0.5) * CELL
    heights = 70 * np.exp(-((east - 170) ** 2 + (south - 170) ** 2) / 110**2) + 4 * np.sin(east / 40) + 5
    header = f"ncols {len(heights)}\nnrows {len(heights)}\nxllcorner 0\nyllcorner 0\ncellsize {CELL}"
    np.savetxt(FOLDER / "hill.asc", heights, "%.1f", header=header, comments="")


def write_town() -> None:
    def ring(x: int, y: int, side: int) -> list[list[int]]:
        return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]

    buildings = [
        ({"height": 30}, [ring(270, 140, 24)]),
        ({"levels": 4}, [ring(305, 135, 44), ring(317, 147, 20)]),
        ({"height": 18, "facade": "tile.png"}, [ring(272, 95, 20)]),
        ({}, [ring(225, 140, 20)]),
    ]
    features = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}
        for properties, rings in buildings
    ]
    (FOLDER / "town.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def write_props() -> None:
    """A mirrored backdrop, and before it a masked panel, a blended one, vertex colours and glass; and a smooth gem."""
    y, x = np.indices((32, 32))
    lattice = opaque(np.broadcast_to((40, 150, 70), (32, 32, 3)))
    lattice[np.hypot(x % 16 - 7.5, y % 16 - 7.5) < 6, 3] = 0
    fading = tile()
    fading[..., 3] = np.linspace(30, 230, 16)
    colours = np.array([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 1)], np.float32)
    backdrop = Material("backdrop", texture=TextureImage(tile(), (MIRROR, MIRROR)))
    masked = Material("masked", texture=TextureImage(lattice), alpha_cutoff=0.5)
    blended = Material("blended", texture=TextureImage(fading, (CLAMP, CLAMP)), alpha_cutoff=BLENDED)
    glass = Material("glass", (0.1, 0.6, 0.9), opacity=0.4, alpha_cutoff=BLENDED)
    parts = [
        Mesh(SQUARE * (4.6, 2, 1) - (0.1, 0.2, 0), HALVES, backdrop, UVS * np.array((4, 2), np.float32)),
        Mesh(np.add(SQUARE, (0, 0, 0.5)), HALVES, masked, UVS),
        Mesh(np.add(SQUARE, (1.1, 0, 0.5)), HALVES, blended, UVS),
        Mesh(np.add(SQUARE, (2.2, 0, 0.5)), HALVES, Material("painted"), colours=colours),
        Mesh(SQUARE * (3, 0.6, 1) + (0.5, 0.6, 1), HALVES, glass),
    ]
    write_model(Model(parts), FOLDER / "props.glb")
    rows = [f"v {x:.3f} {y:.3f} {z:.3f}" for x, y, z in np.add(_OCTAHEDRON * 0.55, (3.85, 0.5, 0.6))]
    rows += [f"vn {x} {y} {z}" for x, y, z in _OCTAHEDRON]
    rows += [f"vt {u} {v}" for u, v in (_OCTAHEDRON[:, :2] + 1) / 2]
    for corners in np.ndindex(2, 2, 2):
        numbers = [2 * axis + side + 1 for axis, side in enumerate(corners)][:: -1 if sum(corners) % 2 else 1]
        rows.append("f " + " ".join(f"{n}/{n}/{n}" for n in numbers))
    (FOLDER / "gem.obj").write_text("\n".join(rows) + "\n")


_OCTAHEDRON = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)])


def write_materials() -> None:
    """Normal-mapped metal, a pixelated image that glows by a second set of uv, fading glass, and an outline."""
    document: dict[str, Any] = {"asset": {"version": "2.0"}, "nodes": [{"mesh": 0}]}

    def add(kind: str, item: dict[str, Any]) -> int:
        document.setdefault(kind, []).append(item)
        return len(document[kind]) - 1

    def view(data: bytes) -> int:
        uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        return add(
            "bufferViews", {"buffer": add("buffers", {"uri": uri, "byteLength": len(data)}), "byteLength": len(data)}
        )

    def texture(colours: Array, **more: int) -> dict[str, int]:
        Image.fromarray(np.rint(colours).astype(np.uint8)).save(stream := io.BytesIO(), "PNG", optimize=True)
        image = add("images", {"bufferView": view(stream.getvalue()), "mimeType": "image/png"})
        return {"index": add("textures", {"source": image, **more})}

    def panel(place: Any, material: dict[str, Any], mode: int = 6, **attributes: Any) -> dict[str, Any]:
        numbers = {}
        for name, values in {"POSITION": SQUARE + place, "TEXCOORD_0": UVS, **attributes}.items():
            block = np.array(values, "<f4")
            shape = {"componentType": 5126, "count": len(block), "type": f"VEC{block.shape[1]}"}
            numbers[name] = add("accessors", {"bufferView": view(block.tobytes()), **shape})
        return {"attributes": numbers, "material": add("materials", material), "mode": mode}

    y, x = (np.indices((32, 32)) + 0.5) * np.pi / 4
    studs = np.dstack([0.5 * np.sin(x), -0.5 * np.sin(y), np.ones_like(x)])
    finish = texture(np.dstack([190 + 60 * np.cos(x) * np.cos(y), 80 + 3 * x, 255 * (y < 4 * np.pi)]))
    metal = {
        "pbrMetallicRoughness": {"baseColorFactor": [0.9, 0.5, 0.2, 1], "metallicRoughnessTexture": finish},
        "normalTexture": texture(studs / np.linalg.norm(studs, axis=2, keepdims=True) * 127.5 + 127.5),
        "occlusionTexture": finish,
    }
    sharp = texture(tile()[4::8, 4::8] * (0.6, 0.6, 0.6, 1), sampler=add("samplers", {"magFilter": 9728}))
    sign = {
        "pbrMetallicRoughness": {"baseColorTexture": sharp, "metallicFactor": 0},
        "emissiveFactor": [0.6, 0.6, 0.6],
        "emissiveTexture": texture(255 * (np.hypot(x - 4 * np.pi, y - 4 * np.pi) < 6)) | {"texCoord": 1},
    }
    glass = {
        "pbrMetallicRoughness": {"baseColorFactor": [0.3, 0.6, 1, 1], "metallicFactor": 0, "roughnessFactor": 0.2},
        "alphaMode": "BLEND",
        "extensions": {"KHR_materials_transmission": {"transmissionFactor": 0.8}},
    }
    bulging = (SQUARE - (0.5, 0.5, -1)) / 1.5**0.5
    primitives = [
        panel((0, 0, 0), metal, NORMAL=bulging, TANGENT=[(1, 0, 0, 1)] * 4),
        panel((1.1, 0, 0), sign, TEXCOORD_1=UVS * 2),
        panel((0.6, -0.5, 0.3), glass, COLOR_0=np.column_stack([np.ones((4, 3)), SQUARE[:, 1]])),
        panel((0.6, -0.5, 0.3), {"pbrMetallicRoughness": {"baseColorFactor": [0, 0, 0, 1]}}, mode=2),
    ]
    add("meshes", {"primitives": primitives})
    (FOLDER / "materials.gltf").write_text(json.dumps(document, separators=(",", ":")) + "\n", "utf-8")


def write_walls() -> None:
    """One wall under a pool of light, in each form that an illumination map is exported in."""
    y, x = (np.indices((32, 32)) + 0.5) / 32
    lux = (100 + 1500 * np.exp(-((x - 0.35) ** 2 + (y - 0.3) ** 2) / 0.08))[..., None].astype(np.float32)
    tone, diffuse, wall = Tone("photographic", 500.0), (0.8, 0.5, 0.2), SQUARE * (1.6, 1, 1)
    atlas = TextureImage(opaque(to_bytes(to_srgb(tone.apply(lux * diffuse)))), (CLAMP, CLAMP))
    baked = Model([Mesh(wall, HALVES, Material(texture=atlas, unlit=True), UVS, page=0)], [Page(lux)], tone)
    paper = Mesh(wall, HALVES, Material(texture=TextureImage(tile()), unlit=True), UVS * 2, page=0, light_uvs=UVS)
    separate = Model([paper], [Page(lux * np.array((1.1, 1, 0.7), np.float32))], tone, separate=True)
    write_model(baked, FOLDER / "baked.glb")
    write_model(baked, FOLDER / "baked.wrl")
    write_model(separate, FOLDER / "separate.glb")
    write_model(replace(separate, photometric=False), FOLDER / "relative.glb")


if __name__ == "__main__":
    Image.fromarray(tile()).save(FOLDER / "tile.png", optimize=True)
    write_land()
    write_town()
    write_props()
    write_materials()
    write_walls()
