"""NumPy in and out: a terrain of two arrays, then its depth and its light. `python examples/arrays.py OUT.png`.

With no OUT.png it opens the window.
"""

import sys

import numpy as np
from PIL import Image

import viewer

y, x = np.mgrid[-2:2:256j, -2:2:256j]
heights = 60 * np.exp(-(x**2) - y**2)  # in pixels of the image, since neither has georeferencing
colours = np.where((heights % 10 > 9)[..., None], (90, 50, 20), (130, 180, 90)).astype(np.uint8)

with viewer.open_scene(colours, elevation=heights) as scene:
    scene.set_camera(eye=(128, 128, 200), look_at=(128, 128, 0))
    depth = scene.render((64, 64), output="depth")
    light = scene.render((64, 64), output="linear")
    print(f"the summit is {depth.min():.0f} below the eye, and the brightest green is {light[..., 1].max():.2f}")

    scene.set_camera(eye=(128, -110, 130), look_at=(128, 110, 0))
    if len(sys.argv) > 1:
        Image.fromarray(scene.render((480, 270))).save(sys.argv[1])
    else:
        scene.show()
