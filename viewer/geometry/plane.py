"""Surfaces that show any texture: an exact plane and a triangle mesh."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.shapes import PlainMesh, Shape
from viewer.core.view import View
from viewer.gpu.device import Gpu, VertexBuffers
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.textures.texture import Layer, Spot, Texture

_CLOSEST = 1e-10
"""How near the eye may come to a plane, as a share of its size."""

_HORIZON = 1e5
"""How far an endless plane reaches as triangles, in heights of the eye: to well within a pixel of the horizon."""
_MARGIN_PIXELS = 1.5
_MOST_CORNERS = 9


def _cut(polygon: list[tuple[float, float]], a: float, b: float, c: float) -> list[tuple[float, float]]:
    """The part of a convex polygon where a x + b y + c >= 0."""
    kept = []
    for (x0, y0), (x1, y1) in zip(polygon, polygon[1:] + polygon[:1], strict=True):
        start, end = a * x0 + b * y0 + c, a * x1 + b * y1 + c
        if start >= 0:
            kept.append((x0, y0))
        if (start >= 0) != (end >= 0):
            kept.append((x0 + (x1 - x0) * start / (start - end), y0 + (y1 - y0) * start / (start - end)))
    return kept[:_MOST_CORNERS]


class _Surface(Layer):
    def __init__(self, texture: Texture) -> None:
        self.texture = texture
        self.filters, self.debug_views, self.groups = texture.filters, texture.debug_views, texture.groups

    def upload(self, gpu: Gpu) -> None:
        self.texture.upload(gpu)

    @abstractmethod
    def meet(self, origin: Array, direction: Array) -> Spot | None: ...

    def uv(self, point: Array) -> Array | None:
        return None

    def status(self, frame: Frame, point: Array | None) -> str:
        return self.texture.status(frame, None if point is None else self.uv(point))

    def panel(self, frame: Frame, point: Array | None) -> Array | None:
        if (close_up := self.texture.close_up(frame, point, self.meet)) is not None:
            return close_up
        return self.texture.panel(frame, None if point is None else self.uv(point))

    def close(self) -> None:
        self.texture.close()


class Plane(_Surface):
    """The points origin + u across + v down. Each pixel's ray is met exactly, so no zoom is too deep.

    `repeats` is how far u and v run, or None for an endless plane. It is `shaded` by the sun or self-lit.
    Of planes that lie in the same place, that of the higher `layer` wins the depth test.
    """

    def __init__(
        self,
        texture: Texture,
        origin: npt.ArrayLike,
        across: npt.ArrayLike,
        down: npt.ArrayLike,
        repeats: tuple[float, float] | None = (1.0, 1.0),
        shaded: bool = False,
        layer: int = 0,
    ) -> None:
        super().__init__(texture)
        self.origin, self.across, self.down = (np.asarray(v, float) for v in (origin, across, down))
        self.repeats, self.shaded, self.layer = repeats, shaded, layer
        normal = np.cross(self.down, self.across)
        self.normal = normal / np.linalg.norm(normal)
        self._to_plane = np.linalg.inv(np.stack([self.across, self.down, self.normal], axis=1))
        u, v = repeats or (1.0, 1.0)
        self._corners = self.origin + np.array([(0, 0), (u, 0), (0, v), (u, v)]) @ (self.across, self.down)
        self._closest = _CLOSEST * float(np.linalg.norm(self._corners[3] - self.origin))

    @classmethod
    def lying(cls, texture: Texture, width: float, height: float, endless: bool = False) -> Plane:
        """In z = 0, with its bottom-left corner at the origin, reading right from above."""
        return cls(texture, (0, height, 0), (width, 0, 0), (0, -height, 0), None if endless else (1.0, 1.0))

    def bounds(self) -> Array:
        return np.array([self._corners.min(axis=0), self._corners.max(axis=0)])

    def uv(self, point: Array) -> Array:
        return self._locate(point)[:2]

    def clearance(self, eye: Array) -> float:
        u, v = self._nearest_uv(eye)
        return max(float(np.linalg.norm(self.origin + u * self.across + v * self.down - eye)), self._closest)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        before, after = self._locate(frame.view.eye)[2], self._locate(eye)
        over_it = np.array_equal(after[:2], self._nearest_uv(eye))
        lowest = max(0.25 * before, self._closest)
        return eye + self.normal * (lowest - after[2]) if over_it and before > 0 and after[2] < lowest else eye

    def draw(self, frame: Frame) -> None:
        view = frame.view
        eye = self._locate(view.eye)
        anchor = self._nearest_uv(view.eye)
        if len(outline := self._outline(view, eye)) < 3:
            return
        pixel = (1.0 if view.orthographic else self.clearance(view.eye)) / view.focal
        finest = pixel / float(max(np.linalg.norm(self.across), np.linalg.norm(self.down)))
        own = {"ENDLESS": not self.repeats, "SHADED": self.shaded, "LAYER": self.layer or False}
        variant = self.texture.variant(frame, finest) | Variant(own)
        program = frame.program("common/polygon.vert", "geometry/plane.glsl", variant)
        program.set(
            plane_outline=np.resize(outline, (_MOST_CORNERS, 2)),
            plane_from_world=self._to_plane,
            plane_eye=eye - (*anchor, 0),
            plane_limits=np.array([*-anchor, *(np.array(self.repeats or (0, 0)) - anchor)]),
            plane_du=self.across,
            plane_dv=self.down,
            plane_normal=self.normal,
        )
        self.texture.bind(program, frame, anchor)
        program.draw_fan(len(outline))
        self.texture.overlay(frame, self.meet)

    def meet(self, origin: Array, direction: Array) -> Spot | None:
        height, rate = self._locate(origin)[2], self.normal @ direction
        if height * rate >= 0:
            return None
        position = origin - direction * height / rate
        if not np.array_equal(uv := self.uv(position), self._nearest_uv(position)):
            return None
        return Spot(position, self.normal * np.sign(height), self.across, self.down, uv)

    def _outline(self, view: View, eye: Array) -> list[tuple[float, float]]:
        """The frame, from -1 to 1, cut down to the plane's picture with a margin. No shader runs outside it."""
        # Rows: u, v and height of a ray's origin and of its direction, as linear functions of (x, y, 1).
        spread = self._to_plane @ view.axes.T * (*view.half, 1.0)
        if view.orthographic:
            start, heading = np.column_stack([spread[:, :2], eye]), spread[:, 2]
            one, facing = np.array([0.0, 0.0, 1.0]), -np.sign(heading[2]) * start[2]
            uv = start[:2] - np.outer(heading[:2], start[2]) / heading[2] if heading[2] else start[:2]
        else:
            one = facing = -np.sign(eye[2]) * spread[2]
            uv = np.outer(eye[:2], one) + abs(eye[2]) * spread[:2]
        corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)]
        for a, b, c in np.vstack([facing, *((uv, np.outer(self.repeats, one) - uv) if self.repeats else ())]).tolist():
            corners = _cut(corners, a, b, c + 2 * _MARGIN_PIXELS * (abs(a) / view.size[0] + abs(b) / view.size[1]))
        return corners

    def plain_meshes(self, view: View, settings: Settings) -> list[PlainMesh] | None:
        if (image := self.texture.plain_pixels()) is None:
            return None
        uvs = np.array([(0.0, 0.0), (0.0, 1.0), (1.0, 1.0), (1.0, 0.0)])
        if self.repeats:
            uvs *= self.repeats
        else:
            reach = _HORIZON * self.clearance(view.eye) + (2 * sum(view.half) if view.orthographic else 0)
            uvs = self.uv(view.eye) + (2 * uvs - 1) * reach / np.linalg.norm((self.across, self.down), axis=1)
        positions = self.origin + uvs @ (self.across, self.down)
        shape = Shape(positions, np.tile(self.normal, (4, 1)), uvs, np.array([(0, 1, 2), (0, 2, 3)]))
        return [PlainMesh(shape, image[0], repeat=image[1], shaded=self.shaded)]

    def _locate(self, point: Array) -> Array:
        """u, v and height."""
        return self._to_plane @ (point - self.origin)

    def _nearest_uv(self, point: Array) -> Array:
        return np.clip(self.uv(point), 0, self.repeats) if self.repeats else self.uv(point)


