"""Each converter as a function, on inputs made here: `python examples/convert.py FOLDER`."""

import sys
from pathlib import Path

import numpy as np
from PIL import Image

import viewer

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)

(folder / "disc.svg").write_text('<svg viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="teal"/></svg>')
viewer.pack(folder / "disc.svg", folder / "disc.vqt")

checks = (np.indices((512, 512)) // 64).sum(axis=0).astype(np.uint8) % 2 * 255
Image.fromarray(checks).save(folder / "checks.png")
viewer.tile(folder / "checks.png", folder / "checks.tif")

floor = viewer.warp(checks, [(250, 40), (390, 40), (630, 350), (10, 350)], (640, 360), background=128)
Image.fromarray(floor).save(folder / "floor.png")

(folder / "lit.obj").write_text("v 0 0 0 1 0 0\nv 2 0 0 0 1 0\nv 1 2 0 0 0 1\nf 1 2 3\n")
viewer.atlas(folder / "lit.obj", folder / "lit.glb", max_atlases=1, atlas_size=256)
