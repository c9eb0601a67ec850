import platform
import subprocess
import sys

import numpy as np
import pytest

from viewer import warp

CORNERS = [(90.3, 12.1), (221, 40.7), (290, 195), (8, 160)]

ON_SSE2 = f"""
import sys
import numpy as np
from viewer import warp
from viewer.software.jit import function

function.processor = lambda: ("x86-64", "")
image = np.load(sys.argv[1])
np.save(sys.argv[1], [warp(image, {CORNERS}, (300, 200), filter=name) for name in ("bilinear", "best")])
"""

IN_A_FORK = f"""
import os
import numpy as np
from viewer import warp

def draw():
    image = np.arange(256, dtype=np.uint8).reshape(16, 16)
    return warp(image, np.array({CORNERS}) * 4, (1200, 800), filter="nearest", threads=2)

before = draw()
if not os.fork():
    os._exit(not np.array_equal(draw(), before))
assert os.wait()[1] == 0
"""


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="compiles for the oldest x86-64")
def test_a_processor_with_narrow_vectors_and_no_fma_draws_the_same(tmp_path):
    image = np.random.default_rng(0).integers(64, 256, (150, 200, 3), np.uint8)
    np.save(path := tmp_path / "image.npy", image)
    subprocess.run([sys.executable, "-c", ON_SSE2, path], check=True, timeout=120)
    for name, theirs in zip(("bilinear", "best"), np.load(path), strict=True):
        assert np.abs(warp(image, CORNERS, (300, 200), filter=name) - theirs.astype(int)).max() <= 2


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_worker_can_warp():
    subprocess.run([sys.executable, "-c", IN_A_FORK], check=True, timeout=120)
