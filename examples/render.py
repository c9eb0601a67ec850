"""Open a scene, set a camera and get an array: `python examples/render.py OUT.png`."""

import sys

import numpy as np
from PIL import Image

import viewer

with viewer.open_scene("demo:airport") as scene:
    print("cameras:", ", ".join(scene.cameras))
    scene.set_camera(eye=(470, 1340, 6), look_at=(560, 1350, 0), fov=50)
    frames = [scene.render((480, 270), settings={"filter": name}) for name in ("trilinear", "best")]

Image.fromarray(np.hstack(frames)).save(sys.argv[1])
