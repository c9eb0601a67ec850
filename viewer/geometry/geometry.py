"""A geometry that takes one texture all over. The terrain and its buildings take several, so they are no Geometry."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.core.view import SurfacePoint, View
from viewer.geometry.draw_call import DrawCall
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import Collider


class Geometry(Collider):
    """It is made with no OpenGL, perhaps on another thread; `upload` then runs on the drawing thread."""

    convex = False  # whether no part of it can hide another

    @abstractmethod
    def bounds(self) -> Array:
        """The lowest and the highest corner: of one repeat, if it is endless."""

    @abstractmethod
    def draw_calls(self, frame: Frame, tangents: bool) -> list[DrawCall]:
        """Empty if it is out of view. `tangents` says whether its surface points need du and dv."""

    @abstractmethod
    def intersect(self, origin: Array, direction: Array) -> SurfacePoint | None:
        """Where a ray first meets it."""

    @abstractmethod
    def as_mesh(self, view: View) -> Mesh:
        """As triangles, for the software rasteriser."""

    def upload(self, gpu: Gpu) -> None:
        """Most need nothing on the GPU until they are drawn."""

    def clearance(self, eye: Array) -> float:
        return box_clearance(self.bounds(), eye)


def box_clearance(bounds: Array, eye: Array) -> float:
    """The distance to a box; near it or inside, a twentieth of its diagonal."""
    return float(max(np.linalg.norm(eye - np.clip(eye, *bounds)), 0.05 * np.linalg.norm(bounds[1] - bounds[0])))
