"""Fuzz a mesh reader: `python tests/fuzz/meshes.py FORMAT CORPUS -max_total_time=600 -timeout=20`. Needs atheris.

FORMAT is ply, obj, mtl, gltf (which takes .glb too), wrl or rtrace. The folder CORPUS is given samples if it is empty.
The reader must refuse a file, or keep the model's rules so that it can be arranged for drawing.
"""

import json
import logging
import random
import re
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

with atheris.instrument_imports(include=["viewer"]):
    from viewer.atlases.radiance.answer import read_answer
    from viewer.core.errors import InputError
    from viewer.formats.mesh import common, luxcodec
    from viewer.formats.mesh.reading import read_document
    from viewer.formats.mesh.vrml import syntax
    from viewer.geometry.mesh.batches import Batches

from tests.formats.mesh import samples

SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)
syntax.MAX_NODES, common.MAX_MESHES, common.MAX_TRIANGLES = 5000, 200, 100_000

WORDS = "0 -1 1 2 3 7 0.5 255 65536 4294967296 1e30 1e200 -1e999 1e-320 nan inf 0x10 1/2/3 // [ ] { } TRUE NULL"
VALUES = [
    0,
    -1,
    1,
    2,
    3,
    5,
    6,
    0.5,
    10**7,
    10**30,
    1e308,
    float("nan"),
    True,
    None,
    "",
    "VEC2",
    [],
    {},
    [0],
    [1e308] * 3,
]
OBJ = (
    "mtllib a.mtl\nv 0 0 0 9 9 9\nv 1 0 0 1 1 1\nv 0 1 0 0 0 0\nv .2 .2 0\n"
    "vt 0 1\nvn 0 0 1\nusemtl m\nf 1/1/1 2/1 -1 3//1\n"
)
MTL = "newmtl m\nKd 1 0.5 0\nd 0.5\nmap_Kd -s 2 2 -o 1 1 -clamp on q.png\n"
VRML = """#VRML V2.0 utf8
WorldInfo { info [ "texelscope 1" "tone linear 2" ] } Viewpoint { position 0 0 1 orientation 0 1 0 1 fieldOfView 1 }
PROTO P [ field SFNode g Box { size 1 2 3 } ] { Transform { scale 1 2 1 rotation 0 1 0 1 children Shape { geometry IS g
appearance Appearance { material Material { diffuseColor 1 1 1 transparency 0.5 }
texture PixelTexture { image 1 1 3 0xFF }
textureTransform TextureTransform { rotation 1 scale 1 1 } } } } }
DEF A P { } Switch { whichChoice 0 choice [ USE A ] } Inline { url "none.wrl" } ROUTE A.b TO A.c
"""
GEOMETRY = (
    "Cone { height 1 bottomRadius 1 } } P { g Sphere { radius 1 } } P { g Cylinder { radius 1 top FALSE }",
    'Text { string [ "a" "b" ] maxExtent 1 fontStyle FontStyle { size 1 spacing 1 justify "END" } }',
    "Extrusion { spine [ 0 0 0 0 1 0 1 1 0 ] scale [ 1 1 ] orientation [ 0 1 0 1 ] crossSection [ 0 0 1 0 0 1 ] }",
    "ElevationGrid { xDimension 2 zDimension 2 xSpacing 1 height [ 0 1 2 3 ] creaseAngle 1 }",
    "IndexedFaceSet { coord Coordinate { point [ 0 0 0 1 0 0 0 1 0 ] } coordIndex [ 0 1 2 -1 ] colorIndex [ 0 ] "
    "color Color { color [ 1 0 0 ] } colorPerVertex FALSE normal Normal { vector [ 0 0 1 ] } normalIndex [ 0 0 0 ] }",
)


