"""Every kind of file through the real command: cut off, mislabelled, or declaring more than any machine holds."""

import gzip
import io
import json
import re
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from viewer.cli.main import main
from viewer.core.resources import ASSETS
from viewer.scene.opening import SUFFIXES

CAPPED = """
import resource, sys
from viewer.cli.main import main
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (150,) * 2)
for name in sys.argv[1:]:
    print(main(["render", name, "--size", "8x8", "-o", "out.png"]))
"""
ALL_SUFFIXES = sorted({suffix for suffixes in SUFFIXES.values() for suffix in suffixes})


def picture(kind):
    data = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (300, 300, 3), dtype=np.uint8)).save(data, kind)
    return data.getvalue()


def svg(body, before=""):
    return f'{before}<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9">{body}</svg>'.encode()


def bombs():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    uses = "".join(f'<g id="u{n + 1}">' + f'<use href="#u{n}"/>' * 10 + "</g>" for n in range(10))
    nodes = "".join(f"DEF n{n + 1} Group {{ children [ {f'USE n{n} ' * 10}] }}\n" for n in range(10))
    header = b"IHDR" + struct.pack(">II", 2**31 - 1, 2**31 - 1) + picture("PNG")[24:29]
    accessor = {"componentType": 5126, "type": "VEC3", "count": 3 * 10**10}
    gltf = {"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}], "accessors": [accessor]}
    return {
        "entities.svg": svg("<text>&e10;</text>", f'<!DOCTYPE svg [<!ENTITY e0 "lol">{entities}]>'),
        "uses.svg": svg(f'<defs><rect id="u0" width="1" height="1"/>{uses}</defs><use href="#u10"/>'),
        "nested.svg": svg("<g>" * 50_000 + "</g>" * 50_000),
        "dashes.svg": svg('<path d="M0 0L9 9" stroke="red" stroke-dasharray="1e-6"/>'),
        "inflates.svgz": gzip.compress(b"<svg>") + gzip.compress(b" " * (1 << 24)) * 200,
        "nested.geojson": b"[" * 200_000,
        "nested.toml": b"a = " + b"[" * 200_000,
        "wide.png": picture("PNG")[:12] + header + struct.pack(">I", zlib.crc32(header)) + picture("PNG")[33:],
        "counts.ply": b"ply\nformat binary_little_endian 1.0\nelement vertex 9000000000\nproperty int x\nend_header\n",
        "counts.gltf": json.dumps(gltf | {"meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}]}).encode(),
        "uses.wrl": f"#VRML V2.0 utf8\nDEF n0 Shape {{ geometry Box {{}} }}\n{nodes}".encode(),
        "counts.asc": b"ncols 2000000000\nnrows 2000000000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n",
    }


def assert_refused(path, capfd):
    assert main(["render", str(path), "--size", "8x8", "-o", str(path.with_name("out.png"))]) == 2
    message = capfd.readouterr().err
    assert path.name in message
    assert 1 <= message.count("\n") <= 2, message
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("suffix", ALL_SUFFIXES)
@pytest.mark.parametrize(
    "content",
    [b"", b"<!DOCTYPE html>\n<html><h1>404 Not Found</h1></html>\n", bytes(range(256)) * 9],
    ids=["empty", "a web page", "noise"],
)
def test_an_empty_or_mislabelled_file(tmp_path, capfd, suffix, content):
    (path := tmp_path / f"bad{suffix}").write_bytes(content)
    assert_refused(path, capfd)


@pytest.mark.parametrize(
    "whole",
    [
        ASSETS / "airport/airport.svg",
        Path(__file__).parents[1] / "released/0.1/vector/stored/version1.vqt",
        *map(Path, ("a.png", "a.jpeg", "a.tiff", "a.webp", "a.pdf")),
    ],
    ids=lambda path: path.suffix,
)
def test_a_file_that_is_cut_off(tmp_path, capfd, whole):
    data = whole.read_bytes() if whole.is_absolute() else picture(whole.suffix[1:])
    (path := tmp_path / whole.name).write_bytes(data[: len(data) // 2])
    assert_refused(path, capfd)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to RLIMIT_DATA")
def test_bombs_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    for name, data in (files := bombs()).items():
        (tmp_path / name).write_bytes(data)
    done = subprocess.run([sys.executable, "-c", CAPPED, *files], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["2"] * len(files), done.stderr
    # With cold caches the packer compiles, and says every few seconds that it is at work.
    errors = [line for line in done.stderr.splitlines() if not re.search(r": \d+ s( \[.*)?$", line)]
    assert [line.split(":")[1].strip() for line in errors] == list(files)
    assert "out of memory" not in done.stderr