class MeshSurface(_Surface):
    """The back faces of one that is `solid` are drawn only while the eye is within its bounds."""

    def __init__(self, texture: Texture, shape: Shape, shaded: bool = True, solid: bool = False) -> None:
        super().__init__(texture)
        self.shape, self.shaded, self.solid = shape, shaded, solid
        self._bounds = np.array([shape.positions.min(axis=0), shape.positions.max(axis=0)], float)

    def bounds(self) -> Array:
        return self._bounds

    def plain_meshes(self, view: View, settings: Settings) -> list[PlainMesh] | None:
        image = self.texture.plain_pixels()
        return None if image is None else [PlainMesh(self.shape, image[0], repeat=image[1], shaded=self.shaded)]

    def upload(self, gpu: Gpu) -> None:
        super().upload(gpu)
        shape = self.shape
        positions = shape.positions - self._bounds.mean(axis=0)
        attributes = {"in_position": positions, "in_normal": shape.normals, "in_uv": shape.uvs}
        self._geometry = VertexBuffers(gpu, attributes, shape.triangles)

    def draw(self, frame: Frame) -> None:
        # Interpolated float32 coordinates resolve no more than this.
        variant = self.texture.variant(frame, 2.0**-16) | Variant({"SHADED": self.shaded})
        program = frame.program("geometry/mesh.vert", "geometry/mesh.glsl", variant)
        program.set(mesh_origin=self._bounds.mean(axis=0) - frame.view.eye)
        self.texture.bind(program, frame, np.zeros(2))
        ctx, eye = frame.gpu.ctx, frame.view.eye
        if self.solid and ((eye < self._bounds[0]) | (eye > self._bounds[1])).any():
            ctx.enable(ctx.CULL_FACE)
        self._geometry.draw(program)
        ctx.disable(ctx.CULL_FACE)
        self.texture.overlay(frame, self.meet)

    def meet(self, origin: Array, direction: Array) -> Spot | None:
        """Moeller and Trumbore's test, on every triangle."""
        corners = self.shape.positions[self.shape.triangles] - origin
        edges = corners[:, 1:] - corners[:, :1]
        p, q = np.cross(direction, edges[:, 1]), np.cross(edges[:, 0], corners[:, 0])
        with np.errstate(all="ignore"):
            a, b, t = np.array([-np.vecdot(corners[:, 0], p), q @ direction, np.vecdot(edges[:, 1], q)]) / np.vecdot(
                edges[:, 0], p
            )
            t = np.where((a >= 0) & (b >= 0) & (a + b <= 1) & (t > 0), t, np.inf)
        if not np.isfinite(t[first := t.argmin()]):
            return None
        shares, triangle = np.array([1 - a[first] - b[first], a[first], b[first]]), self.shape.triangles[first]
        uvs, normal = self.shape.uvs[triangle], shares @ self.shape.normals[triangle]
        du, dv = np.linalg.pinv(uvs[1:] - uvs[0]) @ edges[first]
        normal = normal if normal.any() else np.cross(*edges[first])
        normal = normal / np.copysign(np.linalg.norm(normal), -normal @ direction)
        return Spot(origin + direction * t[first], normal, du, dv, shares @ uvs)
