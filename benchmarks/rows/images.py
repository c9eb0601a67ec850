"""Reading large images as colours, in strips, against OpenImageIO's bare decoding of the whole."""

import struct
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import OpenImageIO as oiio
from PIL import Image

from benchmarks.figures import Figure, Race
from benchmarks.measure import race
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.images import read_strips

_WIDTH, _HEIGHT = 8192, 4096
_PEAK = """
import sys, psutil
from pathlib import Path
from viewer.core.images import read_strips
print(max(psutil.Process().memory_info().rss for _ in read_strips(Path(sys.argv[1]))))
"""


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    files = _write(data / "materials/rock_path/rock_path_diff_1k.jpg", scratch)
    cases = {path.name: race(partial(_ours, path), partial(_theirs, path), rounds=3, warm_up=False) for path in files}
    peak = max(int(subprocess.check_output([sys.executable, "-c", _PEAK, path])) for path in files)
    work = "reading 8k x 4k EXR, HDR, BC7 and profiled JPEG as RGBA"
    yield Race(work, "OpenImageIO, decoding alone", cases, note=f"at most {peak >> 20} MB")


def _ours(path: Path) -> None:
    for _ in read_strips(path):
        pass


def _theirs(path: Path) -> None:
    image = oiio.ImageInput.open(str(path))
    assert image, oiio.geterror()
    image.read_image(image.spec().format)
    image.close()


def _write(photograph: Path, folder: Path) -> list[Path]:
    exr, hdr, dds, jpeg = (folder / name for name in ("half.exr", "rgbe.hdr", "bc7.dds", "adobe.jpg"))
    with Image.open(photograph) as image:
        pixels = np.tile(np.asarray(image), (_HEIGHT // image.height, _WIDTH // image.width, 1))
    Image.fromarray(pixels).save(jpeg, quality=90, icc_profile=imagecodecs.cms_profile("adobergb"))
    light = oiio.ImageBuf((8 * BYTE_TO_LINEAR)[pixels])
    light.write(str(exr), "half")
    light.write(str(hdr))
    header = struct.pack("<4s7I44x", b"DDS ", 124, 0x1007, _HEIGHT, _WIDTH, 0, 0, 1)
    header += struct.pack("<2I4s20xI16x5I", 32, 4, b"DX10", 0x1000, 98, 3, 0, 1, 0)
    dds.write_bytes(header + np.random.default_rng(0).bytes(_WIDTH * _HEIGHT))
    return [exr, hdr, dds, jpeg]
