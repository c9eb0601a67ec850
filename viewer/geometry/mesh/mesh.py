"""Triangle meshes on the GPU. Their GLSL side is shaders/geometry/mesh.vert and mesh.glsl."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh, Model
from viewer.core.view import SurfacePoint, View
from viewer.geometry.draw_call import DrawCall, culling
from viewer.geometry.geometry import Geometry
from viewer.geometry.mesh.batches import Batches, Run
from viewer.gpu.device import Gpu, Program, VertexBuffers
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant

_VERTEX_SHADER = "geometry/mesh.vert"
# The fields of a surface point that take slots of the G-buffer after the uv, and how many each.
_SLOTS = {"normal": 1, "tangent": 2, "colour": 1, "light": 1}
_POINT_PIXELS = 3.0
_LINE_BIAS = 1e-3  # so that a line along a face shows


class MeshBuffers:
    """The batches of a model on the GPU. An attribute goes up when a view first needs it.

    `uvs` and `colours` give a batch's attributes as the shader is to have them.
    """

    def __init__(
        self,
        gpu: Gpu,
        batches: Batches,
        uvs: Callable[[Mesh], Array | None] = lambda mesh: mesh.uvs,
        colours: Callable[[Mesh], Array | None] = lambda mesh: mesh.colours,
    ) -> None:
        self._gpu, self.batches, self._uvs, self._colours = gpu, batches, uvs, colours
        self._centre = batches.bounds.mean(axis=0)
        self._buffers: dict[int, VertexBuffers] = {}
        self._sorted_for: dict[int, list[float]] = {}

    def draw_call(self, frame: Frame, run: Run, fields: Collection[str], one_sided: bool) -> DrawCall:
        """`fields` are those that its surface points need, of: uv, normal, tangent, colour, light and chart.

        With "chart box", footprints are kept within their own charts of an atlas. With "normal map", the tangents are
        the mesh's own if it has them, and turn over with a back face.
        """
        mesh, slots = self.batches.meshes[run.batch], 1 + ("uv" in fields)
        defines: dict[str, bool | int | str] = {
            "GEOMETRY": "geometry/mesh.glsl",
            "MESH_UVS": "uv" in fields,
            "MESH_CHARTS": "chart" in fields,
            "MESH_CHART_BOXES": "chart box" in fields,
            "MESH_NORMALS": "normal" in fields and mesh.normals is not None and frame.lit,
            "MESH_NORMAL_MAP": "normal map" in fields,
            "MESH_TANGENTS": "normal map" in fields and mesh.tangents is not None and mesh.normals is not None,
            "MESH_ALPHAS": "colour" in fields and mesh.alphas is not None,
        }
        for name, count in _SLOTS.items():
            if name in fields:
                defines[f"MESH_{name.upper()}_SLOT"], slots = slots, slots + count
        origin = self._centre - frame.view.eye
        draw = partial(self._draw, run=run, one_sided=one_sided and not frame.of_sun)
        call = DrawCall(_VERTEX_SHADER, Variant(defines), slots, lambda p: p.set(mesh_origin=origin), draw)
        if mesh.corners == 3:
            return replace(call, screen_bounds=run.screen_bounds)
        self._gpu.ctx.point_size = _POINT_PIXELS / frame.view.stride
        return replace(call, depth_bias=_LINE_BIAS)

    def sorted(self, run: Run, view: View) -> Run:
        """The whole of a run's batch, with its triangles put in order from the farthest."""
        mesh, seen_from = self.batches.meshes[run.batch], (view.axes[2] if view.orthographic else view.eye).tolist()
        if self._sorted_for.get(run.batch) != seen_from:
            self._sorted_for[run.batch] = seen_from
            order = self.batches.farthest_first(run.batch, view)
            self.of_batch(run.batch).reorder(mesh.triangles.take(order, axis=0)[:, : mesh.corners].copy())
        return self.unsorted(run)

    def unsorted(self, run: Run) -> Run:
        """For drawing in any order. Once a batch has been sorted its clusters are scattered, so that takes it whole."""
        whole = [[0, len(self.batches.meshes[run.batch].triangles)]]
        return run._replace(spans=whole) if run.batch in self._sorted_for else run

    def draw_wireframe(self, frame: Frame, one_sided: bool) -> None:
        program = frame.program(_VERTEX_SHADER, "geometry/wireframe.frag")
        program.set(mesh_origin=self._centre - frame.view.eye)
        self._gpu.ctx.wireframe = True
        for run in self.batches.in_view(frame.view):
            self._draw(program, self.unsorted(run), one_sided)
        self._gpu.ctx.wireframe = False

    def of_batch(self, index: int) -> VertexBuffers:
        if index not in self._buffers:
            mesh = self.batches.meshes[index]
            attributes: dict[str, Callable[[], Any]] = {
                "in_position": lambda: mesh.positions - self._centre,
                "in_uv": lambda: self._uvs(mesh),
                "in_light_uv": lambda: mesh.uvs if mesh.light_uvs is None else mesh.light_uvs,
                "in_colour": lambda: self._colours(mesh),
                "in_normal": lambda: mesh.normals,
                "in_tangent": lambda: mesh.tangents,
                "in_alpha": lambda: mesh.alphas,
                "in_chart": lambda: self.batches.charts[index],
                "in_chart_box": lambda: self.batches.chart_boxes(index),
            }
            indices = np.ascontiguousarray(mesh.triangles[:, : mesh.corners])
            self._buffers[index] = VertexBuffers(self._gpu, attributes, indices, mesh.corners)
        return self._buffers[index]

    def _draw(self, program: Program, run: Run, one_sided: bool) -> None:
        buffers = self.of_batch(run.batch)
        with culling(self._gpu.ctx, "back" if one_sided else None):
            for first, end in run.spans:
                buffers.draw(program, first, end)


