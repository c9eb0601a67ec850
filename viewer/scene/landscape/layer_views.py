"""A camera for each small layer, since a drone's picture is hard to find in a satellite's."""

from __future__ import annotations

from collections.abc import Container
from itertools import chain, count
from pathlib import Path

import numpy as np

from viewer.core.grid import apply
from viewer.core.stack import Stack
from viewer.scene.camera import Camera
from viewer.scene.landscape.drawable import Landscape

_MOST = 7
"""With the two views of the whole, they fill the number keys. More small layers than this are sheets."""
_SMALL = 0.25
"""Of the ground's longer side."""


def layer_cameras(landscape: Landscape, taken: Container[str] = ()) -> dict[str, Camera]:
    """By the name of each layer's file, without its suffix. Where that is taken, -2, -3 and so on follow it."""
    stack, terrain = landscape.imagery.image, landscape.terrain
    cameras: dict[str, Camera] = {}
    if not isinstance(stack, Stack):
        return {}
    small = [
        (name, box) for name, box in stack.named_boxes() if (box[2:] - box[:2]).max() < _SMALL * max(stack.size(0))
    ]
    for name, box in small if len(small) <= _MOST else ():
        points = apply(
            landscape.world.from_pixels, box[:2] + np.indices((5, 5)).reshape(2, -1).T / 4 * (box[2:] - box[:2])
        )
        heights = terrain.height_at(points, np.ptp(points, axis=0).max() / 16) * terrain.exaggeration
        points = np.column_stack([points, heights])
        stem = Path(name).stem
        labels = chain([stem], (f"{stem}-{number}" for number in count(2)))
        label = next(label for label in labels if label not in cameras and label not in taken)
        cameras[label] = Camera.framing(np.array([points.min(axis=0), points.max(axis=0)]))
    return cameras
