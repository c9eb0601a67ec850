"""The streams are what meshoptimizer 1.3's own encoder made of the values beside them."""

import numpy as np
import pytest

from tests.formats.mesh.samples import data_uri, gltf, save
from viewer.core.errors import InputError
from viewer.formats.mesh.meshopt import decode
from viewer.formats.mesh.reading import read_mesh

TRIANGLES = bytes.fromhex(
    "e1f0100010252f1e02f0fefffe101fffd804afc601f3c0bf08b7c50800b6c508ffcdc5080302007687566778a9866589689801690000"
)
CORNERS = (
    "0 1 2  2 1 3  2 3 4  4 3 5  2 4 0  4 5 300  300 5 301  300 301 5  6 7 8  9 1 400  70000 20 8  0 1 2  2 1 3  "
    "3 1 69999  8 6 7"
)
FILTERED = {
    "OCTAHEDRAL": (
        "a00130000000bc01300000001101300000007701300000000a000001300000000401200000000000000000000000000000000000"
        "000000000000000000006d030000ff07ff7f",
        "<i2",
        [0.6, 0, 0.8, 1, -0.48, 0.6, -0.64, -1],
    ),
    "QUATERNION": (
        "a00130000000230130000000090130000000b5011000000000000130000000050000000000000000000000000000000000000000"
        "00000000000000c9060000ff07",
        "<i2",
        [0, 0.6, 0, 0.8, 0.8, -0.36, 0.48, 0],
    ),
    "EXPONENTIAL": (
        "a0000130000000480001100000000001300000005f01300000000c01100000000000000110000000000001300000000801100000"
        "0000000000000000000000000000000000000c00f500c0f9f5000200f5000000f5",
        "<f4",
        [1.5, -200, 0.25, 0, 3, -7, 0.125, 64],
    ),
    "COLOR": (
        "a1ffff0066000700630019000100010068000700000000000000000000000000000009ff0501ffff0f0000",
        "<u2",
        [1, 0.5, 0.25, 1, 0, 0.2, 0.9, 0.4],
    ),
}


def test_triangles_of_every_code():
    expected = list(map(int, CORNERS.split()))
    assert np.frombuffer(decode(TRIANGLES, len(expected), 4, "TRIANGLES"), "<u4").tolist() == expected


def test_a_sequence_of_indices():
    data = decode(bytes.fromhex("d10004a11f0405b88b11971fa2ec1000000000"), 8, 4, "INDICES")
    assert np.frombuffer(data, "<u4").tolist() == [0, 1, 1000, 2, 1001, 70000, 3, 999]


@pytest.mark.parametrize("name", FILTERED)
def test_attributes_under_each_filter(name):
    stream, kind, expected = FILTERED[name]
    stride = 4 * np.dtype(kind).itemsize
    values = np.frombuffer(decode(bytes.fromhex(stream), 2, stride, "ATTRIBUTES", name), kind)
    assert values / (1 if "f" in kind else np.iinfo(kind).max) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_a_compressed_view_is_read_and_a_damaged_one_refused(name, tmp_path):
    def path_of(stream):
        document = gltf() | {"extensionsRequired": [name]}
        document["buffers"][2] = {"uri": data_uri(stream)}
        packed = {"buffer": 2, "byteLength": len(stream), "byteStride": 4, "count": 6, "mode": "TRIANGLES"}
        document["bufferViews"][2] = {"buffer": 9, "byteLength": 24, "extensions": {name: packed}}
        return save(tmp_path / "a.gltf", document)

    assert read_mesh(path_of(TRIANGLES[:3] + TRIANGLES[-16:])).triangles.tolist() == [[0, 1, 2], [2, 1, 3]]
    with pytest.raises(InputError, match="not valid glTF"):
        read_mesh(path_of(b"\xe1\x50\x50" + TRIANGLES[-16:]))
