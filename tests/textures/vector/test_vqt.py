import json
import struct
import subprocess
import sys
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.textures.vector.drawings import BLUE, RED, UNIT, circle, rectangle
from viewer.core.colour import decode
from viewer.core.compare import psnr
from viewer.core.drawing import Drawing, Figure, Gradient, Stroke, markers
from viewer.core.errors import InputError
from viewer.core.images import read_rgba
from viewer.textures.vector import container, vqt
from viewer.textures.vector.layout import lay_out
from viewer.textures.vector.packer.pack import pack
from viewer.textures.vector.walk import colours_at

STORED = Path(__file__).parents[2] / "released/0.1/vector/stored"
FILE = STORED / "version1.vqt"


@pytest.mark.parametrize("name", ["version1", "version1-uniform", "version1-palette"])
def test_files_of_every_version_still_open(render, name):
    expected = read_rgba(STORED / f"{name}.png")
    assert psnr(render(STORED / f"{name}.vqt", flat=True, size=expected.shape[1::-1]), expected) > 38


def test_writing_what_was_read_loses_nothing():
    first = vqt.read(FILE)
    second, points = vqt.from_bytes(vqt.to_bytes(first), "again"), np.random.default_rng(0).random((2000, 2))
    assert np.array_equal(lay_out(first, deep=True).words, lay_out(second, deep=True).words)
    assert np.array_equal(colours_at(first, points), colours_at(second, points))


def test_a_reader_written_from_the_doc_agrees():
    """Only docs/vqt-format.md's rules and the standard library, for flat faces."""
    data = (STORED / "version1-uniform.vqt").read_bytes()
    magic, version, checksum, length, header_length = struct.unpack_from("<8sIIQI", data)
    assert (magic, version, checksum, length) == (b"\x89VQT\r\n\x1a\n", 1, zlib.crc32(data[16:]), len(data))
    at, columns = 28 + header_length, {}
    header = json.loads(zlib.decompress(data[28:at]))
    for name, count, _, size in header["columns"]:
        planes, at = zlib.decompress(data[at : at + size]), at + size
        columns[name] = [int.from_bytes(planes[i::count], "little") for i in range(count)]
    streams = {name.removeprefix("0."): iter(values) for name, values in columns.items()}

    nodes, ends, child = [], [], 1
    for kind in columns["0.kinds"]:
        if kind == 255:
            nodes.append(child)
            child += 4
            continue
        back, grid, edges = next(streams["backs"]), 2 ** next(streams["grids"]) if kind else 1, []
        for _ in range(kind):
            join = next(streams["joins"])
            x0, y0 = ends[-join] if join else (next(streams["x0"]), next(streams["y0"]))
            x2, y2 = next(streams["x2"]), next(streams["y2"])
            ends.append((x2, y2))
            cx, cy, w = (x0 + x2) / 2, (y0 + y2) / 2, grid
            if next(streams["curved"]):
                cx, cy, w = min(x0, x2) + next(streams["cx"]), y0 + next(streams["cy"]), next(streams["w"])
            edges.append((np.array([(x0, y0), (cx, cy), (x2, y2)]) / grid, w / grid, next(streams["right"])))
        nodes.append((back, edges))

    def face(u, v):
        (x, y), node = np.multiply((u, v), header["trees"][0]["cover"]), nodes[0]
        while isinstance(node, int):
            node, x, y = nodes[node + (x >= 0.5) + 2 * (y >= 0.5)], 2 * x % 1, 2 * y % 1
        t, passed = np.linspace(0, 1, 2000)[:, None], [(-1, node[0])]
        for points, w, right in node[1]:
            k = np.hstack([(1 - t) ** 2, 2 * w * t * (1 - t), t * t])
            xs, ys = (k @ points / k.sum(axis=1, keepdims=True)).T
            if ys[0] <= y < ys[-1] and np.interp(y, ys, xs) <= x:
                passed.append((np.interp(y, ys, xs), right))
        return max(passed)[1]

    points = np.random.default_rng(0).random((300, 2))
    found = np.reshape(columns["colours"], (-1, 4))[[face(*point) for point in points]] / 65535
    assert len(np.unique(found, axis=0)) > 1
    assert np.array_equal(found, colours_at(vqt.from_bytes(data, "test"), points))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:5], "cut off"),
        (lambda data: data[:-9], "cut off"),
        (lambda data: b"<svg/>" + data, "not a .vqt"),
        (lambda data: data[:8] + b"\x09" + data[9:], "version 9"),
        (lambda data: data[:200] + bytes([data[200] ^ 1]) + data[201:], "checksum"),
    ],
)
def test_a_spoilt_file_gets_one_clear_line(texelscope, tmp_path, spoil, cause):
    (tmp_path / "bad.vqt").write_bytes(spoil(FILE.read_bytes()))
    result = texelscope("render", tmp_path / "bad.vqt", "-o", tmp_path / "out.png")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "bad.vqt" in result.stderr
    assert cause in result.stderr
    assert not (tmp_path / "out.png").exists()