def seeds(form):
    lit = {"index": 0, "texCoord": 0, "intensity": 2}
    textured = {"baseColorFactor": [1, 1, 1, 1], "baseColorTexture": {"index": 0}}
    material = {
        "pbrMetallicRoughness": textured,
        "extensions": {"MOZ_lightmap": lit},
        "extras": {"texelscope": {"page": 0}},
    }
    document = samples.gltf(
        material, [samples.QUADRANTS], COLOR_0=samples.SQUARE, NORMAL=samples.SQUARE, _CHART=[[0]] * 4
    )
    document["nodes"][0] |= {"scale": [1, 1, 1], "rotation": [0, 0, 0, 1], "translation": [0, 0, 0], "camera": 0}
    document["cameras"] = [{"perspective": {"yfov": 1}}]
    ours = {"version": 1, "tone": {"curve": "linear", "white": 1}, "photometric": True, "separate": False}
    page = luxcodec.encode(np.ones((2, 2, 1), np.float32))
    ours["pages"] = [{"lux": len(document["buffers"]), "channels": 1}]
    document["bufferViews"].append({"buffer": len(document["buffers"]), "byteLength": len(page)})
    document["buffers"].append({"uri": samples.data_uri(page)})
    faces, comments = [(0, 1, 2, 3), (0, 1, 2)], ["mtllib a.mtl"]
    return {
        "ply": [
            samples.ply(samples.SQUARE, faces, [(1, 2, 3)] * 4, kind, encoding, comments)
            for kind, encoding in (("float", "ascii"), ("uchar", "binary_big_endian"))
        ],
        "obj": [OBJ],
        "mtl": [MTL],
        "gltf": [document, document | {"extras": {"texelscope": ours}}],
        "wrl": [f"{VRML}P {{ g {geometry} }}" for geometry in GEOMETRY],
        "rtrace": ["1 2 3\n4 5 6\n", "#?RADIANCE\nNCOMP=3\nBigEndian=0\nFORMAT=float\n\nabcdefghijkl"],
    }[form]


def mutate(data, size, seed):
    """Most changes are to whole words or JSON values, as few changes of bytes get past the syntax."""
    chance = random.Random(seed)
    if chance.random() < 0.25 or not data:
        return atheris.Mutate(data, size)
    try:
        root = json.loads(data)
    except (ValueError, RecursionError):
        root = None
    if not isinstance(root, dict) or not root:
        words = re.split(rb"(\s+)", data)
        for _ in range(chance.randint(1, 3)):
            words[chance.randrange(len(words)) & ~1] = chance.choice([*WORDS.encode().split(), chance.choice(words)])
        return b"".join(words)[:size]
    holder = root
    while True:
        key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        if not (holder[key] and isinstance(holder[key], dict | list) and chance.random() < 0.9):
            break
        holder = holder[key]
    if chance.random() < 0.2:
        del holder[key]
    else:
        holder[key] = chance.choice(VALUES)
    return json.dumps(root).encode()[:size]


def check(model):
    for mesh in model.meshes:
        count = len(mesh.positions)
        assert len(mesh.triangles) and 0 <= mesh.triangles.min() <= mesh.triangles.max() < count
        for values, width in (
            (mesh.positions, 3),
            (mesh.normals, 3),
            (mesh.colours, 3),
            (mesh.uvs, 2),
            (mesh.light_uvs, 2),
        ):
            assert values is None or (values.shape == (count, width) and np.isfinite(values).all())
        assert np.isfinite([*mesh.material.diffuse, mesh.material.opacity, mesh.material.alpha_cutoff or 0]).all()
    assert np.isfinite(Batches(model).bounds).all()


def read(form, data):
    path = samples.save(FOLDER / f"a.{form}", data)
    try:
        if form == "rtrace":
            assert read_answer(path).shape[1] == 3
        else:
            check(read_document(FOLDER / "a.obj" if form == "mtl" else path).model)
    except InputError:
        pass


if __name__ == "__main__":
    form, corpus = sys.argv.pop(1), Path(sys.argv[1])
    if not any(corpus.glob("*")):
        for number, seed in enumerate(seeds(form)):
            samples.save(corpus / str(number), seed)
    for name, content in (("a.obj", OBJ), ("a.mtl", MTL), ("q.png", samples.png(samples.QUADRANTS))):
        samples.save(FOLDER / name, content)
    logging.disable()
    warnings.simplefilter("error")  # numpy's would reach the user's terminal
    atheris.Setup(sys.argv, lambda data: read(form, data), custom_mutator=mutate)
    atheris.Fuzz()
