"""An exact plane. Its GLSL side is shaders/geometry/plane.glsl."""

from __future__ import annotations

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.core.view import SurfacePoint, View
from viewer.geometry import screen_polygon
from viewer.geometry.draw_call import DrawCall
from viewer.geometry.geometry import Geometry
from viewer.geometry.screen_polygon import MARGIN_PIXELS, WHOLE_FRAME
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant

_CLOSEST = 1e-10
"""How near the eye may come to a plane, as a share of its size."""
_HORIZON = 1e5
"""How far an endless plane reaches as triangles, in heights of the eye: to well within a pixel of the horizon."""
_DEPTH_BIAS_PER_LAYER = 1e-4


class Plane(Geometry):
    """The points origin + u across + v down. Each pixel's ray is met exactly, so no zoom is too deep.

    `repeats` is how far u and v run, or None for an endless plane. Of planes that lie in the same place, that of
    the higher `layer` wins the depth test.
    """

    convex = True

    def __init__(
        self,
        origin: npt.ArrayLike,
        across: npt.ArrayLike,
        down: npt.ArrayLike,
        repeats: tuple[float, float] | None = (1.0, 1.0),
        layer: int = 0,
    ) -> None:
        self.origin, self.across, self.down = (np.asarray(v, float) for v in (origin, across, down))
        self.repeats, self.layer = repeats, layer
        normal = np.cross(self.down, self.across)
        self.normal = normal / np.linalg.norm(normal)
        self._to_plane = np.linalg.inv(np.stack([self.across, self.down, self.normal], axis=1))
        u, v = repeats or (1.0, 1.0)
        self._corners = self.origin + np.array([(0, 0), (u, 0), (0, v), (u, v)]) @ (self.across, self.down)
        self._closest = _CLOSEST * float(np.linalg.norm(self._corners[3] - self.origin))

    @classmethod
    def lying(cls, width: float, height: float, endless: bool = False) -> Plane:
        """In z = 0, with its bottom-left corner at the origin, reading right from above."""
        return cls((0, height, 0), (width, 0, 0), (0, -height, 0), None if endless else (1.0, 1.0))

    def bounds(self) -> Array:
        return np.array([self._corners.min(axis=0), self._corners.max(axis=0)])

    def clearance(self, eye: Array) -> float:
        u, v = self._nearest_uv(eye)
        return max(float(np.linalg.norm(self.origin + u * self.across + v * self.down - eye)), self._closest)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        before, after = self._locate(frame.view.eye)[2], self._locate(eye)
        over_it = np.array_equal(after[:2], self._nearest_uv(eye))
        lowest = max(0.25 * before, self._closest)
        return eye + self.normal * (lowest - after[2]) if over_it and before > 0 and after[2] < lowest else eye

    def draw_calls(self, frame: Frame, tangents: bool) -> list[DrawCall]:
        view = frame.view
        eye, anchor = self._locate(view.eye), self._nearest_uv(view.eye)
        edges = self._edges(view, eye)
        if not (whole := screen_polygon.clip(WHOLE_FRAME, edges.tolist(), view.size, MARGIN_PIXELS)):
            return []
        inner = screen_polygon.clip(whole, edges.tolist(), view.size, -MARGIN_PIXELS)

        def bind(program: Program) -> None:
            program.set(
                plane_from_world=self._to_plane,
                plane_eye=eye - (*anchor, 0),
                plane_limits=np.array([*-anchor, *(np.array(self.repeats or (1, 1)) - anchor)]),
                plane_du=self.across,
                plane_dv=self.down,
                plane_normal=self.normal,
            )

        def draw_fringe(program: Program) -> None:
            """A strip along each edge. They overlap `inner` and each other, so that no crack opens between them."""
            for edge in (-edges).tolist():
                screen_polygon.draw(program, screen_polygon.clip(whole, [edge], view.size, MARGIN_PIXELS + 1))

        pixel = (1.0 if view.orthographic else self.clearance(view.eye)) / view.focal
        call = DrawCall(
            screen_polygon.VERTEX_SHADER,
            screen_polygon.VARIANT | Variant({"GEOMETRY": "geometry/plane.glsl", "ENDLESS": not self.repeats}),
            1,
            bind,
            lambda program: screen_polygon.draw(program, inner),
            screen_bounds=inner,
            anchor=anchor,
            finest=pixel / float(max(np.linalg.norm(self.across), np.linalg.norm(self.down))),
            convex=True,
            depth_bias=_DEPTH_BIAS_PER_LAYER * self.layer,
            fringe=draw_fringe,
            normal=self.normal,
        )
        return [call]

    def intersect(self, origin: Array, direction: Array) -> SurfacePoint | None:
        height, rate = self._locate(origin)[2], self.normal @ direction
        if height * rate >= 0:
            return None
        position = origin - direction * height / rate
        if not np.array_equal(uv := self._locate(position)[:2], self._nearest_uv(position)):
            return None
        light_uv = uv / (self.repeats or 1.0)
        return SurfacePoint(position, self.normal * np.sign(height), uv, self.across, self.down, light_uv)

    def as_mesh(self, view: View) -> Mesh:
        uvs = np.array([(0.0, 0.0), (0.0, 1.0), (1.0, 1.0), (1.0, 0.0)])
        if self.repeats:
            uvs *= self.repeats
        else:
            reach = _HORIZON * self.clearance(view.eye) + (2 * sum(view.half) if view.orthographic else 0)
            uvs = self._locate(view.eye)[:2] + (2 * uvs - 1) * reach / np.linalg.norm((self.across, self.down), axis=1)
        positions = self.origin + uvs @ (self.across, self.down)
        return Mesh(positions, np.array([(0, 1, 2), (0, 2, 3)]), uvs=uvs, normals=np.tile(self.normal, (4, 1)))

    def _edges(self, view: View, eye: Array) -> Array:
        """Its horizon and its sides, as lines of the frame."""
        # Rows: u, v and height of a ray's origin and of its direction, as linear functions of (x, y, 1).
        spread = self._to_plane @ view.axes.T * (*view.half, 1.0)
        if view.orthographic:
            start, heading = np.column_stack([spread[:, :2], eye]), spread[:, 2]
            one, facing = np.array([0.0, 0.0, 1.0]), -np.sign(heading[2]) * start[2]
            uv = start[:2] - np.outer(heading[:2], start[2]) / heading[2] if heading[2] else start[:2]
        else:
            one = facing = -np.sign(eye[2]) * spread[2]
            uv = np.outer(eye[:2], one) + abs(eye[2]) * spread[:2]
        if not facing.any():  # It is seen exactly edge on.
            return np.array([(0.0, 0.0, -1.0)])
        return np.vstack([facing, *((uv, np.outer(self.repeats, one) - uv) if self.repeats else ())])

    def _locate(self, point: Array) -> Array:
        """u, v and height."""
        return self._to_plane @ (point - self.origin)

    def _nearest_uv(self, point: Array) -> Array:
        uv = self._locate(point)[:2]
        return np.clip(uv, 0, self.repeats) if self.repeats else uv
