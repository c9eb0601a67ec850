"""Parts of small scenes."""

import numpy as np

from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture

NOISE = np.random.default_rng(0).integers(0, 256, (32, 32, 4), dtype=np.uint8) | np.uint8((0, 0, 0, 255))


def image(*colour):
    return ImageTexture(np.array([[(*colour, 255)[:4]]], np.uint8))


def placed(geometry, texture, at=(0, 0, 0), sunlit=False):
    placement = np.eye(4)
    placement[:3, 3] = at
    return Instance(Textured(geometry, texture, sunlit), placement)


def sheet(side):
    return Plane((-side / 2, side / 2, 0), (side, 0, 0), (0, -side, 0))
