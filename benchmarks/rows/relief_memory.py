"""Relief: the GPU memory of each 1k material, and the whole command's for one enlarged to 4k."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.cases import materials
from benchmarks.figures import Figure, Passage
from benchmarks.measure import peak_memory
from benchmarks.shots import Still

MUST_1K, MUST_4K = 64, 800
_SIDE = 4096


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    on_gpu = []
    for folder in materials(data):
        with Still(folder, {}) as still:
            on_gpu.append(still.gpu_bytes / 1e6)
    large = enlarged(data / "materials" / "patterned_cobblestone", scratch / "4k")
    first, cached = (peak_memory("render", large, "-o", scratch / "4k.png") / 1e6 for _ in range(2))
    yield Passage(
        "relief-memory",
        f"A 1k material takes {max(on_gpu):.0f} MB on the GPU, against a target of {MUST_1K}. `render` of a 4k one "
        f"with five maps takes {first:.0f} MB in all the first time and {cached:.0f} MB from the cache, textures "
        f"included, against a target of {MUST_4K}.",
    )


def enlarged(source: Path, folder: Path) -> Path:
    """With maps of roughness and occlusion too. They are noise, so that no cache holds the material."""
    folder.mkdir()
    for path in source.iterdir():
        with Image.open(path) as image:
            large = image.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR)
        large.save(folder / path.name.replace("1k", "4k"), quality=92, compress_level=1)
    for role in ("rough", "ao"):
        noise = Image.fromarray(np.random.default_rng().integers(128, 256, (256, 256), np.uint8))
        noise.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR).save(folder / f"{source.name}_{role}_4k.jpg")
    return folder