class MeshGeometry(Geometry):
    """One mesh with texture coordinates. One that is `convex` and closed shows its back faces only from within."""

    def __init__(self, mesh: Mesh, convex: bool = False) -> None:
        self.mesh, self.convex = mesh, convex
        self._batches = Batches(Model([mesh]), keep_order=True)

    def bounds(self) -> Array:
        return self._batches.bounds

    def upload(self, gpu: Gpu) -> None:
        self._buffers = MeshBuffers(gpu, self._batches)

    def draw_calls(self, frame: Frame, tangents: bool) -> list[DrawCall]:
        (low, high), eye = self.bounds(), frame.view.eye
        outside = self.convex and bool(((eye < low) | (eye > high)).any())
        fields = list(self._fields(frame, tangents))
        calls = (self._buffers.draw_call(frame, run, fields, outside) for run in self._batches.in_view(frame.view))
        return [replace(call, convex=self.convex) for call in calls]

    def intersect(self, origin: Array, direction: Array) -> SurfacePoint | None:
        if (hit := self._batches.cast(origin, direction)) is None:
            return None
        mesh = self._batches.meshes[0]
        assert mesh.uvs is not None
        uvs, corners = mesh.uvs[hit.corners], mesh.positions[hit.corners]
        du, dv = np.linalg.pinv(uvs[1:] - uvs[0]) @ (corners[1:] - corners[0])
        normal = hit.normal if mesh.normals is None or not hit.blend(mesh.normals).any() else hit.blend(mesh.normals)
        normal = normal / np.copysign(np.linalg.norm(normal), -normal @ direction)
        light_uv = None if mesh.light_uvs is None else hit.blend(mesh.light_uvs)
        return SurfacePoint(origin + direction * hit.distance, normal, hit.blend(mesh.uvs), du, dv, light_uv)

    def as_mesh(self, view: View) -> Mesh:
        return self.mesh

    def _fields(self, frame: Frame, tangents: bool) -> Iterator[str]:
        yield "uv"
        if frame.lit or tangents:
            yield "normal"
        if tangents:
            yield "tangent"
        if self.mesh.light_uvs is not None:
            yield "light"
