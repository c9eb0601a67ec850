"""A perspective camera with Z up."""

import math
from typing import NamedTuple

import numpy as np


class Pinhole(NamedTuple):
    eye: tuple[float, float, float]
    look_at: tuple[float, float, float]
    fov: float = 40.0  # vertical, in degrees

    def rays(self, size: tuple[int, int]) -> np.ndarray:
        """The matrix from (x, y, 1), in pixels from the top-left corner, to a direction of unit depth."""
        forward = np.subtract(self.look_at, self.eye, dtype=float)
        forward /= np.linalg.norm(forward)
        right = np.cross(forward, (0, 0, 1))
        right *= 2 * math.tan(math.radians(self.fov) / 2) / size[1] / np.linalg.norm(right)
        down = np.cross(forward, right)
        return np.column_stack([right, down, forward - right * size[0] / 2 - down * size[1] / 2])
