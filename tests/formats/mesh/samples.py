"""Small mesh files, written by the tests themselves."""

import base64
import io
import json
import struct

import numpy as np
from PIL import Image

SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], float)
QUADRANTS = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (255, 255, 0)]], np.uint8).repeat(8, 0).repeat(8, 1)
"""Red and green above blue and yellow."""

OBJ_SQUARE = (
    "mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"
)

FACING = {"eye": (0.5, 0.5, 0.5), "look_at": (0.5, 0.5, 0), "fov": 90}
"""The square fills a square frame."""


def png(pixels):
    stream = io.BytesIO()
    Image.fromarray(np.asarray(pixels, np.uint8)).save(stream, "PNG")
    return stream.getvalue()


def data_uri(data):
    return "data:application/octet-stream;base64," + base64.b64encode(data).decode()


def quadrants_of(frame):
    """The colours at the middles of a frame's quarters, row by row."""
    height, width = frame.shape[:2]
    return frame[height // 4 :: height // 2, width // 4 :: width // 2, :3].astype(int)


def ply(positions, faces, colours=None, kind="float", form="ascii", comments=()):
    names = [("float", axis) for axis in "xyz"] + [(kind, c) for c in ("red", "green", "blue") if colours is not None]
    header = [
        "ply",
        f"format {form} 1.0",
        *(f"comment {comment}" for comment in comments),
        f"element vertex {len(positions)}",
        *(f"property {each} {name}" for each, name in names),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    rows = [[*map(float, at), *(() if colours is None else colours[k])] for k, at in enumerate(positions)]
    if form == "ascii":
        body = "".join(
            " ".join(map(str, row)) + "\n" for row in [*rows, *([len(face), *face] for face in faces)]
        ).encode()
    else:
        order, letters = "<>"["big" in form], "".join({"float": "f", "uchar": "B"}[each] for each, _ in names)
        body = b"".join(struct.pack(order + letters, *row) for row in rows)
        body += b"".join(struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces)
    return "\n".join(header).encode() + body


def gltf(material=None, images=(), **attributes):
    """The JSON of the unit square, with the whole of a texture upright on it."""
    arrays = {"POSITION": SQUARE, "TEXCOORD_0": SQUARE[:, :2] * (1, -1) + (0, 1), **attributes}
    blocks = [np.asarray(values, "<f4") for values in arrays.values()] + [
        np.array([[0], [1], [2], [0], [2], [3]], "<u4")
    ]
    primitive = {"attributes": {name: k for k, name in enumerate(arrays)}, "indices": len(arrays)}
    return {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [primitive | ({"material": 0} if material is not None else {})]}],
        "materials": [material] if material is not None else [],
        "images": [{"uri": data_uri(png(image))} for image in images],
        "textures": [{"source": k} for k in range(len(images))],
        "buffers": [{"uri": data_uri(block.tobytes()), "byteLength": block.nbytes} for block in blocks],
        "bufferViews": [{"buffer": k, "byteLength": block.nbytes} for k, block in enumerate(blocks)],
        "accessors": [
            {
                "bufferView": k,
                "count": len(block),
                "componentType": 5126 if block.dtype.kind == "f" else 5125,
                "type": {1: "SCALAR"}.get(block.shape[1], f"VEC{block.shape[1]}"),
            }
            for k, block in enumerate(blocks)
        ],
    }


def accessor(document, values, kind="<f4"):
    """Add values to the JSON that `gltf` made, and give their accessor's number."""
    block = np.asarray(values, kind).reshape(len(values), -1)
    document["buffers"].append({"uri": data_uri(block.tobytes()), "byteLength": block.nbytes})
    document["bufferViews"].append({"buffer": len(document["buffers"]) - 1, "byteLength": block.nbytes})
    shape = {1: "SCALAR", 16: "MAT4"}.get(block.shape[1], f"VEC{block.shape[1]}")
    described = {"count": len(block), "componentType": {"<f4": 5126, "<u2": 5123}[kind], "type": shape}
    document["accessors"].append({"bufferView": len(document["bufferViews"]) - 1, **described})
    return len(document["accessors"]) - 1


def save(path, content):
    content = json.dumps(content) if isinstance(content, dict) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def box_faces(low, high, inwards=False):
    """The six faces' corners, anticlockwise from outside or from within."""
    corners = np.where(np.indices((2, 2, 2)).reshape(3, -1).T, high, low).astype(float)
    faces = corners[[[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]]
    return faces[:, ::-1] if inwards else faces


def ply_of_faces(faces, light=None):
    """Unwelded quadrilaterals. `light` gives red, green and blue from a position."""
    positions = np.reshape(faces, (-1, 3))
    colours = light and [[float(part) for part in light(*point)] for point in positions]
    return ply(positions, np.arange(len(positions)).reshape(-1, 4).tolist(), colours)


def area_of(part):
    a, b, c = part.positions[part.triangles.T]
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def volume_of(part):
    """Positive where a closed surface faces outwards."""
    return np.linalg.det(part.positions[part.triangles]).sum() / 6