@settings(max_examples=150)
@given(st.sampled_from(sorted(STORED.glob("*.vqt"))), st.integers(0, 2**32))
def test_any_value_under_a_good_checksum_is_refused_or_safe(source, seed):
    header, columns = container.decode(source.read_bytes(), "test")
    random = np.random.default_rng(seed)
    name = random.choice(sorted(columns))
    columns[name] = columns[name].astype(np.uint64)
    columns[name][random.integers(len(columns[name]))] = random.choice([0, 1, 3, 254, 255, 9999, 2**40])
    try:
        drawing = vqt.from_bytes(container.encode(header, columns), "test.vqt")
    except InputError as error:
        assert "test.vqt: not a valid" in str(error)
        return
    # numpy checks every index that the GPU would follow.
    assert np.isfinite(colours_at(drawing, random.random((200, 2)))).all()
    assert len(lay_out(drawing, (1.0, 1.0, 1.0, 1.0)).words)


@pytest.fixture(scope="module")
def version2():
    """Lines of every kind, layers and a blend mode."""
    wash = Figure(rectangle(0, 0, 1, 0.3), Gradient((0, 0, 1, 0), ((0, RED), (1, BLUE))))
    nodes = [
        Figure(circle(0.5, 0.5, 0.4), RED, stroke=Stroke(2, in_pixels=True)),
        Figure(rectangle(0.1, 0.1, 0.9, 0.9), BLUE, stroke=Stroke(0.01)),
        markers(np.array([(0.2, 0.7), (0.3, 0.7)]), BLUE, 5, opacity=0.5),
        wash,
        replace(wash, blend="multiply"),
        *(Figure(circle(0.6 + n / 300, 0.7 + n % 7 / 100, 0.1), RED, opacity=0.05) for n in range(30)),
    ]
    drawing = pack(Drawing(tuple(nodes), UNIT))
    assert drawing.trees[0].edge_layers.any()
    return drawing


def test_lines_and_layers_are_read_as_they_were_written(version2):
    again = vqt.from_bytes(vqt.to_bytes(version2), "test.vqt")
    assert np.array_equal(*(lay_out(each, deep=True, strokes=True).words for each in (version2, again)))


def test_lines_read_as_the_doc_says(version2):
    columns = container.decode(vqt.to_bytes(version2), "test")[1]
    streams = {name.removeprefix("lines."): iter(values.tolist()) for name, values in columns.items()}

    def step(name):
        size, negative = divmod(next(streams[name]), 2)
        return -size if negative else size

    rows, x, y = [], 0, 0
    for marks in streams["marks"]:
        x0, y0 = (x, y) if marks & 64 else (next(streams["x0"]), next(streams["y0"]))
        x, y = x0 + step("dx"), y0 + step("dy")
        bend = (x0 + step("cx"), y0 + step("cy"), next(streams["w"])) if marks & 32 else ((x0 + x) / 2, (y0 + y) / 2, 0)
        rows.append((x0, y0, *bend[:2], x, y, bend[2]))
    assert np.array_equal(np.array(rows) / 2**38, version2.lines.conics)
    assert struct.unpack("<f", struct.pack("<I", next(streams["widths"]))) == (2.0,)


def test_any_value_in_what_version_2_adds_is_refused_or_safe(version2):
    header, sound = container.decode(vqt.to_bytes(version2), "test")
    random = np.random.default_rng(0)
    for name in (name for name in sound if name.startswith(("lines.", "op", "0.kinds", "0.right"))):
        for value in (0, 7, 300, 2**31, 2**40):
            column = sound[name].astype(np.uint64)
            column[random.integers(len(column))] = value
            with suppress(InputError):
                drawing = vqt.from_bytes(container.encode(header, sound | {name: column}), "test.vqt")
                assert len(lay_out(drawing, (1.0, 1.0, 1.0, 1.0), strokes=True).words)


def test_declared_sizes_are_limited():
    text = zlib.compress(json.dumps({"columns": [["colours", 1 << 40, 8, 0]]}).encode())
    rest = struct.pack("<QI", 28 + len(text), len(text)) + text
    with pytest.raises(InputError, match="declare more than"):
        vqt.from_bytes(container.MAGIC + struct.pack("<II", 1, zlib.crc32(rest)) + rest, "test")


def test_viewing_a_packed_file_imports_no_compiler(tmp_path):
    code = (
        "import sys; from viewer.cli.main import main;"
        "assert main(['render', *sys.argv[1:]]) == 0;"
        "assert not {'numba', 'llvmlite', 'lxml'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, FILE, "--size", "32x32", "-o", tmp_path / "out.png"], check=True)
    assert decode(read_rgba(tmp_path / "out.png")).std() > 0.05
